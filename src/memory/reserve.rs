//! Blocks set aside, which any context can take without the allocator and without waiting.
//!
//! Each block sits alone in an atomic slot and is taken by swapping the slot. Nothing is read
//! from a block before it is owned, so there is no ABA, and a context that is interrupted in the
//! middle of taking hides one block from the others, not a batch.
//!
//! The slots serve both [`Purpose`]s, and a count says how many blocks each has. So a block that
//! changes purpose needs no new slot, and a handler can move one.

use core::alloc::Layout;
use core::ptr::{self, NonNull};

use super::{Block, Exhausted, Heap, Link, List, Member};
use crate::sync::{
    AcqRel, Acquire, AtomicPtr, AtomicU32, AtomicUsize, Cas, Relaxed, Release, Stripe, array_of,
    const_fn,
};
use crate::tuning::SHELF_SLOTS;

type Shelf = [AtomicPtr<Link>; SHELF_SLOTS];

/// The shelf where the last search ended and the next begins, which keeps searches short.
type Bookmark = AtomicPtr<Member<Shelf>>;

/// What a block is set aside for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// The *spares*: for removals that must copy a bucket, once the heap is full.
    Removals,
    /// For the writes of interrupt contexts.
    Handlers,
}

impl Purpose {
    /// In the order in which they are refilled.
    pub const ALL: [Self; 2] = [Self::Removals, Self::Handlers];
}

/// How badly a block is needed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    /// It makes the map larger: fails when the heap or the interrupt reserve does.
    Lasting,
    /// It replaces a block that is then retired: a thread may use the spares too.
    Passing,
    /// For a removal, or to finish what would block one: may use the spares and the reserve.
    Urgent,
}

/// What became of a block that a reserve was offered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Offer {
    Kept,
    NotNeeded,
    /// It is needed, but every slot holds a block, or one pass found no free one: a context has
    /// stopped with a slot filled and not counted, or has outrun the pass.
    NoSlot,
}

/// The counts only ration the slots, which hand blocks over, so every access to one is relaxed.
pub struct Reserve {
    shelves: List<Shelf>,
    last_taken: Bookmark,
    last_put: Bookmark,
    /// Blocks held for each purpose. A take that finds none makes it dip below zero.
    levels: [AtomicUsize; 2],
    /// The sum of each purpose's [`Claim`](super::Claim)s.
    claimed: [AtomicUsize; 2],
    /// The spares that all maps share, and how many maps do. Spares come back, so one set serves all.
    shared: AtomicU32,
    users: AtomicU32,
}

#[inline]
fn clamped(count: &AtomicUsize) -> usize {
    count.load(Relaxed).cast_signed().max(0).cast_unsigned()
}

impl Reserve {
    pub const SHELF: Layout = Layout::new::<Member<Shelf>>();

    const_fn! {
        pub fn new(shared: usize) -> Self {
            Self {
                shared: AtomicU32::new(shared as u32),
                shelves: List::new(),
                last_taken: AtomicPtr::new(ptr::null_mut()),
                last_put: AtomicPtr::new(ptr::null_mut()),
                levels: array_of![AtomicUsize::new(0); 2],
                claimed: array_of![AtomicUsize::new(0); 2],
                users: AtomicU32::new(0),
            }
        }
    }

    #[inline]
    pub fn level(&self, purpose: Purpose) -> usize {
        clamped(&self.levels[purpose as usize])
    }

    #[inline]
    pub fn target(&self, purpose: Purpose) -> usize {
        let shared = if purpose == Purpose::Removals { self.shared() } else { 0 };
        clamped(&self.claimed[purpose as usize]) + shared
    }

    /// Blocks lacking for `purpose`; below zero, blocks too many.
    #[cfg_attr(target_pointer_width = "64", inline)]
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    pub fn shortfall(&self, purpose: Purpose) -> isize {
        self.target(purpose).wrapping_sub(self.level(purpose)).cast_signed()
    }

    /// Whether no purpose has a shortfall, either way.
    #[inline]
    pub fn is_level(&self) -> bool {
        let [spares, handlers] = &self.levels;
        let [for_chains, for_handlers] = &self.claimed;
        spares.load(Relaxed) == for_chains.load(Relaxed).wrapping_add(self.shared())
            && handlers.load(Relaxed) == for_handlers.load(Relaxed)
    }

    #[inline]
    fn shared(&self) -> usize {
        if self.users.load(Relaxed) == 0 { 0 } else { self.shared.load(Relaxed) as usize }
    }

