//! Resizing as a side job: the bounded step that a write or `maintain` takes.

use super::generation::Generation;
use super::migrate::Migration;
use super::sample::Sampled;
use super::schedule::{Caller, Turn};
use super::size::{Size, Step};
use super::{Access, Keys};
use crate::count::Estimate;
use crate::fset::FSet;
use crate::memory::Exhausted;
use crate::sync::Relaxed;
use crate::tuning::{COUNT_INTERVAL, HOMES, HOT_BUCKETS, LEAST_HOMES, OVERLOAD, SEGMENTS_PER_STEP};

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
        if self.table.schedule.looks_at(number) | self.cx.is_behind() {
            core::hint::cold_path();
            self.do_upkeep(growth, hash, number);
        }
    }

    #[inline(never)]
    pub(super) fn do_upkeep(self, growth: isize, hash: usize, number: usize) {
        let (table, cx) = (self.table, self.cx);
        table.giving_way.step(self);
        let Some(head) = self.head() else { return };
        let is_time = number & (self.interval(head) - 1) == 0;
        if is_time {
            table.account.count.report(cx);
        }
        if cx.is_interrupt() {
            // Whether the bounds and the heap allow a step is for the thread to work out.
            if self.is_worth_counting(head, number)
                && self.step_for(Size::of::<F>(head), table.len()) != 0
            {
                table.schedule.look_soon();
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
            let step = self.step_after(head, Sampled { growth, hash, number });
            self.weigh(head, Caller::Write, step.ok_or(Exhausted)?)
        });
        cx.catch_up();
    }

    /// What to weigh after a thread's write, if anything.
    #[inline]
    fn step_after(self, head: Generation<'a>, write: Sampled) -> Option<Step> {
        let (table, interval) = (self.table, self.interval(head));
        self.count_apart(head);
        let due = table.schedule.take_due();
        match table.sampler {
            Some(sampler) if !due => {
                // SAFETY: the table made its sampler for `F`, and the head is its own.
                let step =
                    unsafe { sampler(head, &table.account, table.bounds.sizing.policy, write) };
                return (step != 0 || write.number & (interval - 1) == 0)
                    .then_some(Step::Sampled(step));
            }
            Some(_) => {}
            None => table.schedule.set_pace(interval),
        }
        if self.is_crowded(head, write.number) {
            return Some(Step::Crowded);
        }
        self.is_worth_counting(head, if due { 0 } else { write.number }).then_some(Step::Count)
    }

    /// Gives this context a tally of its own, if that pays. A sum of those is no snapshot, so a table
    /// with a limit on its entries has none.
    #[inline]
    fn count_apart(self, head: Generation<'a>) {
        let bounds = &self.table.bounds;
        // Where homes make writes fast, the count must be too. The lines stay for good, so they
        // are taken early, before they would cut a fixed heap in two.
        let is_fast = F::HOME.is_some() && head.buckets() > 2;
        let is_shared = head.buckets() >= LEAST_HOMES && self.cx.stripe.number() > 1;
        if HOMES && (is_fast || is_shared) && !bounds.is_pinned() && !bounds.sizing.limits_entries()
        {
            // A high index takes the lines of all below it, which must stay a small part of the table.
            self.table.account.count.admit((head.buckets() / 8).max(2), self.cx);
        }
    }

    /// Whether to read the count after the write with this `number`: if the estimate calls for a
    /// resize, or now and then if it might. With more contexts that is rarer, as it is dearer.
    #[inline]
    fn is_worth_counting(self, head: Generation<'a>, number: usize) -> bool {
        self.table.account.count.estimate().is_none_or(|Estimate { len, error, lines }| {
            let is_time = number.is_multiple_of((head.count_interval() * lines / 4).max(1));
            let steps = |len| self.step_for(Size::of::<F>(head), len) != 0;
            // The handlers' reserve follows the count even when the size does not.
            let has_handlers = || self.table.bounds.handler_writes() != 0;
            is_time && (steps(len.saturating_sub(error)) || steps(len + error) || has_handlers())
                || self.next_size(head, len, Step::Count).is_some()
        })
    }

    /// Whether this context's writes have lately found many homes full of cooling slots.
    #[inline]
    fn is_crowded(self, head: Generation<'a>, number: usize) -> bool {
        head.has_homes::<F>()
            && self.cx.take_crowding(number.is_multiple_of(COUNT_INTERVAL))
            && head.buckets() < HOT_BUCKETS
    }

    /// One bounded step of resizing. Returns whether another would help.
    pub fn maintain(self) -> bool {
        let Some(head) = self.head().filter(|_| !self.cx.is_interrupt()) else { return false };
        self.help();
        self.cx.catch_up();
        let has_work = |head: Generation<'a>| {
            Migration::of(head).is_some()
                || head.successor().is_some()
                || self.next_size(head, self.table.len(), Step::Count).is_some()
        };
        self.step(head, || self.weigh(head, Caller::Maintain, Step::Count)).is_ok()
            && self.head().is_some_and(has_work)
    }

    /// Goes on with the resize that is under way or, with none, calls `weigh`. Fails if it could do
    /// nothing. It is for threads.
    #[inline]
    fn step(
        self,
        head: Generation<'a>,
        weigh: impl FnOnce() -> Result<(), Exhausted>,
    ) -> Result<(), Exhausted> {
        if let Some(migration) = &Migration::of(head) {
            // A write that was late may have slowed the pace.
            self.table.schedule.set_pace(1);
            self.migrate_ahead(migration)
        } else if let Some(next) = head.successor().filter(|_| F::HOME.is_some()) {
            self.continue_homes(head, next);
            Ok(())
        } else {
            weigh()
        }
    }

    /// Starts the resize that `step` calls for, if it is time, or else goes on getting ready for it.
    #[inline(never)]
    fn weigh(self, head: Generation<'a>, caller: Caller, step: Step) -> Result<(), Exhausted> {
        let (schedule, len) = (&self.table.schedule, self.table.len());
        let (next, place) = (self.next_size(head, len, step), &head.header().surveyed);
        let earlier = place.load(Relaxed);
        // A job only puts a survey off, or frequent jobs would keep it from ever ending.
        let mut surveyed = if self.table.bounds.has_jobs() { earlier } else { 0 };
        let turn = match next {
            None => Turn::Never,
            // A table that is well filled gives up its homes for want of memory. That is not put off.
            Some(next)
                if head.has_homes::<F>()
                    && !next.homes
                    && next.log2 <= head.log2()
                    && len > head.buckets() * 2 =>
            {
                Turn::Now
            }
            Some(next) if next.log2 < head.log2() => {
                surveyed = earlier;
                let turn = self.survey(head, &mut surveyed);
                if turn != Turn::Never {
                    // Removals are freeing memory, and may soon stop: the very next write goes on.
                    schedule.look_soon();
                }
                turn
            }
            Some(_) if schedule.may_ask(caller, len) => Turn::Now,
            Some(_) => Turn::Never,
        };
        if surveyed != earlier {
            place.store(surveyed, Relaxed);
        }
        let next = next.filter(|_| turn == Turn::Now);
        let started = next.map(|next| self.start(head, next, SEGMENTS_PER_STEP));
        self.pad_reserve(len);
        started.unwrap_or(if turn == Turn::Soon { Ok(()) } else { Err(Exhausted) })
    }

    /// Has the handlers' reserve follow the load of the buckets, with `len` items in them.
    #[inline]
    pub(super) fn pad_reserve(self, len: usize) {
        let Some(head) = self.head() else { return };
        let bounds = &self.table.bounds;
        // A guarantee's own reserve allows for its chains.
        let writes = if bounds.is_pinned() { 0 } else { bounds.handler_writes() };
        self.supply_of(head).pad_reserve(Self::padding(writes, len >> head.log2()));
    }

    /// The further nodes that so many `writes` by handlers take, if the `load` is well above the
    /// usual.
    #[inline]
    pub(super) fn padding(writes: usize, load: usize) -> usize {
        // A copy takes the nodes that its items fill and one for the rest, and some buckets are
        // longer.
        let items = if load > F::LOAD + 1 { load.min(OVERLOAD * F::LOAD) + F::LOAD / 2 } else { 0 };
        items.saturating_sub((F::NODES_PER_WRITE - 1) * F::SLOTS) * writes / F::SLOTS
    }

    /// Replaces `head`, which has been seen to have no migration under way, or begins to if that
    /// takes more than `segments` segments. It is for threads.
    #[inline]
    pub(super) fn start(
        self,
        head: Generation<'a>,
        next: Size,
        segments: usize,
    ) -> Result<(), Exhausted> {
        if F::HOME.is_some() && next.homes {
            let started = self.start_homes(head, next.log2, segments);
            // A smaller table is worth having without them.
            if started.is_ok() || next.log2 >= head.log2() {
                return started;
            }
        }
        self.install_without_homes(Some(head), next.log2)
    }
}
