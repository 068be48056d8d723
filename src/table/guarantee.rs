//! Giving a table a guarantee: a fixed number of buckets, and slabs for the worst that they can hold.

use super::generation::Generation;
use super::migrate::Migration;
use super::plan::{Build, Plan};
use super::policy::Resize;
use super::{Access, Keys};
use crate::fset::FSet;
use crate::memory::Exhausted;
use crate::reclaim::Error;
use crate::supply::{Class, SlabChange};
use crate::sync::{Finally, Relaxed};

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
    /// Sets the table's guarantee to `entries`, or fails and leaves it as it was.
    pub fn guarantee(self, entries: usize, build: Build) -> Result<(), Error> {
        let (table, cx) = (self.table, self.cx);
        if cx.is_interrupt() {
            return Err(Error::ReserveEmpty);
        }
        if entries == table.account.guaranteed() && (entries != 0 || !table.account.has_slabs()) {
            return Ok(());
        }
        let plan = (entries > 0).then(|| Plan::new(build, entries).ok_or(Error::CapacityOverflow));
        let plan = plan.transpose()?.map(|plan| plan.at(table.sizing.cap(plan.log2)));
        // SAFETY: `enter` checked the domain, and the shapes are those that `create` uses.
        let change = unsafe { SlabChange::begin(&table.account, &build.shapes, cx) }?;

        // However this ends, and a `Hash` may panic, a guarantee keeps the size that the table has.
        let _limits = Finally(|| match self.head().filter(|_| table.account.guaranteed() > 0) {
            Some(head) => table.pin(head.log2()),
            None => table.limits.store(table.sizing.limits(), Relaxed),
        });

        // The earlier slabs cover a lower number in no more buckets. So that cannot fail.
        let is_lower = entries < table.account.guaranteed();
        // More buckets can take more nodes. So shrink first, and plan for as far as that gets.
        let plan = plan.map(|plan| {
            table.pin(self.head().map_or(plan.log2, |head| head.log2().min(plan.log2)));
            self.shrink_for_plan(plan.log2);
            let log2 = self.head().map_or(0, Generation::log2);
            plan.at(if is_lower { log2 } else { log2.max(plan.log2) })
        });
        let (head, mut renewal) = (self.head(), None);
        let finished = head.map_or(Ok(()), |head| self.finish(head));
        // A merge that could not be finished still has the nodes of its source's buckets.
        let source =
            head.and_then(Migration::of).and_then(|it| it.source).map_or(0, Generation::log2);
        let backed = plan.map(|plan| plan.at(plan.log2.max(source)));
        let portions =
            [Class::Node, Class::Record, Class::Entry].map(|class| backed?.portion(class));
        let raised = change.raise(entries, portions, || {
            let Some(plan) = plan else { return Ok(()) };
            // A new generation copies every chain, compactly and to where it now belongs. It also
            // defeats any resize that a write decided on before the size was pinned.
            let log2 = head.map_or(plan.log2, Generation::log2);
            finished
                .and_then(|()| self.try_arrays(plan.log2))
                .and_then(|()| self.allocate_generation(head, log2))
                .map(|new| renewal = Some(new))
                .or_else(|Exhausted| is_lower.then_some(()).ok_or(Exhausted))
        });
        if raised.is_ok() {
            change.lower();
        }
        let is_renewed = renewal.is_some_and(|new| self.install_or_free(head, new, raised.is_ok()));
        raised.map_err(|Exhausted| cx.shortage())?;
        if let Some(head) = self.head().filter(|&head| !is_renewed && self.finish(head).is_ok()) {
            let _ = self.install_without_homes(Some(head), head.log2());
        }
        if let Some(plan) = plan {
            table.pin(plan.log2);
            self.resize_to(plan.log2, Resize::Grow);
        }
        // What there is no memory for now, later writes do. The slabs cover a smaller table too.
        let _ = self.head().map(|head| self.finish(head));
        Ok(())
    }

    /// Halves towards `1 << log2` buckets, for as long as there is memory.
    fn shrink_for_plan(self, log2: u32) {
        let Some(head) = self.head().filter(|head| head.log2() > log2) else { return };
        // Within a guarantee a merge adds no spares, since the slabs can copy any chain. But the
        // table may go past it, so it first gets those for the longest chain that merges can make.
        let nodes = self.table.len().div_ceil(F::SLOTS);
        if self.table.account.guaranteed() == 0 || self.supply_of(head).allow_chain(nodes).is_ok() {
            self.resize_to(log2, Resize::Shrink);
        }
    }

    /// Doubles or halves towards `1 << log2` buckets, for as long as there is memory.
    fn resize_to(self, log2: u32, resize: Resize) {
        let _ = self.resize_while(|head| {
            let is_due =
                if resize == Resize::Grow { head.log2() < log2 } else { head.log2() > log2 };
            is_due.then_some(resize)
        });
    }

    /// Tries whether the heap has room for the arrays on the way to `1 << log2` buckets, if that
    /// is more than the table has.
    fn try_arrays(self, log2: u32) -> Result<(), Exhausted> {
        let bytes = Generation::layout(log2).ok_or(Exhausted)?.size().saturating_mul(3);
        let grows = self.head().is_some_and(|head| head.log2() < log2);
        if !grows || self.cx.has_room(bytes) { Ok(()) } else { Err(Exhausted) }
    }
}
