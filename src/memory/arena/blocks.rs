//! talc, with a count of what it has handed out: what both kinds of arena keep under their lock.

use core::alloc::{GlobalAlloc, Layout};
use core::ptr;

use talc::base::Talc;
use talc::source::Manual;

/// talc's own index would take half of what a budget has for bookkeeping on a 64-bit target.
/// This one is a third of that. It still has a list for each size up to 512 bytes, and so for nodes.
#[cfg(target_pointer_width = "64")]
pub struct Bins;

#[cfg(target_pointer_width = "64")]
impl talc::base::binning::Binning for Bins {
    type AvailabilityBitField = usize;

    const BIN_COUNT: u32 = usize::BITS - 1;

    #[inline]
    fn size_to_bin(size: usize) -> u32 {
        talc::base::binning::linear_extent_then_linearly_divided_exponential_binning::<2, 8>(size)
    }
}

#[cfg(not(target_pointer_width = "64"))]
pub type Bins = talc::DefaultBinning;

const _: () = assert!(LEAST_BYTES <= crate::memory::ARENA_OVERHEAD);

/// The fewest bytes that are sure to hold talc's index, however they are aligned.
pub const LEAST_BYTES: usize = talc::min_first_heap_size::<Bins>();

pub struct Blocks {
    pub talc: Talc<Manual, Bins>,
    /// Bytes asked for and not yet freed.
    pub used: usize,
}

impl Blocks {
    pub const fn new() -> Self {
        Self { talc: Talc::new(Manual), used: 0 }
    }

    /// # Safety
    /// As for [`GlobalAlloc::alloc`].
    #[inline]
    pub unsafe fn allocate(&mut self, layout: Layout) -> *mut u8 {
        // SAFETY: `GlobalAlloc` rules out a size of zero.
        let Some(block) = (unsafe { self.talc.allocate(layout) }) else { return ptr::null_mut() };
        self.used += layout.size();
        block.as_ptr()
    }

    /// # Safety
    /// As for [`GlobalAlloc::dealloc`].
    #[inline]
    pub unsafe fn free(&mut self, block: *mut u8, layout: Layout) {
        self.used -= layout.size();
        // SAFETY: `GlobalAlloc` promises that this block was allocated here, with this layout.
        unsafe { self.talc.deallocate(block, layout) };
    }

    /// Gives `block` the new `size` where it is, if there is room. There always is to shrink.
    ///
    /// # Safety
    /// As for [`GlobalAlloc::realloc`].
    #[inline]
    pub unsafe fn try_resize(&mut self, block: *mut u8, layout: Layout, size: usize) -> bool {
        // SAFETY: as in `free`, and `GlobalAlloc` rules out a size of zero.
        let is_resized = unsafe { self.talc.try_realloc_in_place(block, layout, size) };
        if is_resized {
            self.used = self.used - layout.size() + size;
        }
        is_resized
    }
}

/// Moves `block` to a new one of `size` bytes. The copy is made with the heap's lock free.
///
/// # Safety
/// As for [`GlobalAlloc::realloc`], and the block grows.
#[inline]
pub unsafe fn relocate(
    heap: &impl GlobalAlloc,
    block: *mut u8,
    layout: Layout,
    size: usize,
) -> *mut u8 {
    // SAFETY: `realloc`'s caller promises that the new layout is valid and the block is the heap's.
    // The new block is another one, and larger.
    unsafe {
        let new = heap.alloc(Layout::from_size_align_unchecked(size, layout.align()));
        if !new.is_null() {
            ptr::copy_nonoverlapping(block, new, layout.size());
            heap.dealloc(block, layout);
        }
        new
    }
}
