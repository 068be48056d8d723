//! A map's hasher, as the table sees it.

use core::alloc::Layout;
use core::hash::{BuildHasher, Hash};
use core::marker::PhantomData;

use super::Storage;
use crate::hasher::to_word;
use crate::table::Keys;

/// Hashes and compares the keys inside the items of storage `St`.
pub struct Keyring<K, V, S, St> {
    pub hasher: S,
    /// Invariant, since entries are written through shared references.
    entries: PhantomData<*mut (K, V, St)>,
}

impl<K, V, S, St> Keyring<K, V, S, St> {
    pub const fn new(hasher: S) -> Self {
        Self { hasher, entries: PhantomData }
    }

    /// The hash of a key, in a word that every bit of the hasher's output bears on.
    #[cfg_attr(target_pointer_width = "64", inline)]
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    pub fn hash_of<Q: Hash + ?Sized>(&self, key: &Q) -> usize
    where
        S: BuildHasher,
    {
        to_word(self.hasher.hash_one(key))
    }
}

impl<K: Hash + Eq, V, S: BuildHasher, St: Storage<K, V>> Keys<St::Item> for Keyring<K, V, S, St> {
    const ENTRY: Option<Layout> = St::ENTRY;

    #[inline]
    unsafe fn hash(&self, item: &St::Item) -> usize {
        // SAFETY: the caller's promise makes the item readable.
        unsafe { St::hash(item).unwrap_or_else(|| self.hash_of(St::unpack(item).0)) }
    }

    #[inline]
    unsafe fn same_key(&self, a: &St::Item, b: &St::Item) -> bool {
        // SAFETY: as in `hash`.
        unsafe { St::hash(a) == St::hash(b) && St::unpack(a).0 == St::unpack(b).0 }
    }
}
