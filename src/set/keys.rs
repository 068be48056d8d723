//! Methods for one key.

use core::borrow::Borrow;
use core::hash::{BuildHasher, Hash};

use equivalent::Equivalent;

use super::Set;
use crate::buckets::Buckets;
use crate::map::{InsertError, Offered};
use crate::reclaim::{Context, Error};
use crate::storage::Storage;

impl<K: Hash + Eq, S: BuildHasher, St: Storage<K, ()>, B: Buckets> Set<'_, K, S, St, B> {
    /// Whether `key`, or any borrowed form of it, is present. Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::new(&domain);
    /// set.insert(1, &cx)?;
    /// assert!(set.contains(&1, &cx));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn contains<Q: Hash + Eq + ?Sized>(&self, key: &Q, cx: &Context<'_>) -> bool
    where
        K: Borrow<Q>,
    {
        self.map.contains_key(key, cx)
    }

    /// The stored key that equals `key`. Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::new(&domain);
    /// set.insert(1, &cx)?;
    /// assert_eq!(set.get(&1, &cx), Some(&1));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn get<'a, Q: Hash + Eq + ?Sized>(&'a self, key: &Q, cx: &'a Context<'_>) -> Option<&'a K>
    where
        K: Borrow<Q>,
    {
        self.map.get_key_value(key, cx).map(|(key, ())| key)
    }

    /// The stored key that `key` is [`Equivalent`] to, as in
    /// [`Map::get_equivalent`](crate::Map::get_equivalent). Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::new(&domain);
    /// set.insert(1, &cx)?;
    /// assert_eq!(set.get_equivalent(&1, &cx), Some(&1));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn get_equivalent<'a, Q: Hash + Equivalent<K> + ?Sized>(
        &'a self,
        key: &Q,
        cx: &'a Context<'_>,
    ) -> Option<&'a K> {
        self.map.get_equivalent(key, cx).map(|(key, ())| key)
    }

    /// [`contains`](Self::contains) for each key, as in [`Map::get_batch`](crate::Map::get_batch).
    /// Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::new(&domain);
    /// set.insert(1, &cx)?;
    /// assert!(set.contains_batch(&[1, 2], &cx).eq([true, false]));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn contains_batch<'a, 'q, Q: Hash + Eq + ?Sized + 'q>(
        &'a self,
        keys: impl IntoIterator<Item = &'q Q>,
        cx: &'a Context<'_>,
    ) -> impl Iterator<Item = bool>
    where
        K: Borrow<Q>,
    {
        self.map.get_batch(keys, cx).map(|found| found.is_some())
    }

    /// Adds `key` unless it is present. Returns whether it was added. Wait-free if the buckets are.
    ///
    /// # Errors
    /// If there is no memory for the key, or no room within `max_entries`. The error hands it back.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::new(&domain);
    /// assert!(set.insert(1, &cx)?);
    /// assert!(!set.insert(1, &cx)?);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn insert(&self, key: K, cx: &Context<'_>) -> Result<bool, InsertError<K, ()>> {
        Ok(self.insert_if_absent(key, cx)?.is_none())
    }

    /// Adds `key` unless it is present. Returns the key already there, if there is one. Wait-free
    /// if the buckets are.
    ///
    /// # Errors
    /// If there is no memory for the key, or no room within `max_entries`. The error hands it back.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::new(&domain);
    /// assert_eq!(set.insert_if_absent(1, &cx)?, None);
    /// assert_eq!(set.insert_if_absent(1, &cx)?, Some(&1));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn insert_if_absent<'a>(
        &'a self,
        key: K,
        cx: &'a Context<'_>,
    ) -> Result<Option<&'a K>, InsertError<K, ()>> {
        Ok(self.map.add(key, (), cx)?.before().map(|(key, ())| key))
    }

    /// The stored key that equals `key`, which is added if there is none. Wait-free if the buckets
    /// are.
    ///
    /// # Errors
    /// If there is no memory for the key, or no room within `max_entries`. The error hands it back.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let names = floe::BoxedHashSet::new(&domain);
    /// let first = names.get_or_insert(String::from("a"), &cx)?;
    /// assert!(std::ptr::eq(first, names.get_or_insert(String::from("a"), &cx)?));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn get_or_insert<'a>(
        &'a self,
        key: K,
        cx: &'a Context<'_>,
    ) -> Result<&'a K, InsertError<K, ()>> {
        Ok(self.map.add(key, (), cx)?.present().0)
    }

    /// As [`get_or_insert`](Self::get_or_insert), but it also hands `key` back if it was not used.
    ///
    /// # Errors
    /// If there is no memory for the key, or no room within `max_entries`. The error hands it back.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::new(&domain);
    /// assert_eq!(set.offer(1, &cx)?.unused, None);
    /// assert_eq!(set.offer(1, &cx)?.unused, Some((1, ())));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn offer<'a>(
        &'a self,
        key: K,
        cx: &'a Context<'_>,
    ) -> Result<Offered<'a, K, ()>, InsertError<K, ()>> {
        self.map.offer(key, (), cx)
    }

    /// Adds `key`, and returns the equal key that it replaced. Wait-free if the buckets are.
    ///
    /// # Errors
    /// If there is no memory for the key, or no room within `max_entries`. The error hands it back.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::new(&domain);
    /// assert_eq!(set.replace(1, &cx)?, None);
    /// assert_eq!(set.replace(1, &cx)?, Some(&1));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn replace<'a>(
        &'a self,
        key: K,
        cx: &'a Context<'_>,
    ) -> Result<Option<&'a K>, InsertError<K, ()>> {
        Ok(self.map.put(key, (), cx)?.before().map(|(key, ())| key))
    }

    /// Removes `key`. Returns whether it was present. Wait-free if the buckets are.
    ///
    /// # Errors
    /// As for [`Map::remove`](crate::Map::remove).
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::new(&domain);
    /// set.insert(1, &cx)?;
    /// assert!(set.remove(&1, &cx)?);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn remove<Q: Hash + Eq + ?Sized>(&self, key: &Q, cx: &Context<'_>) -> Result<bool, Error>
    where
        K: Borrow<Q>,
    {
        Ok(self.take(key, cx)?.is_some())
    }

    /// Removes `key`, and returns the stored key. Wait-free if the buckets are.
    ///
    /// # Errors
    /// As for [`Map::remove`](crate::Map::remove).
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::new(&domain);
    /// set.insert(1, &cx)?;
    /// assert_eq!(set.take(&1, &cx)?, Some(&1));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn take<'a, Q: Hash + Eq + ?Sized>(
        &'a self,
        key: &Q,
        cx: &'a Context<'_>,
    ) -> Result<Option<&'a K>, Error>
    where
        K: Borrow<Q>,
    {
        Ok(self.map.raw.enter(cx).remove(key)?.map(|(key, ())| key))
    }

    /// As [`take`](Self::take), for any key that is [`Equivalent`] to the stored one.
    ///
    /// # Errors
    /// As for [`Map::remove`](crate::Map::remove).
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::new(&domain);
    /// set.insert(1, &cx)?;
    /// assert_eq!(set.take_equivalent(&1, &cx)?, Some(&1));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn take_equivalent<'a, Q: Hash + Equivalent<K> + ?Sized>(
        &'a self,
        key: &Q,
        cx: &'a Context<'_>,
    ) -> Result<Option<&'a K>, Error> {
        Ok(self.map.remove_entry(key, cx)?.map(|(key, ())| key))
    }

    /// Atomically removes `key` if `condition` accepts the stored key. Returns whether it did.
    /// Lock-free on all buckets; `condition` may run more than once, and may keep its reference.
    ///
    /// # Errors
    /// As for [`Map::remove`](crate::Map::remove).
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let set = floe::HashSet::new(&domain);
    /// set.insert(1, &cx)?;
    /// assert!(!set.remove_if(&1, |key| key % 2 == 0, &cx)?);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn remove_if<'a, Q: Hash + Eq + ?Sized>(
        &'a self,
        key: &Q,
        mut condition: impl FnMut(&'a K) -> bool,
        cx: &'a Context<'_>,
    ) -> Result<bool, Error>
    where
        K: Borrow<Q>,
    {
        Ok(self.map.remove_if(key, |key, ()| condition(key), cx)?.is_some())
    }
}
