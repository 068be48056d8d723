//! dashmap: hashbrown in shards, each under a reader-writer lock.

use dashmap::DashMap;
use floe_bench_table::{Entry, Family, Handle, Hasher, Key, Table};

pub const ENTRY: Entry =
    Entry::new("dashmap", Family::Peer, || Box::new(Dash::<u64>(DashMap::default())))
        .with_strings(|| Box::new(Dash::<String>(DashMap::default())));

struct Dash<K>(DashMap<K, u64, Hasher>);

impl<K: Key> Table for Dash<K> {
    fn handle(&self) -> impl Handle {
        self
    }
}

impl<K: Key> Handle for &Dash<K> {
    #[inline]
    fn get(&mut self, key: u64) -> Option<u64> {
        self.0.get(K::query(&key)).map(|value| *value)
    }

    #[inline]
    fn contains(&mut self, key: u64) -> bool {
        self.0.contains_key(K::query(&key))
    }

    #[inline]
    fn insert(&mut self, key: u64, value: u64) -> bool {
        let dashmap::Entry::Vacant(vacant) = self.0.entry(K::owned(key)) else { return false };
        vacant.insert(value);
        true
    }

    #[inline]
    fn remove(&mut self, key: u64) -> bool {
        self.0.remove(K::query(&key)).is_some()
    }

    #[inline]
    fn bump(&mut self, key: u64) -> bool {
        self.0.get_mut(K::query(&key)).map(|mut value| *value += 1).is_some()
    }
}
