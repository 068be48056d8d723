//! A context's calls to the allocator: for memory that it needs, and to see whether there is room.

use core::alloc::Layout;
use core::ptr::{self, NonNull};

use crate::memory::{Block, Exhausted, Member, Reserve, Stack};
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

    /// Tries whether the heap has `bytes` to spare, in pieces of a sixteenth of that or more.
    #[inline(never)]
    pub(crate) fn has_room(&self, bytes: usize) -> bool {
        /// The start of a piece: the one before it, and its size.
        type Piece = (*mut u8, usize);

        // SAFETY: no size here is zero or near the limit.
        let layout = |size| unsafe { Layout::from_size_align_unchecked(size, align_of::<Piece>()) };
        // Others may be refused meanwhile, and should then try again.
        self.note_blocks_in_hand();
        let (mut last, mut lacking, mut size) = (ptr::null_mut(), bytes, bytes.min(usize::MAX / 4));
        while lacking > 0 && size >= (bytes / 16).max(size_of::<Piece>()) {
            let Ok(piece) = self.try_allocate(layout(size)) else {
                size /= 2;
                continue;
            };
            // SAFETY: the piece is new, and has room for its start.
            unsafe { piece.cast::<Piece>().write((last, size)) };
            (last, lacking) = (piece.as_ptr(), lacking.saturating_sub(size + 1));
        }
        while let Some(piece) = NonNull::new(last) {
            // SAFETY: it was allocated and written above.
            unsafe {
                (last, size) = piece.cast::<Piece>().read();
                self.free(piece, layout(size));
            }
        }
        let has_room = lacking < size_of::<Piece>();
        if !has_room {
            self.domain.call_in_caches(true);
        }
        has_room
    }

    #[inline(never)]
    pub(crate) fn flush_cache(&self) {
        // SAFETY: only blocks of this domain's pools are cached.
        unsafe { self.cache.flush(&self.domain.heap, self.stripe) };
        self.record.cached_bytes.store(0, Relaxed);
    }

    /// Tries whether the heap has room to grow the interrupt reserve of each pool by so many blocks.
    ///
    /// A reserve's shelves stay for good, so none may be added for a request that will fail.
    pub(super) fn rehearse<const N: usize>(
        &self,
        growth: [Option<(&Pool, usize)>; N],
    ) -> Result<(), Exhausted> {
        let mut parts = growth.map(|growth| {
            let (pool, blocks) = growth.filter(|&(_, blocks)| blocks > 0)?;
            let parts =
                [(pool.layout(), blocks), (Reserve::SHELF, pool.reserve.shelves_for(blocks))];
            Some(parts.map(|(layout, count)| (layout, count, Stack::default())))
        });
        let result = parts.iter_mut().flatten().flatten().try_for_each(|(layout, count, held)| {
            (0..*count).try_for_each(|_| {
                // SAFETY: the block is new. A shelf has room for a link, as every block has.
                self.allocate(*layout, false).map(|block| unsafe { held.push(block) })
            })
        });
        for (layout, _, held) in parts.iter().flatten().flatten() {
            while let Some(block) = held.pop() {
                // SAFETY: it was allocated above, with this layout.
                unsafe { self.domain.heap.free_block(block, *layout, self.stripe) };
            }
        }
        result
    }
}
