//! Lookups that overlap their cache misses.
//!
//! A lookup misses up to three times: on the bucket, on its node's tags, and on the item. So keys
//! pass through a window. Each of the three is prefetched at its own place in it, once the one
//! before has had time to arrive, and the search is made as the key leaves.

use core::borrow::Borrow;
use core::hash::{BuildHasher, Hash};

use crate::fset::FSet;
use crate::storage::{Keyring, Storage};
use crate::table::Access;
use crate::tuning::BATCH;

// The window's counters wrap.
const _: () = assert!(BATCH.is_power_of_two());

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
        let mut window: [Option<(usize, &Q)>; BATCH] = [None; BATCH];
        // Keys that have left, and keys whose bucket, node and item have been prefetched.
        let (mut left, mut buckets, mut nodes, mut items) = (0usize, 0usize, 0usize, 0usize);
        // Most such lookups end in the bucket array, so the later stages would only cost time.
        let is_shallow = St::ENTRY.is_none() && self.has_homes();
        core::iter::from_fn(move || {
            while buckets.wrapping_sub(left) < BATCH
                && let Some(key) = keys.next()
            {
                let hash = self.keys().hash_of(key);
                self.prefetch_bucket(hash);
                window[buckets % BATCH] = Some((hash, key));
                buckets = buckets.wrapping_add(1);
            }
            let next = |done: &mut usize, ahead: usize| {
                let due = *done != buckets && done.wrapping_sub(left) < ahead;
                let (hash, _) = window[*done % BATCH].filter(|_| due)?;
                *done = done.wrapping_add(1);
                Some(hash)
            };
            while !is_shallow && let Some(hash) = next(&mut nodes, BATCH - BATCH / 4) {
                self.prefetch_node(hash);
            }
            while !is_shallow && let Some(hash) = next(&mut items, BATCH / 3 + 1) {
                self.prefetch_item(hash);
            }
            let (hash, key) = window[left % BATCH].take()?;
            left = left.wrapping_add(1);
            Some(self.find(hash, key))
        })
    }
}
