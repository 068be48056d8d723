//! Where a write gets its blocks, and where they go back to.
//!
//! A context has a cache and may call the allocator. A map has an [`Account`] of the pools that it
//! draws on. A [`Supply`] is the two together.

mod account;
mod allocate;
mod blocks;
mod defer;
mod shortage;
mod slab_change;
mod slabs;
mod stock;

pub use account::{Account, Class};
pub use defer::DeferError;
pub use slab_change::{Portion, SlabChange};

use self::stock::Stock;
use crate::memory::{Block, Cache, Claim, Exhausted, Need, Purpose, Stack};
use crate::reclaim::{Context, Pool};
use crate::sync::{Relaxed, SeqCst};
use crate::tuning::{MOST_AHEAD, SPARE_BLOCKS};

/// # Invariants
/// `cx` is of the account's domain, and the account is open for every class that is asked for.
#[derive(Clone, Copy)]
pub struct Supply<'a> {
    pub cx: &'a Context<'a>,
    account: &'a Account<'a>,
}

impl<'a> Supply<'a> {
    /// # Safety
    /// The invariants hold whenever the supply is used.
    #[inline]
    pub unsafe fn new(cx: &'a Context<'a>, account: &'a Account<'a>) -> Self {
        Self { cx, account }
    }

    #[inline]
    fn pool(self, class: Class) -> &'a Pool {
        // SAFETY: by the invariant the pool is known.
        unsafe { self.account.pool(class as usize).unwrap_unchecked() }
    }

    /// Takes a block, of which only the link is initialised.
    #[cfg_attr(target_pointer_width = "64", inline)]
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    pub fn take(self, class: Class, need: Need) -> Result<Block, Exhausted> {
        let pool = self.pool(class);
        match pool.backing() {
            Some(backing) => backing.take(pool, need, self.account.is_past(need), self.cx),
            None => self.cx.take(pool, need),
        }
    }

    /// Takes the `nodes` and any `entries` that a bulk job is about to fill, all or none, into the
    /// context's cache. The caller flushes that before the context can tick.
    pub fn take_ahead(self, nodes: usize, entries: Option<usize>) -> Result<(), Exhausted> {
        let stock = |class, blocks: usize| {
            let pool = self.pool(class);
            let most = if pool.backing.is_some() { 0 } else { MOST_AHEAD / pool.layout().size() };
            Stock::allocate(self.cx, pool, blocks.min(most), 0)
        };
        // What the cache cannot hold would be allocated only to ask.
        let numbers = entries.map(|_| [Class::Node, Class::Entry].map(|it| self.pool(it).number));
        let nodes =
            stock(Class::Node, if numbers.is_some_and(Cache::share_a_bin) { 0 } else { nodes })?;
        let entries = entries.map(|entries| stock(Class::Entry, entries)).transpose()?;
        self.cx.flush_cache();
        entries.into_iter().chain([nodes]).for_each(Stock::cache);
        Ok(())
    }

    /// Whether the map has a guarantee, for which no chain may have a node more than it needs.
    #[inline]
    pub fn keeps_compact(self) -> bool {
        self.account.guaranteed() != 0
    }

    /// Has the bucket at `position` try to `leave` its home for a spare node, unless another has yet
    /// to give one back.
    #[inline]
    pub fn lend_to<T, E>(
        self,
        position: usize,
        leave: impl FnOnce() -> Result<T, E>,
    ) -> Option<Result<T, E>> {
        let (lent, asked) = (self.account.lent.get()?, position & !GRANTED | ASKED);
        lent.compare_exchange(0, asked, Relaxed, Relaxed).ok()?;
        let result = leave();
        let outcome = if result.is_ok() { asked | GRANTED } else { 0 };
        let _ = lent.compare_exchange(asked, outcome, Relaxed, Relaxed);
        Some(result)
    }

    /// Gives back a block that no other context can reach, without dropping what it holds.
    ///
    /// # Safety
    /// The caller owns `block`, which is of `class`.
    #[inline]
    pub unsafe fn recycle(self, class: Class, block: Block) {
        // SAFETY: the caller's promise.
        unsafe { self.cx.recycle(self.pool(class), block) };
    }

    /// Has a block finalized and freed after a grace period.
    ///
    /// # Safety
    /// `block` is of `class`, the caller alone unlinked it, and no reader follows its link.
    #[inline]
    pub unsafe fn retire(self, class: Class, block: Block) {
        // SAFETY: the caller's promise.
        unsafe { self.cx.retire(self.pool(class), block, block, 1) };
    }

    /// Retires `count` nodes that are already linked from `first` to `last`.
    ///
    /// # Safety
    /// The caller alone unlinked them, and no reader follows the link of `last`.
    #[inline]
    pub unsafe fn retire_chain(self, first: Block, last: Block, count: usize) {
        // SAFETY: the caller's promise.
        unsafe { self.cx.retire(self.pool(Class::Node), first, last, count) };
    }

    /// Makes sure, before a bucket grows to `nodes` nodes, that there are spares enough to copy
    /// it. Otherwise a full heap could leave a bucket that nothing can be removed from.
    ///
    /// While buckets merge, that is enough for two such: a merge cannot turn back once it has
    /// frozen a bucket, and writers may have lengthened both since it measured them.
    #[inline]
    pub fn allow_chain(self, nodes: usize) -> Result<(), Exhausted> {
        if 2 * nodes <= SHORT_CHAIN { Ok(()) } else { self.add_spares(nodes) }
    }

    /// Makes sure of a spare that is the map's own, for it to [lend](Self::lend_to) a bucket.
    pub fn allow_loan(self) -> Result<(), Exhausted> {
        self.add_spares(SHORT_CHAIN + 1)
    }

    /// The pool of nodes, which a guarantee may replace at any time, and the claim on its spares.
    #[cfg_attr(target_pointer_width = "64", inline)]
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    fn chains(self) -> (&'a Pool, &'a Claim) {
        let pool = self.pool(Class::Node);
        (pool, self.account.chains_claim(pool, Purpose::Removals))
    }

    #[inline(never)]
    fn add_spares(self, nodes: usize) -> Result<(), Exhausted> {
        let chains = if self.account.merges.load(SeqCst) == 0 { 1 } else { 2 };
        let (pool, claim) = self.chains();
        let unclaimed = if pool.backing.is_some() { SLAB_SPARES } else { SHORT_CHAIN };
        let wanted = (chains * nodes).saturating_sub(unclaimed);
        // The claim rises only with a block in hand. One that was not met would divert freed blocks
        // from the handlers, and have the next writer lengthen a chain that cannot be copied.
        for _ in claim.blocks()..wanted {
            self.add_spare(wanted)?;
        }
        Ok(())
    }

    /// Raises the claim by one, unless it has reached `wanted`.
    #[inline]
    fn add_spare(self, wanted: usize) -> Result<(), Exhausted> {
        // A handler's comes from the same reserve, and so leaves a slot.
        let block = self.take(Class::Node, Need::Lasting)?;
        let (pool, claim) = self.chains();
        let claimed = claim.blocks();
        let is_raised = claimed < wanted
            && claim.change(&pool.reserve, Purpose::Removals, claimed, claimed + 1);
        let keep = || {
            // SAFETY: the pool was read after the block was taken, so a slab's block is its own.
            unsafe { self.cx.set_aside(pool, block) }?;
            // It may have found a slot that a spare which is now retired will want back.
            while self.cx.widen(pool, false)? {}
            Ok(())
        };
        keep().inspect_err(|Exhausted| {
            if is_raised {
                claim.change(&pool.reserve, Purpose::Removals, claimed + 1, claimed);
            }
        })
    }

    /// Has the interrupt reserve keep `nodes` more than was asked for, because chains are long.
    /// Ticks bring it to that.
    #[inline]
    pub fn pad_reserve(self, nodes: usize) {
        let pool = self.pool(Class::Node);
        let claim = self.account.chains_claim(pool, Purpose::Handlers);
        let claimed = claim.blocks();
        if claimed != nodes {
            claim.change(&pool.reserve, Purpose::Handlers, claimed, nodes);
        }
    }

    /// Lets go of the spares that no bucket needs, given that no copy takes more than `nodes`.
    /// A map that `has_homes` keeps the one that it may lend.
    pub fn limit_chains(self, has_homes: bool, nodes: impl FnOnce() -> usize) {
        let (pool, claim) = self.chains();
        let (claimed, least) = (claim.blocks(), usize::from(has_homes));
        if claimed > least {
            let enough = nodes().saturating_sub(SLAB_SPARES).max(least);
            if enough < claimed {
                claim.change(&pool.reserve, Purpose::Removals, claimed, enough);
            }
        }
    }
}

