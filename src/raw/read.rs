//! Lookups and walks, over keys and values.

use core::hash::{BuildHasher, Hash};

use equivalent::Equivalent;

use super::{AccessTo, RawMap, SetOf};
use crate::buckets::Buckets;
use crate::fset::FSet;
use crate::reclaim::Context;
use crate::storage::{Keyring, Storage};
use crate::table::{Access, Cursor, Items};

impl<'a, K: Hash + Eq, V, S: BuildHasher, St: Storage<K, V>, F: FSet<Item = St::Item>>
    Access<'a, F, Keyring<K, V, S, St>>
{
    /// Only for an item that came out of the table through this access.
    #[inline]
    pub(super) fn entry(item: &St::Item) -> (&K, &V) {
        // SAFETY: the item is readable for `'a`, and the table lends it for no longer.
        unsafe { St::unpack(item) }
    }

    /// A boxed entry is tested by its stored hash first. So not even an `Eq` that lies can select
    /// one from the other half of a split, which may be an epoch nearer to being freed.
    #[inline]
    pub(super) fn has_key<Q: Equivalent<K> + ?Sized>(
        hash: usize,
        key: &Q,
    ) -> impl Fn(&St::Item) -> bool {
        move |item| {
            // SAFETY: as in `entry`.
            let stored = unsafe { St::hash(item) };
            stored.is_none_or(|stored| stored == hash) && key.equivalent(Self::entry(item).0)
        }
    }

    /// Comparing an inline key of up to `CHEAP` bytes is taken to cost less than a mispredicted branch.
    #[inline(always)]
    pub(super) fn find<const CHEAP: usize>(
        self,
        hash: usize,
        key: &(impl Equivalent<K> + ?Sized),
    ) -> Option<(&'a K, &'a V)> {
        let matches = Self::has_key(hash, key);
        let is_cheap =
            const { St::ENTRY.is_none() && size_of::<K>() <= CHEAP && usize::BITS >= 64 };
        if is_cheap { self.glance(hash, matches) } else { self.seek(hash, matches)?.found }
            .map(Self::entry)
    }

    #[inline]
    pub fn get<Q: Hash + Equivalent<K> + ?Sized>(self, key: &Q) -> Option<(&'a K, &'a V)> {
        self.find::<8>(self.keys().hash_of(key), key)
    }

    pub fn scan(
        self,
        cursor: Cursor,
        buckets: usize,
        mut visit: impl FnMut(&'a K, &'a V),
    ) -> Option<Cursor> {
        self.scan_items(cursor, buckets, |item| {
            let (key, value) = Self::entry(item);
            visit(key, value);
        })
    }
}

type ItemsOf<'a, K, V, S, St, B> = Items<'a, SetOf<K, V, St, B>, Keyring<K, V, S, St>>;

/// The entries of a map that others may be writing.
pub struct Iter<'a, K, V, S, St: Storage<K, V>, B: Buckets>(ItemsOf<'a, K, V, S, St, B>);

impl<K: Hash + Eq, V, S: BuildHasher, St: Storage<K, V>, B: Buckets> RawMap<'_, K, V, S, St, B> {
    #[track_caller]
    pub fn iter<'a>(&'a self, cx: &'a Context<'_>) -> Iter<'a, K, V, S, St, B> {
        Iter(self.enter(cx).items())
    }
}

impl<K, V, S, St: Storage<K, V>, B: Buckets> Clone for Iter<'_, K, V, S, St, B> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<'a, K: Hash + Eq, V, S: BuildHasher, St: Storage<K, V>, B: Buckets> Iterator
    for Iter<'a, K, V, S, St, B>
{
    type Item = (&'a K, &'a V);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(AccessTo::<K, V, S, St, B>::entry)
    }

    #[inline]
    fn fold<A, G: FnMut(A, Self::Item) -> A>(self, first: A, f: G) -> A {
        self.0.map(AccessTo::<K, V, S, St, B>::entry).fold(first, f)
    }
}
