//! One allocation cut into blocks of one layout, with a bit for each that says whether it is free.
//!
//! A slab's record is never freed, so anyone may look at it. It counts the blocks that are out, and
//! its memory goes back to the heap when it has been closed and the last of them has come in.

use core::alloc::Layout;
use core::ptr::{self, NonNull};

use super::{Exhausted, Heap};
use crate::sync::{AcqRel, Acquire, AtomicPtr, AtomicUsize, Cas, Relaxed, Release, SeqCst, Stripe};

const BITS: usize = usize::BITS as usize;

/// The top bits of [`Slab::state`]. Below them it counts the blocks that are out or being sought.
const PHASE: usize = 3 << (BITS - 2);
/// It has no memory.
const VACANT: usize = 0;
/// One context is giving it memory, or freeing that.
const CHANGING: usize = 1 << (BITS - 2);
const OPEN: usize = 2 << (BITS - 2);
/// Its blocks are a last resort, so that they all come in.
const CLOSED: usize = 3 << (BITS - 2);

pub struct Slab {
    /// Every change acquires and releases: whoever counts itself in sees the memory made, and
    /// whoever frees it has seen every block come in.
    state: AtomicUsize,
    /// The blocks, which the bits follow. These three are `SeqCst`, so that `owns` can tell whether
    /// it has read the first two from one life of the slab.
    memory: AtomicPtr<u8>,
    blocks: AtomicUsize,
    lives: AtomicUsize,
    /// The word of bits where the last search ended. Relaxed: only a hint.
    bookmark: AtomicUsize,
    /// Not zero if it has been opened since `take_news`. Relaxed: one context at a time opens slabs.
    is_new: AtomicUsize,
}

impl Slab {
    /// The most blocks in one.
    pub const MAX: usize = 1 << (BITS - 3);

    pub fn new() -> Self {
        Self {
            state: AtomicUsize::new(VACANT),
            memory: AtomicPtr::new(ptr::null_mut()),
            blocks: AtomicUsize::new(0),
            lives: AtomicUsize::new(0),
            bookmark: AtomicUsize::new(0),
            is_new: AtomicUsize::new(0),
        }
    }

    /// The allocation for `blocks` blocks, whose layout is padded and at least a word's.
    pub const fn layout(block: Layout, blocks: usize) -> Option<Layout> {
        let bits = blocks.div_ceil(BITS) * size_of::<AtomicUsize>();
        let size = block.size().saturating_mul(blocks).saturating_add(bits);
        match Layout::from_size_align(size, block.align()) {
            Ok(layout) if blocks <= Self::MAX => Some(layout),
            _ => None,
        }
    }

    fn phase(&self) -> usize {
        self.state.load(Acquire) & PHASE
    }

    pub fn is_vacant(&self) -> bool {
        self.phase() == VACANT
    }

    /// How many blocks it has, if it is open.
    pub fn open_blocks(&self) -> usize {
        if self.phase() == OPEN { self.blocks.load(SeqCst) } else { 0 }
    }

    /// Goes from one phase to another. Returns whether it was in the first.
    fn turn(&self, from: usize, to: usize) -> bool {
        let mut state = self.state.load(Acquire);
        while state & PHASE == from {
            match self.state.cas(state, state & !PHASE | to, AcqRel, Acquire) {
                Ok(_) => return true,
                Err(now) => state = now,
            }
        }
        false
    }

    /// Gives a vacant slab `blocks` blocks, one at least, and opens it.
    ///
    /// # Safety
    /// A slab is always used with the same `block` layout and heap.
    pub unsafe fn fill(
        &self,
        block: Layout,
        blocks: usize,
        heap: &Heap<'_>,
    ) -> Result<(), Exhausted> {
        let layout = Self::layout(block, blocks).ok_or(Exhausted)?;
        if !self.turn(VACANT, CHANGING) {
            return Err(Exhausted);
        }
        let Some(memory) = heap.allocate(layout, false, Stripe::FIRST) else {
            self.turn(CHANGING, VACANT);
            return Err(Exhausted);
        };
        for word in 0..blocks.div_ceil(BITS) {
            let free = usize::MAX >> BITS.saturating_sub(blocks - word * BITS);
            // SAFETY: the memory is new, and has room for the words after the blocks.
            unsafe {
                memory.add(blocks * block.size()).cast().add(word).write(AtomicUsize::new(free));
            }
        }
        self.lives.fetch_add(1, SeqCst);
        self.blocks.store(blocks, SeqCst);
        self.memory.store(memory.as_ptr(), SeqCst);
        self.open(CHANGING);
        Ok(())
    }

