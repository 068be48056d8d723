//! The resizing table of the paper's Figure 2, over any freezable set.
//!
//! `head` is the newest generation of the bucket array. A resize installs a new one whose buckets
//! are all unset, with the old one as its *source*. The items at a position are in the head's
//! bucket if that is set, and otherwise in the source's. Readers and writers alike use whichever
//! it is, so a write migrates its own bucket only when it finds it frozen.
//!
//! Migrating freezes the source buckets, copies their items, and sets the new buckets by CAS.
//! Anyone may do that at any time, and it never changes the contents. Each write by a thread
//! migrates a few buckets ahead of need; the next resize cannot start until all are done.

mod announce;
mod count;
mod generation;
mod lifetime;
mod migrate;
mod policy;
mod reserve;
mod resize;
mod sizing;
mod walk;

use core::marker::PhantomData;
use core::ptr;

pub use announce::{Answer, Intent, Request};
pub use count::Effect;
pub use sizing::{Policy, Sizing};
pub use walk::{Cursor, MapStats};

use self::count::Count;
use self::generation::{Generation, Header};
use crate::fset::{Change, FSet, Outcome, Spot, Ticket};
use crate::memory::Exhausted;
use crate::reclaim::{Context, DomainCore, Stores, Supply};
use crate::sync::{AtomicPtr, AtomicUsize, Relaxed, SeqCst, const_fn, note, prefetch};

/// The fraction of the golden ratio, as a word: its multiples spread as evenly as any can.
const GOLDEN: usize = (0x9E37_79B9_7F4A_7C15_u64 >> (64 - usize::BITS)) as usize;

/// A number that looks unrelated to `number`, and to those that its neighbours give.
fn mix(number: usize) -> usize {
    let spread = number.wrapping_add(1).wrapping_mul(GOLDEN);
    (spread ^ (spread >> (usize::BITS / 2))).wrapping_mul(GOLDEN)
}

/// What the table needs to know about the keys inside its items. Both methods may run user code.
pub trait Keys<T> {
    /// The layout of the blocks that items point to, if they do.
    const ENTRY: Option<core::alloc::Layout>;

    /// # Safety
    /// `item` was put in the table, and the calling context has not ticked since it found it.
    unsafe fn hash(&self, item: &T) -> usize;

    /// # Safety
    /// As for `hash`, for both.
    unsafe fn same_key(&self, a: &T, b: &T) -> bool;
}

pub struct Table<'d, F, K> {
    /// Null until the first write. The stores are opened before it is set. `SeqCst`, as a
    /// `Bucket` is.
    head: AtomicPtr<Header>,
    stores: Stores<'d>,
    sizing: Sizing,
    /// The size that `reserve` asked for, as a power of two. Relaxed: it only steers the policy.
    floor: AtomicUsize,
    /// The same, for `reserve_for_interrupts`.
    handlers_floor: AtomicUsize,
    /// Operations that want help. Relaxed: helpers need only see it sooner or later.
    announced: AtomicUsize,
    /// Resizes begun. Relaxed: only statistics read them.
    grows: AtomicUsize,
    shrinks: AtomicUsize,
    count: Count,
    pub keys: K,
    /// Invariant, since items are written through shared references.
    set: PhantomData<*mut F>,
}

impl<'d, F: FSet, K> Table<'d, F, K> {
    const_fn! {
        pub fn new(sizing: Sizing, keys: K, domain: &'d DomainCore<'d>) -> Self {
            Self {
                head: AtomicPtr::new(ptr::null_mut()),
                stores: Stores::new(domain),
                sizing,
                floor: AtomicUsize::new(0),
                handlers_floor: AtomicUsize::new(0),
                announced: AtomicUsize::new(0),
                grows: AtomicUsize::new(0),
                shrinks: AtomicUsize::new(0),
                count: Count::new(),
                keys,
                set: PhantomData,
            }
        }
    }

    #[inline]
    pub fn domain(&self) -> &'d DomainCore<'d> {
        self.stores.domain
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.count.get()
    }

    /// The least size that reservations allow, as a power of two.
    fn floor(&self) -> u32 {
        self.floor.load(Relaxed).max(self.handlers_floor.load(Relaxed)) as u32
    }

    /// Checks that `cx` is of the table's domain. Everything else is done through the result.
    #[inline]
    #[track_caller]
    pub fn enter<'a>(&'a self, cx: &'a Context<'_>) -> Access<'a, F, K> {
        cx.check(self.stores.domain);
        Access { table: self, cx }
    }
}

/// A table, and a context of its domain that cannot tick for `'a`. So every root that is loaded
/// through this is live for `'a`.
///
/// It fits two registers. Hot paths hand this, never an [`Open`], to what they call out of line.
pub struct Access<'a, F, K> {
    table: &'a Table<'a, F, K>,
    pub cx: &'a Context<'a>,
}

impl<F, K> Clone for Access<'_, F, K> {
    #[inline]
    fn clone(&self) -> Self {
        *self
    }
}

impl<F, K> Copy for Access<'_, F, K> {}

