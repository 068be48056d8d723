//! The caller's allocator, with a count of what floe holds from it, and what is known of its size.
//!
//! Room is arithmetic: a size less the bytes held. Nothing is ever allocated to find it out.

use core::alloc::{GlobalAlloc, Layout};
use core::ptr::{self, NonNull};

use super::{ARENA_OVERHEAD, Block};
use crate::sync::{AtomicUsize, Padded, Relaxed, Stripe, Striped, array_of, const_fn};
use crate::tuning::STRIPES;

/// No block could be had. The API turns this into an `Error` that names the cause.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exhausted;

/// In place of a size that is not known.
pub const UNLIMITED: usize = usize::MAX;

/// The only way into the allocator. Interrupt contexts never call those methods.
///
/// Its atomics are relaxed: they ration bytes, and guard no data.
pub struct Heap<'a> {
    allocator: &'a (dyn GlobalAlloc + Sync),
    /// The most bytes to hold. If there is one, a layout's size can be added to it.
    limit: usize,
    /// The bytes that a refusal has shown to be too many.
    full_at: AtomicUsize,
    /// Sums, wrapping, to the bytes that are held or being asked for.
    bytes: Striped<AtomicUsize>,
}

impl<'a> Heap<'a> {
    const_fn! {
        pub fn new(allocator: &'a (dyn GlobalAlloc + Sync), limit: usize) -> Self {
            Self {
                allocator,
                limit: if limit > isize::MAX as usize { UNLIMITED } else { limit },
                full_at: AtomicUsize::new(UNLIMITED),
                bytes: Striped(array_of![Padded(AtomicUsize::new(0)); STRIPES]),
            }
        }
    }

    /// A limit needs all bytes in one count.
    #[inline]
    fn count(&self, stripe: Stripe) -> &AtomicUsize {
        &self.bytes[if self.limit == UNLIMITED { stripe } else { Stripe::FIRST }]
    }

    /// Allocates memory, which is zeroed if `zeroed` is set.
    #[inline(never)]
    pub fn allocate(&self, layout: Layout, zeroed: bool, stripe: Stripe) -> Option<NonNull<u8>> {
        debug_assert!(layout.size() > 0);
        let (count, size) = (self.count(stripe), layout.size());
        let fits = |held: usize| held.wrapping_add(size) <= self.limit;
        // Tested first, so that a request that cannot fit has no one else refused.
        if !fits(count.load(Relaxed)) {
            return None;
        }
        if fits(count.fetch_add(size, Relaxed)) {
            let from = self.allocator;
            // SAFETY: every layout that floe makes holds at least a link, so its size is not zero.
            let block =
                unsafe { if zeroed { from.alloc_zeroed(layout) } else { from.alloc(layout) } };
            // A bucket's word uses the lowest addresses for states. Such a block is left allocated,
            // so that it does not come again.
            if block.addr() >= 8 {
                return NonNull::new(block);
            }
        }
        count.fetch_sub(size, Relaxed);
        None
    }

    /// # Safety
    /// The caller owns `memory`, which this heap allocated with `layout`.
    #[inline(never)]
    pub unsafe fn free(&self, memory: NonNull<u8>, layout: Layout, stripe: Stripe) {
        // SAFETY: the caller's promise is `dealloc`'s condition.
        unsafe { self.allocator.dealloc(memory.as_ptr(), layout) };
        // Only now, or another context could take the allocator past the limit.
        self.count(stripe).fetch_sub(layout.size(), Relaxed);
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
        // Only a sum of several can be below zero.
        if STRIPES > 1 && sum.cast_signed() < 0 { 0 } else { sum.min(self.limit) }
    }

    /// Notes that the heap had no room for `bytes` more. That must be a block of a usual size: a
    /// large one may be refused for its size alone.
    #[inline]
    pub fn note_full(&self, bytes: usize) {
        self.full_at.store(self.bytes().wrapping_add(bytes), Relaxed);
    }

    /// The bytes that can still be had, or [`UNLIMITED`] if no one knows. An allocator's own overhead
    /// leaves `usable` sixteenths of its size for the blocks. `block` is any that the heap gave. Unless it
    /// `heeds_refusal`, it goes only by the limit and by the size of an `Arena`.
    #[inline]
    pub fn room(&self, block: *const u8, usable: usize, heeds_refusal: bool) -> usize {
        let held = self.bytes();
        // A heap that has given well over a size is not of that size.
        let unless_outgrown = |size: usize| if held - held / 8 > size { UNLIMITED } else { size };
        // A heap that lies inside its allocator, as an `Arena`'s does, is that less an index.
        let own = size_of_val(self.allocator);
        let is_inside = block.addr().wrapping_sub(ptr::from_ref(self.allocator).addr()) < own;
        let inside = unless_outgrown(own.saturating_sub(ARENA_OVERHEAD));
        let size = self.limit.min(if is_inside { inside } else { UNLIMITED });
        let full_at = if heeds_refusal { self.full_at.load(Relaxed) } else { UNLIMITED };
        if unless_outgrown(full_at) != full_at {
            self.full_at.store(UNLIMITED, Relaxed);
        }
        let size = if size == UNLIMITED { size } else { size / 16 * usable };
        match size.min(unless_outgrown(full_at)) {
            UNLIMITED => UNLIMITED,
            size => size.saturating_sub(held),
        }
    }
}
