//! The resizing table of the paper's Figure 2, over any freezable set.
//!
//! `head` is the newest generation of the bucket array. A resize installs a new one whose buckets
//! are all unset, with the old one as its *source*. The items at a position are in the head's
//! bucket if that is set, and otherwise in the source's. Readers and writers alike use whichever
//! it is, so a write migrates its own bucket only when it finds it frozen.
//!
//! Migrating freezes the source buckets, copies their items, and sets the new buckets by CAS.
//! Anyone may do that at any time, and it never changes the contents. Each write by a thread
//! migrates a few buckets ahead of need; the next resize cannot start until all are done, unless it
//! [undoes](undo) this one.

mod announce;
mod array;
mod exclusive;
mod generation;
mod give_way;
mod grow;
mod guarantee;
mod homes;
mod lifetime;
mod load;
mod measure;
mod migrate;
mod plan;
mod reserve;
mod sample;
mod schedule;
mod size;
mod sizing;
mod survey;
mod undo;
mod unhouse;
mod upkeep;
mod walk;
mod written;

use core::marker::PhantomData;
use core::ptr;

pub use announce::{Intent, Request};
pub use exclusive::Places;
pub use plan::{Build, Plan};
pub use sizing::{Policy, Sizing};
pub use walk::{Cursor, Items, MapStats, Siftable};
pub use written::Written;

use self::generation::{Generation, Header};
use self::give_way::GivingWay;
use self::schedule::Schedule;
use self::size::Bounds;
use crate::fset::{Change, FSet, Setback, Spot, Ticket};
use crate::memory::Exhausted;
use crate::reclaim::{Context, DomainCore};
use crate::supply::{Account, Supply};
use crate::sync::{AtomicPtr, AtomicU32, SeqCst, const_fn, note, prefetch};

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

/// The order keeps together what every write reads: the end of the account, and the next three.
#[repr(C)]
pub struct Table<'d, F, K> {
    account: Account<'d>,
    /// Null until the first write. The account is opened before it is set. `SeqCst`, as a
    /// `Bucket` is.
    head: AtomicPtr<Header>,
    schedule: Schedule,
    bounds: Bounds,
    /// Unless the policy goes by the count alone.
    sampler: Option<sample::Sampler>,
    giving_way: GivingWay<F, K>,
    /// Resizes begun, wrapping. Relaxed: only statistics read them.
    grows: AtomicU32,
    shrinks: AtomicU32,
    pub keys: K,
    /// Invariant, since items are written through shared references.
    set: PhantomData<*mut F>,
}

impl<'d, F: FSet, K> Table<'d, F, K> {
    const_fn! {
        pub fn new(sizing: Sizing, keys: K, domain: &'d DomainCore<'d>) -> Self {
            Self {
                head: AtomicPtr::new(ptr::null_mut()),
                account: Account::new(domain),
                bounds: Bounds::new(sizing),
                schedule: Schedule::new(),
                sampler: match sizing.policy {
                    Policy::GlobalCount => None,
                    _ => Some(sample::sample::<F>),
                },
                giving_way: GivingWay::new(),
                grows: AtomicU32::new(0),
                shrinks: AtomicU32::new(0),
                keys,
                set: PhantomData,
            }
        }
    }

    #[inline]
    pub fn domain(&self) -> &'d DomainCore<'d> {
        self.account.domain
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.account.count.get()
    }

    /// Checks that `cx` is of the table's domain. Everything else is done through the result.
    #[inline]
    #[track_caller]
    pub fn enter<'a>(&'a self, cx: &'a Context<'_>) -> Access<'a, F, K> {
        cx.check(self.account.domain);
        Access { table: self, cx }
    }
}

