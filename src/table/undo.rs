//! Undoing growth for which the heap turns out to be too small.
//!
//! A table that grows in a heap of unknown size may run out while its nodes are half empty. So it
//! takes a *cushion* along: one block, with room for the smaller array and some nodes. The first
//! put that finds no memory frees that, starts a halving and tries again. The cushion carries the
//! writes until their merges have freed more. A table with homes has one only while it splits, and
//! does not halve: the homes that it leaves will make room.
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
use super::size::{Step, bears};
use super::{Access, Keys};
use crate::fset::{FSet, Root};
use crate::memory::{Exhausted, Purpose, Standby};
use crate::reclaim::Pool;
use crate::supply::{SPARE_SLOTS, Supply};
use crate::sync::saw;
use crate::tuning::{AUDITS_PER_STEP, LEAST_CUSHIONED, MOST_FOR_WRITE, cushion_nodes};

impl Generation<'_> {
    #[inline]
    pub(super) fn has_cushion(self) -> bool {
        self.header().array.cushion.bytes() != 0
    }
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
    /// Whether merges free nodes, and a bucket can hand its own over.
    pub(super) const CAN_UNDO: bool = F::SLOTS > 1 && !F::HAS_OBJECTS;

    /// Whether that pays for a single doubling too. It does where half-empty nodes are much of the memory.
    pub(super) const UNDOES_ANY_DOUBLING: bool = Self::CAN_UNDO && K::ENTRY.is_none();

    /// Gives `new` a cushion, if it is larger than `head` and needs one. It `is_on_trust` if a
    /// reservation leads to it in a heap of unknown size, and so it may be many times too large.
    ///
    /// # Safety
    /// This context, a thread, has allocated `new` and not shared it, and no reference to its header is
    /// used again.
    #[inline]
    pub(super) unsafe fn add_cushion(
        self,
        head: Option<Generation<'a>>,
        new: Generation<'a>,
        is_on_trust: bool,
    ) -> Result<(), Exhausted> {
        let (buckets, log2, has_homes) = (new.buckets(), new.log2(), new.has_homes::<F>());
        let grows_blind = F::SLOTS > 1
            && head.map_or(!has_homes, |head| head.log2() < log2)
            && self.table.bounds.clamp::<F>(log2 - 1) < log2
            && self.cx.is_heap_unknown();
        let Some(pool) = self.table.account.nodes().filter(|_| grows_blind) else { return Ok(()) };
        self.add_slots_for_spares(pool);
        // Where nodes are little of its memory, only a size that was reserved can be far too large. And
        // chains that have grown long, as when cushions are refused for their size, fill their nodes.
        let is_at_risk = (Self::UNDOES_ANY_DOUBLING || has_homes || is_on_trust)
            && bears::<F>(buckets / 2, self.table.len());
        if !is_at_risk || buckets < LEAST_CUSHIONED {
            return Ok(());
        }
        let (array, node) = (Generation::bytes(log2 - 1), pool.layout().size());
        // Inserts keep coming while buckets are handed over. Boxed ones take more, as merges that copy
        // are slower and free no entry. But this must stay in proportion to the array.
        let entries = K::ENTRY.map_or(0, |entry| entry.size().min(MOST_FOR_WRITE) * 2);
        let for_writes = buckets / AUDITS_PER_STEP * (node + entries).min(MOST_FOR_WRITE);
        let (array, for_writes) = if has_homes {
            // Boxed entries keep coming during the split, and take about this much if they are small.
            (K::ENTRY.map_or(0, |_| 2 * array), 0)
        } else {
            // That is for many halvings. Skipping one split takes fewer writes, and few take a node.
            (array, if is_on_trust { for_writes } else { for_writes / 4 })
        };
        // Any size is safe, so it may as well wrap where the nodes could never be had.
        let mut blocks = cushion_nodes(F::SLOTS).wrapping_mul(node).wrapping_add(for_writes);
        let cushion = loop {
            match Standby::allocate(array.wrapping_add(blocks), &self.cx.domain.heap) {
                // A block that is larger than the table's array may be refused for its size alone.
                Err(Exhausted) if is_on_trust && blocks > array => blocks /= 2,
                cushion => break cushion?,
            }
        };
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

    /// For a put that has found no memory. Returns whether it should try again, which is so once for
    /// each cushion, and for each successor that is still gathering its homes. It runs no user code.
    #[cold]
    #[inline(never)]
    pub fn spend_cushion(self) -> bool {
        let Some(head) = self.head().filter(|_| F::SLOTS > 1) else { return false };
        if !self.free_cushion(head) {
            return self.abandon_homes(head);
        }
        // Only a table that has grown has a cushion, so its source is smaller.
        if Self::can_halve(head) {
            self.halve_for_room(head);
        }
        true
    }

    /// Whether a halving for room can follow `head`, which is not itself halving. It can follow no
    /// unfinished migration but a split of nodes.
    #[inline]
    pub(super) fn can_halve(head: Generation<'a>) -> bool {
        let can_follow = match head.source() {
            Source::Done => true,
            Source::Nothing => false,
            Source::Previous(source) => Self::CAN_UNDO && !source.has_homes::<F>(),
        };
        can_follow && !head.has_homes::<F>()
    }

    /// Starts a halving if that frees memory, whatever has been reserved. It is not surveyed, as inserts
    /// would take the room for its array meanwhile. `head` must be one that [`can_halve`](Self::can_halve).
    #[inline]
    pub(super) fn halve_for_room(self, head: Generation<'a>) {
        let log2 = head.log2() - 1;
        self.table.bounds.lower_reserve(log2);
        if self.next_size(head, self.table.len(), Step::Room).is_some_and(|half| half.log2 == log2)
        {
            // If others have taken the memory, the table stays at its size.
            let _ = self.install_without_homes(Some(head), log2);
        }
    }
}
