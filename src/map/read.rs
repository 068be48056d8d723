//! Lookups and walks. None allocates, stores to shared memory or fails.

use core::borrow::Borrow;
use core::hash::{BuildHasher, Hash};

use equivalent::Equivalent;

use super::Map;
use super::iter::{Iter, Keys, Values};
use crate::buckets::Buckets;
use crate::reclaim::Context;
use crate::storage::Storage;
use crate::table::Cursor;

impl<K: Hash + Eq, V, S: BuildHasher, St: Storage<K, V>, B: Buckets> Map<'_, K, V, S, St, B> {
    /// The value of `key`, or of any borrowed form of it. Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::BoxedHashMap::new(&domain);
    /// map.insert(String::from("eth0"), 1500, &cx)?;
    /// assert_eq!(map.get("eth0", &cx), Some(&1500));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn get<'a, Q: Hash + Eq + ?Sized>(&'a self, key: &Q, cx: &'a Context<'_>) -> Option<&'a V>
    where
        K: Borrow<Q>,
    {
        self.get_key_value(key, cx).map(|(_, value)| value)
    }

    /// The stored key that equals `key`, and its value. Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// map.insert(1, 'a', &cx)?;
    /// assert_eq!(map.get_key_value(&1, &cx), Some((&1, &'a')));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn get_key_value<'a, Q: Hash + Eq + ?Sized>(
        &'a self,
        key: &Q,
        cx: &'a Context<'_>,
    ) -> Option<(&'a K, &'a V)>
    where
        K: Borrow<Q>,
    {
        self.raw.enter(cx).get(key)
    }

    /// The entry whose key is [`Equivalent`] to `key`, which must hash as that does. Wait-free.
    ///
    /// It is for what [`Borrow`] cannot express, such as a borrowed form of a tuple.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// #[derive(Hash)]
    /// struct Endpoint<'a>(&'a str, u16);
    ///
    /// impl floe::Equivalent<(String, u16)> for Endpoint<'_> {
    ///     fn equivalent(&self, (host, port): &(String, u16)) -> bool {
    ///         self.0 == host && self.1 == *port
    ///     }
    /// }
    ///
    /// let map = floe::BoxedHashMap::new(&domain);
    /// map.insert((String::from("gateway"), 53), 'a', &cx)?;
    /// let (_, value) = map.get_equivalent(&Endpoint("gateway", 53), &cx).unwrap();
    /// assert_eq!(*value, 'a');
    /// # Ok::<(), floe::Error>(())
    /// ```
    // Not `get` itself: only `K: Borrow<Q>` lets callers infer `Q`, as in `get(&id.into(), cx)`.
    #[inline]
    #[track_caller]
    pub fn get_equivalent<'a, Q: Hash + Equivalent<K> + ?Sized>(
        &'a self,
        key: &Q,
        cx: &'a Context<'_>,
    ) -> Option<(&'a K, &'a V)> {
        self.raw.enter(cx).get(key)
    }

    /// Whether `key` is present. Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// map.insert(1, 'a', &cx)?;
    /// assert!(map.contains_key(&1, &cx) && !map.contains_key(&2, &cx));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn contains_key<Q: Hash + Eq + ?Sized>(&self, key: &Q, cx: &Context<'_>) -> bool
    where
        K: Borrow<Q>,
    {
        self.raw.enter(cx).get(key).is_some()
    }

    /// [`get`](Self::get) for each key in order, with prefetching: faster than a loop once the map
    /// outgrows the cache. It reads up to 32 keys ahead.
    ///
    /// Each lookup is wait-free and atomic, and happens when its result is yielded. The batch is
    /// not a snapshot.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// map.insert(1, 'a', &cx)?;
    /// assert!(map.get_batch(&[1, 2], &cx).eq([Some(&'a'), None]));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn get_batch<'a, 'q, Q: Hash + Eq + ?Sized + 'q>(
        &'a self,
        keys: impl IntoIterator<Item = &'q Q>,
        cx: &'a Context<'_>,
    ) -> impl Iterator<Item = Option<&'a V>>
    where
        K: Borrow<Q>,
    {
        self.raw.enter(cx).get_batch(keys.into_iter()).map(|entry| entry.map(|(_, value)| value))
    }

    /// The entries, in no fixed order, but in the same one for as long as the map is not written or
    /// resized. Wait-free. To evict or drain, it is fine to remove the first key again and again.
    ///
    /// A key that is present throughout is yielded exactly once, whatever resizes happen, with a
    /// value that it had during the walk. Any other key is yielded at most once. The context cannot
    /// tick meanwhile: for a big map use [`scan`](Self::scan).
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// map.try_extend([(1, 10), (2, 20)], &cx)?;
    /// assert_eq!(map.iter(&cx).map(|(key, value)| key * value).sum::<i32>(), 50);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn iter<'a>(&'a self, cx: &'a Context<'_>) -> Iter<'a, K, V, S, St, B> {
        Iter(self.raw.iter(cx))
    }

    /// The keys, as in [`iter`](Self::iter). Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// map.try_extend([(1, 10), (2, 20)], &cx)?;
    /// assert_eq!(map.keys(&cx).max(), Some(&2));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn keys<'a>(&'a self, cx: &'a Context<'_>) -> Keys<'a, K, V, S, St, B> {
        Keys(self.raw.iter(cx))
    }

    /// The values, as in [`iter`](Self::iter). Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// map.try_extend([(1, 10), (2, 20)], &cx)?;
    /// assert_eq!(map.values(&cx).sum::<i32>(), 30);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn values<'a>(&'a self, cx: &'a Context<'_>) -> Values<'a, K, V, S, St, B> {
        Values(self.raw.iter(cx))
    }

    /// Visits the entries of `buckets` buckets (one at least) from `cursor` on. Returns where to go
    /// on from, or `None` at the end. Wait-free.
    ///
    /// The context may tick, and the map may be written and resized, between calls. From
    /// [`Cursor::START`] to the end, a key that is present throughout is visited exactly once, and
    /// no key is ever repeated.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let mut cx = domain.register()?;
    /// let map = floe::HashMap::new(&domain);
    /// map.try_extend((0..100).map(|flow| (flow, flow % 2 == 0)), &cx)?;
    /// let mut next = Some(floe::Cursor::START);
    /// while let Some(cursor) = next {
    ///     next = map.scan(cursor, 4, |flow, &idle| {
    ///         if idle {
    ///             map.remove(flow, &cx).expect("the heap has room");
    ///         }
    ///     }, &cx);
    ///     cx.tick();
    /// }
    /// assert_eq!(map.len(), 50);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    #[must_use = "the scan is unfinished unless this is `None`"]
    pub fn scan<'a>(
        &'a self,
        cursor: Cursor,
        buckets: usize,
        visit: impl FnMut(&'a K, &'a V),
        cx: &'a Context<'_>,
    ) -> Option<Cursor> {
        self.raw.enter(cx).scan(cursor, buckets, visit)
    }
}
