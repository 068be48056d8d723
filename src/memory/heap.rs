//! The caller's allocator, with a count of what floe holds from it.

use core::alloc::{GlobalAlloc, Layout};
use core::ptr::NonNull;

use super::Block;
use crate::sync::{AtomicUsize, Padded, Relaxed, Stripe, Striped, array_of, const_fn};
use crate::tuning::STRIPES;

/// No block could be had. The API turns this into an `Error` that names the cause.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exhausted;

/// The only way into the allocator. Interrupt contexts never call these methods.
pub struct Heap<'a> {
    allocator: &'a (dyn GlobalAlloc + Sync),
    /// Sums, wrapping, to the bytes held. Relaxed throughout: only statistics read it.
    bytes: Striped<AtomicUsize>,
}

impl<'a> Heap<'a> {
    const_fn! {
        pub fn new(allocator: &'a (dyn GlobalAlloc + Sync)) -> Self {
            Self { allocator, bytes: Striped(array_of![Padded(AtomicUsize::new(0)); STRIPES]) }
        }
    }

    /// Allocates memory, which is zeroed if `zeroed` is set.
    #[inline(never)]
    pub fn allocate(&self, layout: Layout, zeroed: bool, stripe: Stripe) -> Option<NonNull<u8>> {
        debug_assert!(layout.size() > 0);
        // SAFETY: every layout that floe makes holds at least a link, so its size is not zero.
        let memory = NonNull::new(unsafe {
            if zeroed { self.allocator.alloc_zeroed(layout) } else { self.allocator.alloc(layout) }
        })?;
        // A bucket's word uses the lowest addresses for states. Such a block is left allocated, so
        // that it does not come again.
        if memory.addr().get() < 8 {
            return None;
        }
        self.bytes[stripe].fetch_add(layout.size(), Relaxed);
        Some(memory)
    }

    /// # Safety
    /// The caller owns `memory`, which this heap allocated with `layout`.
    #[inline(never)]
    pub unsafe fn free(&self, memory: NonNull<u8>, layout: Layout, stripe: Stripe) {
        self.bytes[stripe].fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promise is `dealloc`'s condition.
        unsafe { self.allocator.dealloc(memory.as_ptr(), layout) };
    }

    /// # Safety
    /// As for [`free`](Self::free).
    #[inline]
    pub unsafe fn free_block(&self, block: Block, layout: Layout, stripe: Stripe) {
        // SAFETY: the caller owns the block.
        unsafe {
            block.link().witness.write();
            self.free(block.cast(), layout, stripe);
        }
    }

    /// Bytes held. While others allocate and free, this is an estimate.
    pub fn bytes(&self) -> usize {
        let sum = self.bytes.iter().fold(0, |sum, bytes| bytes.load(Relaxed).wrapping_add(sum));
        sum.cast_signed().max(0).cast_unsigned()
    }
}
