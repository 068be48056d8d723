//! Blocks set aside, which any context can take without the allocator and without waiting.
//!
//! Each block sits alone in an atomic slot and is taken by swapping the slot. Nothing is read
//! from a block before it is owned, so there is no ABA, and a context that is interrupted in the
//! middle of taking hides one block from the others, not a batch.

use core::alloc::Layout;
use core::ptr;

use super::{Block, Exhausted, Heap, Link, List, Member};
use crate::sync::{Acquire, AtomicPtr, AtomicUsize, Relaxed, Release, array_of, const_fn};
use crate::tuning::SHELF_SLOTS;

type Shelf = [AtomicPtr<Link>; SHELF_SLOTS];

/// The shelf where the last search ended and the next begins, which keeps searches short.
type Bookmark = AtomicPtr<Member<Shelf>>;

/// `level` and `target` only steer refilling, so every access to them is relaxed.
pub struct Reserve {
    shelves: List<Shelf>,
    last_taken: Bookmark,
    last_put: Bookmark,
    /// Blocks held. It trails the slots, so it can dip below zero.
    level: AtomicUsize,
    /// The sum of the [`Claim`]s.
    target: AtomicUsize,
}

impl Reserve {
    const_fn! {
        pub fn new() -> Self {
            Self {
                shelves: List::new(),
                last_taken: AtomicPtr::new(ptr::null_mut()),
                last_put: AtomicPtr::new(ptr::null_mut()),
                level: AtomicUsize::new(0),
                target: AtomicUsize::new(0),
            }
        }
    }

    #[inline]
    pub fn level(&self) -> usize {
        self.level.load(Relaxed).cast_signed().max(0).cast_unsigned()
    }

    #[inline]
    pub fn target(&self) -> usize {
        self.target.load(Relaxed).cast_signed().max(0).cast_unsigned()
    }

    #[inline]
    pub fn is_short(&self) -> bool {
        self.level() < self.target()
    }

    /// Takes a block, in at most one pass over the slots.
    pub fn take(&self) -> Option<Block> {
        let block = self.exchange(None, &self.last_taken)?;
        self.level.fetch_sub(1, Relaxed);
        block
    }

    /// Keeps `block`, or hands it back if one pass finds no free slot.
    ///
    /// # Safety
    /// The caller owns `block`, which has the layout of this reserve's blocks.
    pub unsafe fn put(&self, block: Block) -> Result<(), Block> {
        self.exchange(Some(block), &self.last_put).ok_or(block)?;
        self.level.fetch_add(1, Relaxed);
        Ok(())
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
                        .compare_exchange(ptr::null_mut(), Block::into_raw(block), Release, Relaxed)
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

    /// Makes sure of a slot for one more block.
    pub fn make_room(&self, heap: &Heap<'_>) -> Result<(), Exhausted> {
        let level = self.level();
        let enough = |shelf: &Member<Shelf>| (shelf.number + 1) * SHELF_SLOTS > level;
        let empty = |_| array_of![AtomicPtr::new(ptr::null_mut()); SHELF_SLOTS];
        self.shelves.find_or_add(heap, enough, empty).map(drop)
    }

    /// The layout of a shelf, and how many more it takes to raise the target by `blocks`.
    pub fn shelves_for(&self, blocks: usize) -> (Layout, usize) {
        let present = self.shelves.newest().map_or(0, |shelf| shelf.number + 1);
        let wanted = if blocks == 0 { 0 } else { (self.target() + blocks).div_ceil(SHELF_SLOTS) };
        (Layout::new::<Member<Shelf>>(), wanted.saturating_sub(present))
    }

    /// Frees the shelves.
    ///
    /// # Safety
    /// They came from `heap`, and the reserve is not used again.
    pub unsafe fn free_shelves(&self, heap: &Heap<'_>) {
        // SAFETY: only the reserve refers to its shelves.
        unsafe { self.shelves.clear(heap) };
    }
}

/// One user's share of a reserve's target. Always used with the same reserve.
///
/// Relaxed throughout: each change is one atomic step on the claim, and the difference that it
/// saw is then added to the target, so the target ends as the sum in any order.
pub struct Claim(AtomicUsize);

impl Claim {
    /// The largest claim. It keeps the sum of all claims from wrapping.
    pub const MAX: usize = 1 << 24;

    const_fn! {
        pub fn new() -> Self {
            Self(AtomicUsize::new(0))
        }
    }

    #[inline]
    pub fn blocks(&self) -> usize {
        self.0.load(Relaxed)
    }

    /// Returns the claim that this replaces.
    pub fn set(&self, reserve: &Reserve, blocks: usize) -> usize {
        let old = self.0.swap(blocks, Relaxed);
        reserve.target.fetch_add(blocks.wrapping_sub(old), Relaxed);
        old
    }

    pub fn raise_to(&self, reserve: &Reserve, blocks: usize) {
        let old = self.0.fetch_max(blocks, Relaxed);
        reserve.target.fetch_add(blocks.saturating_sub(old), Relaxed);
    }

    /// Lowers the claim to `blocks`, unless it has changed since it was seen to be `seen`.
    pub fn lower(&self, reserve: &Reserve, seen: usize, blocks: usize) {
        if blocks < seen && self.0.compare_exchange(seen, blocks, Relaxed, Relaxed).is_ok() {
            reserve.target.fetch_sub(seen - blocks, Relaxed);
        }
    }
}
