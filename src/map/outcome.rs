//! What writes take from closures, and what they give back.

use crate::reclaim::{Error, wraps_error};

/// A write that could not get memory, with what it was given.
///
/// For methods that get their value from a closure, `V` is an `Option`, which holds the closure's
/// last result if it had run. For sets it is `()`. `?` turns this into an [`Error`].
///
/// ```
/// # let domain = floe::Domain::new(&std::alloc::System);
/// let map = floe::HashMap::new(&domain);
/// let mut irq = domain.register_interrupt()?;
/// let refused = irq.run(|cx| map.insert(1, 'a', cx).map(drop)).unwrap_err();
/// assert_eq!((refused.error, refused.key, refused.value), (floe::Error::ReserveEmpty, 1, 'a'));
/// # Ok::<(), floe::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct InsertError<K, V> {
    /// Why.
    pub error: Error,
    /// The key that was given.
    pub key: K,
    /// The value that was given.
    pub value: V,
}

wraps_error!(InsertError<K, V>);

impl<K, V> InsertError<K, Option<V>> {
    #[inline]
    pub(super) fn computing((error, key, value): (Error, K, Option<V>)) -> Self {
        Self { error, key, value }
    }
}

impl<K, V> InsertError<K, V> {
    /// For a write that was given its value.
    #[inline]
    pub(super) fn given((error, key, value): (Error, K, Option<V>)) -> Self {
        Self { error, key, value: value.expect("a failed write keeps its value") }
    }
}

/// What came of [`Map::offer`](crate::Map::offer). For sets, `V` is `()`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Offered<'a, K, V> {
    /// The key that is now in the map.
    pub key: &'a K,
    /// Its value.
    pub value: &'a V,
    /// The key and the value that were given, unless they are the ones in the map.
    pub unused: Option<(K, V)>,
}

/// What the closure of [`Map::compute`](crate::Map::compute) wants done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Action<V> {
    /// Leave the key as it is, present or absent.
    Keep,
    /// Give the key this value.
    Put(V),
    /// Remove the key, if it is present.
    Remove,
}

/// What [`Map::compute`](crate::Map::compute) did.
#[derive(Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Computed<'a, V> {
    /// Nothing. This is the value that the key has, if it has one.
    Unchanged(Option<&'a V>),
    /// The key was absent, and now has this value.
    Inserted(&'a V),
    /// The key has a new value.
    Replaced {
        /// The value that it had.
        old: &'a V,
        /// The value that it was given.
        new: &'a V,
    },
    /// The key was removed, and had this value.
    Removed(&'a V),
}

impl<V> Clone for Computed<'_, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<V> Copy for Computed<'_, V> {}
