//! A context's own few blocks, which keep most writes out of the allocator.

use core::alloc::Layout;
use core::cell::Cell;

use super::{Block, Heap, Stack};
use crate::sync::Stripe;
use crate::tuning::{CACHE_BINS, CACHE_BLOCKS, CACHE_BYTES};

/// # Invariants
/// `blocks` holds `len` blocks of the pool with the number `owner`, each of `layout`.
struct Bin {
    owner: Cell<usize>,
    layout: Cell<Layout>,
    blocks: Stack,
    len: Cell<usize>,
}

/// Bins are chosen by the number of a pool. When two pools share a bin, the one
/// that finds it in use goes uncached.
pub struct Cache([Bin; CACHE_BINS]);

impl Cache {
    pub fn new() -> Self {
        Self(core::array::from_fn(|_| Bin {
            owner: Cell::new(0),
            layout: Cell::new(Layout::new::<()>()),
            blocks: Stack::default(),
            len: Cell::new(0),
        }))
    }

    #[inline]
    pub fn take(&self, number: usize) -> Option<Block> {
        let bin = &self.0[number % CACHE_BINS];
        if bin.owner.get() == number { bin.pop() } else { None }
    }

    /// Keeps `block`, or hands it back if there is no room.
    ///
    /// # Safety
    /// The caller owns `block`, which has `layout`, as all blocks of this pool do.
    #[inline]
    #[allow(clippy::absurd_extreme_comparisons, reason = "caches can be configured away")]
    pub unsafe fn put(&self, number: usize, layout: Layout, block: Block) -> Result<(), Block> {
        let bin = &self.0[number % CACHE_BINS];
        let len = bin.len.get();
        let full = len >= CACHE_BLOCKS || (len + 1).saturating_mul(layout.size()) > CACHE_BYTES;
        if full || (len > 0 && bin.owner.get() != number) {
            return Err(block);
        }
        bin.owner.set(number);
        bin.layout.set(layout);
        bin.len.set(len + 1);
        // SAFETY: the caller gives the block up.
        unsafe { bin.blocks.push(block) };
        Ok(())
    }

    /// Frees every block.
    ///
    /// # Safety
    /// They all came from `heap`.
    #[inline(never)]
    pub unsafe fn flush(&self, heap: &Heap<'_>, stripe: Stripe) {
        for bin in &self.0 {
            while let Some(block) = bin.pop() {
                // SAFETY: the bin owned the block, and knows its layout.
                unsafe { heap.free_block(block, bin.layout.get(), stripe) };
            }
        }
    }

    pub fn bytes(&self) -> usize {
        self.0.iter().map(|bin| bin.len.get() * bin.layout.get().size()).sum()
    }
}

impl Bin {
    #[inline]
    fn pop(&self) -> Option<Block> {
        let block = self.blocks.pop()?;
        self.len.set(self.len.get() - 1);
        Some(block)
    }
}