    /// Has the slab freed once all its blocks are in.
    ///
    /// # Safety
    /// As for `fill`, and the caller may enter the allocator.
    pub unsafe fn close(&self, block: Layout, heap: &Heap<'_>) {
        self.turn(OPEN, CLOSED);
        // SAFETY: the conditions are the same.
        unsafe { self.free_if_unused(block, heap) };
    }

    /// # Safety
    /// As for `close`.
    unsafe fn free_if_unused(&self, block: Layout, heap: &Heap<'_>) {
        if self.state.cas(CLOSED, CHANGING, AcqRel, Relaxed).is_err() {
            return;
        }
        let memory = NonNull::new(self.memory.swap(ptr::null_mut(), SeqCst));
        if let Some((memory, layout)) = memory.zip(Self::layout(block, self.blocks.load(SeqCst))) {
            // SAFETY: no block is out, and no one can take one any more.
            unsafe { heap.free(memory, layout, Stripe::FIRST) };
        }
        self.turn(CHANGING, VACANT);
    }

    /// Opens it again, if it is closed and still has its memory.
    pub fn reopen(&self) {
        self.open(CLOSED);
    }

    fn open(&self, from: usize) {
        if self.turn(from, OPEN) {
            self.is_new.store(1, Relaxed);
        }
    }

    /// Whether it has been opened since the last call.
    pub fn take_news(&self) -> bool {
        self.is_new.swap(0, Relaxed) != 0
    }

    /// # Safety
    /// The caller is counted in the state, which keeps the memory.
    unsafe fn bits(&self, block: Layout) -> &[AtomicUsize] {
        let blocks = self.blocks.load(SeqCst);
        // SAFETY: `fill` wrote them there.
        unsafe {
            let first = self.memory.load(SeqCst).add(blocks * block.size());
            core::slice::from_raw_parts(first.cast(), blocks.div_ceil(BITS))
        }
    }

    /// Takes a block, if the slab is open or, for a `last_resort`, closed. Wait-free: it makes at
    /// most one pass over the bits, from where the last one ended.
    ///
    /// # Safety
    /// As for `close`.
    pub unsafe fn take(
        &self,
        block: Layout,
        last_resort: bool,
        heap: &Heap<'_>,
    ) -> Option<NonNull<u8>> {
        let state = self.state.fetch_add(1, AcqRel);
        let may_take = state & PHASE == if last_resort { CLOSED } else { OPEN };
        if may_take && state & !PHASE < self.blocks.load(SeqCst) {
            // SAFETY: this call is counted.
            let (bits, first) = (unsafe { self.bits(block) }, self.bookmark.load(Relaxed));
            for word in (0..bits.len()).map(|step| first.wrapping_add(step) % bits.len()) {
                // Relaxed: only a filter. Acquire: pairs with `put`; the block changes owner.
                let mut free = bits[word].load(Relaxed);
                while free != 0 {
                    let bit = free.trailing_zeros() as usize;
                    let was = bits[word].fetch_and(!(1 << bit), Acquire);
                    if was & 1 << bit != 0 {
                        self.bookmark.store(word, Relaxed);
                        let offset = (word * BITS + bit) * block.size();
                        return NonNull::new(self.memory.load(SeqCst).wrapping_add(offset));
                    }
                    free &= was;
                }
            }
        }
        // SAFETY: the caller's promise.
        unsafe { self.count_out(block, heap) };
        None
    }

    /// The number of `memory` among the blocks, if it is one of them. It must be allocated.
    ///
    /// A slab that has the block stays as it is meanwhile. One that changes cannot come to have it.
    pub fn owns(&self, memory: NonNull<u8>, block: Layout) -> Option<usize> {
        let life = self.lives.load(SeqCst);
        let first = NonNull::new(self.memory.load(SeqCst))?;
        let number = memory.addr().get().wrapping_sub(first.addr().get()) / block.size();
        (number < self.blocks.load(SeqCst) && self.lives.load(SeqCst) == life).then_some(number)
    }

    pub fn is_closed(&self) -> bool {
        self.phase() == CLOSED
    }

    /// # Safety
    /// As for `close`. The caller owns the block with this number, and gives it up.
    pub unsafe fn put(&self, number: usize, block: Layout, heap: &Heap<'_>) {
        // SAFETY: the block is counted until `count_out`. Release: pairs with `take`.
        unsafe {
            self.bits(block)[number / BITS].fetch_add(1 << (number % BITS), Release);
            self.count_out(block, heap);
        }
    }

    /// # Safety
    /// As for `close`, and the caller was counted.
    unsafe fn count_out(&self, block: Layout, heap: &Heap<'_>) {
        if self.state.fetch_sub(1, AcqRel) == CLOSED + 1 {
            // SAFETY: the caller's promise.
            unsafe { self.free_if_unused(block, heap) };
        }
    }
}
