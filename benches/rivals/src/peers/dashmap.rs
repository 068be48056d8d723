//! dashmap: hashbrown in shards, each under a reader-writer lock.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use dashmap::DashMap;
use floe_bench_table::{Entry, Family, Handle, Hasher, Key, Table};

pub const ENTRY: Entry =
    Entry::new("dashmap", Family::Peer, || Box::new(Dash::<u64>(DashMap::default())))
        .with_strings(|| Box::new(Dash::<String>(DashMap::default())));

pub const COUNTERS: Entry =
    Entry::new("dashmap-atomic", Family::Counters, || Box::new(Counters(DashMap::default())));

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

/// Counts under a shard's read lock, where [`Dash`] takes its write lock. Relaxed throughout: a
/// counter guards no data.
struct Counters(DashMap<u64, AtomicU64, Hasher>);

impl Table for Counters {
    fn handle(&self) -> impl Handle {
        self
    }
}

impl Handle for &Counters {
    #[inline]
    fn get(&mut self, key: u64) -> Option<u64> {
        self.0.get(&key).map(|counter| counter.load(Relaxed))
    }

    #[inline]
    fn insert(&mut self, key: u64, value: u64) -> bool {
        let dashmap::Entry::Vacant(vacant) = self.0.entry(key) else { return false };
        vacant.insert(value.into());
        true
    }

    #[inline]
    fn remove(&mut self, key: u64) -> bool {
        self.0.remove(&key).is_some()
    }

    #[inline]
    fn bump(&mut self, key: u64) -> bool {
        self.0.get(&key).map(|counter| counter.fetch_add(1, Relaxed)).is_some()
    }
}
