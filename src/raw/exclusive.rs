//! Entries as `&mut` and by value, for one who has the map to itself.
//!
//! The table's [`Places`] says why nothing else can read or drop them.

use core::borrow::Borrow;
use core::hash::{BuildHasher, Hash};
use core::marker::PhantomData;
use core::panic::{RefUnwindSafe, UnwindSafe};

use equivalent::Equivalent;

use super::{AccessTo, RawMap, SetOf};
use crate::buckets::Buckets;
use crate::storage::Storage;
use crate::sync::Finally;
use crate::table::Places;

/// The entries that an iterator has yet to yield. No one else has a reference to them.
struct Rest<'a, K, V, St: Storage<K, V>, B: Buckets>(Places<'a, SetOf<K, V, St, B>>);

// SAFETY: it stands for exclusive access to entries, which may move and be shared between threads,
// and to blocks, which any thread may free.
unsafe impl<K: Send + Sync, V: Send + Sync, St: Storage<K, V>, B: Buckets> Send
    for Rest<'_, K, V, St, B>
{
}

// SAFETY: a shared one gives out only shared references to entries.
unsafe impl<K: Sync, V: Sync, St: Storage<K, V>, B: Buckets> Sync for Rest<'_, K, V, St, B> {}

impl<K: UnwindSafe, V: UnwindSafe, St: Storage<K, V>, B: Buckets> UnwindSafe
    for Rest<'_, K, V, St, B>
{
}

impl<K: RefUnwindSafe, V: RefUnwindSafe, St: Storage<K, V>, B: Buckets> RefUnwindSafe
    for Rest<'_, K, V, St, B>
{
}

impl<K, V, St: Storage<K, V>, B: Buckets> Rest<'_, K, V, St, B> {
    fn peek(&self) -> impl Iterator<Item = (&K, &V)> {
        // SAFETY: these items have not been yielded, and none is while `self` is borrowed.
        self.0.clone().map(|item| unsafe { St::unpack(item.as_ref()) })
    }
}

pub struct IterMut<'a, K, V, S, St: Storage<K, V>, B: Buckets> {
    rest: Rest<'a, K, V, St, B>,
    entries: PhantomData<(&'a K, &'a mut V)>,
    hasher: PhantomData<fn() -> S>,
}

impl<K, V, S, St: Storage<K, V>, B: Buckets> IterMut<'_, K, V, S, St, B> {
    /// The entries that are yet to come.
    pub fn peek(&self) -> impl Iterator<Item = (&K, &V)> {
        self.rest.peek()
    }
}

impl<'a, K, V, S, St: Storage<K, V>, B: Buckets> Iterator for IterMut<'a, K, V, S, St, B> {
    type Item = (&'a K, &'a mut V);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        // SAFETY: the map is borrowed exclusively for `'a`, and each item comes once.
        unsafe {
            let (key, value) = St::parts(self.rest.0.next()?);
            Some((&*key, &mut *value))
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.rest.0.len, Some(self.rest.0.len))
    }
}

/// Takes the entries out of a map, and drops those that are left when it is dropped.
///
/// # Invariants
/// `map` is the map that `rest` is of, or the only reference to it.
pub struct Emptying<'a, K, V, S, St: Storage<K, V>, B: Buckets, M>
where
    M: Borrow<RawMap<'a, K, V, S, St, B>>,
{
    rest: Rest<'a, K, V, St, B>,
    map: M,
    hasher: PhantomData<fn() -> S>,
}

pub type Drain<'a, K, V, S, St, B> = Emptying<'a, K, V, S, St, B, &'a RawMap<'a, K, V, S, St, B>>;
pub type IntoIter<'d, K, V, S, St, B> = Emptying<'d, K, V, S, St, B, RawMap<'d, K, V, S, St, B>>;

impl<'a, K, V, S, St: Storage<K, V>, B: Buckets, M> Emptying<'a, K, V, S, St, B, M>
where
    M: Borrow<RawMap<'a, K, V, S, St, B>>,
{
    /// The entries that are yet to come.
    pub fn peek(&self) -> impl Iterator<Item = (&K, &V)> {
        self.rest.peek()
    }
}

impl<'a, K, V, S, St: Storage<K, V>, B: Buckets, M> Iterator for Emptying<'a, K, V, S, St, B, M>
where
    M: Borrow<RawMap<'a, K, V, S, St, B>>,
{
    type Item = (K, V);

    #[inline]
    fn next(&mut self) -> Option<(K, V)> {
        let table = &self.map.borrow().table;
        // SAFETY: by the invariant the places are this table's, and their copies in `peek` have
        // ended. The item has left the table, so its entry is read once and never dropped in place.
        unsafe {
            let item = self.rest.0.take_next(table)?;
            let (key, value) = St::parts(item);
            let entry = (key.read(), value.read());
            St::block(item.as_ref()).inspect(|&block| table.release_entry(block));
            Some(entry)
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.rest.0.len, Some(self.rest.0.len))
    }
}

impl<'a, K, V, S, St: Storage<K, V>, B: Buckets, M> Drop for Emptying<'a, K, V, S, St, B, M>
where
    M: Borrow<RawMap<'a, K, V, S, St, B>>,
{
    fn drop(&mut self) {
        // The guard goes on from where a destructor has panicked.
        let mut rest = Finally(|| self.by_ref().for_each(drop));
        (rest.0)();
    }
}

impl<'d, K, V, S, St: Storage<K, V>, B: Buckets> RawMap<'d, K, V, S, St, B> {
    #[inline]
    pub fn get_mut<Q: Hash + Equivalent<K> + ?Sized>(&mut self, key: &Q) -> Option<&mut V>
    where
        K: Hash + Eq,
        S: BuildHasher,
    {
        let hash = self.table.keys.hash_of(key);
        let item = self.table.place_of(hash, AccessTo::<K, V, S, St, B>::has_key(hash, key))?;
        // SAFETY: the item is in the table, which the result borrows exclusively.
        Some(unsafe { &mut *St::parts(item).1 })
    }

    #[inline]
    pub fn iter_mut(&mut self) -> IterMut<'_, K, V, S, St, B> {
        // SAFETY: the result borrows the map exclusively.
        let rest = Rest(unsafe { self.table.places() });
        IterMut { rest, entries: PhantomData, hasher: PhantomData }
    }

    #[inline]
    pub fn drain(&mut self) -> Drain<'_, K, V, S, St, B> {
        // SAFETY: the result borrows the map exclusively, and runs no operation on it.
        Emptying { rest: Rest(unsafe { self.table.places() }), map: self, hasher: PhantomData }
    }

    #[inline]
    pub fn into_entries(mut self) -> IntoIter<'d, K, V, S, St, B> {
        // SAFETY: the result owns the map, runs no operation on it, and drops it last.
        Emptying { rest: Rest(unsafe { self.table.places() }), map: self, hasher: PhantomData }
    }
}
