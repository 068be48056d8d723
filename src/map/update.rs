//! Atomic read-modify-writes. Helpers cannot run a caller's closure, so all are lock-free only.

use core::borrow::Borrow;
use core::hash::{BuildHasher, Hash};

use equivalent::Equivalent;

use super::{Action, Computed, InsertError, Map};
use crate::buckets::Buckets;
use crate::raw::Verdict;
use crate::reclaim::{Context, Error};
use crate::storage::Storage;

impl<K: Hash + Eq, V, S: BuildHasher, St: Storage<K, V>, B: Buckets> Map<'_, K, V, S, St, B> {
    /// Atomically replaces the value of `key` with the result of `update`, or inserts `default`.
    /// Returns the new value. Lock-free on all buckets; `update` may run more than once.
    ///
    /// # Errors
    /// If there is no memory for the entry, or no room within `max_entries`. The error hands back
    /// the key and `default`.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// assert_eq!(map.update_or_insert("the", |count| count + 1, 1, &cx)?, &1);
    /// assert_eq!(map.update_or_insert("the", |count| count + 1, 1, &cx)?, &2);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn update_or_insert<'a>(
        &'a self,
        key: K,
        mut update: impl FnMut(&V) -> V,
        default: V,
        cx: &'a Context<'_>,
    ) -> Result<&'a V, InsertError<K, V>> {
        let written = self.raw.enter(cx).write(key, Some(default), |current, _| {
            current.map_or(Verdict::SwapGiven, |value| Verdict::Swap(update(value)))
        });
        Ok(written.map_err(InsertError::given)?.present().1)
    }

    /// As [`update_or_insert`](Self::update_or_insert), but the default is the result of `make`,
    /// which runs once at most. If another write adds the key meanwhile, that result goes unused.
    ///
    /// # Errors
    /// If there is no memory for the entry, or no room within `max_entries`. The error hands back
    /// the key, and the default if it was made, or else the last value of `update` if it made one.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::BoxedHashMap::new(&domain);
    /// let (extend, start) = (|log: &String| format!("{log}."), || String::from("up"));
    /// assert_eq!(map.update_or_insert_with(1, extend, start, &cx)?, "up");
    /// assert_eq!(map.update_or_insert_with(1, extend, start, &cx)?, "up.");
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn update_or_insert_with<'a>(
        &'a self,
        key: K,
        mut update: impl FnMut(&V) -> V,
        make: impl FnOnce() -> V,
        cx: &'a Context<'_>,
    ) -> Result<&'a V, InsertError<K, Option<V>>> {
        let mut make = Some(make);
        let written = self.raw.enter(cx).write(key, None, |current, given| match current {
            Some(value) => Verdict::Swap(update(value)),
            None => {
                if let Some(make) = make.take() {
                    *given = Some(make());
                }
                Verdict::SwapGiven
            }
        });
        Ok(written.map_err(InsertError::computing)?.present().1)
    }

    /// Atomically replaces the value of `key`, if it is present, with the result of `update`.
    /// Returns the new value. Lock-free on all buckets; `update` may run more than once.
    ///
    /// Entries are never changed in place, so the new one needs a key of its own.
    ///
    /// # Errors
    /// If there is no memory for the change, or no room within `max_entries`. The error hands back
    /// the key, and the closure's last value if it made one.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// map.insert(1, 10, &cx)?;
    /// assert_eq!(map.update(1, |value| value * 2, &cx)?, Some(&20));
    /// assert_eq!(map.update(2, |value| value * 2, &cx)?, None);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn update<'a>(
        &'a self,
        key: K,
        mut update: impl FnMut(&V) -> V,
        cx: &'a Context<'_>,
    ) -> Result<Option<&'a V>, InsertError<K, Option<V>>> {
        let written = self.raw.enter(cx).write(key, None, |current, _| {
            current.map_or(Verdict::Keep, |value| Verdict::Swap(update(value)))
        });
        Ok(written.map_err(InsertError::computing)?.after().map(|(_, value)| value))
    }

    /// As [`update`](Self::update), for any key that is [`Equivalent`] to the stored one. It looks
    /// that up first, and gives the new entry a clone of it: an absent key costs nothing more.
    ///
    /// # Errors
    /// As for [`update`](Self::update). The key in the error is the clone.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::BoxedHashMap::new(&domain);
    /// map.insert(String::from("eth0"), 10, &cx)?;
    /// assert_eq!(map.update_by_ref("eth0", |sent| sent + 1, &cx)?, Some(&11));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn update_by_ref<'a, Q: Hash + Equivalent<K> + ?Sized>(
        &'a self,
        key: &Q,
        update: impl FnMut(&V) -> V,
        cx: &'a Context<'_>,
    ) -> Result<Option<&'a V>, InsertError<K, Option<V>>>
    where
        K: Clone,
    {
        match self.get_equivalent(key, cx) {
            Some((key, _)) => self.update(key.clone(), update, cx),
            None => Ok(None),
        }
    }

    /// Atomically removes `key` if `condition` accepts its entry, and returns the value removed.
    /// Lock-free on all buckets; `condition` may run more than once, and may keep its references.
    ///
    /// # Errors
    /// As for [`remove`](Self::remove).
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// map.insert(1, 10, &cx)?;
    /// assert_eq!(map.remove_if(&1, |_, &age| age > 60, &cx)?, None);
    /// assert_eq!(map.remove_if(&1, |_, &age| age > 5, &cx)?, Some(&10));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn remove_if<'a, Q: Hash + Eq + ?Sized>(
        &'a self,
        key: &Q,
        condition: impl FnMut(&'a K, &'a V) -> bool,
        cx: &'a Context<'_>,
    ) -> Result<Option<&'a V>, Error>
    where
        K: Borrow<Q>,
    {
        Ok(self.raw.enter(cx).remove_if(key, condition)?.map(|(_, value)| value))
    }

    /// Atomically inserts, replaces, removes or leaves `key`, as `decide` says for its current
    /// value. Lock-free on all buckets; `decide` may run more than once, and may keep its reference.
    ///
    /// # Errors
    /// If there is no memory for the change, or no room within `max_entries`. The error hands back
    /// the key, and the closure's last value if it made one.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// use floe::{Action, Computed};
    ///
    /// let release = |users: Option<&u32>| match users {
    ///     None => Action::Keep,
    ///     Some(1) => Action::Remove,
    ///     Some(users) => Action::Put(users - 1),
    /// };
    /// map.insert("port", 2, &cx)?;
    /// assert_eq!(map.compute("port", release, &cx)?, Computed::Replaced { old: &2, new: &1 });
    /// assert_eq!(map.compute("port", release, &cx)?, Computed::Removed(&1));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn compute<'a>(
        &'a self,
        key: K,
        mut decide: impl FnMut(Option<&'a V>) -> Action<V>,
        cx: &'a Context<'_>,
    ) -> Result<Computed<'a, V>, InsertError<K, Option<V>>> {
        let written = self.raw.enter(cx).write(key, None, |current, _| match decide(current) {
            Action::Keep => Verdict::Keep,
            Action::Put(value) => Verdict::Swap(value),
            Action::Remove => Verdict::Remove,
        });
        let written = written.map_err(InsertError::computing)?.map(|(_, value)| value);
        Ok(match (written.taken_out(), written.put_in()) {
            (None, None) => Computed::Unchanged(written.before()),
            (None, Some(new)) => Computed::Inserted(new),
            (Some(old), Some(new)) => Computed::Replaced { old, new },
            (Some(old), None) => Computed::Removed(old),
        })
    }
}
