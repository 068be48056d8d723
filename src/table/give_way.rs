//! Shrinking a reserved table for which the heap turns out to be too small.
//!
//! `reserve` takes its number on trust, so in a heap of unknown size a table may be many times too
//! large, with a node for nearly every item. Once it has spent its [cushion](super::undo), it halves
//! again for as long as the heap is short of room, each time in the room of the array that the last
//! halving left.
//!
//! Those merges must outrun the inserts. Most pairs of buckets have an empty one, and a copy of the
//! other would free nothing. So that one hands its nodes over, which takes no memory. They are sealed
//! first: a scan that is still in them must not meet keys of the empty bucket, which it may have shown.

use core::marker::PhantomData;
use core::{mem, ptr};

use super::generation::{Generation, Source};
use super::migrate::Migration;
use super::{Access, Keys};
use crate::fset::{FSet, Root};
use crate::supply::Supply;
use crate::sync::{AtomicPtr, Relaxed, const_fn, saw};
use crate::tuning::AUDITS_PER_STEP;

/// The step of giving way, for a table that has been reserved in a heap of unknown size and has not
/// since grown or been sized by a load. Firmware that never reserves does not link it.
///
/// Relaxed: it points to code, and a write that misses it leaves the step to the next.
pub struct GivingWay<F, K>(AtomicPtr<()>, PhantomData<fn() -> *const (F, K)>);

impl<F, K> GivingWay<F, K> {
    const_fn! {
        pub fn new() -> Self {
            Self(AtomicPtr::new(ptr::null_mut()), PhantomData)
        }
    }

    #[inline]
    pub fn is_allowed(&self) -> bool {
        !self.0.load(Relaxed).is_null()
    }

    pub fn forbid(&self) {
        self.0.store(ptr::null_mut(), Relaxed);
    }
}

impl<F: FSet, K: Keys<F::Item>> GivingWay<F, K> {
    pub fn allow(&self) {
        let step: fn(Access<'_, F, K>) = |access| access.give_way();
        self.0.store(step as *mut (), Relaxed);
    }

    /// Takes the step, if that is allowed. It runs no user code.
    #[inline]
    pub fn step(&self, access: Access<'_, F, K>) {
        // SAFETY: the pointer is null, or the function that `allow` stored.
        let step: Option<fn(Access<'_, F, K>)> = unsafe { mem::transmute(self.0.load(Relaxed)) };
        step.inspect(|step| step(access));
    }
}

/// A number that changes as the migration into `target` gets on.
#[inline]
fn progress(target: Generation<'_>) -> usize {
    // Relaxed: they only choose an error.
    target.header().claimed.load(Relaxed) + target.header().audited.load(Relaxed)
}

impl Migration<'_> {
    /// Finishes `unit` of a merge from `source`, if one of its buckets is empty.
    ///
    /// # Safety
    /// The context of `supply` has seen the unit unfinished. Every bucket of `source` is set, neither
    /// generation has homes, and `F` has no objects.
    unsafe fn hand_over_lone<F: FSet>(
        &self,
        source: Generation<'_>,
        unit: usize,
        supply: Supply<'_>,
    ) {
        let ends = self.ends(unit);
        let [low, high] = ends.map(|position| source.read::<F>(position));
        let (lone, empty) = if low.root.has_block() { (low, high) } else { (high, low) };
        if empty.root.has_block()
            || empty.bucket().replace(empty.root, empty.root.frozen()).is_err()
        {
            return;
        }
        saw!(LoneHandedOver if lone.root.has_block());
        // SAFETY: the contents are live, as the unit was unfinished. Only a copy that is installed in
        // place of this retires them, or else the new bucket.
        let root = unsafe { F::freeze(lone, supply) }.plain();
        let _ = self.target.draft::<F>(ends[0]).bucket().replace(Root::UNSET, root);
    }
}

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
    /// If the heap is short of room for a table of this size, hurries its halving on, or starts one.
    fn give_way(self) {
        let Some(head) = self.head().filter(|head| !head.has_homes::<F>()) else { return };
        let migration = Migration::of(head);
        let source = migration.and_then(|it| it.source);
        if self.cx.is_interrupt() || !self.lacks_room(head, source.unwrap_or(head)) {
            return;
        }
        // A `reserve` that failed may have left a split, which would use the room up.
        if source.is_none_or(|source| source.log2() < head.log2()) && Self::can_halve(head) {
            return self.halve_for_room(head);
        }
        let Some(migration) = migration else { return };
        let can_hand_over = |&source: &Generation<'a>| {
            let is_plain = !F::HAS_OBJECTS && !source.has_homes::<F>();
            is_plain && Self::merges(source, head) && matches!(source.source(), Source::Done)
        };
        let Some(source) = source.filter(can_hand_over) else { return };
        // Only the audit passes over so many units in a step. Relaxed: each unit is looked at anyway.
        head.header().claimed.store(migration.units(), Relaxed);
        let first = head.header().audited.load(Relaxed);
        for unit in first..migration.units().min(first + AUDITS_PER_STEP) {
            if !migration.is_done::<F>(unit) {
                // SAFETY: the unit was unfinished just now, and the rest is tested above.
                unsafe { migration.hand_over_lone::<F>(source, unit, self.supply_of(head)) };
            }
        }
    }

    /// For a put that has failed for want of memory. If the table may give way, the put does its share
    /// of a migration that frees some, and if that gets on, the heap is not yet `Full`. Other tables
    /// have too little to gain for the tries that this takes. It may run user code.
    ///
    /// A frame of its own would add to the deepest stack.
    #[inline(always)]
    pub(super) fn merge_for_room(self) {
        let frees = |&head: &Generation<'a>| {
            self.table.account.has_merges()
                || head.has_homes::<F>() && Migration::of(head).is_some()
        };
        let head = self.head().filter(|_| self.table.giving_way.is_allowed());
        let Some(head) = head.filter(frees) else { return };
        let before = progress(head);
        self.do_upkeep(0, 0, 1);
        if progress(head) != before {
            self.cx.is_promised.set(true);
        }
    }
}