    /// Counts one more user of the spares, or one fewer.
    pub fn count_user(&self, change: i32) {
        self.users.fetch_add(change.cast_unsigned(), Relaxed);
    }

    /// Takes one of the blocks for `purpose`, in at most one pass over the slots.
    #[inline(never)]
    pub fn take(&self, purpose: Purpose) -> Option<Block> {
        let level = &self.levels[purpose as usize];
        let granted = level.fetch_sub(1, Relaxed).cast_signed() > 0;
        let block = granted.then(|| self.exchange(None, &self.last_taken)).flatten().flatten();
        if block.is_none() {
            level.fetch_add(1, Relaxed);
        }
        block
    }

    /// Keeps `block` for the first purpose that lacks one. Otherwise it is still the caller's.
    ///
    /// # Safety
    /// The caller owns `block`, which has the layout of this reserve's blocks.
    #[cfg_attr(target_pointer_width = "64", inline)]
    pub unsafe fn offer(&self, block: Block) -> Offer {
        let has_spares = self.shortfall(Purpose::Removals) <= 0;
        if has_spares && self.shortfall(Purpose::Handlers) <= 0 {
            return Offer::NotNeeded;
        }
        let purpose = if has_spares { Purpose::Handlers } else { Purpose::Removals };
        let held = self.levels[0].load(Relaxed).wrapping_add(self.levels[1].load(Relaxed));
        if held.cast_signed() >= self.slots().cast_signed()
            || self.exchange(Some(block), &self.last_put).is_none()
        {
            return Offer::NoSlot;
        }
        self.levels[purpose as usize].fetch_add(1, Relaxed);
        Offer::Kept
    }

    /// Exchanges `block` for one at a higher address, if one of the first few `slots` has one. They
    /// are counted from the shelf where a block was last put.
    ///
    /// # Safety
    /// As for `offer`.
    #[inline(never)]
    pub unsafe fn keep_lowest(&self, block: Block, slots: usize) -> Block {
        let mut block = Block::into_raw(Some(block));
        // SAFETY: as in `exchange`, and so is the ordering.
        let first = unsafe { self.last_put.load(Acquire).as_ref() };
        let ring =
            core::iter::successors(first, |shelf| shelf.older().or_else(|| self.shelves.newest()));
        for slot in ring.flat_map(|shelf| &shelf.value).take(slots.min(self.slots())) {
            // Relaxed: only a filter. The CAS acquires and releases, as `exchange` does.
            let held = slot.load(Relaxed);
            if held > block {
                // The pointer that the CAS saw: the one loaded may be to an earlier block there.
                block = slot.cas(held, block, AcqRel, Relaxed).unwrap_or(block);
            }
        }
        // SAFETY: it is the one given, or one above it.
        unsafe { Block::from_raw(block).unwrap_unchecked() }
    }

    /// Puts `block` in an empty slot, or empties a full one. Returns what the slot held.
    #[inline(never)]
    fn exchange(&self, block: Option<Block>, bookmark: &Bookmark) -> Option<Option<Block>> {
        // SAFETY: a bookmark is null or a member of `shelves`. Acquire: pairs with the store below,
        // and so with the shelf's publication. It is read first so that `newest` is no older.
        let marked = unsafe { bookmark.load(Acquire).as_ref() };
        let newest = self.shelves.newest()?;
        let first = marked.unwrap_or(newest);
        let mut shelf = first;
        loop {
            for slot in &shelf.value {
                // Relaxed: only a filter; the swap or the CAS decides.
                if slot.load(Relaxed).is_null() != block.is_some() {
                    continue;
                }
                // Release on putting, Acquire on taking: the block changes owner.
                let held = match block {
                    None => Block::from_raw(slot.swap(ptr::null_mut(), Acquire)).map(Some),
                    Some(_) => slot
                        .cas(ptr::null_mut(), Block::into_raw(block), Release, Relaxed)
                        .ok()
                        .map(|_| None),
                };
                if held.is_some() {
                    bookmark.store(ptr::from_ref(shelf).cast_mut(), Release);
                    return held;
                }
            }
            shelf = shelf.older().unwrap_or(newest);
            if ptr::eq(shelf, first) {
                return None;
            }
        }
    }

    /// The shelves that hold `blocks` blocks.
    pub const fn shelves(blocks: usize) -> usize {
        blocks.div_ceil(SHELF_SLOTS)
    }

    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    fn slots(&self) -> usize {
        self.shelves.newest().map_or(0, |shelf| (shelf.number + 1) * SHELF_SLOTS)
    }

