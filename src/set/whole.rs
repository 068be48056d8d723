//! Methods for the whole set. Each is the map's method of the same name.

use core::hash::{BuildHasher, Hash};

use super::Set;
use super::iter::Iter;
use crate::buckets::Buckets;
use crate::map::InsertError;
use crate::reclaim::{Context, Error};
use crate::storage::Storage;
use crate::table::{Cursor, MapStats};

impl<K: Hash + Eq, S: BuildHasher, St: Storage<K, ()>, B: Buckets> Set<'_, K, S, St, B> {
    /// The keys, as in [`Map::iter`](crate::Map::iter). Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::new(&domain);
    /// set.try_extend([1, 2], &cx)?;
    /// assert_eq!(set.iter(&cx).sum::<i32>(), 3);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn iter<'a>(&'a self, cx: &'a Context<'_>) -> Iter<'a, K, S, St, B> {
        Iter(self.map.raw.iter(cx))
    }

    /// Visits the keys of a few buckets, as in [`Map::scan`](crate::Map::scan). Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::new(&domain);
    /// set.insert(7, &cx)?;
    /// let next = set.scan(floe::Cursor::START, 64, |&key| assert_eq!(key, 7), &cx);
    /// assert_eq!(next, None);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    #[must_use = "the scan is unfinished unless this is `None`"]
    pub fn scan<'a>(
        &'a self,
        cursor: Cursor,
        buckets: usize,
        mut visit: impl FnMut(&'a K),
        cx: &'a Context<'_>,
    ) -> Option<Cursor> {
        self.map.scan(cursor, buckets, |key, ()| visit(key), cx)
    }

    /// Adds each key that is absent, in turn. Lock-free.
    ///
    /// # Errors
    /// As for [`Map::try_extend`](crate::Map::try_extend).
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::new(&domain);
    /// set.try_extend([1, 2, 1], &cx)?;
    /// assert_eq!(set.len(), 2);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn try_extend(
        &self,
        keys: impl IntoIterator<Item = K>,
        cx: &Context<'_>,
    ) -> Result<(), InsertError<K, ()>> {
        self.map.raw.enter(cx).load(keys.into_iter(), |key| self.insert(key, cx).map(drop))
    }

    /// A new set with a clone of each key, as in [`Map::try_clone`](crate::Map::try_clone).
    /// Lock-free.
    ///
    /// # Errors
    /// As for [`Map::try_clone`](crate::Map::try_clone).
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::new(&domain);
    /// set.insert(1, &cx)?;
    /// assert!(set.try_clone(&cx)?.contains(&1, &cx));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn try_clone(&self, cx: &Context<'_>) -> Result<Self, Error>
    where
        K: Clone,
        S: Clone,
    {
        self.map.try_clone(cx).map(|map| Self { map })
    }

    /// Removes the keys that `keep` rejects, as in [`Map::retain`](crate::Map::retain). Lock-free.
    ///
    /// # Errors
    /// As for [`Map::retain`](crate::Map::retain).
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::new(&domain);
    /// set.try_extend(0..10, &cx)?;
    /// set.retain(|key| key % 2 == 0, &cx)?;
    /// assert_eq!(set.len(), 5);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn retain(&self, mut keep: impl FnMut(&K) -> bool, cx: &Context<'_>) -> Result<(), Error> {
        self.map.retain(|key, ()| keep(key), cx)
    }

    /// Removes every key, a bucket at a time. Wait-free if the buckets are.
    ///
    /// # Errors
    /// As for [`Map::clear`](crate::Map::clear).
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::new(&domain);
    /// set.insert(1, &cx)?;
    /// set.clear(&cx)?;
    /// assert!(set.is_empty());
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn clear(&self, cx: &Context<'_>) -> Result<(), Error> {
        self.map.clear(cx)
    }

    /// Grows to suit `additional` more keys, as in [`Map::reserve`](crate::Map::reserve).
    /// Lock-free.
    ///
    /// # Errors
    /// As for [`Map::reserve`](crate::Map::reserve).
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::<u32>::new(&domain);
    /// set.reserve(6000, &cx)?;
    /// assert!(set.buckets(&cx) >= 1000);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn reserve(&self, additional: usize, cx: &Context<'_>) -> Result<(), Error> {
        self.map.reserve(additional, cx)
    }

    /// Sets aside the memory for `keys` keys, as in [`Map::guarantee`](crate::Map::guarantee).
    ///
    /// # Errors
    /// As for [`Map::guarantee`](crate::Map::guarantee).
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// floe::HashSet::<u32>::new(&domain).guarantee(100, &domain.register()?)?;
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn guarantee(&self, keys: usize, cx: &Context<'_>) -> Result<(), Error> {
        self.map.guarantee(keys, cx)
    }

    /// Shrinks to suit the keys, as in [`Map::shrink_to_fit`](crate::Map::shrink_to_fit).
    /// Lock-free.
    ///
    /// # Errors
    /// As for [`Map::shrink_to_fit`](crate::Map::shrink_to_fit).
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::<u32>::new(&domain);
    /// set.reserve(6000, &cx)?;
    /// set.shrink_to_fit(&cx)?;
    /// assert_eq!(set.buckets(&cx), 2);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn shrink_to_fit(&self, cx: &Context<'_>) -> Result<(), Error> {
        self.map.shrink_to_fit(cx)
    }

    /// One bounded step of resizing, as in [`Map::maintain`](crate::Map::maintain). Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::new(&domain);
    /// set.try_extend(0..100, &cx)?;
    /// while set.maintain(&cx) {}
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn maintain(&self, cx: &Context<'_>) -> bool {
        self.map.maintain(cx)
    }

    /// Sets aside memory for handlers, as in
    /// [`Map::reserve_for_interrupts`](crate::Map::reserve_for_interrupts). Lock-free.
    ///
    /// # Errors
    /// As for [`Map::reserve_for_interrupts`](crate::Map::reserve_for_interrupts).
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::new(&domain);
    /// set.reserve_for_interrupts(16, &cx)?;
    /// domain.register_interrupt()?.run(|cx| set.insert(1, cx))?;
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn reserve_for_interrupts(&self, writes: usize, cx: &Context<'_>) -> Result<(), Error> {
        self.map.reserve_for_interrupts(writes, cx)
    }

    /// The size of the bucket array: 0 before the first write. Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::new(&domain);
    /// set.insert(1, &cx)?;
    /// assert_eq!(set.buckets(&cx), 2);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn buckets(&self, cx: &Context<'_>) -> usize {
        self.map.buckets(cx)
    }

    /// The keys that the set has room for, as in [`Map::capacity`](crate::Map::capacity). Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::<u32>::new(&domain);
    /// set.guarantee(100, &cx)?;
    /// assert_eq!(set.capacity(&cx), 100);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn capacity(&self, cx: &Context<'_>) -> usize {
        self.map.capacity(cx)
    }

    /// The bytes that this set holds, as in [`Map::allocation_size`](crate::Map::allocation_size).
    /// Wait-free; it walks every bucket.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// assert_eq!(floe::HashSet::<u32>::new(&domain).allocation_size(&domain.register()?), 0);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn allocation_size(&self, cx: &Context<'_>) -> usize {
        self.map.allocation_size(cx)
    }

    /// The shape of the set. Wait-free; it walks every bucket.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::new(&domain);
    /// set.insert(1, &cx)?;
    /// assert_eq!(set.stats(&cx).longest_chain, 1);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn stats(&self, cx: &Context<'_>) -> MapStats {
        self.map.stats(cx)
    }
}
