//! The word that is a bucket: a pointer to a block, with two marks in its low bits.

use core::ptr::{self, NonNull};

use crate::sync::{AtomicPtr, SeqCst};

/// The word will never point elsewhere. A reader ignores this. A writer that needs to change the
/// word migrates the bucket instead.
const FROZEN: usize = 0b01;
/// A change is half done; each set says which. A reader looks past it. A writer finishes it first.
const MARKED: usize = 0b10;
const MARKS: usize = FROZEN | MARKED;
/// In place of a pointer: a bucket with no node. Zero is kept for one that is not yet migrated.
const NO_NODE: usize = MARKS + 1;

/// The value of a [`Bucket`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Root(*mut u8);

impl Root {
    /// What a new bucket array is full of: the items are still in the previous generation.
    pub const UNSET: Self = Self(ptr::null_mut());
    pub const EMPTY: Self = Self(ptr::without_provenance_mut(NO_NODE));

    /// `block` is aligned to a word, as every block is.
    #[inline]
    pub fn of<T>(block: NonNull<T>) -> Self {
        Self(block.as_ptr().cast())
    }

    /// The block, without the marks.
    #[inline]
    pub fn block<T>(self) -> Option<NonNull<T>> {
        // SAFETY: an address above both marks and `NO_NODE` is not zero without the marks.
        self.has_block().then(|| unsafe { NonNull::new_unchecked(self.plain().0.cast()) })
    }

    #[inline]
    pub fn has_block(self) -> bool {
        self.0.addr() > NO_NODE | MARKS
    }

    /// For prefetching only.
    #[inline]
    pub fn address(self) -> *const u8 {
        self.0
    }

    #[inline]
    pub fn is_set(self) -> bool {
        !self.0.is_null()
    }

    #[inline]
    pub fn is_frozen(self) -> bool {
        self.0.addr() & FROZEN != 0
    }

    #[inline]
    pub fn is_marked(self) -> bool {
        self.0.addr() & MARKED != 0
    }

    #[inline]
    pub fn frozen(self) -> Self {
        Self(self.0.map_addr(|address| address | FROZEN))
    }

    #[inline]
    pub fn marked(self) -> Self {
        Self(self.0.map_addr(|address| address | MARKED))
    }

    #[inline]
    pub fn plain(self) -> Self {
        Self(self.0.map_addr(|address| address & !MARKS))
    }
}

/// An atomic [`Root`].
///
/// Every write releases and every read acquires: a root publishes the block that it points to,
/// and a frozen one publishes the generation that replaces its bucket. They are `SeqCst` besides,
/// as is every access that an operation takes effect at or finds its bucket by. Without that, two
/// contexts could each insert a key and then miss the other's, which is not linearizable.
#[repr(transparent)]
pub struct Bucket(AtomicPtr<u8>);

impl Bucket {
    #[cfg(any(feature = "variants", floe_loom))]
    #[inline]
    pub fn new(root: Root) -> Self {
        Self(AtomicPtr::new(root.0))
    }

    #[inline]
    pub fn load(&self) -> Root {
        Root(self.0.load(SeqCst))
    }

    /// Replaces `old` with `new`, or returns what was there.
    #[inline]
    pub fn replace(&self, old: Root, new: Root) -> Result<(), Root> {
        self.0.compare_exchange(old.0, new.0, SeqCst, SeqCst).map(drop).map_err(Root)
    }

    /// Sets the frozen mark in one step, which no writer can make fail. Returns the result.
    #[inline]
    pub fn freeze(&self) -> Root {
        Root(self.0.fetch_or(FROZEN, SeqCst)).frozen()
    }
}
