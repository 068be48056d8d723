//! The memory behind a guarantee: slabs that stand in for the heap, for one pool of one map.
//!
//! Such a pool works as any other, spares and interrupt reserve included, but for where its blocks
//! come from and go. The slabs alone have blocks enough for all that it can need within the
//! guarantee. So past the guarantee it takes from the heap too, and need not tell the two apart.

use core::alloc::Layout;
use core::any::Any;
use core::ptr::{self, NonNull};

use super::SLAB_SPARES;
use crate::memory::{Block, Claim, Exhausted, Heap, List, Member, Need, Purpose, Slab};
use crate::reclaim::{Backing, Context, ContextId, Error, Pool};
use crate::sync::{AcqRel, Acquire, AtomicUsize, Cas, Finally, Relaxed, Release, Stripe};

/// In [`Slabs::keeper`]: a map owns it, and no one is changing it.
const OWNED: usize = 0;
/// No map does.
const VACANT: usize = usize::MAX;

/// Apart from `keeper`, its atomics only steer where blocks come from, and are relaxed.
pub struct Slabs {
    layout: Layout,
    list: List<Slab>,
    /// One of the two constants, or the number of the context that is changing the slabs. Taking it
    /// acquires and leaving it releases, so each changer sees what the last one did.
    keeper: AtomicUsize,
    /// The blocks that the guarantee needs, and those that handlers do.
    wanted: [AtomicUsize; 2],
    /// The most spares that the pool keeps within the guarantee.
    pub(super) spares: AtomicUsize,
    /// Not zero if the map was past its guarantee when that last changed, or a write took a block.
    overdrawn: AtomicUsize,
}

impl Slabs {
    /// Those of `pool`, if it is one map's own.
    pub(super) fn of(pool: &Pool) -> Option<&Self> {
        (pool.backing()? as &dyn Any).downcast_ref()
    }

    /// One that `keeper` is about to change.
    pub(super) fn new(layout: Layout, keeper: ContextId) -> Self {
        Self {
            layout,
            list: List::new(),
            keeper: AtomicUsize::new(keeper.0),
            wanted: [AtomicUsize::new(0), AtomicUsize::new(0)],
            spares: AtomicUsize::new(0),
            overdrawn: AtomicUsize::new(1),
        }
    }

    /// Takes it for a map, to be changed by `keeper`, if no map has it.
    pub(super) fn try_adopt(&self, keeper: ContextId) -> bool {
        self.keeper.cas(VACANT, keeper.0, AcqRel, Relaxed).is_ok()
    }

    /// Takes the turn to change it, or names the context that has that.
    pub(super) fn begin_change(&self, keeper: ContextId) -> Result<(), Error> {
        let turn = self.keeper.cas(OWNED, keeper.0, Acquire, Relaxed);
        turn.map(drop).map_err(|other| Error::NotTicked { context: ContextId(other) })
    }

    pub(super) fn end_change(&self) {
        self.keeper.store(OWNED, Release);
    }

    fn iter(&self) -> impl Iterator<Item = &Slab> {
        self.list.iter().map(|member| &member.value)
    }

    pub(super) fn open_blocks(&self) -> usize {
        self.iter().map(Slab::open_blocks).sum()
    }

    /// Sets the blocks wanted for the guarantee, or for handlers. Returns the earlier number.
    pub(super) fn want(&self, for_handlers: bool, blocks: usize) -> usize {
        self.wanted[usize::from(for_handlers)].swap(blocks, Relaxed)
    }

    /// Without a guarantee, handlers' blocks come from the heap too.
    fn wanted(&self) -> usize {
        let [own, handlers] = [0, 1].map(|part| self.wanted[part].load(Relaxed));
        if own == 0 { 0 } else { own.saturating_add(handlers) }
    }

    /// Whether the map is past its guarantee, has none, or is having it changed.
    fn may_use_heap(&self) -> bool {
        self.overdrawn.load(Relaxed) != 0
            || self.wanted() == 0
            || self.keeper.load(Relaxed) != OWNED
    }

    /// Notes whether the map is past its guarantee. Returns what was noted before.
    pub(super) fn set_overdrawn(&self, is_past: bool) -> bool {
        let was_past = self.overdrawn.load(Relaxed) != 0;
        // Tested first, since every write that takes a block comes here.
        if was_past != is_past {
            self.overdrawn.store(usize::from(is_past), Relaxed);
        }
        was_past
    }

