//! Resizing as a side job: the bounded step that a write or `maintain` takes.

use super::migrate::Migration;
use super::policy::Resize;
use super::{Access, Effect, Keys, Open, Policy};
use crate::fset::FSet;
use crate::memory::Exhausted;
use crate::sync::Relaxed;

impl<F: FSet, K: Keys<F::Item>> Access<'_, F, K> {
    /// One bounded step of resizing. Returns whether another would help.
    pub fn maintain(self) -> bool {
        let Some(open) = self.open().filter(|_| !self.cx.is_interrupt()) else { return false };
        open.help();
        self.cx.catch_up();
        if open.step(|open| open.resize_by_count()).is_err() {
            return false;
        }
        let open = open.refreshed();
        Migration::of(open.head).is_some() || open.resize_by_count().is_some()
    }

    #[inline(never)]
    fn upkeep(self, effect: Effect, hash: usize, number: usize) {
        let Some(open) = self.open() else { return };
        let head = open.head;
        if self.cx.is_interrupt() {
            if open.resize_by_count().is_some() {
                head.set_due(true);
                head.set_pace(1);
            }
            return;
        }
        if effect == Effect::Removed {
            // No bucket has more nodes than the table has items.
            open.supply().limit_chains(|| self.table.count.at_most());
        }
        // With no memory for it, the table carries on at its size and a later write tries again.
        let _ = open.step(|open| {
            let due = head.is_due();
            if due {
                head.set_due(false);
            }
            let counts = self.table.sizing.policy == Policy::GlobalCount;
            if counts {
                head.set_pace(head.count_interval());
            }
            if due || counts {
                open.resize_by_count()
            } else {
                open.resize_by_buckets(effect, head.position(hash), number)
            }
        });
        self.cx.catch_up();
    }
}

impl<F: FSet, K: Keys<F::Item>> Open<'_, F, K> {
    /// Counts a write that took effect. Returns what [`upkeep`](Self::upkeep) needs.
    #[inline]
    pub fn count(self, effect: Effect) -> usize {
        self.access.table.count.record(effect, self.access.cx.stripe)
    }

    /// A write's share of resizing and freeing, once it has been counted. It may run user code.
    #[inline]
    pub fn upkeep(self, effect: Effect, hash: usize, number: usize) {
        if self.head.wants_upkeep(number) | self.access.cx.is_behind() {
            self.access.upkeep(effect, hash, number);
        }
    }

    /// Migrates a few units or, with none left, starts the resize that `wanted` asks for.
    #[inline]
    pub(super) fn step(self, wanted: impl FnOnce(Self) -> Option<Resize>) -> Result<(), Exhausted> {
        match Migration::of(self.head) {
            Some(_) if self.access.cx.is_interrupt() => Err(Exhausted),
            Some(migration) => self.migrate_ahead(&migration),
            None => wanted(self).map_or(Ok(()), |resize| self.start(resize)),
        }
    }

    /// The head has been seen to have no migration under way.
    #[inline(never)]
    fn start(&self, resize: Resize) -> Result<(), Exhausted> {
        let table = self.access.table;
        let (log2, started) = match resize {
            Resize::Grow => (self.head.log2() + 1, &table.grows),
            Resize::Shrink => (self.head.log2() - 1, &table.shrinks),
        };
        if resize == Resize::Shrink && !F::IS_LIST {
            table.stores.begin_merges();
        }
        let installed = self.access.install(log2, Some(self.head));
        if resize == Resize::Shrink && !matches!(installed, Ok(true)) {
            if !F::IS_LIST {
                table.stores.end_merges();
            }
            // Removals are freeing memory, and may soon stop: let the very next write try again.
            self.head.set_pace(1);
        }
        if installed? {
            started.fetch_add(1, Relaxed);
            #[cfg(feature = "defmt")]
            defmt::trace!(
                "floe: resizing from 2^{=u32} to 2^{=u32} buckets",
                self.head.log2(),
                log2
            );
        }
        Ok(())
    }
}
