//! Moving items into a new generation, one *unit* at a time: a bucket and the two that it splits
//! into, two and the one that they merge into, or one and its like. In a first generation it is one
//! empty bucket.
//!
//! Anyone may migrate any unit, and the first to set a bucket wins. But only the *taker*, whom a
//! counter gave the unit, writes its homes. The others build nodes, and stamp the home as just
//! left, since the taker may still be writing it.
//!
//! A migration starts only when the last has ended, but for a merge that [undoes](super::undo) a
//! split.

use core::marker::PhantomData;

use super::generation::{Generation, Source};
use super::{Access, Keys};
use crate::fset::{FSet, Position, Reading, Root, discard, items};
use crate::memory::{Exhausted, Need};
use crate::supply::{Secured, Supply};
use crate::sync::{AcqRel, Acquire, Relaxed, note, prefetch, saw};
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
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    pub fn of(target: Generation<'a>) -> Option<Self> {
        let source = match target.source() {
            Source::Done => return None,
            Source::Nothing => None,
            Source::Previous(source) => Some(source),
        };
        let shift = source.unwrap_or(target).shift().max(target.shift());
        Some(Self { target, source, shift })
    }

    #[inline]
    pub fn units(self) -> usize {
        1 << (usize::BITS - self.shift)
    }

    /// The first and the last position of a unit. A generation has one bucket for both, or two.
    #[inline]
    pub fn ends(self, unit: usize) -> [Position; 2] {
        [Position(unit << self.shift), Position(!(!unit << self.shift))]
    }

    /// How many buckets `generation` has in each unit.
    #[inline]
    pub fn width(self, generation: Generation<'_>) -> usize {
        if generation.shift() < self.shift { 2 } else { 1 }
    }

    /// Starts loading what `unit` will copy and fill, if there is such a unit.
    #[inline]
    fn prefetch<F: FSet>(self, unit: usize) {
        let Some(source) = self.source.filter(|_| SHORTCUTS && unit < self.units()) else { return };
        for position in self.ends(unit) {
            let node = source.read::<F>(position).root.address();
            [0, 64, 127].into_iter().for_each(|offset| prefetch(node.wrapping_add(offset)));
            self.target.prefetch::<F>(position);
        }
    }

    /// A unit's buckets are set in order, so its last one speaks for it.
    #[cfg_attr(target_pointer_width = "64", inline)]
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    pub fn is_done<F: FSet>(&self, unit: usize) -> bool {
        self.target.read::<F>(self.ends(unit)[1]).root.is_set()
    }
}

/// What has become of a unit.
#[derive(Clone, Copy)]
enum Moved {
    Copied,
    /// See [`undo`](super::undo), as for the next.
    HandedOver,
    /// It has only been split, and must yet be merged; or its split has been skipped.
    NotYet,
}

/// The new buckets of one unit. Those not installed are given back, also if a `Hash` panics.
struct Drafts<'a, F: FSet>([Reading<'a>; 2], Supply<'a>, PhantomData<F>);

impl<F: FSet> Drop for Drafts<'_, F> {
    #[inline]
    fn drop(&mut self) {
        for draft in self.0.iter().filter(|draft| draft.root.has_block()) {
            // SAFETY: a draft is taken out of the array when it is published.
            unsafe { discard::<F>(draft.root, self.1) };
        }
    }
}

