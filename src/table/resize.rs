//! Resizing as a side job: the bounded step that a write or `maintain` takes.

use super::generation::Generation;
use super::migrate::Migration;
use super::policy::Resize;
use super::{Access, Keys, Policy, Table, Written};
use crate::fset::FSet;
use crate::memory::Exhausted;
use crate::sync::Relaxed;
use crate::tuning::{COUNT_INTERVAL, LEAST_HOMES, SEGMENTS_PER_STEP};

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
    /// Counts a write that took effect. Returns what [`upkeep`](Self::upkeep) needs.
    #[inline]
    pub fn count(self, written: Written<()>) -> usize {
        match written {
            Written::Inserted(()) => self.table.count.record(true, self.cx),
            Written::Removed(()) => self.table.count.record(false, self.cx),
            Written::Unchanged(_) | Written::Replaced { .. } => 1,
        }
    }

    /// A write's share of resizing and freeing, once it has been counted. It may run user code.
    #[inline]
    pub fn upkeep(self, written: Written<()>, hash: usize, number: usize) {
        if (number & self.table.pace.load(Relaxed) == 0) | self.cx.is_behind() {
            core::hint::cold_path();
            self.do_upkeep(written, hash, number);
        }
    }

    #[inline(never)]
    fn do_upkeep(self, written: Written<()>, hash: usize, number: usize) {
        let (table, cx) = (self.table, self.cx);
        let Some(head) = self.head() else { return };
        if number.is_multiple_of(COUNT_INTERVAL) {
            table.count.report(cx);
        }
        if cx.is_interrupt() {
            if self.resize_by_estimate(head, number).is_some() {
                table.due.store(1, Relaxed);
                table.set_pace(1);
            }
            return;
        }
        if written == Written::Removed(()) && number & (head.count_interval() - 1) == 0 {
            // No bucket has more nodes than the table has items.
            self.supply_of(head).limit_chains(|| table.count.at_most());
        }
        // With no memory for it, the table carries on at its size and a later write tries again.
        let _ = self.step(head, || {
            // A heap that has had room for homes can spare a line. A lone context needs none.
            if head.has_homes::<F>() || (head.buckets() >= LEAST_HOMES && cx.id().get() > 1) {
                table.count.admit(cx);
            }
            let due = table.due.load(Relaxed) != 0;
            if due {
                table.due.store(0, Relaxed);
            }
            let counts = table.sizing.policy == Policy::GlobalCount;
            if counts {
                table.set_pace(head.count_interval());
            }
            if due || counts {
                self.resize_by_estimate(head, if due { 0 } else { number })
                    .or_else(|| self.resize_by_crowding(head))
            } else {
                self.resize_by_buckets(head, written, head.position(hash), number)
            }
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
        if let Some(migration) = Migration::of(head) {
            // A write that was late may have slowed the pace.
            self.table.set_pace(1);
            self.migrate_ahead(&migration)
        } else if let Some(next) = head.successor().filter(|_| F::HOME.is_some()) {
            self.continue_homes(head, next);
            Ok(())
        } else {
            wanted().map_or(Ok(()), |resize| self.start(head, resize, SEGMENTS_PER_STEP))
        }
    }

    /// Replaces `head`, which has been seen to have no migration under way, or begins to if it
    /// takes more than `segments` segments.
    #[inline(never)]
    pub(super) fn start(
        self,
        head: Generation<'a>,
        resize: Resize,
        segments: usize,
    ) -> Result<(), Exhausted> {
        let mut log2 = match resize {
            Resize::Grow => head.log2() + 1,
            Resize::Shrink => head.log2() - 1,
            Resize::Rehouse => head.log2(),
        };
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
                    log2 = head.log2();
                    self.has_room_for_nodes(len) == Some(true)
                }
                _ => true,
            };
            if !may_go_without {
                return Err(Exhausted);
            }
        }
        self.install_without_homes(Some(head), log2).inspect_err(|Exhausted| {
            if resize == Resize::Shrink {
                // Removals are freeing memory, and may soon stop: let the very next write try again.
                self.table.set_pace(1);
            }
        })
    }
}
