//! A context and a map's stores together: all that a write needs to get and give up blocks.

use super::pool::Pool;
use super::{Class, Context, Need, Stores};
use crate::memory::{Block, Exhausted, Purpose, Stack};
use crate::sync::SeqCst;
use crate::tuning::SPARE_BLOCKS;

/// # Invariants
/// `cx` is of the stores' domain, and the stores are open for every class that is asked for.
#[derive(Clone, Copy)]
pub struct Supply<'a> {
    pub cx: &'a Context<'a>,
    stores: &'a Stores<'a>,
}

impl<'a> Supply<'a> {
    /// # Safety
    /// The invariants hold whenever the supply is used.
    #[inline]
    pub unsafe fn new(cx: &'a Context<'a>, stores: &'a Stores<'a>) -> Self {
        Self { cx, stores }
    }

    #[inline]
    fn pool(self, class: Class) -> &'a Pool {
        // SAFETY: by the invariant the pool is known.
        unsafe { self.stores.pool(class as usize).unwrap_unchecked() }
    }

    /// Takes a block, of which only the link is initialised.
    #[inline]
    pub fn take(self, class: Class, need: Need) -> Result<Block, Exhausted> {
        self.cx.take(self.pool(class), need)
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
        if 2 * nodes + SPARE_MARGIN <= SPARE_BLOCKS { Ok(()) } else { self.add_spares(nodes) }
    }

    #[inline(never)]
    fn add_spares(self, nodes: usize) -> Result<(), Exhausted> {
        let (pool, claim) = (self.pool(Class::Node), &self.stores.for_chains);
        let chains = if self.stores.merges.load(SeqCst) == 0 { 1 } else { 2 };
        let wanted = (chains * nodes + SPARE_MARGIN).saturating_sub(SPARE_BLOCKS);
        // The claim rises only with a block in hand. One that was not met would divert freed blocks
        // from the handlers, and have the next writer lengthen a chain that cannot be copied.
        for claimed in claim.blocks()..wanted {
            let block = self.cx.take_to_reserve(pool)?;
            claim.change(&pool.reserve, Purpose::Removals, claimed, claimed + 1);
            // SAFETY: the block was just taken from this pool.
            unsafe { self.cx.recycle(pool, block) };
        }
        Ok(())
    }

    /// Lets go of the spares that no bucket needs, given that no copy takes more than `nodes`.
    pub fn limit_chains(self, nodes: impl FnOnce() -> usize) {
        let claim = &self.stores.for_chains;
        let claimed = claim.blocks();
        if claimed > 0 {
            let enough = nodes().saturating_add(SPARE_MARGIN).saturating_sub(SPARE_BLOCKS);
            if enough < claimed {
                claim.change(&self.pool(Class::Node).reserve, Purpose::Removals, claimed, enough);
            }
        }
    }
}

/// A split can need one node more than the bucket has, and a writer that was already under way can
/// add one to each bucket of a migration.
const SPARE_MARGIN: usize = 2;

/// Nodes secured ahead of a step that cannot be undone. Those left over go back on drop.
pub struct Stock<'a> {
    pub supply: Supply<'a>,
    nodes: Stack,
    /// How to get a node once the secured ones are used up.
    need: Need,
}

impl<'a> Stock<'a> {
    /// A stock with nothing in it, which takes nodes as they are asked for.
    #[inline]
    pub fn new(supply: Supply<'a>, need: Need) -> Self {
        Self { supply, nodes: Stack::default(), need }
    }

    /// Secures `count` more nodes. From then on, running short counts as urgent.
    #[cfg_attr(target_pointer_width = "64", inline)]
    pub fn secure(&mut self, count: usize) -> Result<(), Exhausted> {
        for _ in 0..count {
            let node = self.supply.take(Class::Node, self.need)?;
            // SAFETY: the node was just taken.
            unsafe { self.nodes.push(node) };
        }
        self.need = Need::Urgent;
        Ok(())
    }

    #[cfg_attr(target_pointer_width = "64", inline)]
    pub fn node(&mut self) -> Result<Block, Exhausted> {
        self.nodes.pop().map_or_else(|| self.supply.take(Class::Node, self.need), Ok)
    }
}

impl Drop for Stock<'_> {
    #[cfg_attr(target_pointer_width = "64", inline)]
    fn drop(&mut self) {
        while let Some(node) = self.nodes.pop() {
            // SAFETY: the stock owned the node.
            unsafe { self.supply.recycle(Class::Node, node) };
        }
    }
}
