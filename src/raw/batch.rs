//! Lookups that overlap their cache misses.
//!
//! A lookup misses up to three times: on the bucket, on its node's tags, and on the item. So keys
//! are taken a window at a time, each of the three is prefetched for all of them in turn, and a key
//! is searched for as it leaves.

use core::borrow::Borrow;
use core::hash::{BuildHasher, Hash};

use crate::fset::FSet;
use crate::storage::{Keyring, Storage};
use crate::table::Access;
use crate::tuning::BATCH;

const _: () = assert!(BATCH <= 64, "`prefetch_items` takes no more");

impl<'a, K: Hash + Eq, V, S: BuildHasher, St: Storage<K, V>, F: FSet<Item = St::Item>>
    Access<'a, F, Keyring<K, V, S, St>>
{
    #[inline]
    pub fn get_batch<'q, Q: Hash + Eq + ?Sized + 'q>(
        self,
        keys: impl Iterator<Item = &'q Q>,
    ) -> impl Iterator<Item = Option<(&'a K, &'a V)>>
    where
        K: Borrow<Q>,
    {
        let mut keys = keys.fuse();
        let (mut hashes, mut window) = ([0; BATCH], [None; BATCH]);
        let (mut next, mut len) = (0, 0);
        core::iter::from_fn(move || {
            if next == len {
                (next, len) = (0, 0);
                while len < BATCH
                    && let Some(key) = keys.next()
                {
                    (hashes[len], window[len]) = (self.keys().hash_of(key), Some(key));
                    self.prefetch_bucket(hashes[len]);
                    len += 1;
                }
                if len == 0 {
                    return None;
                }
                self.prefetch_items(&hashes[..len]);
            }
            let (hash, key) = (hashes[next % BATCH], window[next % BATCH]?);
            next += 1;
            // The item is in the cache by now, so a longer key is still cheap to compare.
            Some(self.find::<16>(hash, key))
        })
    }
}
