//! Stands between floe and the platform's heap: counts live bytes, refuses handlers, and
//! overwrites freed blocks so that a late reader meets nonsense.

use core::alloc::{GlobalAlloc, Layout};

use portable_atomic::{AtomicUsize, Ordering};

use crate::place::{self, Place};

pub struct WatchedHeap {
    heap: &'static (dyn GlobalAlloc + Sync),
    core: fn() -> usize,
    /// Read only after a barrier, so accesses are Relaxed.
    live_bytes: AtomicUsize,
}

impl WatchedHeap {
    pub fn new(heap: &'static (dyn GlobalAlloc + Sync), core: fn() -> usize) -> Self {
        let live_bytes = AtomicUsize::new(0);
        Self { heap, core, live_bytes }
    }

    pub fn live_bytes(&self) -> usize {
        self.live_bytes.load(Ordering::Relaxed)
    }

    fn enter<R>(&self, call: impl FnOnce() -> R) -> R {
        let core = (self.core)();
        assert!(!place::in_handler(core), "a handler entered the allocator");
        Place::Allocator.during(core, call)
    }
}

// SAFETY: every block comes from `heap` and goes back to it, with its layout. The one panic ends
// the firmware and does not unwind.
unsafe impl GlobalAlloc for WatchedHeap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: our caller vouches for the layout.
        let block = self.enter(|| unsafe { self.heap.alloc(layout) });
        if !block.is_null() {
            self.live_bytes.fetch_add(layout.size(), Ordering::Relaxed);
        }
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.live_bytes.fetch_sub(layout.size(), Ordering::Relaxed);
        // SAFETY: the caller hands over `layout.size()` bytes that nobody else uses.
        unsafe { block.write_bytes(0xdd, layout.size()) };
        // SAFETY: `alloc` had the block from `heap`, with this layout.
        self.enter(|| unsafe { self.heap.dealloc(block, layout) });
    }
}
