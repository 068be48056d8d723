//! An allocator that counts, refuses on demand, and catches the use of freed memory.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::values::in_handler;

/// What new and freed memory is filled with. As a pointer it faults, and as a key it is dead.
const POISON: u8 = 0xD8;

/// Which allocations fail. They are numbered from 0, from when this is set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    Never,
    Only(usize),
    From(usize),
    /// Those whose number, modulo 64, is a bit of this.
    Pattern(u64),
    /// Those that would take the bytes in use above this.
    AboveBytes(usize),
    /// The next bucket array or directory, and no other.
    NextArray,
    /// The next segment of homes, and no other.
    NextSegment,
    /// All until a bucket array is asked for.
    UntilArray,
}

struct Freed(*mut u8, Layout);

// SAFETY: it is plain memory that nothing else should refer to.
unsafe impl Send for Freed {}

struct Watch {
    refusal: Refusal,
    requests: usize,
    refused: usize,
    /// Poisoned, and kept until the end so that no address is used twice.
    freed: Vec<Freed>,
}

/// The counters are relaxed, and an unwatched heap takes no lock, so that it hides no race.
pub struct Heap {
    bytes: AtomicUsize,
    frees: AtomicUsize,
    watch: Option<Mutex<Watch>>,
}

impl Heap {
    pub(crate) fn new(watched: bool) -> Self {
        let watch = Watch { refusal: Refusal::Never, requests: 0, refused: 0, freed: Vec::new() };
        Self { bytes: 0.into(), frees: 0.into(), watch: watched.then_some(watch.into()) }
    }

    fn watch<R>(&self, f: impl FnOnce(&mut Watch) -> R) -> Option<R> {
        self.watch.as_ref().map(|watch| f(&mut watch.lock().unwrap()))
    }

    pub fn refuse(&self, refusal: Refusal) {
        self.watch(|watch| (watch.refusal, watch.requests) = (refusal, 0))
            .expect("only a watched heap can refuse");
    }

    pub fn relent(&self) {
        self.watch(|watch| watch.refusal = Refusal::Never);
    }

    /// Allocations refused so far.
    pub fn refused(&self) -> usize {
        self.watch(|watch| watch.refused).unwrap_or(0)
    }

    pub fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }

    /// Blocks freed so far.
    pub fn frees(&self) -> usize {
        self.frees.load(Relaxed)
    }

    /// The allocator is one more place at which to be stopped or interrupted.
    fn enter(&self) {
        assert!(!in_handler(), "a handler entered the allocator");
        #[cfg(floe_steps)]
        crate::steps::before(floe::steps::Step::Update);
    }

    pub(crate) fn check_empty(&self) {
        assert_eq!(self.bytes(), 0, "bytes leaked");
        for Freed(memory, layout) in
            self.watch(|w| std::mem::take(&mut w.freed)).unwrap_or_default()
        {
            // SAFETY: `dealloc` filled the block and kept it from `System`.
            unsafe {
                let bytes = std::slice::from_raw_parts(memory, layout.size());
                let changed = bytes.iter().fold(0, |changed, byte| changed | (byte ^ POISON));
                assert_eq!(changed, 0, "freed memory was written");
                System.dealloc(memory, layout);
            }
        }
    }

    /// # Safety
    /// As for `alloc`.
    unsafe fn allocate(&self, layout: Layout, filling: u8) -> *mut u8 {
        self.enter();
        let refuses = self.watch(|watch| {
            let refuses = match watch.refusal {
                Refusal::Never => false,
                Refusal::Only(number) => watch.requests == number,
                Refusal::From(number) => watch.requests >= number,
                Refusal::Pattern(bits) => (bits >> (watch.requests % 64)) & 1 == 1,
                Refusal::AboveBytes(most) => self.bytes() + layout.size() > most,
                // floe asks for nothing else zeroed, and pads everything else to its alignment.
                Refusal::NextArray => filling == 0,
                Refusal::UntilArray if filling == 0 => {
                    watch.refusal = Refusal::Never;
                    false
                }
                Refusal::UntilArray => true,
                Refusal::NextSegment => !layout.size().is_multiple_of(layout.align()),
            };
            if refuses && matches!(watch.refusal, Refusal::NextArray | Refusal::NextSegment) {
                watch.refusal = Refusal::Never;
            }
            watch.requests += 1;
            watch.refused += usize::from(refuses);
            refuses
        });
        if refuses == Some(true) {
            return std::ptr::null_mut();
        }
        self.bytes.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller's promise is `System`'s condition, and only the new block is filled.
        unsafe {
            let memory = System.alloc(layout);
            assert!(!memory.is_null(), "the machine is out of memory");
            memory.write_bytes(filling, layout.size());
            memory
        }
    }
}

// SAFETY: every block is `System`'s, with the layout that was asked for.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the conditions are the same.
        unsafe { self.allocate(layout, POISON) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the conditions are the same.
        unsafe { self.allocate(layout, 0) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        self.enter();
        self.bytes.fetch_sub(layout.size(), Relaxed);
        self.frees.fetch_add(1, Relaxed);
        // SAFETY: the caller gives up the block, which is `System`'s.
        unsafe {
            if self.watch(|watch| watch.freed.push(Freed(memory, layout))).is_some() {
                memory.write_bytes(POISON, layout.size());
            } else {
                System.dealloc(memory, layout);
            }
        }
    }
}