impl<F: FSet> Drafts<'_, F> {
    /// Secures the memory for copying `sources` into `width` drafts. It comes first, since nothing
    /// can be removed from a frozen bucket until it has been copied.
    ///
    /// What gives back as many nodes as it takes may take the spares: a move of two nodes at most into
    /// homes, and a merge of nodes.
    ///
    /// # Safety
    /// The readings are live.
    #[inline]
    unsafe fn secure(
        &mut self,
        sources: &[Reading<'_>],
        (width, need): (usize, Need),
        secured: &mut Secured<'_>,
    ) -> Result<(), Exhausted> {
        if matches!(sources, [one] if one.root.has_no_node() && self.0[0].has_home()) {
            // One home fits another. If it is left meanwhile, its nodes repay the spares.
            return Ok(());
        }
        // SAFETY: the caller's promise.
        let lengths = sources.iter().map(|&source| unsafe { F::nodes(source) });
        let (nodes, longest) = lengths.fold((0, 0), |(sum, most), n| (sum + n, n.max(most)));
        if nodes == 0 {
            return Ok(());
        }
        if need == Need::Lasting {
            self.1.allow_chain(if F::SLOTS == 1 && width == 1 { nodes - 1 } else { longest })?;
        }
        for draft in self.0.iter_mut().take(width) {
            F::equip(&mut draft.root, self.1, need)?;
        }
        let is_merge = sources.len() == 2 && F::SLOTS > 1 && !sources[0].has_home();
        let is_homecoming =
            matches!(sources, [one] if one.root.has_block() && self.0[0].has_home()) && nodes <= 2;
        let repays = is_merge || is_homecoming;
        secured.top_up(nodes + width - 1, if repays { need.max(Need::Passing) } else { need })
    }
}

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
    /// Migrates the unit of `position`, for a write that found its bucket frozen.
    #[cold]
    pub(super) fn migrate_at(self, position: Position, need: Need) -> Result<(), Exhausted> {
        let Some(migration) = &self.head().and_then(Migration::of) else { return Ok(()) };
        let mut secured = Secured::new(self.supply_of(migration.target), Need::Urgent);
        let unit = position.0 >> migration.shift;
        if migration.is_done::<F>(unit) {
            return Ok(());
        }
        // SAFETY: the unit was unfinished just now.
        unsafe { self.migrate(migration, unit, (false, need), &mut secured) }.map(drop)
    }

    /// Does a bounded part of the migration, and ends it if that was the last.
    pub(super) fn migrate_ahead(self, migration: &Migration<'a>) -> Result<(), Exhausted> {
        let (header, units) = (migration.target.header(), migration.units());
        let unhouses = migration.unhouses::<F>();
        if unhouses {
            self.release_homes(migration);
        }
        // First, contexts take units in turns, so that they do not repeat each other's work. Then
        // they look over all units in order, for those whose taker stalled or had no memory.
        // Homes are freed behind the second pass, so a migration out of them has only that.
        let is_taker = !unhouses && header.claimed.load(Relaxed) < units;
        let (mut unit, span) = if is_taker {
            (header.claimed.fetch_add(MIGRATIONS_PER_STEP, Relaxed), MIGRATIONS_PER_STEP)
        } else {
            (header.audited.load(Acquire), AUDITS_PER_STEP)
        };
        let (end, mut migrated) = (units.min(unit + span), 0);
        let mut secured = Secured::new(self.supply_of(migration.target), Need::Urgent);
        // Slabs would take a lasting need for one more entry, and so the map to be past its guarantee.
        let need = if self.table.account.is_within() { Need::Passing } else { Need::Lasting };
        let mut result = Ok(Moved::Copied);
        while unit < end && migrated < MIGRATIONS_PER_STEP {
            if !migration.is_done::<F>(unit) {
                migration.prefetch::<F>(unit + 2 * MIGRATIONS_PER_STEP);
                // SAFETY: the unit was unfinished just now, and the counter gives each out once.
                result = unsafe { self.migrate(migration, unit, (is_taker, need), &mut secured) };
                match result {
                    Ok(Moved::Copied) => migrated += 1,
                    // The split got no further, and the audit passes over the rest much sooner.
                    Ok(Moved::HandedOver) => header.claimed.store(units, Relaxed),
                    Ok(Moved::NotYet) | Err(Exhausted) => break,
                }
            }
            unit += 1;
        }
        let result = result.map(drop);
        if is_taker {
            // What one merge lacks, the next may free.
            let merges = migration.source.is_some_and(|it| Self::merges(it, migration.target));
            return if merges { Ok(()) } else { result };
        }
        header.audited.fetch_max(unit, AcqRel);
        if unit == units {
            self.retire_sources(migration.target);
        }
        result
    }

    /// For a generation whose buckets are all set.
    #[inline]
    fn retire_sources(self, target: Generation<'a>) {
        let Some(source) = target.detach_source() else { return };
        if Self::merges(source, target) {
            self.table.account.end_merges();
        }
        if target.has_homes::<F>() {
            // The source's homes make room enough.
            self.free_cushion(target);
        }
        // SAFETY: each went to this context alone. The target was the last link to them.
        unsafe {
            if Self::CAN_UNDO
                && let Some(older) = source.abandon_source()
            {
                self.cx.retire_array(older.block(), 0);
            }
            self.cx.retire_array(source.block(), target.released());
        }
    }

    /// Whether a migration between these joins chains that writers must allow for. For lists, spares
    /// enough for two would be many for every merge.
    #[inline]
    pub(super) fn merges(source: Generation<'_>, target: Generation<'_>) -> bool {
        F::SLOTS > 1 && source.shift() < target.shift()
    }

    /// The paper's `InitBucket`, for a whole unit. Wait-free.
    ///
    /// It sets no bucket until it has every draft whole, and from then on it cannot fail. So no
    /// split stays half installed past a tick of the one who began it.
    ///
    /// # Safety
    /// This context has seen the unit unfinished, which makes the source's contents live for it.
    /// It `is_taker` only if the counter gave it the unit.
    #[inline(never)]
    unsafe fn migrate(
        self,
        migration: &Migration<'a>,
        unit: usize,
        (is_taker, need): (bool, Need),
        secured: &mut Secured<'a>,
    ) -> Result<Moved, Exhausted> {
        let split = Self::CAN_UNDO.then(|| migration.split_before::<F>(unit)).flatten();
        // SAFETY: the caller's promise.
        if split.is_some_and(|split| unsafe { migration.skip::<F>(&split, unit, secured.supply) }) {
            return Ok(Moved::HandedOver);
        }
        note!(Migration);
        let migration = split.as_ref().unwrap_or(migration);
        let (target, ends, supply) = (migration.target, migration.ends(unit), secured.supply);
        let (width, salt, shift) = (migration.width(target), target.salt(), target.shift());
        let draft = |position| match target.draft::<F>(position) {
            draft if is_taker || !draft.has_home() => draft,
            draft => draft.without_home().with(F::vacated(supply)),
        };
        let mut drafts = Drafts::<F>([draft(ends[0]), draft(ends[1])], supply, PhantomData);

        let mut frozen = [Root::EMPTY; 2];
        if let Some(source) = migration.source {
            let sources = [source.read::<F>(ends[0]), source.read::<F>(ends[1])];
            let sources = &sources[..migration.width(source)];
            // SAFETY: the readings are live, so the items under them are in the table as `Keys`
            // requires. The drafts are this context's, and so are any homes that they have.
            unsafe {
                drafts
                    .secure(sources, (width, need), secured)
                    .or_else(|_| freeze_if_empty(sources))?;
                for (&source, root) in sources.iter().zip(&mut frozen) {
                    *root = F::freeze(source, supply);
                    let position = |item: &_| Position(self.keys().hash(item).wrapping_mul(salt));
                    // One bit decides, so that a `Hash` that lies cannot reach other buckets.
                    let is_high = |position: Position| position.0 & (width - 1) << shift != 0;
                    let half = |item: &_| width == 2 && is_high(position(item));
                    if F::copy_home(source.with(*root), &mut drafts.0, half) {
                        continue;
                    }
                    for item in items::<F>(source.with(*root)) {
                        let position = position(item);
                        let draft = &mut drafts.0[usize::from(is_high(position))];
                        F::push(draft, item, position, secured)?;
                    }
                }
            }
        }

        saw!(Overtaken if !is_taker && target.has_homes::<F>());
        let mut installed_last = false;
        for draft in drafts.0.iter_mut().take(width) {
            let outcome = draft.bucket().replace(Root::UNSET, draft.root);
            if outcome == Err(Root::SKIPPED) {
                return Ok(Moved::NotYet);
            }
            installed_last = outcome.is_ok();
            if installed_last {
                draft.root = Root::EMPTY;
            }
        }
        for root in frozen.into_iter().filter(|root| installed_last && root.has_block()) {
            // SAFETY: this context's CAS took away the last way to the frozen contents.
            unsafe { F::retire(root, supply) };
        }
        Ok(if split.is_some() { Moved::NotYet } else { Moved::Copied })
    }
}

/// With no memory, homes can still be migrated if they are empty, and are frozen as such.
#[inline]
fn freeze_if_empty(sources: &[Reading<'_>]) -> Result<(), Exhausted> {
    let is_empty = |it: &Reading<'_>| it.root.has_no_node() && it.root.lanes().is_empty();
    let freezes = |it: &Reading<'_>| it.bucket().replace(it.root, it.root.frozen()).is_ok();
    (sources.iter().all(is_empty) && sources.iter().all(freezes)).then_some(()).ok_or(Exhausted)
}
