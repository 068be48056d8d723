//! A block's way through a context: taken, given back unused, or retired.

use super::SPARE_SLOTS;
use crate::memory::{Block, Exhausted, Need, Offer, Purpose};
use crate::reclaim::{Context, IN_HAND, Pool};
use crate::sync::Relaxed;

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

    /// Gives back a block that no other context can reach. What it holds is not dropped.
    ///
    /// # Safety
    /// The caller owns `block`, which is of `pool`.
    #[inline]
    pub(crate) unsafe fn recycle(&self, pool: &Pool, block: Block) {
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
            let result = loop {
                match pool.reserve.offer(block) {
                    Offer::Kept => return Ok(()),
                    Offer::NotNeeded => break Ok(()),
                    // A guarantee has shelves for its targets. So its writes wait for the context that
                    // hides a slot, or for the tick that takes out a block too many.
                    Offer::NoSlot if self.widen(pool, pool.backing.is_none()) == Ok(true) => {}
                    Offer::NoSlot => break Err(Exhausted),
                }
            };
            // Spares that have been used are replaced from all over the heap, and would cut it up.
            // Not under loom, which needs each run to take the same steps at any addresses.
            if !cfg!(floe_loom) && self.domain.refusals.load(Relaxed) != 0 && pool.backing.is_none()
            {
                block = pool.reserve.keep_lowest(block, SPARE_SLOTS);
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

    /// Takes a step towards more slots, if the reserve of `pool` has too few for its targets or is to
    /// get some `anyway`. Returns whether it took one, as a handler never does.
    #[inline(never)]
    pub(super) fn widen(&self, pool: &Pool, anyway: bool) -> Result<bool, Exhausted> {
        if self.is_interrupt() || !(anyway || pool.reserve.lacks_slots()) {
            return Ok(false);
        }
        let has_stepped = pool.reserve.add_shelf(&self.domain.heap).is_ok() || self.give_up_cache();
        if has_stepped { Ok(true) } else { Err(Exhausted) }
    }

    /// Has `count` blocks, linked from `first` to `last`, finalized and freed after a grace
    /// period. Wait-free, and it cannot fail.
    ///
    /// # Safety
    /// The blocks are of `pool`. The caller alone unlinked them, and no reader follows the link
    /// of `last`.
    #[inline(never)]
    pub(crate) unsafe fn retire(&self, pool: &Pool, first: Block, last: Block, count: usize) {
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
    pub(crate) fn fill(&self, pool: &Pool, purpose: Purpose) -> Result<(), Exhausted> {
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
}
