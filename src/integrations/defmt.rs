//! `defmt::Format`, with the same output as `Debug`.

use core::hash::{BuildHasher, Hash};

use defmt::{Format, Formatter, write};

use crate::buckets::Buckets;
use crate::map::Map;
use crate::set::Set;
use crate::storage::Storage;

fn braces<K: Hash + Eq, V, S: BuildHasher, St: Storage<K, V>, B: Buckets>(
    f: Formatter<'_>,
    map: &Map<'_, K, V, S, St, B>,
    entry: impl Fn(&K, &V),
) {
    let Some(cx) = map.raw.domain().visitor() else { return write!(f, "{{..}}") };
    write!(f, "{{");
    for (index, (key, value)) in map.iter(&cx).enumerate() {
        if index > 0 {
            write!(f, ", ");
        }
        entry(key, value);
    }
    write!(f, "}}");
}

impl<K: Hash + Eq + Format, V: Format, S: BuildHasher, St: Storage<K, V>, B: Buckets> Format
    for Map<'_, K, V, S, St, B>
{
    fn format(&self, f: Formatter<'_>) {
        braces(f, self, |key, value| write!(f, "{}: {}", key, value));
    }
}

impl<K: Hash + Eq + Format, S: BuildHasher, St: Storage<K, ()>, B: Buckets> Format
    for Set<'_, K, S, St, B>
{
    fn format(&self, f: Formatter<'_>) {
        braces(f, &self.map, |key, ()| write!(f, "{}", key));
    }
}