    #[inline(never)]
    pub fn add_shelf(&self, heap: &Heap<'_>) -> Result<(), Exhausted> {
        let memory = heap.allocate(Self::SHELF, false, Stripe::FIRST).ok_or(Exhausted)?;
        // SAFETY: it was allocated just now.
        unsafe { self.add_shelf_in(memory) };
        Ok(())
    }

    /// # Safety
    /// The caller gives up `memory`, which has the layout [`SHELF`](Self::SHELF), and is from the
    /// heap of the other shelves.
    #[inline]
    pub unsafe fn add_shelf_in(&self, memory: NonNull<u8>) {
        let empty = array_of![AtomicPtr::new(ptr::null_mut()); SHELF_SLOTS];
        // SAFETY: the conditions are the same.
        unsafe { self.shelves.add_in(memory, empty) };
        // The others are full. Release: as in `exchange`.
        self.last_put.store(memory.cast().as_ptr(), Release);
    }

    /// Makes sure of `slots` slots.
    pub fn widen_to(&self, slots: usize, heap: &Heap<'_>) -> Result<(), Exhausted> {
        while self.slots() < slots {
            self.add_shelf(heap)?;
        }
        Ok(())
    }

    /// The slots that it takes to meet both targets.
    #[inline]
    fn slots_wanted(&self) -> usize {
        self.target(Purpose::Removals) + self.target(Purpose::Handlers)
    }

    #[inline]
    pub fn lacks_slots(&self) -> bool {
        self.slots_wanted() > self.slots()
    }

    /// How many more shelves it takes to raise a target by `blocks`.
    pub fn shelves_for(&self, blocks: usize) -> usize {
        Self::shelves((self.slots_wanted() + blocks).saturating_sub(self.slots()))
    }

    /// Changes the sum of the claims for `purpose`: when one changes, or moves between reserves.
    #[inline]
    pub fn adjust(&self, purpose: Purpose, blocks: isize) {
        self.claimed[purpose as usize].fetch_add(blocks.cast_unsigned(), Relaxed);
    }

    pub fn set_shared(&self, spares: usize) {
        self.shared.store(spares as u32, Relaxed);
    }

    /// For the reserve of one map's own pool, once that map no longer uses it.
    pub fn forget_claims(&self) {
        self.users.store(0, Relaxed);
        self.claimed.iter().for_each(|claimed| claimed.store(0, Relaxed));
    }

    /// Gives `free` each block that `is_stale`, and puts a `new` one in its place. If there is none,
    /// the old one stays, unless the reserve `may_shrink`.
    ///
    /// # Safety
    /// The new blocks are the caller's to give, and have the layout of this reserve's.
    pub unsafe fn exchange_all(
        &self,
        may_shrink: bool,
        is_stale: impl Fn(Block) -> bool,
        new: impl Fn() -> Option<Block>,
        free: impl Fn(Block),
    ) {
        for slot in self.shelves.iter().flat_map(|shelf| &shelf.value) {
            // Relaxed: only a filter. The CAS acquires and releases, as `exchange` does.
            let Some(old) = Block::from_raw(slot.load(Relaxed)).filter(|&old| is_stale(old)) else {
                continue;
            };
            let new = new();
            if new.is_none() && !may_shrink {
                return;
            }
            let [from, to] = [Some(old), new].map(Block::into_raw);
            // As in `keep_lowest`, the pointer to use is the one that the CAS saw.
            let Some(old) = slot.cas(from, to, AcqRel, Relaxed).ok().and_then(Block::from_raw)
            else {
                new.inspect(|&new| free(new));
                continue;
            };
            free(old);
            if new.is_none() {
                let has_any = self.level(Purpose::Handlers) > 0;
                self.levels[usize::from(has_any)].fetch_sub(1, Relaxed);
            }
        }
    }

    /// Gives the blocks to `free`, and frees the shelves.
    ///
    /// # Safety
    /// They came from `heap`, and the reserve is not used again.
    pub unsafe fn free_all(&self, heap: &Heap<'_>, free: impl Fn(Block)) {
        while let Some(Some(block)) = self.exchange(None, &self.last_taken) {
            free(block);
        }
        // SAFETY: only the reserve refers to its shelves.
        unsafe {
            self.shelves.clear(heap);
        }
    }
}
