//! Resizing as a side job: the bounded step that a write or `maintain` takes.

use super::generation::Generation;
use super::migrate::Migration;
use super::policy::{Resize, Sampled};
use super::{Access, Keys, Table};
use crate::fset::FSet;
use crate::memory::{Exhausted, arena_bytes};
use crate::sync::Relaxed;
use crate::tuning::{COUNT_INTERVAL, HOMES, LARGEST_TRIAL, LEAST_HOMES, SEGMENTS_PER_STEP};

impl<F, K> Table<'_, F, K> {
    /// Has one write in `interval`, a power of two, look into resizing.
    pub(super) fn set_pace(&self, interval: usize) {
        // Tested first, since every operation reads this line.
        if self.pace.load(Relaxed) != interval - 1 {
            self.pace.store(interval - 1, Relaxed);
        }
    }
}

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
    /// Counts a write that added `growth` items. Returns what [`upkeep`](Self::upkeep) needs.
    #[inline]
    pub fn count(self, growth: isize) -> usize {
        if growth == 0 { 1 } else { self.table.account.count.record(growth > 0, self.cx) }
    }

    /// A context reports its count once in this many writes, a power of two. So all that goes
    /// unreported is at most one item a bucket.
    #[inline]
    fn interval(self, head: Generation<'a>) -> usize {
        let share = head.buckets() >> self.table.account.count.lines().trailing_zeros();
        if HOMES { head.count_interval().min(share.max(1)) } else { head.count_interval() }
    }

    /// Keeps the estimate near the count, after a write with this number that does no upkeep.
    #[inline]
    pub fn report(self, number: usize) {
        if number.is_multiple_of(COUNT_INTERVAL) {
            self.table.account.count.report(self.cx);
        }
    }

    /// A write's share of resizing and freeing, once it has been counted. It may run user code.
    #[inline]
    pub fn upkeep(self, growth: isize, hash: usize, number: usize) {
        if (number & self.table.pace.load(Relaxed) == 0) | self.cx.is_behind() {
            core::hint::cold_path();
            self.do_upkeep(growth, hash, number);
        }
    }

    #[inline(never)]
    fn do_upkeep(self, growth: isize, hash: usize, number: usize) {
        let (table, cx) = (self.table, self.cx);
        let Some(head) = self.head() else { return };
        let interval = self.interval(head);
        let is_time = number & (interval - 1) == 0;
        if is_time {
            table.account.count.report(cx);
        }
        if cx.is_interrupt() {
            if self.resize_by_estimate(head, number).is_some() {
                table.due.store(1, Relaxed);
                table.set_pace(1);
            }
            return;
        }
        if growth < 0 && is_time {
            // No bucket has more nodes than the table has items.
            self.supply_of(head)
                .limit_chains(head.has_homes::<F>(), || table.account.count.at_most());
        }
        // With no memory for it, the table carries on at its size and a later write tries again.
        let _ = self.step(head, || {
            // Where homes make writes fast, the count must be too. The lines stay for good, so they
            // are taken early, before they would cut a fixed heap in two.
            let is_fast = F::HOME.is_some() && head.buckets() > 2;
            let is_shared = head.buckets() >= LEAST_HOMES && cx.stripe.number() > 1;
            if HOMES && (is_fast || is_shared) && !table.is_pinned() {
                table.account.count.admit(cx);
            }
            let due = table.due.load(Relaxed) != 0;
            if due {
                table.due.store(0, Relaxed);
            }
            match table.sampler {
                Some(sampler) if !due => {
                    return self.resize_by_buckets(sampler, head, Sampled { growth, hash, number });
                }
                Some(_) => {}
                None => table.set_pace(interval),
            }
            self.resize_by_estimate(head, if due { 0 } else { number })
                .or_else(|| self.resize_by_crowding(head, number))
        });
        cx.catch_up();
    }

    /// One bounded step of resizing. Returns whether another would help.
    pub fn maintain(self) -> bool {
        let Some(head) = self.head().filter(|_| !self.cx.is_interrupt()) else { return false };
        self.help();
        self.cx.catch_up();
        let has_work = |head: Generation<'a>| {
            Migration::of(head).is_some()
                || head.successor().is_some()
                || self.resize_by_count(head).is_some()
        };
        self.step(head, || self.resize_by_count(head)).is_ok() && self.head().is_some_and(has_work)
    }

    /// Goes on with the resize that is under way or, with none, starts the one that is `wanted`.
    /// It is for threads.
    #[inline]
    fn step(
        self,
        head: Generation<'a>,
        wanted: impl FnOnce() -> Option<Resize>,
    ) -> Result<(), Exhausted> {
        if let Some(migration) = &Migration::of(head) {
            // A write that was late may have slowed the pace.
            self.table.set_pace(1);
            self.migrate_ahead(migration)
        } else if let Some(next) = head.successor().filter(|_| F::HOME.is_some()) {
            self.continue_homes(head, next);
            Ok(())
        } else {
            wanted().map_or(Ok(()), |resize| self.start(head, resize, SEGMENTS_PER_STEP))
        }
    }

    /// Doubling leaves nodes half empty. In a heap with no room to fill them, that would cost a large
    /// part of what the table can hold. Once chains are long it costs little, and they must not grow.
    #[inline]
    fn is_worth_doubling(self, head: Generation<'a>, log2: u32) -> bool {
        let len = self.table.len();
        // Some policies double far below the load, and then the items cannot fill so many buckets.
        let buckets = (len * 2 / F::LOAD).min(1 << log2);
        len / 4 > head.buckets() * F::LOAD
            || self.can_fill_from(len, head.buckets(), buckets) != Some(false)
    }

    /// Whether the heap has room for the table to fill `buckets` buckets well past their load: to
    /// two nodes each. `None` if that is too much to try.
    #[inline]
    pub(super) fn can_fill(self, buckets: usize) -> Option<bool> {
        self.can_fill_from(self.table.len(), self.buckets(), buckets)
    }

    /// The same, given that it `has` so many buckets now, with `len` items.
    #[inline]
    fn can_fill_from(self, len: usize, has: usize, buckets: usize) -> Option<bool> {
        let nodes = (2 * buckets).saturating_sub(len / F::SLOTS + len.min(has) / 2);
        let entries = buckets.saturating_mul(F::SLOTS + 1).saturating_sub(len);
        let bytes = nodes
            .saturating_mul(const { arena_bytes(F::NODE) })
            .saturating_add(entries.saturating_mul(K::ENTRY.map_or(0, arena_bytes)));
        (bytes <= LARGEST_TRIAL).then(|| self.cx.has_room(bytes))
    }

    /// Replaces `head`, which has been seen to have no migration under way, or begins to if it
    /// takes more than `segments` segments. With no limit, the caller has weighed the new size.
    /// It is for threads.
    #[inline(never)]
    pub(super) fn start(
        self,
        head: Generation<'a>,
        resize: Resize,
        segments: usize,
    ) -> Result<(), Exhausted> {
        let mut log2 = head.log2().wrapping_add_signed(resize as i32);
        if F::HOME.is_some() {
            let (len, has_homes) = (self.table.len(), head.has_homes::<F>());
            if self.suits_homes(log2, len) && !(resize == Resize::Rehouse && has_homes) {
                if self.start_homes(head, log2, segments).is_ok() {
                    return Ok(());
                }
                self.note_homes_refused(len);
            }
            let may_go_without = match (resize, has_homes) {
                (Resize::Rehouse, false) => false,
                (Resize::Rehouse, true) => self.has_room_for_nodes(len) != Some(false),
                // The heap is tight: give the homes up first, which frees more than it takes.
                (Resize::Grow, true) if self.was_refused_homes(len) => {
                    let has_room = self.has_room_for_nodes(len) == Some(true);
                    log2 -= u32::from(has_room);
                    has_room || segments == usize::MAX
                }
                _ => true,
            };
            if !may_go_without {
                return Err(Exhausted);
            }
        }
        if log2 > head.log2() && segments != usize::MAX && !self.is_worth_doubling(head, log2) {
            return Err(Exhausted);
        }
        self.install_without_homes(Some(head), log2).inspect_err(|Exhausted| {
            if resize == Resize::Shrink {
                // Removals are freeing memory, and may soon stop: let the very next write try again.
                self.table.set_pace(1);
            }
        })
    }
}
