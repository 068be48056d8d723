//! scc's `HashMap`: buckets of 32 entries, each under a reader-writer lock.

use floe_bench_table::{Entry, Family, Handle, Hasher, Key, Table};
use scc::HashMap;

pub const ENTRY: Entry =
    Entry::new("scc", Family::Peer, || Box::new(Scc::<u64>(HashMap::default())))
        .with_strings(|| Box::new(Scc::<String>(HashMap::default())));

struct Scc<K>(HashMap<K, u64, Hasher>);

impl<K: Key> Table for Scc<K> {
    fn handle(&self) -> impl Handle {
        // Every call pins scc's epoch, which is cheaper while the thread is pinned already.
        Pinned { map: &self.0, guard: Some(scc::Guard::new()) }
    }
}

struct Pinned<'t, K> {
    map: &'t HashMap<K, u64, Hasher>,
    guard: Option<scc::Guard>,
}

impl<K: Key> Handle for Pinned<'_, K> {
    #[inline]
    fn get(&mut self, key: u64) -> Option<u64> {
        self.map.read_sync(K::query(&key), |_, value| *value)
    }

    #[inline]
    fn contains(&mut self, key: u64) -> bool {
        self.map.contains_sync(K::query(&key))
    }

    #[inline]
    fn insert(&mut self, key: u64, value: u64) -> bool {
        self.map.insert_sync(K::owned(key), value).is_ok()
    }

    #[inline]
    fn remove(&mut self, key: u64) -> bool {
        self.map.remove_sync(K::query(&key)).is_some()
    }

    #[inline]
    fn bump(&mut self, key: u64) -> bool {
        self.map.update_sync(K::query(&key), |_, value| *value += 1).is_some()
    }

    fn tick(&mut self) {
        // The epoch moves on only if the old guard goes before the new one comes. scc collects
        // once in many pins, so it is told that this one stands for a whole batch.
        self.guard.take().inspect(scc::Guard::accelerate);
        self.guard = Some(scc::Guard::new());
    }
}
