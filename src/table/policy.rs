//! Deciding whether the table should double, halve, or gain or lose its homes.

use super::generation::Generation;
use super::{Access, GOLDEN, Keys, Policy};
use crate::count::Estimate;
use crate::fset::{FSet, Position, items};
use crate::supply::Account;
use crate::sync::Relaxed;
use crate::tuning::{COUNT_INTERVAL, HOME_LOAD, HOT_BUCKETS};

/// Each is what it adds to the logarithm of the size.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Resize {
    Grow = 1,
    Shrink = -1,
    /// Stay at this size, with homes if there are none, and without if there are.
    Rehouse = 0,
}

/// Buckets that [`Policy::SampledBuckets`] looks at.
const SAMPLES: usize = 4;

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
    /// `resize`, if the user's limits allow it.
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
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

    /// In a small table that is written often, cooling slots are much of the load. It doubles for
    /// that reason, from half its usual load.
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
        // A home that overflows costs a handler some of its reserve, so their tables double sooner.
        let has_handlers = || self.table.handlers_floor.load(Relaxed) != 0;
        let load = if is_roomy {
            HOME_LOAD - usize::from(has_handlers()) * (HOME_LOAD / 5)
        } else {
            F::LOAD
        };
        // A guarantee, now withdrawn or refused, may have left the table below its floor.
        let resize = if len > buckets * load || head.log2() < self.table.floor() {
            Some(Resize::Grow)
        } else {
            let least = (buckets * F::LOAD).div_ceil(4);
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

    /// What the buckets call for, after a write.
    #[inline]
    pub(super) fn resize_by_buckets(
        self,
        sampler: Sampler,
        head: Generation<'a>,
        write: Sampled,
    ) -> Option<Resize> {
        let table = self.table;
        let counted = write.number & (head.count_interval() - 1) == 0;
        let rehousing =
            || (F::HOME.is_some() && counted).then(|| self.rehousing(head, table.len()))?;
        // SAFETY: the table made its sampler for `F`, and the head is its own.
        let resize = unsafe { sampler(head, &table.account, table.sizing.policy, write) };
        resize.and_then(|resize| self.permit(head, resize)).or_else(rehousing)
    }
}

/// A write, for a policy that looks at buckets.
#[derive(Clone, Copy)]
pub struct Sampled {
    /// What it added to the number of items.
    pub growth: isize,
    pub hash: usize,
    /// From `Count::record`.
    pub number: usize,
}

/// [`sample`], for some set. A table holds it by pointer, so that the default policy links none of it.
pub type Sampler = unsafe fn(Generation<'_>, &Account<'_>, Policy, Sampled) -> Option<Resize>;

/// # Safety
/// `head` is of a table of `F`, and was loaded by a context that has not ticked since.
#[cold]
pub unsafe fn sample<F: FSet>(
    head: Generation<'_>,
    account: &Account<'_>,
    policy: Policy,
    Sampled { growth, hash, number }: Sampled,
) -> Option<Resize> {
    let (buckets, position, len) = (head.buckets(), head.position(hash), || account.count.get());
    // SAFETY: the conditions are the same.
    let items_at = |position| unsafe { items_at::<F>(head, position) };
    match growth {
        0 => None,
        1.. => (items_at(position) > 2 * F::LOAD && len() >= buckets).then_some(Resize::Grow),
        ..0 => {
            let sparse = if policy == Policy::TouchedBucket {
                items_at(position) == 0
            } else {
                let sample =
                    |n: usize| Position((number.wrapping_mul(SAMPLES) | n).wrapping_mul(GOLDEN));
                (0..SAMPLES).all(|n| items_at(sample(n)) <= 1)
            };
            let counted = number & (head.count_interval() - 1) == 0;
            (sparse || (counted && len() < buckets / 4)).then_some(Resize::Shrink)
        }
    }
}

/// The size of the bucket at `position`, counted no further than any policy needs.
///
/// # Safety
/// As for [`sample`].
#[inline(never)]
pub unsafe fn items_at<F: FSet>(head: Generation<'_>, position: Position) -> usize {
    // SAFETY: the caller's promise makes the reading live.
    unsafe { items::<F>(head.locate::<F>(position)) }.take(2 * F::LOAD + 1).count()
}