    fn add_slab(&self, blocks: usize, heap: &Heap<'_>) -> Result<&Slab, Exhausted> {
        let is_vacant = |slab: &&Member<Slab>| slab.value.is_vacant();
        let slab =
            self.list.find_or_add(heap, |it| it.and_older().find(is_vacant), |_| Slab::new())?;
        // SAFETY: these slabs have one layout, and are in one domain.
        unsafe { slab.value.fill(self.layout, blocks, heap) }.map(|()| &slab.value)
    }

    /// Adds what is lacking, as `pieces` slabs. It is for the context whose turn it is.
    pub(super) fn raise(&self, pieces: usize, heap: &Heap<'_>) -> Result<(), Exhausted> {
        self.iter().for_each(|slab| _ = slab.take_news());
        for slab in self.iter().filter(|_| self.open_blocks() < self.wanted()) {
            slab.reopen();
        }
        for left in (1..=pieces).rev() {
            let lacking = self.wanted().saturating_sub(self.open_blocks());
            if lacking > 0 {
                self.add_slab(lacking.div_ceil(left), heap)?;
            }
        }
        Ok(())
    }

    /// Closes the slabs that the last `raise`, which was in this turn, has opened.
    pub(super) fn undo_raise(&self, heap: &Heap<'_>) {
        // SAFETY: as in `add_slab`; and only a thread has the turn.
        let close = |slab: &Slab| unsafe { slab.close(self.layout, heap) };
        self.iter().filter(|slab| slab.take_news()).for_each(close);
    }

    /// Closes the slabs that are not wanted. If it `may_move` blocks and much is still to spare, it
    /// exchanges the rest for a smaller one. It is for the thread whose turn it is.
    pub(super) fn lower(&self, may_move: bool, heap: &Heap<'_>) {
        let wanted = self.wanted();
        let is_roomy = may_move && wanted > 0 && wanted < self.open_blocks() / 8 * 7;
        let smaller = is_roomy.then(|| self.add_slab(wanted, heap).ok()).flatten();
        for slab in self.iter().filter(|&slab| smaller.is_none_or(|new| !ptr::eq(new, slab))) {
            if self.open_blocks() - slab.open_blocks() >= wanted {
                // SAFETY: as in `add_slab`.
                unsafe { slab.close(self.layout, heap) };
            }
        }
    }

    /// Exchanges the blocks that the reserve of `pool`, which these slabs back, has from closed
    /// slabs. Only a map that `is_empty` can do without those that it gets no others for.
    pub(super) fn renew_reserve(&self, pool: &Pool, is_empty: bool, cx: &Context<'_>) {
        let heap = &cx.domain.heap;
        let is_stale = |block: Block| {
            self.iter()
                .any(|slab| slab.is_closed() && slab.owns(block.cast(), self.layout).is_some())
        };
        // SAFETY: the new blocks are of this pool, and each that comes out is this context's.
        unsafe {
            let new =
                || self.take_from_slabs(false, heap).or_else(|| cx.try_allocate(self.layout).ok());
            let new = || new().map(|memory| Block::format(memory));
            pool.reserve
                .exchange_all(is_empty, is_stale, new, |block| self.free(block.cast(), heap));
        }
        // A refusal is left for a later tick.
        for purpose in Purpose::ALL {
            let _ = cx.fill(pool, purpose);
        }
    }

    /// The most that chains can claim within the guarantee.
    pub(super) fn longest_claim(&self) -> usize {
        self.spares.load(Relaxed).saturating_sub(SLAB_SPARES)
    }

    fn take_from_slabs(&self, last_resort: bool, heap: &Heap<'_>) -> Option<NonNull<u8>> {
        // SAFETY: as in `add_slab`; and only threads allocate.
        self.iter().find_map(|slab| unsafe { slab.take(self.layout, last_resort, heap) })
    }
}

