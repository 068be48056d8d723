//! Sizing on request: `reserve`, `shrink_to_fit`, bulk removal, and making ready for handlers.

use super::generation::Generation;
use super::grow::{Growth, Refused};
use super::migrate::Migration;
use super::size::{Goal, Size, Step, floor_for_handlers, log2_for};
use super::{Access, Build, Keys};
use crate::fset::FSet;
use crate::memory::{Claim, Exhausted, UNLIMITED};
use crate::reclaim::Error;
use crate::sync::Finally;
use crate::tuning::MOST_AHEAD;

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
    /// Grows to hold `additional` more items, and stays that large until `shrink_to_fit`.
    pub fn reserve(self, additional: usize) -> Result<(), Error> {
        let bounds = &self.table.bounds;
        let total = self.table.len().checked_add(additional);
        let total = total.filter(|&total| log2_for::<F>(total) <= Generation::MAX_LOG2);
        let total = total.ok_or(Error::CapacityOverflow)?.min(bounds.sizing.max_entries);
        let _job = self.begin_job();
        let log2 = self.grow_for(Goal::Reserve(total)).map_err(|Exhausted| self.cx.shortage())?;
        // Another thread may have halved the table meanwhile. That stands only if the heap has run out.
        let gives_way = self.table.giving_way.is_allowed() && self.cx.room(16) != UNLIMITED;
        let kept = if gives_way { self.size().log2 } else { log2 };
        bounds.reserve(kept.min(log2).min(log2_for::<F>(total)));
        Ok(())
    }

    /// Until the result is dropped, the table halves by itself only for a [`Step::Room`]. The next write
    /// then takes up what that has put off.
    pub(super) fn begin_job(self) -> Finally<impl FnMut()> {
        self.table.bounds.add_job();
        Finally(move || {
            self.table.bounds.remove_job();
            self.table.schedule.look_soon();
        })
    }

    /// The size that it has, or would start at.
    pub(super) fn size(self) -> Size {
        let least = || Size::without_homes(self.table.bounds.clamp::<F>(0));
        self.head().map_or_else(least, Size::of::<F>)
    }

    /// Grows to the size for `goal`, or for a part of a load. Returns the size that is worth keeping, as a
    /// power of two. The caller has begun a job.
    pub(super) fn grow_for(self, mut goal: Goal) -> Result<u32, Exhausted> {
        let mut refused = None;
        loop {
            // What cannot be had at all is an error, even if less would be better.
            if self.lacks_array(goal) {
                return Err(Exhausted);
            }
            // Its pools come out of the same heap.
            self.head().map_or_else(|| self.open_account(), |_| Ok(()))?;
            // A refusal may have shown how much room there is.
            let now = self.size();
            let size = self.size_for(now, self.table.len(), goal);
            if refused.is_none_or(|refused| size < refused) {
                refused = Some(size);
                match (self.grow_to(size, goal), &mut goal) {
                    // Such a heap may be too small even for the buckets that the table has.
                    (Ok(()), Goal::Settle(_))
                        if size.log2 == now.log2 && self.cx.is_heap_unknown() =>
                    {
                        return Ok(0);
                    }
                    (Ok(()), _) => return Ok(size.log2),
                    // The buckets can be had, but would take most of the heap.
                    (Err(Refused::Cushion), Goal::Reserve(total) | Goal::Settle(total)) => {
                        *total = (*total).min(size.buckets() / 2 * F::LOAD);
                    }
                    (Err(_), _) => {}
                }
            } else if let Goal::Reserve(total) = goal {
                goal = Goal::Settle(total);
            } else if let Goal::Load(total @ 1..) = goal {
                // A load goes in as far as it can, and each doubling on the way would keep its garbage.
                // But its length may be false, and must not be met with all that the heap will give.
                goal = Goal::Load((total / 2).min(MOST_AHEAD / F::NODE.size()));
            } else {
                return Err(Exhausted);
            }
        }
    }

    /// Whether the heap is known to have no room for the buckets, if `goal` is a reservation.
    fn lacks_array(self, goal: Goal) -> bool {
        let (Goal::Reserve(total) | Goal::Settle(total)) = goal else { return false };
        let wanted = self.table.bounds.clamp::<F>(log2_for::<F>(total));
        let array = Generation::layout(wanted).map_or(usize::MAX, |array| array.size());
        wanted > self.size().log2 && array > self.room_for(goal, 16)
    }

    fn grow_to(self, size: Size, goal: Goal) -> Result<(), Refused> {
        let now = self.size();
        let is_on_trust = !matches!(goal, Goal::Load(_)) && self.cx.is_heap_unknown();
        let has_homes = now == size && self.head().is_some();
        let (growth, has_cushion) =
            Growth::to(Size { homes: size.homes && !has_homes, ..size }, is_on_trust, self)?;
        if let Goal::Load(total) = goal
            && self.take_ahead(now, size, total).is_err()
        {
            drop(growth);
            self.give_way_to(total);
            return Err(Refused::Other);
        }
        // A split from homes into nodes cannot be undone, so it must not run out of them.
        let split = Size::without_homes(now.log2 + 1);
        let leaves_homes = is_on_trust && now.homes && (size == split || size.log2 > split.log2);
        let _unused_nodes = leaves_homes.then(|| Finally(|| self.cx.flush_cache()));
        if leaves_homes {
            self.take_ahead(now, split, self.table.len())?;
        }
        // With no cushion to spend first, the table would give way at once to an old refusal.
        let may_give_way =
            F::SLOTS > 1 && is_on_trust && (has_cushion || self.cx.room(16) == UNLIMITED);
        let grown = growth.run();
        // Only now, since each doubling forbids it. One that failed may have left the table far too large.
        if may_give_way {
            self.table.giving_way.allow();
        }
        Ok(grown?)
    }

    /// Halves for as long as the items fit, and forgets what `reserve` asked for.
    pub fn shrink_to_fit(self) -> Result<(), Exhausted> {
        self.table.bounds.lower_reserve(0);
        self.table.giving_way.forbid();
        self.shrink_while(|head| {
            let fit = self.size_for(Size::of::<F>(head), self.table.len(), Goal::Fit);
            // Only the last step gets homes.
            let half =
                Size { log2: head.log2() - 1, homes: fit.homes && fit.log2 + 1 == head.log2() };
            (fit.log2 < head.log2()).then_some(half)
        })?;
        self.table.domain().call_in_caches(true);
        Ok(())
    }

    /// Runs `remove`, which removes in bulk, and then halves the table for as long as that is cheap.
    /// The job cannot tick, so each smaller table comes on top of all that it has retired.
    pub fn thinned<R>(self, remove: impl FnOnce() -> R) -> R {
        let (table, heap) = (self.table, &self.cx.domain.heap);
        let held = heap.bytes();
        let job = self.begin_job();
        let result = remove();
        drop(job);
        let Some(head) = self.head() else { return result };
        if !self.cx.is_interrupt() {
            self.supply_of(head)
                .limit_chains(head.has_homes::<F>(), || table.account.count.at_most());
            // With no memory for it, later writes try again.
            let _ = self.shrink_while(|head| {
                let len = table.len();
                let half =
                    self.next_size(head, len, Step::Count).filter(|it| it.log2 < head.log2())?;
                let nodes = len.min(half.buckets() + len / F::SLOTS) * F::NODE.size();
                let cost = Generation::layout(half.log2)?.size() + nodes;
                let is_cheap = len == 0 || heap.bytes() + cost <= held + held / 10;
                (is_cheap && self.may_merge(head)).then_some(half)
            });
            self.pad_reserve(self.table.len());
            self.cx.catch_up();
        }
        result
    }

    /// Finishes each migration and starts a halving, until `half` gives no size for one.
    pub(super) fn shrink_while(
        self,
        half: impl Fn(Generation<'a>) -> Option<Size>,
    ) -> Result<(), Exhausted> {
        // At most once for each size, however fast others grow the table again.
        let mut below = u32::MAX;
        while let Some(head) = self.settled_head()?.filter(|head| head.log2() < below) {
            let Some(half) = half(head) else { break };
            if self.cx.is_interrupt() {
                return Err(Exhausted);
            }
            below = head.log2();
            self.start(head, half, usize::MAX)?;
        }
        Ok(())
    }

    /// Ends the migration into `head`, if there is one and it is not undone meanwhile.
    pub(super) fn finish(self, head: Generation<'a>) -> Result<(), Exhausted> {
        while let Some(migration) = Migration::of(head).filter(|_| self.head() == Some(head)) {
            if self.cx.is_interrupt() {
                return Err(Exhausted);
            }
            self.help();
            self.migrate_ahead(&migration)?;
        }
        Ok(())
    }

    /// The head, once it has no migration under way.
    pub fn settled_head(self) -> Result<Option<Generation<'a>>, Exhausted> {
        loop {
            let head = self.head();
            head.map_or(Ok(()), |head| self.finish(head))?;
            if self.head() == head {
                return Ok(head);
            }
        }
    }

    /// Sets this table's part of the interrupt reserve to what `writes` writes may take.
    pub fn reserve_for_interrupts(self, writes: usize, build: Build) -> Result<(), Error> {
        let bounds = &self.table.bounds;
        // Under a guarantee, buckets may be longer than usual.
        let load = self.table.account.guaranteed() >> bounds.clamp::<F>(0);
        let blocks = build.for_handlers(writes, load);
        if blocks.iter().any(|&count| count > Claim::MAX) {
            return Err(Error::CapacityOverflow);
        }
        self.create().map_err(|Exhausted| self.cx.shortage())?;
        // SAFETY: `enter` checked the domain, and no count, now or earlier, is above the limit.
        let reserve = |blocks| unsafe {
            self.table.account.reserve(blocks, Self::padding(writes, usize::MAX), self.cx)
        };
        // What long chains add is for the earlier number, and need not be had now.
        // SAFETY: the table has been given buckets.
        unsafe { self.supply() }.pad_reserve(0);
        let earlier = reserve(blocks)?;
        let _job = self.begin_job();
        let log2 = bounds.clamp::<F>(floor_for_handlers::<F>(writes));
        let is_short =
            self.size().log2 < log2 && Growth::for_good(log2, self).and_then(Growth::run).is_err();
        // A lower number has given its blocks back, and so stands. The table grows once it can.
        if is_short && blocks > earlier {
            let error = self.cx.shortage();
            reserve(earlier)?;
            return Err(error);
        }
        bounds.set_handler_writes(writes);
        self.pad_reserve(self.table.len());
        Ok(())
    }
}
