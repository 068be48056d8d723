//! Bulk loads: sizing a table for many items that come with no tick between them.
//!
//! A load spreads over all buckets at once, and gets no memory back from undoing a size that is too
//! large. So the heap's refusal must come before the first item.

use super::generation::Generation;
use super::size::{Goal, Size, nodes_at};
use super::sizing::log2_above;
use super::{Access, Keys};
use crate::fset::FSet;
use crate::memory::{Exhausted, UNLIMITED};
use crate::supply::Supply;
use crate::sync::{Finally, Relaxed};

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
    /// Runs `fill`, which will add about `additional` items, in a table that is sized for them if
    /// it can be. It cannot tick, so every resize on the way would keep its garbage.
    pub fn presized<R>(self, additional: usize, fill: impl FnOnce() -> R) -> R {
        let (table, now) = (self.table, self.size());
        let total = table.len().saturating_add(additional).min(table.bounds.sizing.max_entries);
        let (_job, is_new) = (self.begin_job(), self.head().is_none());
        let fits = total <= table.bounds.capacity::<F>(now);
        // A table that is much too large, as `reserve` leaves one, may get its homes or nodes for them.
        let gains = || {
            self.reserved_blind().is_some()
                || self.size_for(now, table.len(), Goal::Load(total)).homes
        };
        if self.cx.is_interrupt() || fits && (now.homes || !gains()) {
            return fill();
        }
        let _unused_blocks = Finally(|| self.cx.flush_cache());
        // If it fails, the table grows as the items come.
        if let (Ok(log2), true) = (self.grow_for(Goal::Load(total)), is_new) {
            // The doublings that this stands in for. Relaxed: a statistic.
            table.grows.fetch_add(log2.saturating_sub(now.log2), Relaxed);
        }
        fill()
    }

    /// Calls `put`, which adds an item, with each of `items`, until it fails.
    ///
    /// They may be more than they say. In a heap of unknown size the rest then goes in by rounds, each
    /// a load that doubles the table: undoing a doubling that its writes had started would not help it.
    pub fn load<T, E>(
        self,
        items: impl Iterator<Item = T>,
        mut put: impl FnMut(T) -> Result<(), E>,
    ) -> Result<(), E> {
        let ((mut expected, most), mut items) = (items.size_hint(), items.fuse().peekable());
        if self.is_batch(most.unwrap_or(usize::MAX)) {
            return items.try_for_each(put);
        }
        let table = self.table;
        let due_at = |size: Size| table.bounds.capacity::<F>(size);
        loop {
            let before = self.presized(expected, || {
                // A table that is past its load by now cannot double.
                let (len, due) = (table.len(), due_at(self.size()));
                let by_rounds =
                    Self::UNDOES_ANY_DOUBLING && len <= due && self.cx.room(16) == UNLIMITED;
                let round = if by_rounds { (due - len).max(1) } else { usize::MAX };
                items.by_ref().take(round).try_for_each(&mut put).map(|()| len)
            })?;
            if items.peek().is_none() {
                return Ok(());
            }
            // As many as take one doubling, with homes if it gets any. Present keys take none.
            let (len, now) = (table.len(), self.size());
            let doubled = due_at(Size { log2: now.log2 + 1, homes: F::HOME.is_some() });
            expected =
                if len > before && len >= due_at(now) { doubled.saturating_sub(len) } else { 0 };
        }
    }

    /// Takes the blocks for `total` items, for a table with an open account that goes from `now` to
    /// `size`. It does so even where the room is known, as that is only an estimate.
    pub(super) fn take_ahead(self, now: Size, size: Size, total: usize) -> Result<(), Exhausted> {
        if size.log2 <= now.log2 && self.reserved_blind().is_none() {
            return Ok(());
        }
        let (len, items) = (self.table.len(), total.min(size.buckets().saturating_mul(F::LOAD)));
        let has = if size == now { nodes_at::<F>(now, len) } else { 0 };
        let entries = K::ENTRY.map(|_| items.saturating_sub(len));
        // SAFETY: `grow_for` has opened the account, for entries too if there are any.
        unsafe { Supply::new(self.cx, &self.table.account) }
            .take_ahead(nodes_at::<F>(size, items).saturating_sub(has), entries)
    }

    /// The head, if `reserve` may have made it too large for a heap of unknown size.
    fn reserved_blind(self) -> Option<Generation<'a>> {
        self.head().filter(|head| head.has_cushion() && self.table.giving_way.is_allowed())
    }

    /// For a load of `total` items whose blocks were refused: halves a reserved table to the size that
    /// the load would have chosen. It stops at a bucket for each item, since merges then copy many nodes.
    pub(super) fn give_way_to(self, total: usize) {
        let (bounds, len) = (&self.table.bounds, self.table.len());
        let least = Size::without_homes(log2_above(len));
        let may_halve = |head: &Generation<'_>| bounds.sizing.shrinks && head.log2() > least.log2;
        let Some(head) = self.reserved_blind().filter(may_halve) else { return };
        bounds.lower_reserve(0);
        self.free_cushion(head);
        let halved = self.shrink_while(|head| {
            // Each halving leaves less room, since the old arrays wait for a tick.
            let fit = self.size_for(least, len, Goal::Load(total)).log2;
            (fit < head.log2()).then(|| Size::without_homes(head.log2() - 1))
        });
        // The load's own size is not on trust. If it has stopped short of that, writes go on halving it.
        if halved.is_ok() && self.size() > least {
            self.table.giving_way.forbid();
        }
    }
}
