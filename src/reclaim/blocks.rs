//! A block's way through a context: taken, given back unused, or retired.

use core::alloc::Layout;
use core::ptr::NonNull;

use super::Context;
use super::pool::{Pool, Shape};
use crate::memory::{Block, Exhausted, Purpose, Stack};
use crate::sync::Relaxed;

/// How badly a block is needed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    /// For growth: fails when the heap or the interrupt reserve does.
    Ordinary,
    /// For a removal, or to finish what would block one: may use the spares and the reserve too.
    Urgent,
}

impl Context<'_> {
    /// Takes an unused block of `pool`.
    #[cfg_attr(target_pointer_width = "64", inline)]
    pub(super) fn take(&self, pool: &Pool, need: Need) -> Result<Block, Exhausted> {
        match self.cache.take(pool.number, pool.layout()) {
            Some(block) => Ok(block),
            None => self.take_uncached(pool, need),
        }
    }

    #[inline(never)]
    fn take_uncached(&self, pool: &Pool, need: Need) -> Result<Block, Exhausted> {
        let reserve = &pool.reserve;
        let block = if self.is_interrupt() {
            reserve.take(Purpose::Handlers)
        } else {
            self.allocate(pool.layout(), false).ok()
        };
        let last_resort = || Purpose::ALL.into_iter().find_map(|purpose| reserve.take(purpose));
        block.or_else(|| (need == Need::Urgent).then(last_resort)?).ok_or(Exhausted)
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

    /// Tries whether the heap has `bytes` to spare, in one piece.
    pub(crate) fn has_room(&self, bytes: usize) -> bool {
        let Ok(layout) = Layout::array::<usize>(bytes / size_of::<usize>() + 1) else {
            return false;
        };
        // SAFETY: the memory is new, and has this layout.
        let free = |memory| unsafe { self.free(memory, layout) };
        self.try_allocate(layout).map(free).is_ok()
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
    #[inline(never)]
    pub(super) unsafe fn recycle(&self, pool: &Pool, block: Block) {
        // SAFETY: each step hands the block to one new owner, or gets it back for the next step.
        unsafe {
            block.link().witness.write();
            if pool.shape == Shape::Array {
                return self.domain.destroy_array(block);
            }
            if pool.reserve.offer(block).is_ok() {
                return;
            }
            if self.is_interrupt() {
                // A tick refilled the reserve meanwhile, so a thread has to free this one.
                pool.disarm(block);
                self.retire(pool, block, block, 1);
            } else if self.cache.put(pool.number, pool.layout(), block).is_err() {
                self.domain.heap.free_block(block, pool.layout(), self.stripe);
            } else if self.record.cached_bytes.load(Relaxed) == 0 {
                self.record.cached_bytes.store(pool.layout().size(), Relaxed);
            }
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
        self.retired.set(self.retired.get().saturating_add(count));
        // SAFETY: a context in use is online and shows its epoch; the caller vouches for the rest.
        unsafe {
            let bytes = pool.size_of(first) * count;
            pool.limbo[self.stripe].push(self.epoch.get(), first, last, bytes);
        }
    }

    /// Takes a block that is to go into the reserve of `pool`, and makes sure of a slot for it.
    /// A handler's comes from that reserve, and so leaves one.
    #[inline(never)]
    pub(super) fn take_to_reserve(&self, pool: &Pool) -> Result<Block, Exhausted> {
        if !self.is_interrupt() {
            pool.reserve.make_room(&self.domain.heap)?;
        }
        self.take(pool, Need::Ordinary)
    }

    /// Brings the reserve of `pool` up to its target for `purpose`, with at most `budget` blocks.
    #[inline(never)]
    pub(super) fn refill(
        &self,
        pool: &Pool,
        purpose: Purpose,
        budget: &mut usize,
    ) -> Result<(), Exhausted> {
        while *budget > 0 && pool.reserve.shortfall(purpose) > 0 {
            if self.is_interrupt() {
                return Err(Exhausted);
            }
            *budget -= 1;
            // SAFETY: the block was just taken from this pool.
            unsafe { self.recycle(pool, self.take_to_reserve(pool)?) };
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
            let parts = [(pool.layout(), blocks), pool.reserve.shelves_for(blocks)];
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

    /// As `refill`, to the target as it is now. Handlers that keep taking cannot prolong it.
    pub(super) fn fill(&self, pool: &Pool, purpose: Purpose) -> Result<(), Exhausted> {
        let targets = Purpose::ALL.map(|purpose| pool.reserve.target(purpose));
        self.refill(pool, purpose, &mut (targets[0] + targets[1]).saturating_mul(2))
    }
}
