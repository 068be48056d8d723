//! Freezable sets: what one bucket is, to the table above.
//!
//! A bucket is one atomic word, its [`Root`]. A write is two calls: [`FSet::seek`] reads, and
//! [`FSet::commit`] makes a change only if what was read about the key still holds. Once frozen,
//! a bucket never changes, and the table copies its items into the next generation.
//!
//! Sets hold `Copy` items, and overwrite one only after a grace period, so a reference to an item is
//! good until its reader ticks. They never drop an item either: boxed storage sees to its own.

mod copy_on_write;
#[cfg(feature = "variants")]
mod indirect;
mod lanes;
#[cfg(feature = "variants")]
mod list;
mod root;
mod ticket;
mod write_once;

use core::alloc::Layout;
use core::ptr::NonNull;

pub use copy_on_write::CopyOnWrite;
pub use lanes::Position;
pub use root::{Bucket, Reading, Root};
pub use ticket::Ticket;
pub use write_once::WriteOnce;
#[cfg(feature = "variants")]
pub use {indirect::Indirect, list::LinkedList};

use crate::memory::{Block, Exhausted, Need};
use crate::supply::{Class, Secured, Supply};
use crate::sync::prefetch;
use crate::tuning::load;

/// What to do with the key that was sought.
#[derive(Clone, Copy)]
pub enum Change<'i, T> {
    /// Add this item, in place of the one found if there was one.
    Put(&'i T),
    /// Remove the item found. There was one.
    Remove,
    /// Leave the bucket as it is. Only used with a [`Ticket`], to agree on a response.
    Keep,
}

impl<T> Change<'_, T> {
    /// How badly it needs the blocks that it only passes through, given whether its key `is_present`.
    /// Removals may use the last of the memory, since they lead to more.
    #[inline]
    pub fn need(self, is_present: bool) -> Need {
        match self {
            Self::Put(_) if is_present => Need::Passing,
            Self::Put(_) => Need::Lasting,
            Self::Remove | Self::Keep => Need::Urgent,
        }
    }
}

/// Why a commit did not take effect. The contents are as they were.
#[derive(Clone, Copy)]
pub enum Setback {
    /// Another write got there first. Seek again.
    Lost,
    /// The bucket is frozen. Migrate it, and seek again.
    Frozen,
    /// There was no memory for the change.
    Exhausted,
}

impl From<Exhausted> for Setback {
    #[inline]
    fn from(_: Exhausted) -> Self {
        Self::Exhausted
    }
}

/// How a commit ended. After a put, it has the place where the item now is.
pub type Committed<T> = Result<Option<NonNull<T>>, Setback>;

/// What a seek saw of one key in one bucket.
pub struct Spot<'a, T, P> {
    pub reading: Reading<'a>,
    pub position: Position,
    pub found: Option<&'a T>,
    /// Whatever else the set needs in order to commit.
    pub place: P,
}

/// A freezable set of `Item`s.
///
/// A root, or a reading, is *live* for `'a` if it was loaded from a bucket of this set, by a context
/// that stays online and does not tick for `'a`. [`Root::EMPTY`], frozen or not, is live. A *draft*
/// is an empty root, with what [`push`](Self::push) has added, that has not been published.
/// Every [`Supply`] passed in is for the one map that the bucket belongs to.
///
/// # Safety
/// Implementations return only items that were in the bucket at some moment of the call (or when
/// it froze), keep them readable for `'a`, and retire each block that they unlink exactly once.
pub unsafe trait FSet {
    type Item: Copy;
    type Place;
    /// A place in a walk over one bucket.
    type Walk: Copy;

    /// Items in one node.
    const SLOTS: usize;
    /// Mean items per bucket above which the table should double.
    const LOAD: usize = load(Self::SLOTS);
    /// Nodes that a write to a bucket of ordinary length may take.
    const NODES_PER_WRITE: usize;
    /// Whether each bucket keeps a record.
    const HAS_OBJECTS: bool = false;
    /// Records that a write may take, its announcement included.
    const RECORDS_PER_WRITE: usize = 0;
    /// The layout of [`Class::Node`] blocks.
    const NODE: Layout;
    /// The room that a bucket takes with its home, if this set can keep items in the bucket array.
    const HOME: Option<Layout> = None;
    /// The room that this set needs in [`Class::Record`] blocks, if it uses them.
    const RECORD: Option<Layout> = None;
    /// For a set that takes tickets: how many attempts a write loses before it asks for help.
    const PATIENCE: Option<usize> = None;

    /// Makes an unset bucket with a home.
    ///
    /// # Safety
    /// The caller owns the memory at `bucket`, which has the room of [`HOME`](Self::HOME).
    unsafe fn prepare_home(_bucket: NonNull<Bucket>) {}

