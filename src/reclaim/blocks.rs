//! A block's way through a context: taken, given back unused, or retired.

use core::alloc::Layout;
use core::ptr::{self, NonNull};

use super::Context;
use super::pool::Pool;
use super::record::IN_HAND;
use crate::memory::{Block, Exhausted, Offer, Purpose, Reserve, Stack};
use crate::sync::Relaxed;

/// How badly a block is needed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    /// It makes the map larger: fails when the heap or the interrupt reserve does.
    Lasting,
    /// It replaces a block that is then retired: a thread may use the spares too.
    Passing,
    /// For a removal, or to finish what would block one: may use the spares and the reserve.
    Urgent,
}

impl Context<'_> {
    /// Takes an unused block of `pool`.
    #[cfg_attr(target_pointer_width = "64", inline)]
    pub(super) fn take(&self, pool: &Pool, need: Need) -> Result<Block, Exhausted> {
        match self.cache.take(pool.number) {
            Some(block) => Ok(block),
            None => self.take_uncached(pool, need),
        }
    }

    #[cfg_attr(target_pointer_width = "64", inline(never))]
    fn take_uncached(&self, pool: &Pool, need: Need) -> Result<Block, Exhausted> {
        let (reserve, is_thread) = (&pool.reserve, !self.is_interrupt());
        let block = match pool.backing() {
            _ if !is_thread => reserve.take(Purpose::Handlers),
            Some(backing) => backing.allocate(self),
            None => self.allocate(pool.layout(), false).ok(),
        };
        let is_urgent = need == Need::Urgent;
        let may_borrow = is_urgent || (need == Need::Passing && is_thread);
        block
            .or_else(|| may_borrow.then(|| reserve.take(Purpose::Removals))?)
            .or_else(|| is_urgent.then(|| reserve.take(Purpose::Handlers))?)
            .ok_or(Exhausted)
    }

    /// Whether the heap has lately been short.
    #[inline]
    pub(crate) fn is_frugal(&self) -> bool {
        self.frugal_ticks.get() > 0
    }

    /// Has errors name this context until it ticks, as they do one whose cache holds blocks.
    #[inline]
    pub(super) fn note_blocks_in_hand(&self) {
        if self.record.cached_bytes.load(Relaxed) == 0 {
            self.record.cached_bytes.store(IN_HAND, Relaxed);
        }
    }

    /// Asks the allocator for a block, unless this is a handler. A refusal empties the caches.
    #[inline(never)]
    pub(super) fn allocate(&self, layout: Layout, zeroed: bool) -> Result<Block, Exhausted> {
        while !self.is_interrupt() {
            if let Some(memory) = self.domain.heap.allocate(layout, zeroed, self.stripe) {
                // SAFETY: the memory is new, and every block's layout starts with a link.
                return Ok(unsafe { Block::format(memory) });
            }
            if self.cache.bytes() == 0 {
                self.domain.refusals.fetch_add(1, Relaxed);
                break;
            }
            self.flush_cache();
        }
        Err(Exhausted)
    }

    /// Asks it, unless this is a handler, for memory that can be done without.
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

    pub(super) fn flush_cache(&self) {
        // SAFETY: only blocks of this domain's pools are cached.
        unsafe { self.cache.flush(&self.domain.heap, self.stripe) };
        self.record.cached_bytes.store(0, Relaxed);
    }

    /// Gives back a block that no other context can reach. What it holds is not dropped.
    ///
    /// # Safety
    /// The caller owns `block`, which is of `pool`.
    #[inline]
    pub(super) unsafe fn recycle(&self, pool: &Pool, block: Block) {
        // SAFETY: the conditions are the same.
        let _ = unsafe { self.set_aside(pool, block) };
    }

    /// The same. It fails if the reserve, which comes first, lacks the block and can get no slot.
    ///
    /// # Safety
    /// As for `recycle`.
    #[inline(never)]
    pub(super) unsafe fn set_aside(&self, pool: &Pool, mut block: Block) -> Result<(), Exhausted> {
        // SAFETY: each step hands the block to one new owner, or gets it back for the next step.
        unsafe {
            block.link().witness.write();
            let add_shelf = || pool.reserve.add_shelf(&self.domain.heap).is_ok();
            let result = loop {
                match pool.reserve.offer(block) {
                    Offer::Kept => return Ok(()),
                    Offer::NotNeeded => break Ok(()),
                    // A guarantee has its shelves, so its writes wait for the other context.
                    Offer::Missed if pool.backing.is_some() => break Err(Exhausted),
                    _ if self.is_interrupt() || !add_shelf() => break Err(Exhausted),
                    Offer::Full | Offer::Missed => {}
                }
            };
            // Spares that have been used are replaced from all over the heap, and would cut it up.
            // Not under loom, which needs each run to take the same steps at any addresses.
            if !cfg!(floe_loom) && self.domain.refusals.load(Relaxed) != 0 && pool.backing.is_none()
            {
                block = pool.reserve.keep_lowest(block);
            }
            let is_cached = !pool.is_of_arrays() && pool.backing.is_none();
            if self.is_interrupt() {
                // A tick refilled the reserve meanwhile, so a thread has to free this one.
                pool.disarm(block);
                self.retire(pool, block, block, 1);
            } else if is_cached && self.cache.put(pool.number, pool.layout(), block).is_ok() {
                self.note_blocks_in_hand();
            } else if !(pool.is_of_arrays() && self.domain.keep_array(block)) {
                pool.free(block, &self.domain.heap, self.stripe);
            }
            result
        }
    }

    /// Has `count` blocks, linked from `first` to `last`, finalized and freed after a grace
    /// period. Wait-free, and it cannot fail.
    ///
    /// # Safety
    /// The blocks are of `pool`. The caller alone unlinked them, and no reader follows the link
    /// of `last`.
    #[inline(never)]
    pub(super) unsafe fn retire(&self, pool: &Pool, first: Block, last: Block, count: usize) {
        if self.is_interrupt() {
            self.domain.handlers_garbage.fetch_add(count, Relaxed);
        }
        self.retired.set(self.retired.get().wrapping_add(count));
        // SAFETY: a context in use is online and shows its epoch; the caller vouches for the rest.
        unsafe {
            let bytes = pool.size_of(first) * count;
            pool.limbo[self.stripe].push(self.epoch.get(), first, last, bytes);
        }
    }

    /// Brings the reserve of `pool` up to its target for `purpose`, and the spares to theirs. Handlers
    /// that keep taking cannot prolong that.
    #[inline(never)]
    pub(super) fn fill(&self, pool: &Pool, purpose: Purpose) -> Result<(), Exhausted> {
        // Spares are served first, whichever is asked for.
        let lacking = |purpose| pool.reserve.shortfall(purpose).max(0);
        for _ in 0..lacking(Purpose::Removals)
            + if purpose == Purpose::Handlers { lacking(purpose) } else { 0 }
        {
            if self.is_interrupt() {
                return Err(Exhausted);
            }
            // SAFETY: the block was just taken from this pool.
            unsafe { self.set_aside(pool, self.take(pool, Need::Lasting)?) }?;
        }
        Ok(())
    }

    /// Tries whether the heap has room to grow the interrupt reserve of each pool by so many blocks.
    ///
    /// A reserve's shelves stay for good, so none may be added for a request that will fail.
    pub(super) fn rehearse<const N: usize>(
        &self,
        growth: [Option<(&Pool, usize)>; N],
    ) -> Result<(), Exhausted> {
        let mut parts = growth.map(|growth| {
            let (pool, blocks) = growth?;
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