/// A table, and a context of its domain that cannot tick for `'a`. So every root that is loaded
/// through this is live for `'a`.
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

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
    /// The newest generation, unless the table has never been written.
    #[inline]
    fn head(self) -> Option<Generation<'a>> {
        // SAFETY: a generation is retired only after it has stopped being the head.
        // Acquire: pairs with the CAS that installed it.
        unsafe { Generation::from_ptr(self.table.head.load(SeqCst)) }
    }

    #[inline]
    pub fn keys(self) -> &'a K {
        &self.table.keys
    }

    /// Whether the table has as many items as it may.
    #[inline]
    pub fn is_at_max(self) -> bool {
        let sizing = &self.table.bounds.sizing;
        sizing.limits_entries() && self.table.account.count.has_reached(sizing.max_entries)
    }

    /// # Safety
    /// This context has seen the table with buckets.
    #[inline]
    pub unsafe fn supply(self) -> Supply<'a> {
        // SAFETY: `enter` checked the domain, and the account was opened, for all that `F` and `K`
        // use, before the head was set.
        unsafe { Supply::new(self.cx, &self.table.account) }
    }

    /// The same, for one who has a generation of this table.
    #[inline]
    fn supply_of(self, _: Generation<'a>) -> Supply<'a> {
        // SAFETY: generations come from `head`, and this module never mixes two tables'.
        unsafe { self.supply() }
    }

    /// Looks for the item with this hash that `matches`, if the table has buckets. Wait-free.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    #[cfg_attr(not(target_pointer_width = "64"), inline)]
    pub fn seek(
        self,
        hash: usize,
        matches: impl Fn(&F::Item) -> bool,
    ) -> Option<Spot<'a, F::Item, F::Place>> {
        let head = self.head()?;
        let position = head.position(hash);
        // SAFETY: the reading is live for `'a`.
        Some(unsafe { F::seek(head.locate::<F>(position), position, matches) })
    }

    /// The same, but only if the bucket is at home and not frozen. A write that begins with this
    /// has no other case in its way.
    #[inline(always)]
    pub fn seek_at_home(
        self,
        hash: usize,
        matches: impl Fn(&F::Item) -> bool,
    ) -> Option<Spot<'a, F::Item, F::Place>> {
        let head = F::HOME.and_then(|_| self.head()).filter(|head| head.has_homes::<F>())?;
        let position = head.position(hash);
        let reading = head.visit::<F>(position);
        // SAFETY: the reading is live for `'a`.
        reading.root.is_open_home().then(|| unsafe { F::seek(reading, position, matches) })
    }

    /// The item that `seek` would find, as in [`FSet::glance`].
    #[inline(always)]
    pub fn glance(self, hash: usize, matches: impl Fn(&F::Item) -> bool) -> Option<&'a F::Item> {
        let head = self.head()?;
        let position = head.position(hash);
        // SAFETY: the reading is live for `'a`.
        unsafe { F::glance(head.locate::<F>(position), position, matches) }
    }

    /// Tries once to make `change`. Returns `None` if it did not take effect, and the write must
    /// seek again. Only then can it have run user code.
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
    ) -> Result<Option<Written<&'a F::Item>>, Exhausted> {
        note!(Attempt);
        // SAFETY: the caller's promise.
        let setback = match unsafe { F::commit(spot, change, ticket, self.supply()) } {
            Ok(put) => {
                // SAFETY: the item was in the table just now, so it is readable for `'a`.
                let put = put.map(|item| unsafe { item.as_ref() });
                return Ok(Some(Written::new(spot.found, put, matches!(change, Change::Remove))));
            }
            Err(setback) => setback,
        };
        core::hint::cold_path();
        match setback {
            Setback::Lost => Ok(None),
            Setback::Frozen => {
                self.migrate_at(spot.position, change.need(spot.found.is_some())).map(|()| None)
            }
            Setback::Exhausted if F::HOME.is_some() && self.recall_loan() => Ok(None),
            Setback::Exhausted => Err(Exhausted),
        }
    }

    /// Starts loading the bucket for `hash`.
    #[inline]
    pub fn prefetch_bucket(self, hash: usize) {
        let Some(head) = self.head() else { return };
        prefetch(head.draft::<F>(head.position(hash)).address().as_ptr().cast_const().cast());
    }

    /// Starts loading what searches for up to 64 hashes will read after their buckets' words.
    #[inline]
    pub fn prefetch_items(self, hashes: &[usize]) {
        let Some(head) = self.head() else { return };
        let (has_homes, mut away) = (head.has_homes::<F>(), 0u64);
        for (index, &hash) in hashes.iter().enumerate() {
            let position = head.position(hash);
            let reading = head.read::<F>(position);
            if has_homes && reading.root.has_no_node() {
                F::prefetch_home(reading, position);
            } else if reading.root.has_block() {
                prefetch(reading.root.address().wrapping_add(size_of::<usize>()));
                away |= 1 << index;
            }
        }
        while away != 0 {
            let position = head.position(hashes[away.trailing_zeros() as usize]);
            // SAFETY: the root is live, or else it is unset.
            unsafe { F::prefetch(head.read::<F>(position).root, position) };
            away &= away - 1;
        }
    }
}
