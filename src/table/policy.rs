//! Deciding whether the table should double or halve.

use super::{Effect, Keys, Open, Policy};
use crate::fset::{FSet, Position, items};
use crate::sync::Relaxed;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Resize {
    Grow,
    Shrink,
}

/// Buckets that [`Policy::SampledBuckets`] looks at.
const SAMPLES: usize = 4;

impl<F: FSet, K: Keys<F::Item>> Open<'_, F, K> {
    /// `resize`, if the user's limits allow it.
    fn permit(self, resize: Resize) -> Option<Resize> {
        let (table, log2) = (self.access.table, self.head.log2());
        let allowed = match resize {
            Resize::Grow => table.sizing.limit(log2 + 1) > log2,
            Resize::Shrink => {
                let floor = table.floor.load(Relaxed) as u32;
                table.sizing.shrinks && table.sizing.limit(floor) < log2
            }
        };
        allowed.then_some(resize)
    }

    /// What the count of items calls for. The gap between the two thresholds is a factor of four,
    /// so a table that has just resized is a factor of two from each.
    #[inline(never)]
    pub(super) fn resize_by_count(self) -> Option<Resize> {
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
        self,
        effect: Effect,
        position: Position,
        number: usize,
    ) -> Option<Resize> {
        let (table, buckets) = (self.access.table, self.head.buckets());
        let holds_more = |position, most| {
            // SAFETY: the root was loaded through an access, so it is live.
            unsafe { items::<F>(self.head.locate(position).2) }.nth(most).is_some()
        };
        let resize = match effect {
            Effect::Replaced => None,
            Effect::Inserted => (holds_more(position, 2 * F::LOAD) && table.len() >= buckets)
                .then_some(Resize::Grow),
            Effect::Removed => {
                let sparse = if table.sizing.policy == Policy::TouchedBucket {
                    !holds_more(position, 0)
                } else {
                    let sample = |n: usize| number.wrapping_mul(SAMPLES).wrapping_add(n);
                    !(0..SAMPLES)
                        .any(|n| holds_more(Position(sample(n).wrapping_mul(super::GOLDEN)), 1))
                };
                let counted = number.is_multiple_of(self.head.count_interval());
                (sparse || (counted && table.len() < buckets / 4)).then_some(Resize::Shrink)
            }
        };
        self.permit(resize?)
    }
}
