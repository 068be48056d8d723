//! Inserts and removes: the writes that can be wait-free.

use core::borrow::Borrow;
use core::hash::{BuildHasher, Hash};

use equivalent::Equivalent;

use super::{InsertError, Map, Offered};
use crate::buckets::Buckets;
use crate::raw::Verdict;
use crate::reclaim::{Context, Error};
use crate::storage::Storage;
use crate::table::Written;

impl<K: Hash + Eq, V, S: BuildHasher, St: Storage<K, V>, B: Buckets> Map<'_, K, V, S, St, B> {
    /// Gives `key` this value, and returns the one that it replaced. The stored key is replaced
    /// too. Wait-free if the buckets are.
    ///
    /// # Errors
    /// If there is no memory for the entry, or no room within `max_entries`. The error hands back
    /// the key and the value.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// assert_eq!(map.insert(1, 'a', &cx)?, None);
    /// assert_eq!(map.insert(1, 'b', &cx)?, Some(&'a'));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn insert<'a>(
        &'a self,
        key: K,
        value: V,
        cx: &'a Context<'_>,
    ) -> Result<Option<&'a V>, InsertError<K, V>> {
        Ok(self.put(key, value, cx)?.before().map(|(_, value)| value))
    }

    /// Adds the entry unless `key` is present. Returns the value already there, if there is one.
    /// Wait-free if the buckets are.
    ///
    /// # Errors
    /// If there is no memory for the entry, or no room within `max_entries`. The error hands back
    /// the key and the value.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// assert_eq!(map.insert_if_absent(1, 'a', &cx)?, None);
    /// assert_eq!(map.insert_if_absent(1, 'b', &cx)?, Some(&'a'));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn insert_if_absent<'a>(
        &'a self,
        key: K,
        value: V,
        cx: &'a Context<'_>,
    ) -> Result<Option<&'a V>, InsertError<K, V>> {
        Ok(self.add(key, value, cx)?.before().map(|(_, value)| value))
    }

    /// Adds the entry unless `key` is present. Returns the entry that is now in the map, and hands
    /// back the one given if it was not used. Wait-free if the buckets are.
    ///
    /// # Errors
    /// If there is no memory for the entry, or no room within `max_entries`. The error hands back
    /// the key and the value.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::BoxedHashMap::new(&domain);
    /// assert_eq!(map.offer(1, vec![1], &cx)?.unused, None);
    /// let second = map.offer(1, vec![2], &cx)?;
    /// assert_eq!((second.value, second.unused), (&vec![1], Some((1, vec![2]))));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    #[doc(alias = "try_insert")]
    pub fn offer<'a>(
        &'a self,
        key: K,
        value: V,
        cx: &'a Context<'_>,
    ) -> Result<Offered<'a, K, V>, InsertError<K, V>> {
        let ((key, value), unused) =
            self.raw.enter(cx).offer(key, value).map_err(InsertError::given)?;
        Ok(Offered { key, value, unused })
    }

    /// The value of `key`, which is given the result of `make` if it is absent. Wait-free if the
    /// buckets are.
    ///
    /// `make` runs once at most. If another write adds the key meanwhile, its result goes unused.
    ///
    /// # Errors
    /// If there is no memory for the entry, or no room within `max_entries`. The error hands back
    /// the key, and the value if it was made.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// assert_eq!(map.get_or_insert_with(1, || 'a', &cx)?, &'a');
    /// assert_eq!(map.get_or_insert_with(1, || 'b', &cx)?, &'a');
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn get_or_insert_with<'a>(
        &'a self,
        key: K,
        make: impl FnOnce() -> V,
        cx: &'a Context<'_>,
    ) -> Result<&'a V, InsertError<K, Option<V>>> {
        let mut make = Some(make);
        let written = self.raw.enter(cx).write(key, None, |current, given| {
            if current.is_some() {
                return Verdict::Keep;
            }
            if let Some(make) = make.take() {
                *given = Some(make());
            }
            Verdict::AddGiven
        });
        Ok(written.map_err(InsertError::computing)?.present().1)
    }

    /// Removes `key`, and returns its value. Wait-free if the buckets are.
    ///
    /// # Errors
    /// Only if the bucket must be copied, the heap (in a handler, the reserve) has run out, and so
    /// have the blocks kept for removals. They return once the online contexts have ticked.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// map.insert(1, 'a', &cx)?;
    /// assert_eq!(map.remove(&1, &cx)?, Some(&'a'));
    /// assert_eq!(map.remove(&1, &cx)?, None);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn remove<'a, Q: Hash + Eq + ?Sized>(
        &'a self,
        key: &Q,
        cx: &'a Context<'_>,
    ) -> Result<Option<&'a V>, Error>
    where
        K: Borrow<Q>,
    {
        Ok(self.raw.enter(cx).remove(key)?.map(|(_, value)| value))
    }

    /// Removes `key`, or the key that it is [`Equivalent`] to, and returns the stored key and its
    /// value. Wait-free if the buckets are.
    ///
    /// # Errors
    /// As for [`remove`](Self::remove).
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// map.insert(1, 'a', &cx)?;
    /// assert_eq!(map.remove_entry(&1, &cx)?, Some((&1, &'a')));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn remove_entry<'a, Q: Hash + Equivalent<K> + ?Sized>(
        &'a self,
        key: &Q,
        cx: &'a Context<'_>,
    ) -> Result<Option<(&'a K, &'a V)>, Error> {
        self.raw.enter(cx).remove(key)
    }

    #[inline]
    #[track_caller]
    pub(crate) fn put<'a>(
        &'a self,
        key: K,
        value: V,
        cx: &'a Context<'_>,
    ) -> Result<Written<(&'a K, &'a V)>, InsertError<K, V>> {
        self.raw
            .enter(cx)
            .write(key, Some(value), |_, _| Verdict::PutGiven)
            .map_err(InsertError::given)
    }

    #[inline]
    #[track_caller]
    pub(crate) fn add<'a>(
        &'a self,
        key: K,
        value: V,
        cx: &'a Context<'_>,
    ) -> Result<Written<(&'a K, &'a V)>, InsertError<K, V>> {
        let written = self.raw.enter(cx).write(key, Some(value), |current, _| {
            if current.is_some() { Verdict::Keep } else { Verdict::AddGiven }
        });
        written.map_err(InsertError::given)
    }
}
