//! Moving items into a new generation, one *unit* at a time: a bucket and the two that it splits
//! into, or two and the one that they merge into. In a first generation it is one empty bucket.

use super::generation::{Generation, Source};
use super::{Access, Keys, Open};
use crate::fset::{FSet, Position, Root, discard, items};
use crate::memory::Exhausted;
use crate::reclaim::{Need, Stock, Supply};
use crate::sync::{AcqRel, Acquire, Relaxed, note, prefetch};
use crate::tuning::{AUDITS_PER_STEP, MIGRATIONS_PER_STEP, SHORTCUTS};

/// A migration that is under way.
#[derive(Clone, Copy)]
pub struct Migration<'a> {
    pub target: Generation<'a>,
    pub source: Option<Generation<'a>>,
    /// A position shifted right by this is its unit's number.
    pub shift: u32,
}

impl<'a> Migration<'a> {
    /// The migration into `target`, if it is not done.
    pub fn of(target: Generation<'a>) -> Option<Self> {
        let source = match target.source() {
            Source::Done => return None,
            Source::Nothing => None,
            Source::Previous(source) => Some(source),
        };
        Some(Self { target, source, shift: source.unwrap_or(target).shift().max(target.shift()) })
    }

    pub fn units(self) -> usize {
        1 << (usize::BITS - self.shift)
    }

    /// A position in each bucket that `generation` has in `unit`: one or two.
    pub fn parts(self, unit: usize, generation: Generation<'_>) -> impl Iterator<Item = Position> {
        let (start, shift) = (unit << self.shift, generation.shift());
        (0..1usize << (self.shift - shift)).map(move |part| Position(start | (part << shift)))
    }

    /// Starts loading the nodes that `unit` will copy, if there is such a unit.
    fn prefetch(self, unit: usize) {
        if let Some(source) = self.source.filter(|_| SHORTCUTS && unit < self.units()) {
            for part in self.parts(unit, source) {
                let node = source.bucket(part).load().address();
                [0, 64, 127].into_iter().for_each(|offset| prefetch(node.wrapping_add(offset)));
            }
        }
    }

    /// A unit's buckets are set in order, so its last one speaks for it.
    pub fn is_done(self, unit: usize) -> bool {
        self.target.bucket(Position(!(!unit << self.shift))).load().is_set()
    }
}

/// The new buckets of one unit. Those not installed are given back, also if a `Hash` panics.
struct Drafts<'a, F: FSet>([Root; 2], Supply<'a>, core::marker::PhantomData<F>);

impl<F: FSet> Drop for Drafts<'_, F> {
    fn drop(&mut self) {
        for draft in self.0.into_iter().filter(|draft| draft.has_block()) {
            // SAFETY: a draft is taken out of the array when it is published.
            unsafe { discard::<F>(draft, self.1) };
        }
    }
}

impl<F: FSet, K: Keys<F::Item>> Access<'_, F, K> {
    /// Migrates the unit of `position`, for a write that found its bucket frozen.
    #[cold]
    pub(super) fn migrate_at(self, position: Position, need: Need) -> Result<(), Exhausted> {
        let Some(open) = self.open() else { return Ok(()) };
        let Some(migration) = Migration::of(open.head) else { return Ok(()) };
        open.migrate(&migration, position.0 >> migration.shift, need)
    }
}

impl<F: FSet, K: Keys<F::Item>> Open<'_, F, K> {
    /// Does a bounded part of the migration, and ends it if that was the last.
    pub(super) fn migrate_ahead(&self, migration: &Migration<'_>) -> Result<(), Exhausted> {
        let (header, units) = (migration.target.header(), migration.units());
        // First, contexts take units in turns, so that they do not repeat each other's work. Then
        // they look over all units in order, for those whose taker stalled or had no memory.
        let audits = header.claimed.load(Relaxed) >= units;
        let (mut unit, span) = if audits {
            (header.audited.load(Acquire), AUDITS_PER_STEP)
        } else {
            (header.claimed.fetch_add(MIGRATIONS_PER_STEP, Relaxed), MIGRATIONS_PER_STEP)
        };
        let (end, mut migrated) = (units.min(unit + span), 0);
        while unit < end && migrated < MIGRATIONS_PER_STEP {
            if !migration.is_done(unit) {
                migrated += 1;
                migration.prefetch(unit + MIGRATIONS_PER_STEP);
                self.migrate(migration, unit, Need::Ordinary)?;
            }
            unit += 1;
        }
        if !audits {
            return Ok(());
        }
        header.audited.fetch_max(unit, AcqRel);
        if unit == units
            && let Some(source) = migration.target.detach_source()
        {
            if !F::IS_LIST && source.log2() > migration.target.log2() {
                self.access.table.stores.end_merges();
            }
            // SAFETY: the swap gave the source to this context alone. The head was its last link.
            unsafe { self.access.cx.retire_array(source.block()) };
        }
        Ok(())
    }

    /// The paper's `InitBucket`, for a whole unit. Wait-free.
    #[inline(never)]
    fn migrate(&self, migration: &Migration<'_>, unit: usize, need: Need) -> Result<(), Exhausted> {
        // The source's contents are live only for a context that has seen the unit unfinished.
        if migration.is_done(unit) {
            return Ok(());
        }
        note!(Migration);
        let (target, supply) = (migration.target, self.supply());
        let splits = migration.shift > target.shift();
        let mut drafts = Drafts::<F>([Root::EMPTY; 2], supply, core::marker::PhantomData);

        let mut frozen = [Root::EMPTY; 2];
        if let Some(source) = migration.source {
            let buckets = || migration.parts(unit, source).map(|part| source.bucket(part));
            // Memory first: nothing can be removed from a frozen bucket until it has been copied.
            // SAFETY: every bucket of a source is set, and its root is live, as argued above.
            let lengths = buckets().map(|bucket| unsafe { F::nodes(bucket.load()) });
            let (nodes, longest) = lengths.fold((0, 0), |(sum, most), n| (sum + n, n.max(most)));
            if need == Need::Ordinary {
                supply.allow_chain(if F::IS_LIST && !splits {
                    nodes.saturating_sub(1)
                } else {
                    longest
                })?;
            }
            for draft in
                drafts.0.iter_mut().take(if nodes > 0 { 1 + usize::from(splits) } else { 0 })
            {
                *draft = F::blank(supply, need)?;
            }
            let mut stock = Stock::new(supply, need);
            stock.secure(nodes + usize::from(splits && nodes > 0))?;

            for (bucket, root) in buckets().zip(&mut frozen) {
                // SAFETY: the roots are live, so the items under them are in the table as `Keys`
                // requires, and the drafts are this context's.
                unsafe {
                    *root = F::freeze(bucket, supply);
                    for item in items::<F>(*root) {
                        let position = target.position(self.access.keys().hash(item));
                        // One bit decides, so that a `Hash` that lies cannot reach other buckets.
                        let part = (position.0 >> target.shift()) & usize::from(splits);
                        F::push(&mut drafts.0[part], item, position, &mut stock)?;
                    }
                }
            }
        }

        let mut installed_last = false;
        for (part, draft) in migration.parts(unit, target).zip(&mut drafts.0) {
            installed_last = target.bucket(part).replace(Root::UNSET, *draft).is_ok();
            if installed_last {
                *draft = Root::EMPTY;
            }
        }
        if installed_last {
            // SAFETY: this context's CAS took away the last way to the frozen contents.
            frozen.into_iter().for_each(|root| unsafe { F::retire(root, supply) });
        }
        Ok(())
    }
}
