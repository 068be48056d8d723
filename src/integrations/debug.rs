//! `Debug`. It never allocates, so it works on a full heap and in a handler.

use core::fmt::{self, Debug, Formatter};
use core::hash::{BuildHasher, Hash};

use crate::buckets::Buckets;
use crate::map::Map;
use crate::set::Set;
use crate::storage::Storage;

/// Prints the entries, or `{..}` while another call is formatting and no context is free to borrow.
impl<K: Hash + Eq + Debug, V: Debug, S: BuildHasher, St: Storage<K, V>, B: Buckets> Debug
    for Map<'_, K, V, S, St, B>
{
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.raw.domain().visitor() {
            Some(cx) => f.debug_map().entries(self.iter(&cx)).finish(),
            None => f.debug_map().finish_non_exhaustive(),
        }
    }
}

/// Prints the keys, or `{..}` as a map does.
impl<K: Hash + Eq + Debug, S: BuildHasher, St: Storage<K, ()>, B: Buckets> Debug
    for Set<'_, K, S, St, B>
{
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.map.raw.domain().visitor() {
            Some(cx) => f.debug_set().entries(self.iter(&cx)).finish(),
            None => f.debug_set().finish_non_exhaustive(),
        }
    }
}