// SAFETY: a block is one slab's, or the heap's with the same layout, and goes back to where it was.
unsafe impl Backing for Slabs {
    fn take(
        &self,
        pool: &Pool,
        need: Need,
        is_past: bool,
        cx: &Context<'_>,
    ) -> Result<Block, Exhausted> {
        self.set_overdrawn(is_past);
        // Should this context stop with blocks in hand, others' errors name it.
        cx.note_blocks_in_hand();
        cx.take(pool, need).inspect_err(|Exhausted| {
            cx.is_promised.set(!is_past);
            // Chains from past the guarantee may have left more spares than it allows for.
            let claim = &pool.for_chains[Purpose::Removals as usize];
            let (claimed, enough) = (claim.blocks(), self.longest_claim());
            if !is_past && claimed > enough {
                claim.change(&pool.reserve, Purpose::Removals, claimed, enough);
            }
        })
    }

    fn allocate(&self, cx: &Context<'_>) -> Option<Block> {
        let heap = &cx.domain.heap;
        // SAFETY: the memory is the caller's, with the layout of a block.
        let format = |memory| unsafe { Block::format(memory) };
        (self.take_from_slabs(false, heap).map(format))
            .or_else(|| self.may_use_heap().then(|| cx.allocate(self.layout, false).ok())?)
            .or_else(|| self.take_from_slabs(true, heap).map(format))
    }

    unsafe fn free(&self, memory: NonNull<u8>, heap: &Heap<'_>) {
        let owner = self.iter().find_map(|slab| Some((slab, slab.owns(memory, self.layout)?)));
        // SAFETY: the caller gives the block up.
        unsafe {
            match owner {
                Some((slab, number)) => slab.put(number, self.layout, heap),
                None => heap.free(memory, self.layout, Stripe::FIRST),
            }
        }
    }

    fn cover(&self, pool: &Pool, blocks: usize, cx: &Context<'_>) -> Result<(), Error> {
        if cx.is_interrupt() {
            return Err(Error::ReserveEmpty);
        }
        self.begin_change(cx.id())?;
        let _done = Finally(|| self.end_change());
        let (heap, earlier) = (&cx.domain.heap, self.want(true, blocks));
        // Slabs and shelves come straight from the heap, which must have what the cache holds.
        cx.flush_cache();
        let covered = if self.wanted() == 0 {
            Ok(())
        } else {
            self.raise(1, heap)
                .and_then(|()| pool.reserve.widen_to(self.spares.load(Relaxed) + blocks, heap))
                .inspect_err(|Exhausted| self.undo_raise(heap))
        };
        if covered.is_ok() {
            self.lower(false, heap);
        } else {
            self.want(true, earlier);
        }
        covered.map_err(|Exhausted| cx.shortage())
    }

    fn refill(&self, pool: &Pool, cx: &Context<'_>) -> Result<(), Exhausted> {
        // With no garbage to wait for, what the slabs lack is in use beyond the guarantee: as entries
        // or nodes, or as spares for chains that were once too long.
        let was_past = self.set_overdrawn(self.may_use_heap() || pool.retired_bytes() == 0);
        let _restore = Finally(|| _ = self.set_overdrawn(was_past));
        cx.fill(pool, Purpose::Handlers).or_else(|Exhausted| {
            if cx.is_interrupt() {
                return Err(Exhausted);
            }
            // Blocks that handlers no longer need may hold the slots that the spares do.
            // SAFETY: the pool is of the context's domain.
            unsafe { pool.trim(&cx.domain.heap, &mut { usize::MAX }) };
            cx.fill(pool, Purpose::Handlers)
        })
    }

    fn disown(&self, pool: &Pool, heap: &Heap<'_>) {
        Claim::withdraw(&pool.for_chains, &pool.reserve);
        pool.reserve.forget_claims();
        self.wanted.iter().for_each(|blocks| blocks.store(0, Relaxed));
        self.set_overdrawn(true);
        // SAFETY: the pool is of the domain that has this heap.
        unsafe { pool.trim(heap, &mut { usize::MAX }) };
        self.lower(false, heap);
        self.keeper.store(VACANT, Release);
    }

    unsafe fn destroy(&self, heap: &Heap<'_>) -> Layout {
        // SAFETY: the caller's promise. A slab that a forgotten map still has blocks of is leaked.
        unsafe {
            self.iter().for_each(|slab| slab.close(self.layout, heap));
            self.list.clear(heap);
        }
        Layout::new::<Self>()
    }
}
