//! A small first-fit heap that needs neither talc nor the `alloc` crate.

use core::alloc::{GlobalAlloc, Layout};
use core::cell::UnsafeCell;
use core::ops::Range;
use core::ptr;

use spin::mutex::SpinMutex;

/// Blocks are whole granules of this many bytes.
const GRANULE: usize = 8;
const WORD_BITS: usize = u32::BITS as usize;
const WORDS: usize = 32;

/// A heap of `BYTES` bytes, at most 8 KiB, with one bit for each granule in use.
#[repr(C, align(8))]
pub struct BitmapHeap<const BYTES: usize> {
    bytes: UnsafeCell<[u8; BYTES]>,
    used: SpinMutex<Bitmap>,
}

struct Bitmap([u32; WORDS]);

impl Bitmap {
    /// The first granule past the first used run in `granules`, looking no further than one word.
    fn past_obstacle(&self, mut granules: Range<usize>) -> Option<usize> {
        granules.find_map(|granule| {
            let run = (self.0[granule / WORD_BITS] >> (granule % WORD_BITS)).trailing_ones();
            (run > 0).then_some(granule + run as usize)
        })
    }

    fn flip(&mut self, granules: Range<usize>) {
        for granule in granules {
            self.0[granule / WORD_BITS] ^= 1 << (granule % WORD_BITS);
        }
    }
}

impl<const BYTES: usize> BitmapHeap<BYTES> {
    /// An empty heap.
    #[expect(clippy::new_without_default, reason = "it is only ever a static")]
    pub const fn new() -> Self {
        const { assert!(BYTES <= WORDS * WORD_BITS * GRANULE) };
        Self { bytes: UnsafeCell::new([0; BYTES]), used: SpinMutex::new(Bitmap([0; WORDS])) }
    }

    fn address(&self, granule: usize) -> *mut u8 {
        self.bytes.get().cast::<u8>().wrapping_add(granule * GRANULE)
    }
}

// SAFETY: the heap itself never touches `bytes`, and the bitmap is behind a lock.
unsafe impl<const BYTES: usize> Sync for BitmapHeap<BYTES> {}

// SAFETY: a block is aligned, lies inside `bytes`, and is made of granules that were free and stay
// marked until it comes back.
unsafe impl<const BYTES: usize> GlobalAlloc for BitmapHeap<BYTES> {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let length = layout.size().div_ceil(GRANULE);
        let mut used = self.used.lock();
        let mut start = 0;
        loop {
            start += self.address(start).align_offset(layout.align()) / GRANULE;
            if start + length > BYTES / GRANULE {
                return ptr::null_mut();
            }
            match used.past_obstacle(start..start + length) {
                Some(next) => start = next,
                None => break,
            }
        }
        used.flip(start..start + length);
        self.address(start)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let start = (block.addr() - self.address(0).addr()) / GRANULE;
        self.used.lock().flip(start..start + layout.size().div_ceil(GRANULE));
    }
}
