//! Methods for one who has the set to itself. None takes a context, needs memory or fails.

use super::Set;
use super::iter::{Drain, IntoIter};
use crate::buckets::Buckets;
use crate::storage::Storage;

impl<K, S, St: Storage<K, ()>, B: Buckets> Set<'_, K, S, St, B> {
    /// Takes every key out, as in [`Map::drain`](crate::Map::drain).
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// let mut set = floe::HashSet::new(&domain);
    /// set.try_extend([1, 2], &domain.register()?)?;
    /// assert_eq!(set.drain().sum::<i32>(), 3);
    /// assert!(set.is_empty());
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    pub fn drain(&mut self) -> Drain<'_, K, S, St, B> {
        Drain(self.map.raw.drain())
    }
}

/// The keys by value, in no fixed order. It frees memory as it goes, and is not for handlers.
impl<'d, K, S, St: Storage<K, ()>, B: Buckets> IntoIterator for Set<'d, K, S, St, B> {
    type Item = K;
    type IntoIter = IntoIter<'d, K, S, St, B>;

    #[inline]
    fn into_iter(self) -> Self::IntoIter {
        IntoIter(self.map.raw.into_entries())
    }
}
