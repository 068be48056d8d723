//! Methods for one who has the map to itself. None takes a context, needs memory or fails.

use core::hash::{BuildHasher, Hash};

use equivalent::Equivalent;

use super::Map;
use super::iter::{Drain, IntoIter, IterMut, ValuesMut};
use crate::buckets::Buckets;
use crate::storage::Storage;

impl<K, V, S, St: Storage<K, V>, B: Buckets> Map<'_, K, V, S, St, B> {
    /// The value of `key`, or of a key that it is [`Equivalent`] to, to change in place.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let mut map = floe::BoxedHashMap::new(&domain);
    /// map.insert(1, String::from("ice"), &cx)?;
    /// map.get_mut(&1).unwrap().push_str(" floe");
    /// assert_eq!(map.get(&1, &cx).unwrap(), "ice floe");
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    pub fn get_mut<Q: Hash + Equivalent<K> + ?Sized>(&mut self, key: &Q) -> Option<&mut V>
    where
        K: Hash + Eq,
        S: BuildHasher,
    {
        self.raw.get_mut(key)
    }

    /// The entries, in no fixed order, with their values to change in place.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let mut map = floe::HashMap::new(&domain);
    /// map.try_extend([(1, 10), (2, 20)], &cx)?;
    /// for (key, value) in map.iter_mut() {
    ///     *value += key;
    /// }
    /// assert_eq!(map.get(&2, &cx), Some(&22));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    pub fn iter_mut(&mut self) -> IterMut<'_, K, V, S, St, B> {
        IterMut(self.raw.iter_mut())
    }

    /// The values, as in [`iter_mut`](Self::iter_mut).
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let mut map = floe::HashMap::new(&domain);
    /// map.try_extend([(1, 10), (2, 20)], &cx)?;
    /// map.values_mut().for_each(|count| *count = 0);
    /// assert_eq!(map.values(&cx).sum::<i32>(), 0);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    pub fn values_mut(&mut self) -> ValuesMut<'_, K, V, S, St, B> {
        ValuesMut(self.raw.iter_mut())
    }

    /// Takes every entry out, in no fixed order. Dropping the iterator drops those that are left.
    ///
    /// The map keeps its guarantee and its reserve, and its buckets until writes or
    /// [`maintain`](Self::maintain) shrink it. The rest is freed on the spot, so like dropping a
    /// map this is not for handlers. If the iterator is leaked, the map keeps the buckets that it
    /// had not reached, and the one that it was in is leaked. That voids its guarantee, and
    /// that of a later map which inherits its memory.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// let mut map = floe::BoxedHashMap::new(&domain);
    /// map.insert(1, String::from("one"), &domain.register()?)?;
    /// assert!(map.drain().eq([(1, String::from("one"))]));
    /// assert!(map.is_empty());
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    pub fn drain(&mut self) -> Drain<'_, K, V, S, St, B> {
        Drain(self.raw.drain())
    }
}

/// The entries by value, in no fixed order. It frees memory as it goes, and is not for handlers.
impl<'d, K, V, S, St: Storage<K, V>, B: Buckets> IntoIterator for Map<'d, K, V, S, St, B> {
    type Item = (K, V);
    type IntoIter = IntoIter<'d, K, V, S, St, B>;

    #[inline]
    fn into_iter(self) -> Self::IntoIter {
        IntoIter(self.raw.into_entries())
    }
}

/// As [`Map::iter_mut`].
impl<'a, K, V, S, St: Storage<K, V>, B: Buckets> IntoIterator for &'a mut Map<'_, K, V, S, St, B> {
    type Item = (&'a K, &'a mut V);
    type IntoIter = IterMut<'a, K, V, S, St, B>;

    #[inline]
    fn into_iter(self) -> Self::IntoIter {
        self.iter_mut()
    }
}
