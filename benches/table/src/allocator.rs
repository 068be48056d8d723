//! The allocator of every table.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

/// The system allocator, with a count of the bytes requested. The count is per thread, so that
/// it adds no shared cache line to any table.
#[derive(Debug)]
pub struct Counting;

thread_local! {
    static BYTES: Cell<isize> = const { Cell::new(0) };
}

impl Counting {
    /// The bytes that this thread has allocated, less those it has freed.
    pub fn bytes() -> isize {
        BYTES.get()
    }
}

#[inline]
fn count(bytes: isize) {
    BYTES.set(BYTES.get().wrapping_add(bytes));
}

#[inline]
fn count_if_granted(block: *mut u8, bytes: isize) -> *mut u8 {
    if !block.is_null() {
        count(bytes);
    }
    block
}

// SAFETY: every call goes to `System` unchanged, and the count neither allocates nor unwinds.
unsafe impl GlobalAlloc for Counting {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's duties are the same.
        count_if_granted(unsafe { System.alloc(layout) }, layout.size() as isize)
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as in `alloc`.
        count_if_granted(unsafe { System.alloc_zeroed(layout) }, layout.size() as isize)
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the block came from `System`, through this allocator.
        let moved = unsafe { System.realloc(block, layout, size) };
        count_if_granted(moved, size as isize - layout.size() as isize)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: as in `realloc`.
        unsafe { System.dealloc(block, layout) }
    }
}
