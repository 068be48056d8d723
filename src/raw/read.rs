//! Lookups and walks, over keys and values.

use core::borrow::Borrow;
use core::hash::{BuildHasher, Hash};

use crate::fset::FSet;
use crate::storage::{Keyring, Storage};
use crate::table::{Access, Cursor};

impl<'a, K: Hash + Eq, V, S: BuildHasher, St: Storage<K, V>, F: FSet<Item = St::Item>>
    Access<'a, F, Keyring<K, V, S, St>>
{
    /// Whether comparing a key costs less than a mispredicted branch.
    const CHEAP: bool = St::ENTRY.is_none() && size_of::<K>() <= 8 && usize::BITS >= 64;

    /// Only for an item that came out of the table through this access.
    #[inline]
    pub(super) fn entry(item: &St::Item) -> (&K, &V) {
        // SAFETY: the item is readable for `'a`, and the table lends it for no longer.
        unsafe { St::unpack(item) }
    }

    /// A boxed entry is tested by its stored hash first. So not even an `Eq` that lies can select
    /// one from the other half of a split, which may be an epoch nearer to being freed.
    #[inline]
    pub(super) fn has_key<Q: Eq + ?Sized>(hash: usize, key: &Q) -> impl Fn(&St::Item) -> bool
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
    pub(super) fn find<Q: Eq + ?Sized>(self, hash: usize, key: &Q) -> Option<(&'a K, &'a V)>
    where
        K: Borrow<Q>,
    {
        let matches = Self::has_key(hash, key);
        if Self::CHEAP { self.glance(hash, matches) } else { self.seek(hash, matches)?.found }
            .map(Self::entry)
    }

    #[inline]
    pub fn get<Q: Hash + Eq + ?Sized>(self, key: &Q) -> Option<(&'a K, &'a V)>
    where
        K: Borrow<Q>,
    {
        self.find(self.keys().hash_of(key), key)
    }

    pub fn iter(self) -> impl Iterator<Item = (&'a K, &'a V)> {
        self.items().map(Self::entry)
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
