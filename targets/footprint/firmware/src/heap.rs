//! The heap of every binary, behind functions that mark where the allocator begins.

use core::alloc::{GlobalAlloc, Layout};
use core::hint::black_box;

static ARENA: floe::Arena<{ 64 * 1024 }> = floe::Arena::new();

#[global_allocator]
pub static HEAP: Heap = Heap;

pub struct Heap;

// SAFETY: every call goes to the arena unchanged.
unsafe impl GlobalAlloc for Heap {
    #[inline(never)]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        unsafe { ARENA.alloc(layout) }
    }

    #[inline(never)]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        unsafe { ARENA.alloc_zeroed(layout) }
    }

    #[inline(never)]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { ARENA.dealloc(block, layout) }
    }
}

/// Keeps the whole allocator in every binary, so that it drops out of their differences.
pub fn link() {
    black_box(&HEAP as &dyn GlobalAlloc);
}

pub fn used() -> usize {
    ARENA.used()
}
