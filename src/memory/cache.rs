//! A context's own few blocks, which keep most writes out of the allocator.

use core::alloc::Layout;
use core::cell::Cell;
use core::mem::MaybeUninit;

use super::{Block, Heap, Stack};
use crate::sync::Stripe;
use crate::tuning::{CACHE_BINS, CACHE_BLOCKS, CACHE_BYTES};

/// # Invariants
/// `blocks` holds `len` blocks of the pool with the number `owner`, each of `layout`.
struct Bin {
    owner: Cell<usize>,
    layout: Cell<MaybeUninit<Layout>>,
    blocks: Stack,
    len: Cell<usize>,
}

/// Bins are chosen by the number of a pool. When two pools share a bin, the one
/// that finds it in use goes uncached.
pub struct Cache {
    bins: [Bin; CACHE_BINS],
    bytes: Cell<usize>,
}

impl Cache {
    pub fn new() -> Self {
        // SAFETY: zero is an empty bin: numbers, a layout that is not read, and a null block.
        // Written field by field, it takes ten times the code.
        unsafe { core::mem::zeroed() }
    }

    /// Whether the pools with these numbers cannot both be cached at once.
    pub fn share_a_bin([one, other]: [usize; 2]) -> bool {
        one % CACHE_BINS == other % CACHE_BINS
    }

    #[inline]
    pub fn take(&self, number: usize) -> Option<Block> {
        let bin = &self.bins[number % CACHE_BINS];
        if bin.owner.get() == number { self.pop(bin) } else { None }
    }

    /// Keeps `block`, or hands it back if there is no room.
    ///
    /// # Safety
    /// The caller owns `block`, which has `layout`, as all blocks of this pool do.
    #[inline]
    #[allow(clippy::absurd_extreme_comparisons, reason = "caches can be configured away")]
    pub unsafe fn put(&self, number: usize, layout: Layout, block: Block) -> Result<(), Block> {
        let len = self.bins[number % CACHE_BINS].len.get();
        let full = len >= CACHE_BLOCKS || (len + 1).saturating_mul(layout.size()) > CACHE_BYTES;
        // SAFETY: the conditions are the same.
        if full { Err(block) } else { unsafe { self.overfill(number, layout, block) } }
    }

    /// The same, however many there are, unless another pool has the bin.
    ///
    /// # Safety
    /// As for `put`.
    #[inline]
    pub unsafe fn overfill(
        &self,
        number: usize,
        layout: Layout,
        block: Block,
    ) -> Result<(), Block> {
        let bin = &self.bins[number % CACHE_BINS];
        if bin.len.get() > 0 && bin.owner.get() != number {
            return Err(block);
        }
        bin.owner.set(number);
        bin.layout.set(MaybeUninit::new(layout));
        bin.len.set(bin.len.get() + 1);
        self.bytes.set(self.bytes.get() + layout.size());
        // SAFETY: the caller gives the block up.
        unsafe { bin.blocks.push(block) };
        Ok(())
    }

    /// Frees every block.
    ///
    /// # Safety
    /// They all came from `heap`.
    #[inline]
    pub unsafe fn flush(&self, heap: &Heap<'_>, stripe: Stripe) {
        for bin in &self.bins {
            while let Some(block) = self.pop(bin) {
                // SAFETY: the bin owned the block, and knows its layout.
                unsafe { heap.free_block(block, bin.layout(), stripe) };
            }
        }
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        self.bytes.get()
    }

    #[inline]
    fn pop(&self, bin: &Bin) -> Option<Block> {
        let block = bin.blocks.pop()?;
        bin.len.set(bin.len.get() - 1);
        // SAFETY: it has just had a block.
        self.bytes.set(self.bytes.get() - unsafe { bin.layout() }.size());
        Some(block)
    }
}

impl Bin {
    /// # Safety
    /// It has had a block.
    #[inline]
    unsafe fn layout(&self) -> Layout {
        // SAFETY: `put` set it.
        unsafe { self.layout.get().assume_init() }
    }
}
