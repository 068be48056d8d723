//! An allocator that gives the least that it must, and notes every misuse.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::hook::{self, Callback};

/// Each block has exactly the alignment asked for and no more, and holds rubbish before and after
/// its life. Relaxed throughout, so that the heap hides no missing ordering from a sanitizer.
pub struct Heap {
    cap: AtomicUsize,
    live: AtomicUsize,
    peak: AtomicUsize,
    wrong_frees: AtomicUsize,
    calls_from_handlers: AtomicUsize,
}

/// The outer block, and where in it the caller's starts: at an odd multiple of the alignment,
/// with room before it for a copy of the layout.
fn padded(layout: Layout) -> (Layout, usize) {
    let twice = 2 * layout.align();
    let offset = size_of::<Layout>().next_multiple_of(twice) + layout.align();
    (Layout::from_size_align(offset + layout.size(), twice).unwrap(), offset)
}

impl Heap {
    /// More than any test needs, and little enough that a runaway test fails.
    pub const ROOMY: usize = 256 << 20;

    pub fn new() -> Self {
        let zero = AtomicUsize::default;
        Self {
            cap: AtomicUsize::new(Self::ROOMY),
            live: zero(),
            peak: zero(),
            wrong_frees: zero(),
            calls_from_handlers: zero(),
        }
    }

    /// Refuses whatever would take the live bytes above `bytes`.
    pub fn set_cap(&self, bytes: usize) {
        self.cap.store(bytes, Relaxed);
    }

    pub fn live(&self) -> usize {
        self.live.load(Relaxed)
    }

    pub fn peak(&self) -> usize {
        self.peak.load(Relaxed)
    }

    pub fn forget_peak(&self) {
        self.peak.store(self.live(), Relaxed);
    }

    #[track_caller]
    pub fn assert_clean(&self) {
        assert_eq!(self.calls_from_handlers.load(Relaxed), 0, "a handler entered the allocator");
        assert_eq!(self.wrong_frees.load(Relaxed), 0, "frees repeated or with a wrong layout");
        assert_eq!(self.live(), 0, "bytes leaked");
    }

    fn enter(&self, callback: Callback) -> Option<u32> {
        self.calls_from_handlers.fetch_add(hook::in_handler().into(), Relaxed);
        hook::notify(callback)
    }
}

// SAFETY: each block lies in a `System` block of its own, at a multiple of its alignment.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let cap = self.cap.load(Relaxed);
        let grown = |live: usize| live.checked_add(layout.size()).filter(|&live| live <= cap);
        if self.enter(Callback::Alloc).is_some() {
            return std::ptr::null_mut();
        }
        let Ok(before) = self.live.fetch_update(Relaxed, Relaxed, grown) else {
            return std::ptr::null_mut();
        };
        self.peak.fetch_max(before + layout.size(), Relaxed);
        let (outer, offset) = padded(layout);
        // SAFETY: `outer` is not empty, and has room for the layout and, at `offset`, the block.
        unsafe {
            let start = System.alloc(outer);
            if start.is_null() {
                std::alloc::handle_alloc_error(outer);
            }
            start.write_bytes(0xA5, outer.size());
            start.add(offset).cast::<Layout>().sub(1).write_unaligned(layout);
            start.add(offset)
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.enter(Callback::Free);
        let (outer, offset) = padded(layout);
        // SAFETY: the block came from `alloc`, so a layout precedes it. If that is this one,
        // `padded` gives the same outer block as it did then.
        unsafe {
            if block.cast::<Layout>().sub(1).read_unaligned() != layout {
                self.wrong_frees.fetch_add(1, Relaxed);
                return;
            }
            let start = block.sub(offset);
            start.write_bytes(0xDD, outer.size());
            System.dealloc(std::hint::black_box(start), outer);
        }
        self.live.fetch_sub(layout.size(), Relaxed);
    }
}
