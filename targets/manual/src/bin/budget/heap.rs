//! An arena of exactly the budget, which can be closed to everyone.

use core::alloc::{GlobalAlloc, Layout};
use core::sync::atomic::AtomicBool;
use core::sync::atomic::Ordering::Relaxed;

use floe::Arena;

pub struct Heap {
    arena: Arena<{ crate::BUDGET.bytes() }>,
    /// Relaxed: there is one core, and it guards no data.
    is_closed: AtomicBool,
}

impl Heap {
    pub const fn new() -> Self {
        Self { arena: Arena::new(), is_closed: AtomicBool::new(false) }
    }

    /// Makes any later call a failure of the run. Returns the bytes in use.
    pub fn close(&self) -> usize {
        self.is_closed.store(true, Relaxed);
        self.arena.used()
    }

    fn enter(&self) -> &impl GlobalAlloc {
        assert!(!self.is_closed.load(Relaxed), "the allocator was called after start-up");
        &self.arena
    }
}

// SAFETY: every call goes to the arena unchanged. A panic here ends the firmware, and does not unwind.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        unsafe { self.enter().alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { self.enter().dealloc(block, layout) }
    }
}
