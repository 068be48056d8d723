//! Undoing growth for which the heap turns out to be too small.
//!
//! A table that grows in a heap of unknown size may run out while its nodes are half empty. So it
//! takes a *cushion* along: one block, with room for the smaller array and a few nodes. The first
//! put that finds no memory frees that, starts a halving and tries again. The cushion carries the
//! writes until their merges have freed more. A table with homes has one only while it splits, and
//! does not halve: the homes that it leaves will make room.
//!
//! After `reserve` a table may be many times too large, and then no cushion is enough. Writes that
//! fail go on merging, and each further halving has the room of the array that the last one left.
//!
//! The split may be unfinished, so that there are three generations. The halving has the same units,
//! and the first bucket that the split has in each decides its way:
//!
//! - **Set:** the unit's split is completed, if need be, and its two buckets merge.
//! - **Unset:** it is marked as *skipped*, which no split can overwrite, and the oldest generation's
//!   bucket hands its nodes over as they are. That takes no memory.
//!
//! A late context that has the middle generation for its head still reads the oldest bucket. To it
//! that is like a root that it loaded just before the handover.

use super::generation::{Generation, Source};
use super::migrate::Migration;
use super::size::Step;
use super::{Access, Keys};
use crate::fset::{FSet, Root};
use crate::memory::{Exhausted, Purpose, Standby, UNLIMITED};
use crate::reclaim::Pool;
use crate::supply::{SPARE_SLOTS, Supply};
use crate::sync::{Relaxed, saw};
use crate::tuning::{AUDITS_PER_STEP, LEAST_CUSHIONED, SLOTS, cushion_nodes};

/// A number that changes as the migration into `target` gets on.
#[inline]
fn progress(target: Generation<'_>) -> usize {
    // Relaxed: they only choose an error.
    target.header().claimed.load(Relaxed) + target.header().audited.load(Relaxed)
}

