//! Deciding whether the table should double or halve.

use super::{Effect, GOLDEN, Keys, Open, Policy};
use crate::fset::{FSet, Position, items};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Resize {
    Grow,
    Shrink,
}

/// Buckets that [`Policy::SampledBuckets`] looks at.
const SAMPLES: usize = 4;

impl<F: FSet, K: Keys<F::Item>> Open<'_, F, K> {
    /// `resize`, if the user's limits allow it.
    fn permit(&self, resize: Resize) -> Option<Resize> {
        let (table, log2) = (self.access.table, self.head.log2());
        let allowed = match resize {
            Resize::Grow => table.sizing.limit(log2 + 1) > log2,
            Resize::Shrink => table.sizing.shrinks && table.sizing.limit(table.floor()) < log2,
        };
        allowed.then_some(resize)
    }

    /// What the count of items calls for. The gap between the two thresholds is a factor of four,
    /// so a table that has just resized is a factor of two from each.
    #[inline(never)]
    pub(super) fn resize_by_count(&self) -> Option<Resize> {
        let (len, full) = (self.access.table.len(), self.head.buckets().saturating_mul(F::LOAD));
        if len > full {
            self.permit(Resize::Grow)
        } else if len < full.div_ceil(4) {
            self.permit(Resize::Shrink)
        } else {
            None
        }
    }

    /// What the buckets call for, after a write at `position`. `number` is from `Count::record`.
    #[cold]
    pub(super) fn resize_by_buckets(
        &self,
        effect: Effect,
        position: Position,
        number: usize,
    ) -> Option<Resize> {
        let (table, buckets) = (self.access.table, self.head.buckets());
        let len = || table.len();
        let resize = match effect {
            Effect::Replaced => None,
            Effect::Inserted => {
                (self.items_at(position) > 2 * F::LOAD && len() >= buckets).then_some(Resize::Grow)
            }
            Effect::Removed => {
                let sparse = if table.sizing.policy == Policy::TouchedBucket {
                    self.items_at(position) == 0
                } else {
                    let sample = |n: usize| {
                        Position((number.wrapping_mul(SAMPLES) | n).wrapping_mul(GOLDEN))
                    };
                    (0..SAMPLES).all(|n| self.items_at(sample(n)) <= 1)
                };
                let counted = number & (self.head.count_interval() - 1) == 0;
                (sparse || (counted && len() < buckets / 4)).then_some(Resize::Shrink)
            }
        };
        self.permit(resize?)
    }

    /// The size of the bucket at `position`, counted no further than any policy needs.
    #[inline(never)]
    pub(super) fn items_at(&self, position: Position) -> usize {
        // SAFETY: the root was loaded through an access, so it is live.
        unsafe { items::<F>(self.head.locate(position).2) }.take(2 * F::LOAD + 1).count()
    }
}