    /// Looks for the item at `position` that `matches`.
    ///
    /// # Safety
    /// The reading is live for `'a`.
    unsafe fn seek<'a>(
        reading: Reading<'a>,
        position: Position,
        matches: impl Fn(&Self::Item) -> bool,
    ) -> Spot<'a, Self::Item, Self::Place>;

    /// The item that [`seek`](Self::seek) would find. It may call `matches` on an item that cannot
    /// match, where that saves a branch.
    ///
    /// # Safety
    /// As for `seek`.
    #[inline]
    unsafe fn glance<'a>(
        reading: Reading<'a>,
        position: Position,
        matches: impl Fn(&Self::Item) -> bool,
    ) -> Option<&'a Self::Item> {
        // SAFETY: the conditions are the same.
        unsafe { Self::seek(reading, position, matches) }.found
    }

    /// Starts loading what a search for `position` will read in the home of a bucket that is there.
    #[inline]
    fn prefetch_home(_reading: Reading<'_>, _position: Position) {}

    /// Starts loading what a search for `position` will read after the start of the first node.
    ///
    /// # Safety
    /// `root` is live or unset.
    #[inline]
    unsafe fn prefetch(root: Root, _position: Position) {
        for offset in [64, 128] {
            prefetch(root.address().wrapping_add(Self::NODE.size().min(offset + 1) - 1));
        }
    }

    /// Makes `change` if the key is still as `spot` saw it. Calls no user code.
    ///
    /// With a `ticket`, the change takes effect only if it is the one that decides the ticket,
    /// and the ticket holds the response: success then means only that the ticket is decided.
    ///
    /// # Safety
    /// `spot` is from `seek`, by the context in `supply`. There is a ticket only if `PATIENCE`
    /// is set, and it stays allocated until every context now online has ticked twice.
    unsafe fn commit(
        spot: &Spot<'_, Self::Item, Self::Place>,
        change: Change<'_, Self::Item>,
        ticket: Option<&Ticket>,
        supply: Supply<'_>,
    ) -> Committed<Self::Item>;

    /// Tries once to remove all of a bucket's items in one step, with no memory. On success the
    /// reading still leads to them, and its blocks are retired. Not every set can.
    ///
    /// # Safety
    /// The reading is live.
    #[inline]
    unsafe fn empty(_reading: Reading<'_>, _supply: Supply<'_>) -> bool {
        false
    }

    /// Whether [`sift`](Self::sift) is for a bucket with this root, and saves memory there.
    #[inline]
    fn can_sift(_root: Root, _supply: Supply<'_>) -> bool {
        false
    }

    /// Tries once to remove the items of a reading that `picks` knows by their addresses, with one
    /// copy at most. It tells `removed` of each that it took out. Neither may run user code.
    ///
    /// # Safety
    /// The reading is live for `'a`, and [`can_sift`](Self::can_sift) has said so of its root.
    #[inline]
    unsafe fn sift<'a>(
        _reading: Reading<'a>,
        _picks: impl Fn(&Self::Item) -> bool,
        _removed: impl FnMut(&'a Self::Item),
        _supply: Supply<'_>,
    ) -> Result<(), Exhausted>
    where
        Self::Item: 'a,
    {
        Ok(())
    }

    /// Brings a bucket that has a home back to it, if it can come. Returns whether only ticks stand
    /// in the way.
    ///
    /// # Safety
    /// The reading is live.
    #[inline]
    unsafe fn recall(_reading: Reading<'_>, _supply: Supply<'_>) -> bool {
        false
    }

    /// Completes the ticketed change that the reading shows to be under way, if there is one.
    ///
    /// # Safety
    /// The reading is live.
    #[inline]
    unsafe fn settle(_reading: Reading<'_>, _supply: Supply<'_>) {}

    /// Stops the bucket from ever changing again, and returns its last root. Needs no memory.
    ///
    /// # Safety
    /// The reading is live.
    unsafe fn freeze(reading: Reading<'_>, supply: Supply<'_>) -> Root;

    /// Stops the bucket's word from ever changing again, and returns a root with which another
    /// bucket can take over its blocks. It is not for sets that [have objects](Self::HAS_OBJECTS).
    ///
    /// # Safety
    /// The reading is live, and has no home.
    #[inline]
    unsafe fn hand_over(reading: Reading<'_>, supply: Supply<'_>) -> Root {
        // SAFETY: the caller's promise.
        unsafe { Self::freeze(reading, supply) }.plain()
    }

    /// Starts a walk that yields each key at most once, and each that stays put exactly once.
    ///
    /// # Safety
    /// The reading is live.
    unsafe fn walk(reading: Reading<'_>) -> Self::Walk;

    /// Where the next item is. One who has the table to itself may write there: a walk makes no
    /// reference to an item that it has passed.
    ///
    /// # Safety
    /// The walk's root is live, and the item is readable for as long as that is.
    unsafe fn step(walk: &mut Self::Walk) -> Option<NonNull<Self::Item>>;

    /// How many nodes a copy of the bucket could need, were it frozen now. Racing inserts can add.
    ///
    /// # Safety
    /// The reading is live.
    unsafe fn nodes(reading: Reading<'_>) -> usize;

    /// An empty root for a bucket whose home someone may still be using.
    #[inline]
    fn vacated(_supply: Supply<'_>) -> Root {
        Root::EMPTY
    }

    /// Gives an empty draft whatever it needs, besides nodes, to take items.
    #[inline]
    fn equip(_draft: &mut Root, _supply: Supply<'_>, _need: Need) -> Result<(), Exhausted> {
        Ok(())
    }

    /// Adds an item to a draft: at home, if it has one with room.
    ///
    /// # Safety
    /// `draft` holds a draft, and `secured` is for the same map. If it has a home, no one else
    /// uses that, and it began as [`Root::EMPTY`].
    unsafe fn push(
        draft: &mut Reading<'_>,
        item: &Self::Item,
        position: Position,
        secured: &mut Secured<'_>,
    ) -> Result<(), Exhausted>;

    /// Copies the items of a frozen home to the homes of `drafts`, if they are sure to fit: each to
    /// the one that `half` says. Returns whether it did. It is a quicker way than [`push`](Self::push).
    ///
    /// # Safety
    /// `source` is live, and the drafts are as `push` requires.
    #[inline]
    unsafe fn copy_home(
        _source: Reading<'_>,
        _drafts: &mut [Reading<'_>; 2],
        _half: impl Fn(&Self::Item) -> bool,
    ) -> bool {
        false
    }

    /// Calls `each` with every block under `root`, and does not touch a block after that.
    ///
    /// # Safety
    /// `root` is a draft, is live and came from `freeze`, or is of a map that no one else is using.
    unsafe fn blocks(root: Root, each: impl FnMut(Class, Block));

    /// Calls `each` with the class of every block under a root that others may be writing.
    ///
    /// # Safety
    /// `root` is live.
    unsafe fn survey(root: Root, mut each: impl FnMut(Class)) {
        // SAFETY: it only reads links. A set whose live roots need more care overrides this.
        unsafe { Self::blocks(root, |class, _| each(class)) };
    }

    /// Retires every block under `root`.
    ///
    /// # Safety
    /// `root` came from `freeze`, and the caller alone made it unreachable.
    unsafe fn retire(root: Root, supply: Supply<'_>) {
        // SAFETY: the caller unlinked the blocks. A set whose readers follow links overrides this.
        unsafe { Self::blocks(root, |class, block| supply.retire(class, block)) };
    }
}

/// The items of one bucket.
///
/// # Safety
/// The reading is live for `'a`.
#[inline]
pub unsafe fn items<'a, F: FSet<Item: 'a>>(
    reading: Reading<'a>,
) -> impl Iterator<Item = &'a F::Item> {
    // SAFETY: the root is live when the walk starts.
    let mut walk = unsafe { F::walk(reading) };
    // SAFETY: and it stays live for `'a`.
    core::iter::from_fn(move || unsafe { F::step(&mut walk).map(|item| item.as_ref()) })
}

/// Gives back the blocks of a draft.
///
/// # Safety
/// `draft` is a draft for the map of `supply`, and is not used again.
#[inline(never)]
pub unsafe fn discard<F: FSet>(draft: Root, supply: Supply<'_>) {
    // SAFETY: no other context has seen these blocks.
    unsafe { F::blocks(draft, |class, block| supply.recycle(class, block)) };
}

/// The smallest layout that holds either.
pub const fn either_layout(a: Layout, b: Option<Layout>) -> Layout {
    let Some(b) = b else { return a };
    let size = if a.size() > b.size() { a.size() } else { b.size() };
    let align = if a.align() > b.align() { a.align() } else { b.align() };
    match Layout::from_size_align(size, align) {
        Ok(layout) => layout.pad_to_align(),
        Err(_) => panic!("floe: the entry type is too large"),
    }
}

/// The layout of a node that is a `Start`, which ends in an empty array of `T`, and `slots` of those.
pub const fn with_slots<Start, T>(slots: usize) -> Layout {
    match Layout::from_size_align(size_of::<Start>() + slots * size_of::<T>(), align_of::<Start>())
    {
        Ok(layout) => layout.pad_to_align(),
        Err(_) => panic!("floe: the entry type is too large"),
    }
}

/// The nodes of `slots` slots that hold `items`.
#[cfg_attr(target_pointer_width = "64", inline)]
#[cfg_attr(not(target_pointer_width = "64"), inline(never))]
fn nodes_for(items: usize, slots: usize) -> usize {
    (items + slots - 1).checked_div(slots).unwrap_or(0)
}
