//! Sizing on request: `reserve`, `shrink_to_fit`, and making ready for handlers.

use super::generation::Generation;
use super::migrate::Migration;
use super::policy::Resize;
use super::sizing::{log2_above, pinned_at};
use super::{Access, Build, Keys};
use crate::fset::FSet;
use crate::memory::{Claim, Exhausted};
use crate::reclaim::Error;
use crate::sync::{Cas, Finally, Relaxed};

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
    /// Grows to hold `additional` more items, and stays that large until `shrink_to_fit`.
    pub fn reserve(self, additional: usize) -> Result<(), Error> {
        let wanted = self.size_for(additional).ok_or(Error::CapacityOverflow)?;
        let log2 = self.worthwhile(wanted, None);
        if log2 < wanted {
            // What cannot be had at all is an error, even if less would be better.
            self.try_array(wanted).map_err(|Exhausted| self.cx.shortage())?;
        }
        let earlier = self.table.floor.fetch_max(log2 as usize, Relaxed);
        self.grow_to(log2).map_err(|Exhausted| {
            let _ = self.table.floor.cas(log2 as usize, earlier, Relaxed, Relaxed);
            self.cx.shortage()
        })
    }

    /// Runs `fill`, which will add about `additional` items, in a table that is sized for them if
    /// it can be. It cannot tick, so every resize on the way would keep its garbage.
    pub fn presized<R>(self, additional: usize, fill: impl FnOnce() -> R) -> R {
        let wanted = self.size_for(additional).unwrap_or(self.table.limit(Generation::MAX_LOG2));
        if self.cx.is_interrupt()
            || wanted <= self.head().map_or(self.table.limit(0), Generation::log2)
        {
            return fill();
        }
        let (table, log2) = (self.table, self.worthwhile(wanted, Some(false)));
        let earlier = table.floor.fetch_max(log2 as usize, Relaxed);
        let is_new = self.head().is_none();
        // If it fails, the writes will.
        if self.grow_to(log2).is_ok() && is_new {
            // The doublings that this stands in for. Relaxed: a statistic.
            table.grows.fetch_add(log2.saturating_sub(table.limit(0)) as usize, Relaxed);
        }
        // A heap that is tight has no room for the garbage of moving into homes, and out again.
        let limits = table.limits.load(Relaxed);
        let is_tight = F::HOME.is_some() && self.can_fill(2 << log2) == Some(false);
        let pinned = if is_tight { pinned_at(log2) } else { limits };
        let _ = table.limits.cas(limits, pinned, Relaxed, Relaxed);
        let _restore = Finally(|| {
            let _ = table.floor.cas(log2 as usize, earlier, Relaxed, Relaxed);
            if table.account.guaranteed() == 0 {
                let _ = table.limits.cas(pinned, limits, Relaxed, Relaxed);
            }
        });
        fill()
    }

    /// The size, within the limits, for `additional` more items. `None` if there is no such array.
    fn size_for(self, additional: usize) -> Option<u32> {
        let wanted = log2_above(self.table.len().checked_add(additional)?.div_ceil(F::LOAD));
        (wanted <= Generation::MAX_LOG2).then(|| self.table.limit(wanted))
    }

    /// The largest size up to `1 << wanted` that the heap has room to fill. A size too large to try
    /// counts as `untried` says, or else as having room.
    fn worthwhile(self, wanted: u32, untried: Option<bool>) -> u32 {
        let least = self.head().map_or(self.table.limit(0), Generation::log2).min(wanted);
        // Its pools come out of the same heap. If they cannot be had, the caller will find out.
        let _ = self.head().is_none().then(|| self.open_account());
        let has_room = |&log2: &u32| self.can_fill(1 << log2).or(untried) != Some(false);
        (least + 1..=wanted).rev().find(has_room).unwrap_or(least)
    }

    fn try_array(self, log2: u32) -> Result<(), Exhausted> {
        let trial = Generation::allocate(log2, 1, None, self.cx)?;
        // SAFETY: no one else saw the array, and only a thread could have allocated it.
        unsafe { self.table.domain().destroy_array(trial.block()) };
        Ok(())
    }

    fn grow_to(self, log2: u32) -> Result<(), Exhausted> {
        match self.head() {
            None => self.create(log2)?,
            // Try the last array first, so that a size that cannot be had fills no memory.
            Some(head) if head.log2() + 1 < log2 => self.try_array(log2)?,
            Some(_) => {}
        }
        self.resize_while(|head| (head.log2() < log2).then_some(Resize::Grow))
    }

    /// Halves for as long as the items fit, and forgets what `reserve` asked for.
    pub fn shrink_to_fit(self) -> Result<(), Exhausted> {
        self.table.floor.store(0, Relaxed);
        let fit = log2_above(self.table.len().div_ceil(F::LOAD)).max(self.table.floor());
        let fit = self.table.limit(fit);
        self.shrink_while(|head| fit < head.log2())?;
        self.table.domain().call_in_caches(true);
        Ok(())
    }

    /// Does the upkeep that removals in bulk have left out.
    pub fn tidy_up(self) {
        let Some(head) = self.head() else { return };
        if !self.cx.is_interrupt() {
            self.supply_of(head)
                .limit_chains(head.has_homes::<F>(), || self.table.account.count.at_most());
            // With no memory for it, later writes try again.
            let _ = self.shrink_while(|head| self.resize_by_count(head) == Some(Resize::Shrink));
            self.cx.catch_up();
        }
        self.table.due.store(1, Relaxed);
        self.table.set_pace(1);
    }

    fn shrink_while(self, is_due: impl Fn(Generation<'a>) -> bool) -> Result<(), Exhausted> {
        // At most once for each size, however fast others grow the table again.
        let mut below = u32::MAX;
        self.resize_while(|head| {
            let is_new = head.log2() < core::mem::replace(&mut below, head.log2());
            (is_new && is_due(head)).then_some(Resize::Shrink)
        })
    }

    /// Ends the migration into `head`, if there is one.
    pub(super) fn finish(self, head: Generation<'a>) -> Result<(), Exhausted> {
        while let Some(migration) = Migration::of(head) {
            if self.cx.is_interrupt() {
                return Err(Exhausted);
            }
            self.help();
            self.migrate_ahead(&migration)?;
        }
        Ok(())
    }

    /// Finishes each migration and starts the next, until `wanted` asks for none.
    pub(super) fn resize_while(
        self,
        mut wanted: impl FnMut(Generation<'a>) -> Option<Resize>,
    ) -> Result<(), Exhausted> {
        self.note_homes_refused(0);
        while let Some(head) = self.head() {
            self.finish(head)?;
            if self.head() != Some(head) {
                continue;
            }
            let Some(resize) = wanted(head) else { break };
            if self.cx.is_interrupt() {
                return Err(Exhausted);
            }
            self.start(head, resize, usize::MAX)?;
        }
        Ok(())
    }

    /// Sets this table's part of the interrupt reserve to what `writes` writes may take.
    pub fn reserve_for_interrupts(self, writes: usize, build: Build) -> Result<(), Error> {
        // Under a guarantee, buckets may be longer than usual.
        let load = self.table.account.guaranteed() >> self.table.limit(0);
        let blocks = build.for_handlers(writes, load);
        if blocks.iter().any(|&count| count > Claim::MAX) {
            return Err(Error::CapacityOverflow);
        }
        self.create(0).map_err(|Exhausted| self.cx.shortage())?;
        // SAFETY: `enter` checked the domain, and no count, now or earlier, is above the limit.
        let reserve = |blocks| unsafe { self.table.account.reserve(blocks, self.cx) };
        let earlier = reserve(blocks)?;
        // Handlers cannot resize, so there must be buckets enough that their writes stay cheap.
        let floor = if writes == 0 { 0 } else { log2_above(writes / (2 * F::LOAD)) };
        let earlier_floor = self.table.handlers_floor.swap(floor as usize, Relaxed);
        let log2 = self.table.limit(floor);
        let is_short =
            self.head().is_some_and(|head| head.log2() < log2) && self.grow_to(log2).is_err();
        // A lower number has given its blocks back, and so stands. The table grows once it can.
        if is_short && blocks > earlier {
            let error = self.cx.shortage();
            self.table.handlers_floor.store(earlier_floor, Relaxed);
            reserve(earlier)?;
            return Err(error);
        }
        Ok(())
    }
}
