//! Allocating, retiring and freeing a table's bucket arrays.

use core::alloc::Layout;

use crate::memory::{ArrayHeader, Block, Exhausted, Segments};
use crate::reclaim::{Context, DomainCore};
use crate::sync::Stripe;

impl Context<'_> {
    /// Allocates a block that is zero after its [`ArrayHeader`], with which `layout` starts. If the
    /// heap refuses, it takes the fallback of the array that has `segments`, if that is of its size.
    pub(crate) fn allocate_array(
        &self,
        layout: Layout,
        segments: Option<&Segments>,
    ) -> Result<Block, Exhausted> {
        // Not even the kept one: whoever fails to install an array frees it.
        if self.is_interrupt() {
            return Err(Exhausted);
        }
        let fallback =
            |Exhausted| segments.and_then(|it| it.take_fallback(layout)).ok_or(Exhausted);
        let block = match self.domain.take_kept_array(layout) {
            Some(kept) => kept,
            None => self.allocate(layout, true).or_else(fallback)?,
        };
        // SAFETY: the block is the caller's, and has room for the header.
        unsafe { ArrayHeader::write(block, layout) };
        Ok(block)
    }

    /// The same, for an array whose last `count` words are a directory for segments of the layout
    /// `segment`, and that keeps memory of the layout `fallback` for another array.
    pub(crate) fn allocate_directory(
        &self,
        layout: Layout,
        (segment, count): (Layout, usize),
        fallback: Layout,
    ) -> Result<Block, Exhausted> {
        assert!(fallback.align() == align_of::<ArrayHeader>());
        let kept = self.try_allocate(fallback)?;
        // SAFETY: both allocations are new. The block has room for the header and the directory.
        unsafe {
            let block = self.allocate(layout, true).inspect_err(|_| self.free(kept, fallback))?;
            ArrayHeader::write_directory(block, layout, (segment, count), (kept, fallback.size()));
            Ok(block)
        }
    }

    /// Has an array freed after a grace period, a few segments at a time.
    ///
    /// # Safety
    /// `array` is from `allocate_array` in this domain, and the caller alone unlinked it.
    pub(crate) unsafe fn retire_array(&self, array: Block) {
        // SAFETY: the array is not yet retired, and readers never use its link.
        unsafe {
            ArrayHeader::of(array).note_retired();
            self.retire(&self.domain.arrays, array, array, 1);
        }
    }

    /// As `retire_array`, but up to `at_once` segments go back now: they have used up the heap.
    ///
    /// # Safety
    /// As for `retire_array`, and the array never was and never will be installed.
    pub(crate) unsafe fn abandon_array(&self, array: Block, at_once: usize) {
        // SAFETY: the caller's promise.
        unsafe {
            if let Some(segments) = ArrayHeader::of(array).segments.get() {
                segments.free_first(at_once, &self.domain.heap);
            }
            self.retire_array(array);
        }
    }
}

impl DomainCore<'_> {
    /// Frees an array at once.
    ///
    /// # Safety
    /// The caller owns `array`, which a context of this domain allocated, and is not a handler.
    pub(crate) unsafe fn destroy_array(&self, array: Block) {
        // SAFETY: the caller's promise.
        unsafe { self.arrays.free(array, &self.heap, Stripe::FIRST) };
    }
}
