//! Giving a table a guarantee: a fixed number of buckets, and slabs for the worst that they can hold.

use super::generation::Generation;
use super::grow::Growth;
use super::migrate::Migration;
use super::plan::{Build, Plan};
use super::size::Size;
use super::{Access, Keys};
use crate::fset::FSet;
use crate::memory::Exhausted;
use crate::reclaim::Error;
use crate::supply::{Class, SlabChange};
use crate::sync::Finally;

/// How a try at a guarantee ended, with its slabs set aside.
#[derive(PartialEq, Eq)]
enum Outcome {
    Settled,
    /// Another context replaced the head that they were planned for, perhaps with a larger one.
    Overtaken,
}

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
    /// Sets the table's guarantee to `entries`, or fails and leaves it as it was.
    pub fn guarantee(self, entries: usize, build: Build) -> Result<(), Error> {
        let (table, cx) = (self.table, self.cx);
        if cx.is_interrupt() {
            return Err(Error::ReserveEmpty);
        }
        let earlier = table.account.guaranteed();
        if entries == earlier && (entries != 0 || !table.account.has_slabs()) {
            return Ok(());
        }
        if self.try_guarantee(entries, entries < earlier, build)? == Outcome::Settled {
            return Ok(());
        }
        // The size is pinned by now, so only the few resizes that lead to it can come between.
        loop {
            match self.try_guarantee(entries, entries < earlier, build) {
                Ok(Outcome::Settled) => return Ok(()),
                Ok(Outcome::Overtaken) => {}
                // Going back to a lower number cannot lack memory.
                Err(error) if earlier < entries => {
                    return self.try_guarantee(earlier, true, build).and(Err(error));
                }
                Err(_) => return Ok(()),
            }
        }
    }

    /// If the number `is_lower`, the earlier slabs cover it in no more buckets. So that cannot fail.
    fn try_guarantee(self, entries: usize, is_lower: bool, build: Build) -> Result<Outcome, Error> {
        let (table, cx, bounds) = (self.table, self.cx, &self.table.bounds);
        let plan = (entries > 0).then(|| Plan::new(build, entries).ok_or(Error::CapacityOverflow));
        let plan = plan.transpose()?.map(|plan| plan.at(bounds.sizing.cap(plan.log2)));
        // SAFETY: `enter` checked the domain, and the shapes are those that `create` uses.
        let change = unsafe { SlabChange::begin(&table.account, &build.shapes, cx) }?;

        // However this ends, and a `Hash` may panic, a guarantee keeps the size that the table has.
        let _pin = Finally(|| {
            let size = self.head().map(Generation::log2);
            bounds.pin(size.filter(|_| table.account.guaranteed() > 0));
            // Writes that doubled it back to a size on trust would have no cushion.
            if let Some(log2) = size.filter(|_| table.giving_way.is_allowed()) {
                bounds.lower_reserve(log2);
            }
        });

        // More buckets can take more nodes. So shrink first, and plan for as far as that gets.
        let mut head = self.head();
        if let Some(plan) = plan {
            bounds.pin(Some(head.map_or(plan.log2, |head| head.log2().min(plan.log2))));
            head = self.shrink_for_plan(plan.log2);
        }
        let log2 = head.map_or(0, Generation::log2);
        let plan = plan.map(|plan| plan.at(if is_lower { log2 } else { log2.max(plan.log2) }));
        let finished = head.map_or(Ok(()), |head| self.finish(head));
        // A merge that could not be finished still has the nodes of its source's buckets.
        let source =
            head.and_then(Migration::of).and_then(|it| it.source).map_or(0, Generation::log2);
        let backed = plan.map(|plan| plan.at(plan.log2.max(source)));
        let portions =
            [Class::Node, Class::Record, Class::Entry].map(|class| backed?.portion(class));
        let (mut renewal, mut growth) = (None, None);
        let raised = change.raise(entries, portions, || {
            let Some(plan) = plan else { return Ok(()) };
            let mut allocate = || {
                finished?;
                // A new generation copies every chain, compactly and to where it now belongs. It also
                // defeats any resize that a write decided on before the size was pinned.
                renewal = Some(self.allocate_generation(head, head.map_or(plan.log2, |_| log2))?);
                growth = head.map(|_| Growth::for_good(plan.log2, self)).transpose()?;
                Ok(())
            };
            allocate().or_else(|Exhausted| is_lower.then_some(()).ok_or(Exhausted))
        });
        if raised.is_ok() {
            change.lower();
        }
        let is_renewed = renewal.map(|new| self.install_or_free(head, new, raised.is_ok()));
        let growth = raised.map(|()| growth).map_err(|Exhausted| cx.shortage())?;
        if is_renewed == Some(false) {
            return Ok(Outcome::Overtaken);
        }
        if let (None, Ok(Some(head))) = (is_renewed, self.settled_head()) {
            let _ = self.install_without_homes(Some(head), head.log2());
        }
        bounds.pin(plan.map(|plan| plan.log2));
        // What there is no memory for now, later writes do. The slabs cover a smaller table too.
        let _ = growth.map(Growth::run);
        let _ = self.settled_head();
        Ok(Outcome::Settled)
    }

    /// Halves towards `1 << log2` buckets, for as long as there is memory. Returns the head to plan for.
    fn shrink_for_plan(self, log2: u32) -> Option<Generation<'a>> {
        let half = |head: Generation<'_>| {
            (head.log2() > log2).then(|| Size::without_homes(head.log2() - 1))
        };
        // Another context's resize ends a round. The size is pinned, so only a few can come.
        loop {
            let head = self.head()?;
            if half(head).is_none() {
                return Some(head);
            }
            // Within a guarantee a merge adds no spares, since the slabs can copy any chain. But the
            // table may go past it, so it first gets those for the longest chain that merges can make.
            let nodes = self.table.len().div_ceil(F::SLOTS);
            let has_spares = self.table.account.guaranteed() == 0
                || self.supply_of(head).allow_chain(nodes).is_ok();
            if !has_spares || self.shrink_while(half).is_err() || self.head() == Some(head) {
                return self.head();
            }
        }
    }
}
