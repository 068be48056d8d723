//! Lookups that overlap their cache misses.
//!
//! A lookup misses twice: on the bucket, then on its node. So keys pass through a window. The
//! bucket is prefetched as a key enters, the node half way, and the search is made as it leaves.

use core::borrow::Borrow;
use core::hash::{BuildHasher, Hash};

use super::View;
use crate::buckets::Buckets;
use crate::storage::Storage;
use crate::tuning::BATCH;

impl<'a, K: Hash + Eq, V, S: BuildHasher, St: Storage<K, V>, B: Buckets> View<'a, K, V, S, St, B> {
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
        // Where the next key leaves, how many are in the window, and how many are past half way.
        let (mut front, mut entered, mut staged) = (0, 0, 0);
        core::iter::from_fn(move || {
            let open = self.0.open();
            while entered < BATCH
                && let Some(key) = keys.next()
            {
                let hash = self.0.keys().hash_of(key);
                open.inspect(|open| open.prefetch_bucket(hash));
                window[(front + entered) % BATCH] = Some((hash, key));
                entered += 1;
            }
            while staged < entered.min(BATCH / 2) {
                if let (Some(open), Some((hash, _))) = (open, window[(front + staged) % BATCH]) {
                    open.prefetch_node(hash);
                }
                staged += 1;
            }
            let (hash, key) = window[front % BATCH].take()?;
            (front, entered, staged) = ((front + 1) % BATCH, entered - 1, staged - 1);
            Some(self.find(hash, key))
        })
    }
}
