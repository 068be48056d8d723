//! Allocating, retiring and freeing a table's bucket arrays.

use core::alloc::Layout;

use crate::memory::{ArrayHeader, Block, Exhausted};
use crate::reclaim::{Context, DomainCore};
use crate::sync::Stripe;

impl Context<'_> {
    /// Allocates a block that is zero after its [`ArrayHeader`], with which `layout` starts. If the
    /// heap refuses, it takes the fallback of `source`, if that is of its size.
    ///
    /// # Safety
    /// `layout` has the header's alignment, and `directory` is as for [`ArrayHeader::write`].
    #[inline]
    pub(super) unsafe fn allocate_array(
        &self,
        layout: Layout,
        directory: (u32, usize),
        source: Option<&ArrayHeader>,
    ) -> Result<Block, Exhausted> {
        // Not even the kept one: whoever fails to install an array frees it.
        if self.is_interrupt() {
            return Err(Exhausted);
        }
        let fallback = |Exhausted| {
            source.and_then(|it| it.fallback.get()?.take(layout.size())).ok_or(Exhausted)
        };
        let block = match self.domain.take_kept_array(layout) {
            Some(kept) => kept,
            None => self.allocate(layout, true).or_else(fallback)?,
        };
        // SAFETY: the block is the caller's and is zero. The rest is the caller's promise.
        unsafe { ArrayHeader::write(block, layout.size(), directory) };
        Ok(block)
    }

    /// Has an array freed after a grace period, a few segments at a time. So many are `freed` already.
    ///
    /// # Safety
    /// `array` is from `allocate_array` in this domain, and the caller alone unlinked it.
    pub(crate) unsafe fn retire_array(&self, array: Block, freed: usize) {
        // SAFETY: the array is not yet retired, and readers never use its link.
        unsafe {
            ArrayHeader::of(array).note_retired(freed);
            self.retire(&self.domain.arrays, array, array, 1);
        }
    }

    /// As `retire_array`, but up to `at_once` segments go back now: they have used up the heap.
    ///
    /// # Safety
    /// As for `retire_array`, and the array never was and never will be installed.
    pub(crate) unsafe fn abandon_array(&self, array: Block, at_once: usize) {
        // SAFETY: others may still add segments, but no one reads one.
        unsafe {
            if let Some(segments) = ArrayHeader::of(array).segments.get() {
                (0..at_once).for_each(|index| segments.free(index, &self.domain.heap));
            }
            self.retire_array(array, 0);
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
