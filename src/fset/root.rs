//! The word that is a bucket.
//!
//! | the word | the bucket's items are |
//! |---|---|
//! | zero, or only the frozen mark | still in the previous generation |
//! | a block's address, and marks | under that block |
//! | `NO_NODE`, lanes, and the frozen mark | in its home. Without a home, no lane is ever live |

use core::marker::PhantomData;
use core::ptr::{self, NonNull};

use super::lanes::Lanes;
use crate::sync::{AtomicPtr, Cas, SeqCst};
use crate::tuning::{HOMES, IfHomes};

/// The word will never point elsewhere. A reader ignores this. A writer that needs to change the
/// word migrates the bucket instead.
const FROZEN: usize = 0b01;
/// A change is half done; each set says which. A reader looks past it. A writer finishes it first.
const MARKED: usize = 0b10;
const MARKS: usize = FROZEN | MARKED;
/// The word is no pointer. Blocks are aligned so that on 64-bit targets no pointer has this bit.
const NO_NODE: usize = MARKS + 1;

/// The value of a [`Bucket`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Root(*mut u8);

impl Root {
    /// What a new bucket array is full of: the items are still in the previous generation.
    pub const UNSET: Self = Self(ptr::null_mut());
    /// Unset for good: the items pass this generation by.
    pub const SKIPPED: Self = Self(ptr::without_provenance_mut(FROZEN));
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
        if HOMES { !self.has_no_node() && self.is_set() } else { self.0.addr() > NO_NODE | MARKS }
    }

    /// Whether the word is set, and is lanes. Only on targets that have homes.
    #[inline]
    pub fn has_no_node(self) -> bool {
        HOMES && self.0.addr() & NO_NODE != 0
    }

    /// Whether the word is lanes that may still change.
    #[inline]
    pub fn is_open_home(self) -> bool {
        self.has_no_node() && !self.is_frozen()
    }

    /// The word of a bucket that is at home with these lanes.
    #[inline]
    pub fn at_home(lanes: Lanes) -> Self {
        Self::of_lanes(Lanes(lanes.0 | NO_NODE))
    }

    /// The whole word, marks included, which means something only if it has no node.
    #[inline]
    pub fn lanes(self) -> Lanes {
        Lanes(self.0.addr())
    }

    /// The reverse of [`lanes`](Self::lanes).
    #[inline]
    pub fn of_lanes(lanes: Lanes) -> Self {
        Self(ptr::without_provenance_mut(lanes.0))
    }

    /// For prefetching only.
    #[inline]
    pub fn address(self) -> *const u8 {
        self.0
    }

    #[inline]
    pub fn is_set(self) -> bool {
        self.0.addr() > FROZEN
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
        self.0.cas(old.0, new.0, SeqCst, SeqCst).map(drop).map_err(Root)
    }

    /// Sets the frozen mark in one step, which no writer can make fail. Returns the result.
    #[inline]
    pub fn freeze(&self) -> Root {
        Root(self.0.fetch_or(FROZEN, SeqCst)).frozen()
    }
}

/// A bucket, and a value that it had. In a draft, the value that it is to be given.
///
/// # Invariants
/// The bucket stays allocated for `'a`, and so does its home if it has one.
#[derive(Clone, Copy)]
pub struct Reading<'a> {
    /// Not a reference, which would reach only the word.
    address: NonNull<Bucket>,
    pub root: Root,
    has_home: IfHomes<bool>,
    bucket: PhantomData<&'a Bucket>,
}

impl<'a> Reading<'a> {
    /// # Safety
    /// The invariant holds, for a home of the set that the reading is given to.
    #[inline]
    pub unsafe fn new(address: NonNull<Bucket>, root: Root, has_home: bool) -> Self {
        Self { address, root, has_home: IfHomes::new(has_home), bucket: PhantomData }
    }

    /// Reads a bucket that has no home.
    #[inline]
    pub fn of(bucket: &'a Bucket) -> Self {
        // SAFETY: the reference keeps the bucket allocated.
        unsafe { Self::new(bucket.into(), bucket.load(), false) }
    }

    #[inline]
    pub fn address(self) -> NonNull<Bucket> {
        self.address
    }

    #[inline]
    pub fn bucket(self) -> &'a Bucket {
        // SAFETY: by the invariant.
        unsafe { self.address.as_ref() }
    }

    #[inline]
    pub fn has_home(self) -> bool {
        self.has_home.get() == Some(&true)
    }

    /// The same, for one who may not write the home.
    #[inline]
    pub fn without_home(self) -> Self {
        Self { has_home: IfHomes::new(false), ..self }
    }

    #[inline]
    pub fn with(self, root: Root) -> Self {
        Self { root, ..self }
    }

    #[inline]
    pub fn reloaded(self) -> Self {
        let root = self.bucket().load();
        #[cfg(any(floe_loom, floe_steps))]
        note_state(self.with(root));
        self.with(root)
    }
}

/// Tells the checks which state of a home was read.
#[cfg(any(floe_loom, floe_steps))]
fn note_state(reading: Reading<'_>) {
    use crate::sync::sights::{Sight, note};
    use crate::tuning::SLOTS;

    let (root, lanes) = (reading.root, reading.root.lanes());
    let lane = |slot| match () {
        () if lanes.is_live(slot) => Sight::Live,
        () if lanes.without(slot) == lanes => Sight::Free,
        () => Sight::Cooling,
    };
    match (root.has_no_node(), root.is_frozen()) {
        _ if !reading.has_home() => {}
        _ if !root.is_set() => note(Sight::Unset),
        (true, true) => note(Sight::HomeFrozen),
        (true, false) if (0..SLOTS).all(|it| lane(it) == Sight::Cooling) => note(Sight::Vacated),
        (true, false) => (0..SLOTS).map(lane).for_each(note),
        (false, true) => note(Sight::AwayFrozen),
        (false, false) => note(if root.is_marked() { Sight::Claimed } else { Sight::Away }),
    }
}
