//! A context and a map's stores together: all that a write needs to get and give up blocks.

use super::pool::Pool;
use super::{Class, Context, Need, Stores};
use crate::memory::{Block, Exhausted, Stack};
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
        // SAFETY: by the invariant the share is open.
        unsafe { self.stores.share(class).pool().unwrap_unchecked() }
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
    #[inline]
    pub fn allow_chain(self, nodes: usize) -> Result<(), Exhausted> {
        if nodes + SPARE_MARGIN <= SPARE_BLOCKS { Ok(()) } else { self.raise_spare(nodes) }
    }

    #[cold]
    fn raise_spare(self, nodes: usize) -> Result<(), Exhausted> {
        let (pool, claim) = (self.pool(Class::Node), &self.stores.share(Class::Node).spare);
        let wanted = nodes + SPARE_MARGIN;
        if claim.blocks() < wanted {
            claim.raise_to(&pool.spare, wanted);
        }
        // A handler cannot fill it, and leaves that to the next tick.
        if pool.spare.level() >= wanted || self.cx.is_interrupt() {
            return Ok(());
        }
        self.cx.fill(pool, &pool.spare)
    }

    /// Lets go of the spares that no bucket needs, given that none has more than `nodes` nodes.
    pub fn limit_chains(self, nodes: impl FnOnce() -> usize) {
        let claim = &self.stores.share(Class::Node).spare;
        let claimed = claim.blocks();
        if claimed > SPARE_BLOCKS {
            let enough = nodes().saturating_add(SPARE_MARGIN).max(SPARE_BLOCKS);
            claim.lower(&self.pool(Class::Node).spare, claimed, enough);
        }
    }
}

/// A split can need one node more than the bucket has, and a racing insert can add another.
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
