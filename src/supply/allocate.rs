//! A context's calls to the allocator.

use core::alloc::Layout;
use core::ptr::{self, NonNull};

use crate::memory::{Block, Exhausted, Member, UNLIMITED};
use crate::reclaim::{Context, Pool, Shape};
use crate::sync::Relaxed;

impl Context<'_> {
    /// Asks the allocator for a block, unless this is a handler. A refusal empties the caches.
    #[inline(never)]
    pub(crate) fn allocate(&self, layout: Layout, zeroed: bool) -> Result<Block, Exhausted> {
        while !self.is_interrupt() {
            if let Some(memory) = self.domain.heap.allocate(layout, zeroed, self.stripe) {
                // SAFETY: the memory is new, and every block's layout starts with a link.
                return Ok(unsafe { Block::format(memory) });
            }
            if !self.give_up_cache() {
                // Only arrays are zeroed, and those are of any size.
                if !zeroed {
                    self.domain.heap.note_full(layout.size());
                }
                break;
            }
        }
        Err(Exhausted)
    }

    /// Answers a refusal. Returns whether that has freed anything, so that it is worth asking again.
    #[inline(always)]
    pub(super) fn give_up_cache(&self) -> bool {
        let has_any = self.cache.bytes() != 0;
        if has_any {
            self.flush_cache();
        } else {
            self.domain.count_refusal();
        }
        has_any
    }

    /// The shared pool for `shape`. Only a thread may add one.
    #[inline(never)]
    pub(super) fn pool(&self, shape: Shape) -> Result<&Pool, Exhausted> {
        let suits =
            |pool: &&Member<Pool>| pool.value.shape == shape && pool.value.backing.is_none();
        let new = |number| Pool::new(shape, number, None);
        let heap = (!self.is_interrupt()).then_some(&self.domain.heap);
        loop {
            match self.domain.pools.find_or_add(heap, |it| it.and_older().find(suits), new) {
                Err(Exhausted) if heap.is_some() && self.give_up_cache() => {}
                member => return member.map(|member| &member.value),
            }
        }
    }

    /// Asks the allocator, unless this is a handler, for memory that can be done without.
    pub(crate) fn try_allocate(&self, layout: Layout) -> Result<NonNull<u8>, Exhausted> {
        let ask = || self.domain.heap.allocate(layout, false, self.stripe);
        (!self.is_interrupt()).then(ask).flatten().ok_or(Exhausted)
    }

    /// # Safety
    /// The caller owns `memory`, which this context has just allocated with `layout`.
    #[inline]
    pub(crate) unsafe fn free(&self, memory: NonNull<u8>, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { self.domain.heap.free(memory, layout, self.stripe) };
    }

    /// As [`Heap::room`](crate::memory::Heap::room).
    #[inline(never)]
    pub(crate) fn room_if(&self, usable: usize, heeds_refusal: bool) -> usize {
        self.domain.heap.room(ptr::from_ref(self.record).cast(), usable, heeds_refusal)
    }

    #[inline(always)]
    pub(crate) fn room(&self, usable: usize) -> usize {
        self.room_if(usable, true)
    }

    /// Whether only refusals can show the size of the heap.
    #[inline(always)]
    pub(crate) fn is_heap_unknown(&self) -> bool {
        self.room_if(16, false) == UNLIMITED
    }

    #[inline(never)]
    pub(crate) fn flush_cache(&self) {
        // SAFETY: only blocks of this domain's pools are cached.
        unsafe { self.cache.flush(&self.domain.heap, self.stripe) };
        self.record.cached_bytes.store(0, Relaxed);
    }
}
