//! Deciding whether the table should double, halve, or gain or lose its homes.

use super::generation::Generation;
use super::{Access, GOLDEN, Keys, Policy, Written};
use crate::fset::{FSet, Position, items};
use crate::reclaim::Estimate;
use crate::tuning::{COUNT_INTERVAL, HOME_LOAD, HOT_BUCKETS};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Resize {
    Grow,
    Shrink,
    /// Stay at this size, with homes if there are none, and without if there are.
    Rehouse,
}

/// Buckets that [`Policy::SampledBuckets`] looks at.
const SAMPLES: usize = 4;

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
    /// `resize`, if the user's limits allow it.
    fn permit(self, head: Generation<'a>, resize: Resize) -> Option<Resize> {
        let (table, log2) = (self.table, head.log2());
        let allowed = match resize {
            Resize::Grow => table.limit(log2 + 1) > log2,
            Resize::Shrink => table.sizing.shrinks && table.limit(table.floor()) < log2,
            Resize::Rehouse => true,
        };
        allowed.then_some(resize)
    }

    /// What the count of items calls for.
    #[inline(never)]
    pub(super) fn resize_by_count(self, head: Generation<'a>) -> Option<Resize> {
        self.resize_for(head, self.table.len())
    }

    /// The same, after the write with this `number`, but reading the count only if the estimate calls
    /// for something, or now and then if it might. With more contexts that is rarer, as it is dearer.
    #[inline]
    pub(super) fn resize_by_estimate(self, head: Generation<'a>, number: usize) -> Option<Resize> {
        if let Some(Estimate { len, error, lines }) = self.table.account.count.estimate() {
            let calls = |len| self.resize_for(head, len).is_some();
            let is_time = number.is_multiple_of((head.count_interval() * lines / 4).max(1));
            if !(calls(len) || is_time && (calls(len.saturating_sub(error)) || calls(len + error)))
            {
                return None;
            }
        }
        self.resize_by_count(head)
    }

    /// In a small table that is written often, cooling slots are much of the load. One hot key would
    /// crowd its bucket at any size, so it doubles for that reason only from half its usual load.
    #[inline]
    pub(super) fn resize_by_crowding(self, head: Generation<'a>, number: usize) -> Option<Resize> {
        let is_crowded = head.has_homes::<F>()
            && self.cx.take_crowding(number.is_multiple_of(COUNT_INTERVAL))
            && head.buckets() < HOT_BUCKETS
            && self.table.len() * 2 > head.buckets() * HOME_LOAD;
        is_crowded.then(|| self.permit(head, Resize::Grow))?
    }

    /// The gap between the two thresholds is wide: a table that has just resized is near neither.
    #[inline]
    fn resize_for(self, head: Generation<'a>, len: usize) -> Option<Resize> {
        // A size that was reserved holds what it was reserved for.
        let is_roomy = head.has_homes::<F>() && head.log2() > self.table.floor();
        let buckets = head.buckets();
        let resize = if len > buckets.saturating_mul(if is_roomy { HOME_LOAD } else { F::LOAD }) {
            Some(Resize::Grow)
        } else {
            let least = buckets.saturating_mul(F::LOAD).div_ceil(4);
            let may_be_hot = head.has_homes::<F>() && buckets <= HOT_BUCKETS;
            (len < if may_be_hot { least.min(buckets) } else { least }).then_some(Resize::Shrink)
        };
        resize.and_then(|resize| self.permit(head, resize)).or_else(|| self.rehousing(head, len))
    }

    /// Homes are wasted on a table that its limits keep nearly empty or overfull, and on one that is
    /// about to double.
    #[inline]
    fn rehousing(self, head: Generation<'a>, len: usize) -> Option<Resize> {
        let buckets = head.buckets();
        let is_due = if head.has_homes::<F>() {
            len < buckets / 4 || len > buckets * (F::LOAD + 1)
        } else {
            self.suits_homes(head.log2(), len) && len / 4 * 5 <= buckets * HOME_LOAD
        };
        is_due.then_some(Resize::Rehouse)
    }

    /// What the buckets call for, after a write at `position`. `number` is from `Count::record`.
    #[cold]
    pub(super) fn resize_by_buckets(
        self,
        head: Generation<'a>,
        written: Written<()>,
        position: Position,
        number: usize,
    ) -> Option<Resize> {
        let (buckets, len) = (head.buckets(), || self.table.len());
        let counted = number & (head.count_interval() - 1) == 0;
        let items_at = |position| Self::items_at(head, position);
        let resize = match written {
            Written::Unchanged(_) | Written::Replaced { .. } => None,
            Written::Inserted(()) => {
                (items_at(position) > 2 * F::LOAD && len() >= buckets).then_some(Resize::Grow)
            }
            Written::Removed(()) => {
                let sparse = if self.table.sizing.policy == Policy::TouchedBucket {
                    items_at(position) == 0
                } else {
                    let sample = |n: usize| {
                        Position((number.wrapping_mul(SAMPLES) | n).wrapping_mul(GOLDEN))
                    };
                    (0..SAMPLES).all(|n| items_at(sample(n)) <= 1)
                };
                (sparse || (counted && len() < buckets / 4)).then_some(Resize::Shrink)
            }
        };
        let rehousing = || (F::HOME.is_some() && counted).then(|| self.rehousing(head, len()))?;
        resize.and_then(|resize| self.permit(head, resize)).or_else(rehousing)
    }

    /// The size of the bucket at `position`, counted no further than any policy needs.
    #[inline(never)]
    pub(super) fn items_at(head: Generation<'a>, position: Position) -> usize {
        // SAFETY: the head was loaded through an access, so what is read from it is live.
        unsafe { items::<F>(head.locate::<F>(position).1) }.take(2 * F::LOAD + 1).count()
    }
}