impl Migration<'_> {
    /// The split that this undoes, if that has not finished `unit`.
    #[inline]
    pub(super) fn split_before<F: FSet>(&self, unit: usize) -> Option<Self> {
        let target = self.source?;
        let Source::Previous(older) = target.source() else { return None };
        let split = Self { target, source: Some(older), shift: self.shift };
        (!split.is_done::<F>(unit)).then_some(split)
    }

    /// Finishes `unit` by a handover, unless `split` has begun to install it. Returns whether it did.
    ///
    /// # Safety
    /// The context of `supply` has seen the unit unfinished, and `split` is the one before it.
    #[inline]
    pub(super) unsafe fn skip<F: FSet>(
        &self,
        split: &Self,
        unit: usize,
        supply: Supply<'_>,
    ) -> bool {
        let [first, _] = self.ends(unit);
        let set = |generation: Generation<'_>, root| {
            generation.draft::<F>(first).bucket().replace(Root::UNSET, root)
        };
        let is_skipped = |_: &_| !set(split.target, Root::SKIPPED).is_err_and(Root::is_set);
        let Some(older) = split.source.filter(is_skipped) else { return false };
        saw!(Undone);
        // SAFETY: the contents are live, as the unit was unfinished, and a split that is undone has no
        // homes. No split can finish, so only the new bucket will ever retire them.
        let _ = set(self.target, unsafe { F::hand_over(older.read::<F>(first), supply) });
        true
    }
}

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
    /// Whether half-empty nodes can be much of a table's memory, and a bucket can hand them over.
    pub(super) const CAN_UNDO: bool = F::SLOTS > 1 && K::ENTRY.is_none() && !F::HAS_OBJECTS;

    /// Gives `new` a cushion, if it is larger than `head` and needs one.
    ///
    /// # Safety
    /// This context, a thread, has just allocated `new`, and no reference to its header is used again.
    #[inline]
    pub(super) unsafe fn add_cushion(
        self,
        head: Option<Generation<'a>>,
        new: Generation<'a>,
    ) -> Result<(), Exhausted> {
        let (buckets, log2, has_homes) = (new.buckets(), new.log2(), new.has_homes::<F>());
        let grows_blind = F::SLOTS > 1
            && head.map_or(!has_homes, |head| head.log2() < log2)
            && self.table.bounds.clamp::<F>(log2 - 1) < log2
            && !self.table.bounds.is_pinned()
            && self.cx.room(16) == UNLIMITED;
        let Some(pool) = self.table.account.nodes().filter(|_| grows_blind) else { return Ok(()) };
        self.add_slots_for_spares(pool);
        // Where nodes are little of its memory, only a size that was asked for can be far too large.
        let is_at_risk = Self::CAN_UNDO || has_homes || self.table.bounds.has_jobs();
        if !is_at_risk || buckets < LEAST_CUSHIONED {
            return Ok(());
        }
        let (array, node) = (Generation::bytes(log2 - 1), pool.layout().size());
        let (array, nodes) = if has_homes {
            // Boxed entries keep coming during the split, and take about this much if they are small.
            (K::ENTRY.map_or(0, |_| 2 * array), 0)
        } else {
            // Inserts keep coming while a split that has barely begun is skipped.
            (array, buckets / (8 * AUDITS_PER_STEP))
        };
        // Any size is safe, so it may as well wrap where the nodes could never be had.
        let size = ((buckets / 2).min(cushion_nodes(F::SLOTS)) + nodes)
            .wrapping_mul(node)
            .wrapping_add(array);
        let cushion = Standby::allocate(size, &self.cx.domain.heap)?;
        // SAFETY: the caller's promise.
        unsafe { (&raw mut (*new.as_ptr()).array.cushion).write(cushion) };
        Ok(())
    }

    /// They stay for good. If they came only once the heap is full, they would cut it in two.
    #[inline]
    fn add_slots_for_spares(self, pool: &Pool) {
        let slots = SPARE_SLOTS + pool.reserve.target(Purpose::Handlers);
        // If they are refused now, they come when they are needed.
        let _ = pool.reserve.widen_to(slots, &self.cx.domain.heap);
    }

    /// Returns whether it had one to free. A handler frees none.
    #[inline]
    pub(super) fn free_cushion(self, generation: Generation<'a>) -> bool {
        let (cushion, heap) = (&generation.header().array.cushion, &self.cx.domain.heap);
        // SAFETY: the table's arrays are of this heap.
        !self.cx.is_interrupt() && unsafe { cushion.free(heap) }
    }

    /// For a put that has failed for want of memory. In a reserved table, it does its share of a
    /// migration that frees some, and if that gets on, the heap is not yet `Full`. Other tables have
    /// too little to gain for the tries that this takes. It may run user code.
    ///
    /// A frame of its own would add to the deepest stack.
    #[inline(always)]
    pub(super) fn merge_for_room(self) {
        let frees = |&head: &Generation<'a>| {
            self.table.account.has_merges()
                || head.has_homes::<F>() && Migration::of(head).is_some()
        };
        let head = self.head().filter(|_| self.table.bounds.was_reserved());
        let Some(head) = head.filter(frees) else { return };
        let before = progress(head);
        self.do_upkeep(0, 0, 1);
        if progress(head) != before {
            self.cx.is_promised.set(true);
        }
    }

    /// For a put that has found no memory. Returns whether it should try again, which is so once for
    /// each cushion. It runs no user code.
    #[cold]
    #[inline(never)]
    pub fn spend_cushion(self) -> bool {
        let Some(head) = self.head().filter(|&head| F::SLOTS > 1 && self.free_cushion(head)) else {
            return false;
        };
        // A halving can follow no unfinished migration but a split of nodes. Only a table that has
        // grown has a cushion, so its source is smaller.
        let can_halve = match head.source() {
            Source::Done => true,
            Source::Nothing => false,
            Source::Previous(source) => Self::CAN_UNDO && !source.has_homes::<F>(),
        };
        if can_halve && !head.has_homes::<F>() {
            self.table.bounds.give_way();
            let half = self.next_size(head, self.table.len(), Step::Room);
            if half.is_some_and(|half| half.log2 < head.log2()) {
                // If others have taken the memory, the table stays at its size.
                let _ = self.install_without_homes(Some(head), head.log2() - 1);
                if F::SLOTS < SLOTS && self.table.bounds.gave_way() {
                    // Small nodes make chains even in a sparse table. Later, inserts would get all
                    // that is freed, and the spares for merging those would never be had.
                    let _ = self.supply_of(head).allow_chain(3);
                }
            }
        }
        true
    }
}