/// The bits below the position in [`Account::lent`]. The second is set once the bucket has the node.
const ASKED: usize = 1;
pub const GRANTED: usize = 2;

/// A split can need one node more than the bucket has, and a writer that was already under way can
/// add one to each bucket of a migration.
const SPARE_MARGIN: usize = 2;

/// The spares for a merge of two chains of 8 nodes.
pub const SPARE_SLOTS: usize = 2 * 8 + SPARE_MARGIN;

/// The nodes that the spares which all maps share are enough to copy.
pub const SHORT_CHAIN: usize = SPARE_BLOCKS - SPARE_MARGIN;

/// The same for a pool with slabs: the smallest guarantee has room for no more.
pub const SLAB_SPARES: usize = 1;

/// Nodes secured ahead of a step that cannot be undone. Those left over go back on drop.
pub struct Secured<'a> {
    pub supply: Supply<'a>,
    nodes: Stack,
    len: usize,
    /// How to get a node beyond those.
    beyond: Need,
}

impl<'a> Secured<'a> {
    #[inline]
    pub fn new(supply: Supply<'a>, beyond: Need) -> Self {
        Self { supply, nodes: Stack::default(), len: 0, beyond }
    }

    /// Makes sure of `count` nodes.
    #[cfg_attr(target_pointer_width = "64", inline)]
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    pub fn top_up(&mut self, count: usize, need: Need) -> Result<(), Exhausted> {
        while self.len < count {
            let node = self.supply.take(Class::Node, need)?;
            // SAFETY: the node was just taken.
            unsafe { self.nodes.push(node) };
            self.len += 1;
        }
        Ok(())
    }

    #[cfg_attr(target_pointer_width = "64", inline)]
    pub fn node(&mut self) -> Result<Block, Exhausted> {
        self.len = self.len.saturating_sub(1);
        self.nodes.pop().map_or_else(|| self.supply.take(Class::Node, self.beyond), Ok)
    }
}

impl Drop for Secured<'_> {
    #[cfg_attr(target_pointer_width = "64", inline)]
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    fn drop(&mut self) {
        while let Some(node) = self.nodes.pop() {
            // SAFETY: this value owned the node.
            unsafe { self.supply.recycle(Class::Node, node) };
        }
    }
}
