//! The table with keys and values in it: a safe core that the public maps and sets are made of.

mod announced;
mod batch;
mod bulk;
mod draft;
mod write;

use core::borrow::Borrow;
use core::hash::{BuildHasher, Hash};

pub use draft::Draft;
pub use write::{Verdict, Written};

use crate::buckets::{Buckets, Kind};
use crate::reclaim::{Context, Domain, DomainCore};
use crate::storage::{Keyring, Outlives, Packing, Storage};
use crate::sync::const_fn;
use crate::table::{Access, Cursor, Open, Sizing, Table};

/// The freezable set of a map.
type SetOf<K, V, St, B> = <B as Kind>::Set<<St as Packing<K, V>>::Item>;
type TableOf<'d, K, V, S, St, B> = Table<'d, SetOf<K, V, St, B>, Keyring<K, V, S, St>>;
type AccessTo<'a, K, V, S, St, B> = Access<'a, SetOf<K, V, St, B>, Keyring<K, V, S, St>>;
type OpenOf<'a, K, V, S, St, B> = Open<'a, SetOf<K, V, St, B>, Keyring<K, V, S, St>>;

/// # Invariants
/// Each item in the table came from `St::pack`, and owns its entry. Whoever takes one out of the
/// table retires its entry.
pub struct RawMap<'d, K, V, S, St: Storage<K, V>, B: Buckets> {
    table: TableOf<'d, K, V, S, St, B>,
}

// SAFETY: the table is atomics and blocks that it owns. Entries are read, and dropped, by whichever
// thread has the map or ticks, hence their bounds.
unsafe impl<K: Send + Sync, V: Send + Sync, S: Send, St: Storage<K, V>, B: Buckets> Send
    for RawMap<'_, K, V, S, St, B>
{
}

// SAFETY: as for `Send`; and the hasher is only ever shared.
unsafe impl<K: Send + Sync, V: Send + Sync, S: Sync, St: Storage<K, V>, B: Buckets> Sync
    for RawMap<'_, K, V, S, St, B>
{
}

impl<'d, K, V, S, St: Storage<K, V>, B: Buckets> RawMap<'d, K, V, S, St, B> {
    const_fn! {
        pub fn new<'a>(sizing: Sizing, hasher: S, domain: &'d Domain<'a>) -> Self
        where
            St: Outlives<'a, K, V>,
        {
            Self { table: Table::new(sizing, Keyring::new(hasher), domain.core()) }
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.table.len()
    }

    pub fn hasher(&self) -> &S {
        &self.table.keys.hasher
    }

    pub fn domain(&self) -> &'d DomainCore<'d> {
        self.table.domain()
    }

    /// Panics unless `cx` is of the map's domain.
    #[inline]
    #[track_caller]
    pub fn enter<'a>(&'a self, cx: &'a Context<'_>) -> View<'a, K, V, S, St, B> {
        View(self.table.enter(cx))
    }
}

impl<K, V, S, St: Storage<K, V>, B: Buckets> Drop for RawMap<'_, K, V, S, St, B> {
    fn drop(&mut self) {
        // SAFETY: this is the table's last use, and each item owns its block by the invariant.
        unsafe { self.table.destroy(St::block) };
    }
}

/// A map, and a context of its domain that cannot tick for `'a`. Every item that comes out of the
/// table through this is readable for `'a`.
pub struct View<'a, K, V, S, St: Storage<K, V>, B: Buckets>(pub AccessTo<'a, K, V, S, St, B>);

impl<K, V, S, St: Storage<K, V>, B: Buckets> Clone for View<'_, K, V, S, St, B> {
    #[inline]
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V, S, St: Storage<K, V>, B: Buckets> Copy for View<'_, K, V, S, St, B> {}

impl<'a, K: Hash + Eq, V, S: BuildHasher, St: Storage<K, V>, B: Buckets> View<'a, K, V, S, St, B> {
    /// Whether comparing a key costs less than a mispredicted branch.
    const CHEAP: bool = St::ENTRY.is_none() && size_of::<K>() <= 8 && usize::BITS >= 64;

    /// Only for an item that came out of the table through this view.
    #[inline]
    fn entry(item: &St::Item) -> (&K, &V) {
        // SAFETY: the item is readable for `'a`, and the table lends it for no longer.
        unsafe { St::unpack(item) }
    }

    /// A boxed entry is tested by its stored hash first. So not even an `Eq` that lies can select
    /// one from the other half of a split, which may be an epoch nearer to being freed.
    #[inline]
    fn has_key<Q: Eq + ?Sized>(hash: usize, key: &Q) -> impl Fn(&St::Item) -> bool
    where
        K: Borrow<Q>,
    {
        move |item| {
            // SAFETY: as in `entry`.
            let stored = unsafe { St::hash(item) };
            stored.is_none_or(|stored| stored == hash) && Self::entry(item).0.borrow() == key
        }
    }

    #[inline(always)]
    fn find<Q: Eq + ?Sized>(&self, hash: usize, key: &Q) -> Option<(&'a K, &'a V)>
    where
        K: Borrow<Q>,
    {
        self.0.open()?.find(hash, Self::has_key(hash, key)).map(Self::entry)
    }

    #[inline]
    pub fn get<Q: Hash + Eq + ?Sized>(self, key: &Q) -> Option<(&'a K, &'a V)>
    where
        K: Borrow<Q>,
    {
        self.find(self.0.keys().hash_of(key), key)
    }

    #[inline]
    pub fn contains<Q: Hash + Eq + ?Sized>(self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        let hash = self.0.keys().hash_of(key);
        if !Self::CHEAP {
            return self.find(hash, key).is_some();
        }
        self.0.open().is_some_and(|open| open.holds(hash, Self::has_key(hash, key)))
    }

    pub fn iter(self) -> impl Iterator<Item = (&'a K, &'a V)> {
        self.0.open().into_iter().flat_map(Open::iter).map(Self::entry)
    }

    pub fn scan(
        self,
        cursor: Cursor,
        buckets: usize,
        mut visit: impl FnMut(&'a K, &'a V),
    ) -> Option<Cursor> {
        self.0.scan(cursor, buckets, |item| {
            let (key, value) = Self::entry(item);
            visit(key, value);
        })
    }
}