/// An [`Access`] to a table that has buckets, with the head that it last saw.
pub struct Open<'a, F, K> {
    access: Access<'a, F, K>,
    head: Generation<'a>,
}

impl<F, K> Clone for Open<'_, F, K> {
    #[inline]
    fn clone(&self) -> Self {
        *self
    }
}

impl<F, K> Copy for Open<'_, F, K> {}

/// How a write's attempt ended, if memory sufficed.
pub enum Attempt<'a, T> {
    /// It took effect. For a put, this is the item in the table.
    Done(Option<&'a T>),
    /// It did not, and must seek again in the newest generation.
    Lost,
}

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
    /// The table as it is now, unless it has never been written.
    #[inline]
    pub fn open(self) -> Option<Open<'a, F, K>> {
        // SAFETY: a generation is retired only after it has stopped being the head.
        // Acquire: pairs with the CAS that installed it.
        let head = unsafe { Generation::from_ptr(self.table.head.load(SeqCst)) }?;
        Some(Open { access: self, head })
    }

    /// The table as it is now, which is given its first buckets if it has none.
    #[inline]
    pub fn open_or_create(self) -> Result<Open<'a, F, K>, Exhausted> {
        self.open().map_or_else(|| self.create(0).map(|head| Open { access: self, head }), Ok)
    }

    #[inline]
    pub fn keys(self) -> &'a K {
        &self.table.keys
    }
}

impl<'a, F: FSet, K: Keys<F::Item>> Open<'a, F, K> {
    #[inline]
    pub fn supply(self) -> Supply<'a> {
        // SAFETY: `enter` checked the domain, and the stores were opened, for all that `F` and `K`
        // use, before the head was set.
        unsafe { Supply::new(self.access.cx, &self.access.table.stores) }
    }

    /// The table with its newest generation.
    #[inline]
    pub fn refreshed(self) -> Self {
        Self { head: self.access.open().map_or(self.head, |open| open.head), ..self }
    }

    /// The item with this hash that `matches`. Wait-free.
    #[inline(always)]
    pub fn find(self, hash: usize, matches: impl Fn(&F::Item) -> bool) -> Option<&'a F::Item> {
        self.seek(hash, matches).found
    }

    /// Whether there is such an item, as in [`FSet::holds`].
    #[inline]
    pub fn holds(self, hash: usize, matches: impl Fn(&F::Item) -> bool) -> bool {
        let position = self.head.position(hash);
        let (_, bucket, root) = self.head.locate(position);
        // SAFETY: the root is from this bucket, and live for `'a`.
        unsafe { F::holds(bucket, root, position, matches) }
    }

    /// As [`find`](Self::find), with what [`commit`](Self::commit) needs.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    #[cfg_attr(not(target_pointer_width = "64"), inline)]
    pub fn seek(
        self,
        hash: usize,
        matches: impl Fn(&F::Item) -> bool,
    ) -> Spot<'a, F::Item, F::Place> {
        let position = self.head.position(hash);
        let (_, bucket, root) = self.head.locate(position);
        // SAFETY: the root is from this bucket, and live for `'a`.
        unsafe { F::seek(bucket, root, position, matches) }
    }

    /// Tries once to make `change`. It runs user code only in an attempt that does not take effect.
    ///
    /// # Safety
    /// `spot` is from this table's `seek` with this context, and found an item if `change` removes
    /// one. An item put has the spot's hash. A ticket is as [`FSet::commit`] requires.
    #[inline(always)]
    pub unsafe fn commit(
        self,
        spot: &Spot<'a, F::Item, F::Place>,
        change: Change<'_, F::Item>,
        ticket: Option<&Ticket>,
    ) -> Result<Attempt<'a, F::Item>, Exhausted> {
        note!(Attempt);
        // SAFETY: the caller's promise.
        match unsafe { F::commit(spot, change, ticket, self.supply()) } {
            // SAFETY: the item was in the table just now, so it is readable for `'a`.
            Outcome::Done(put) => Ok(Attempt::Done(put.map(|item| unsafe { item.as_ref() }))),
            Outcome::Exhausted => Err(Exhausted),
            Outcome::Lost => {
                core::hint::cold_path();
                Ok(Attempt::Lost)
            }
            Outcome::Frozen => {
                self.access.migrate_at(spot.position, change.need()).map(|()| Attempt::Lost)
            }
        }
    }

    /// Starts loading the bucket for `hash`.
    #[inline]
    pub fn prefetch_bucket(self, hash: usize) {
        prefetch(ptr::from_ref(self.head.bucket(self.head.position(hash))).cast());
    }

    /// Starts loading the start of the node for `hash`, just past its link.
    #[inline]
    pub fn prefetch_node(self, hash: usize) {
        let node = self.head.bucket(self.head.position(hash)).load().address();
        prefetch(node.wrapping_add(size_of::<usize>()));
    }

    /// Starts loading the item that may have `hash`.
    #[inline]
    pub fn prefetch_item(self, hash: usize) {
        let position = self.head.position(hash);
        // SAFETY: the root is live, or else it is unset.
        unsafe { F::prefetch(self.head.bucket(position).load(), position) };
    }
}
