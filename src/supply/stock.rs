//! Many blocks, taken all or none: for a larger interrupt reserve, or for a bulk load.
//!
//! A reserve's shelves stay for good. So it is given none until every block is in hand.

use crate::memory::{Exhausted, Reserve, Stack};
use crate::reclaim::{Context, Pool};

/// Blocks of one pool, and any shelves for them. What is not delivered is freed.
pub struct Stock<'a> {
    cx: &'a Context<'a>,
    pool: &'a Pool,
    blocks: Stack,
    shelves: Stack,
}

impl<'a> Stock<'a> {
    /// Allocates what it takes to raise a target of `pool` by `blocks`, with slots for `later` more.
    /// The pool is of `cx`'s domain.
    pub fn new(
        cx: &'a Context<'a>,
        pool: &'a Pool,
        blocks: usize,
        later: usize,
    ) -> Result<Self, Exhausted> {
        let shelves = if blocks == 0 { 0 } else { pool.reserve.shelves_for(blocks + later) };
        Self::allocate(cx, pool, blocks, shelves)
    }

    /// Allocates so many `blocks` of `pool`, and `shelves`.
    #[inline]
    pub fn allocate(
        cx: &'a Context<'a>,
        pool: &'a Pool,
        blocks: usize,
        shelves: usize,
    ) -> Result<Self, Exhausted> {
        let stock = Self { cx, pool, blocks: Stack::default(), shelves: Stack::default() };
        // Shelves first, so that what stays for good lies together.
        for (stack, layout, count) in
            [(&stock.shelves, Reserve::SHELF, shelves), (&stock.blocks, pool.layout(), blocks)]
        {
            for _ in 0..count {
                // SAFETY: the block is new. A shelf has room for a link, as every block has.
                unsafe { stack.push(cx.allocate(layout, false)?) };
            }
        }
        Ok(stock)
    }

    /// Gives the blocks to the context's cache, however many they are. The caller flushes that
    /// before the context can tick.
    pub fn cache(self) {
        let Self { cx, pool, .. } = self;
        while let Some(block) = self.blocks.pop() {
            // SAFETY: the stock owned the block, which is of the pool, and gets it back if it must.
            unsafe {
                if let Err(block) = cx.cache.overfill(pool.number, pool.layout(), block) {
                    return self.blocks.push(block);
                }
            }
            cx.note_blocks_in_hand();
        }
    }

    /// Gives it all to the reserve, whose target has been raised.
    pub fn deliver(self) {
        // SAFETY: the stock owned each, which came from the domain's heap with its layout.
        unsafe {
            while let Some(shelf) = self.shelves.pop() {
                self.pool.reserve.add_shelf_in(shelf.cast());
            }
            while let Some(block) = self.blocks.pop() {
                self.cx.recycle(self.pool, block);
            }
        }
    }
}

impl Drop for Stock<'_> {
    fn drop(&mut self) {
        for (stack, layout) in [(&self.blocks, self.pool.layout()), (&self.shelves, Reserve::SHELF)]
        {
            while let Some(block) = stack.pop() {
                // SAFETY: as in `deliver`.
                unsafe { self.cx.domain.heap.free_block(block, layout, self.cx.stripe) };
            }
        }
    }
}
