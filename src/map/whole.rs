//! Methods for the whole map: many writes at once, its size, and its reserve.

use core::hash::{BuildHasher, Hash};

use super::{InsertError, Map};
use crate::buckets::Buckets;
use crate::memory::Exhausted;
use crate::raw::build;
use crate::reclaim::{Context, Error};
use crate::storage::Storage;
use crate::table::MapStats;

impl<K: Hash + Eq, V, S: BuildHasher, St: Storage<K, V>, B: Buckets> Map<'_, K, V, S, St, B> {
    /// Inserts each entry in turn, having first sized the table for as many as the iterator says it
    /// has at least. Lock-free.
    ///
    /// # Errors
    /// At the first entry that [`insert`](Self::insert) refuses, which the error hands back. The
    /// earlier ones stay. Pass `&mut iterator` to keep the later ones.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// map.try_extend([(1, 'a'), (2, 'b')], &cx)?;
    /// assert_eq!(map.len(), 2);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn try_extend(
        &self,
        entries: impl IntoIterator<Item = (K, V)>,
        cx: &Context<'_>,
    ) -> Result<(), InsertError<K, V>> {
        self.raw
            .enter(cx)
            .load(entries.into_iter(), |(key, value)| self.insert(key, value, cx).map(drop))
    }

    /// A new map in the same domain, with the same sizing and hasher, and a clone of each entry
    /// that [`iter`](Self::iter) yields. It has no guarantee and nothing reserved. Lock-free, and
    /// not for handlers.
    ///
    /// # Errors
    /// If the memory cannot be had. What was cloned is dropped.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// map.insert(1, 'a', &cx)?;
    /// let copy = map.try_clone(&cx)?;
    /// map.clear(&cx)?;
    /// assert_eq!(copy.get(&1, &cx), Some(&'a'));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn try_clone(&self, cx: &Context<'_>) -> Result<Self, Error>
    where
        K: Clone,
        V: Clone,
        S: Clone,
    {
        let entries = self.iter(cx);
        if cx.is_interrupt() {
            return Err(Error::ReserveEmpty);
        }
        Ok(Self {
            raw: self.raw.like(entries.map(|(key, value)| (key.clone(), value.clone())), cx)?,
        })
    }

    /// Removes the entries that `keep` rejects. Each removal is atomic with its test; the whole is
    /// not. Lock-free. `keep` runs once for each entry, and again only if another write gets between
    /// its verdict and the removal. It starts where it last removed an entry, so a cache may evict
    /// the first ones that it is shown.
    ///
    /// # Errors
    /// As for [`remove`](Self::remove). What was removed stays removed: tick, and call it again.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// map.try_extend((0..10).map(|key| (key, key * key)), &cx)?;
    /// map.retain(|_, &square| square > 50, &cx)?;
    /// assert_eq!(map.len(), 2);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn retain(&self, keep: impl FnMut(&K, &V) -> bool, cx: &Context<'_>) -> Result<(), Error> {
        self.raw.enter(cx).retain(keep)
    }

    /// Removes every key, a bucket at a time. Keys that others add meanwhile may stay. Wait-free if the
    /// buckets are.
    ///
    /// The map then shrinks. On a full heap it cannot until a tick has freed memory, and
    /// then does so in later writes or [`maintain`](Self::maintain).
    ///
    /// # Errors
    /// As for [`remove`](Self::remove). What was removed stays removed: tick, and call it again.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// map.insert(1, 'a', &cx)?;
    /// map.clear(&cx)?;
    /// assert!(map.is_empty());
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn clear(&self, cx: &Context<'_>) -> Result<(), Error> {
        self.raw.enter(cx).clear()
    }

    /// Grows the bucket array, within the map's [`Sizing`](crate::Sizing), to suit `additional`
    /// more entries. It then stays that large until [`shrink_to_fit`](Self::shrink_to_fit). Inserts
    /// may still allocate: [`guarantee`](Self::guarantee) is what sets memory aside. In a heap that
    /// is known to be too small to fill such an array, or has room for little else, it grows less,
    /// which leaves more for entries. Once a heap of unknown size has run out, the array may shrink,
    /// and the reservation with it. In such a heap, a `guarantee` that shrinks the array may lower the
    /// reservation too.
    /// Lock-free; it works in proportion to the map, and is not for handlers.
    ///
    /// # Errors
    /// If the memory cannot be had, or no array can be that large. The entries are unchanged.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::<u32, u32>::new(&domain);
    /// map.reserve(6000, &cx)?;
    /// assert!(map.buckets(&cx) >= 1000);
    /// assert_eq!(map.reserve(usize::MAX, &cx), Err(floe::Error::CapacityOverflow));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn reserve(&self, additional: usize, cx: &Context<'_>) -> Result<(), Error> {
        self.raw.enter(cx).reserve(additional)
    }

    /// Sets aside the memory for `entries` entries. While the map has no more than that, no write by
    /// a thread fails with [`Full`](Error::Full), and no write or tick calls the allocator: whatever
    /// the keys and their hashes, and whatever becomes of the heap. [`NotTicked`](Error::NotTicked)
    /// can still come. [`Budget`](crate::Budget) says how much memory that is, and has an example.
    ///
    /// Past that number the map draws on the heap, but keeps the number of buckets that this call
    /// gave it. A later call replaces the number. With 0 the map resizes again, and ticks give the
    /// memory back, but for what boxed entries still occupy. It works in proportion to the map and
    /// to `entries`, and is not for handlers.
    ///
    /// # Errors
    /// If the memory cannot be had, or another context is in the middle of this call. The entries and
    /// the earlier number then stand. A lower number never lacks memory, but on a full heap the map
    /// may keep what the earlier one took.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// map.guarantee(100, &cx)?;
    /// let held = domain.stats().live_bytes;
    /// map.try_extend((0..100).map(|key| (key, 'a')), &cx)?;
    /// assert_eq!(domain.stats().live_bytes, held);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn guarantee(&self, entries: usize, cx: &Context<'_>) -> Result<(), Error> {
        self.raw.enter(cx).guarantee(entries, const { build::<K, V, St, B>() })
    }

    /// Shrinks the bucket array to the least that suits the number of entries, however they lie in
    /// it. The memory returns at later ticks. Lock-free; it works in proportion to the map, and is
    /// not for handlers.
    ///
    /// # Errors
    /// If there is no memory for a smaller array or for merged buckets. The entries are unchanged.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::<u32, u32>::new(&domain);
    /// map.reserve(6000, &cx)?;
    /// map.shrink_to_fit(&cx)?;
    /// assert_eq!(map.buckets(&cx), 2);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn shrink_to_fit(&self, cx: &Context<'_>) -> Result<(), Error> {
        self.raw.enter(cx).shrink_to_fit().map_err(|Exhausted| cx.shortage())
    }

    /// Does one bounded step of resizing, and says whether another would help now. Wait-free.
    ///
    /// Writes by threads resize as they go. Call this when only handlers write, since they cannot,
    /// or to finish a resize while idle. In a handler, and without memory, it returns `false`.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let mut cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// map.try_extend((0..100).map(|key| (key, ())), &cx)?;
    /// while map.maintain(&cx) {
    ///     cx.tick();
    /// }
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn maintain(&self, cx: &Context<'_>) -> bool {
        self.raw.enter(cx).maintain()
    }

    /// Sets aside memory for `writes` writes by handlers, which every thread's tick tops up. Call it
    /// from a thread. Lock-free. [`InterruptContext`](crate::InterruptContext) shows it in use.
    ///
    /// It replaces the earlier number. A lower one gives the blocks back, but for about a word
    /// each. The map keeps a bucket for every 12 writes, since handlers cannot resize it.
    ///
    /// If the table cannot double, the reserve grows with the mean length of its buckets. A write to
    /// one that collisions have made longer takes more. Maps of one domain whose nodes are the same
    /// size share what they set aside, and on a full heap the removals of threads may borrow it.
    ///
    /// # Errors
    /// If the memory cannot be had, or `writes` is in the millions. The earlier number then stands.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::<u32, u32>::new(&domain);
    /// map.reserve_for_interrupts(16, &cx)?;
    /// assert!(domain.stats().reserve_blocks >= 16);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn reserve_for_interrupts(&self, writes: usize, cx: &Context<'_>) -> Result<(), Error> {
        self.raw.enter(cx).reserve_for_interrupts(writes, const { build::<K, V, St, B>() })
    }

    /// The size of the bucket array: 0 before the first write. Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// assert_eq!(map.buckets(&cx), 0);
    /// map.insert(1, 'a', &cx)?;
    /// assert_eq!(map.buckets(&cx), 2);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn buckets(&self, cx: &Context<'_>) -> usize {
        self.raw.enter(cx).buckets()
    }

    /// The entries that the map has room for: its [`guarantee`](Self::guarantee) if it has one, or
    /// else about as many as suit its buckets. Never less than [`len`](Self::len). Wait-free.
    ///
    /// Only a guarantee sets memory aside: without one, any insert may allocate.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::<u32, u32>::new(&domain);
    /// assert_eq!(map.capacity(&cx), 0);
    /// map.reserve(100, &cx)?;
    /// assert!(map.capacity(&cx) >= 100);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn capacity(&self, cx: &Context<'_>) -> usize {
        self.raw.enter(cx).capacity()
    }

    /// The bytes that this map holds from the allocator: its buckets, nodes and boxed entries, or
    /// the blocks that its guarantee sets aside. Wait-free; it walks every bucket.
    ///
    /// It leaves out what keys and values own, and the caches, reserves and retired blocks, which
    /// are the domain's: [`Domain::stats`](crate::Domain::stats) has those.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// map.try_extend((0..100u32).map(|key| (key, key)), &cx)?;
    /// assert!((800..domain.stats().live_bytes).contains(&map.allocation_size(&cx)));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn allocation_size(&self, cx: &Context<'_>) -> usize {
        self.raw.enter(cx).bytes()
    }

    /// The shape of the map. Wait-free; it walks every bucket.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// map.try_extend((0..100).map(|key| (key, ())), &cx)?;
    /// let stats = map.stats(&cx);
    /// assert!(stats.entries == 100 && stats.grows > 0);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn stats(&self, cx: &Context<'_>) -> MapStats {
        self.raw.enter(cx).stats()
    }
}
