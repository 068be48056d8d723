//! The memory for a larger interrupt reserve, taken all or none.
//!
//! A reserve's shelves stay for good. So it is given none until every block is in hand.

use crate::memory::{Exhausted, Reserve, Stack};
use crate::reclaim::{Context, Pool};

/// Blocks for the reserve of one pool, and the shelves for them. What is not delivered is freed.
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
        let stock = Self { cx, pool, blocks: Stack::default(), shelves: Stack::default() };
        let shelves = if blocks == 0 { 0 } else { pool.reserve.shelves_for(blocks + later) };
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
