//! papaya: open addressing over boxed entries, with lock-free reads.

use floe_bench_table::{Entry, Family, Handle, Hasher, Key, Table, copy_found};
use papaya::{Guard, HashMap, LocalGuard, ResizeMode};

pub const ENTRY: Entry = Entry::new("papaya", Family::Peer, || Box::new(Papaya::<u64>::new()))
    .with_strings(|| Box::new(Papaya::<String>::new()));

/// Entries retired at once. Each batch costs a system call, so the default of 32 slows writes.
const RETIRE_BATCH: usize = 2048;

struct Papaya<K>(HashMap<K, u64, Hasher>);

impl<K> Papaya<K> {
    fn new() -> Self {
        let collector = seize::Collector::new().batch_size(RETIRE_BATCH);
        let builder = HashMap::builder().hasher(Hasher::default()).collector(collector);
        Self(builder.resize_mode(ResizeMode::Blocking).build())
    }
}

impl<K: Key> Table for Papaya<K> {
    fn handle(&self) -> impl Handle {
        Pinned { map: &self.0, guard: self.0.guard() }
    }
}

struct Pinned<'t, K> {
    map: &'t HashMap<K, u64, Hasher>,
    guard: LocalGuard<'t>,
}

impl<K: Key> Handle for Pinned<'_, K> {
    #[inline]
    fn get(&mut self, key: u64) -> Option<u64> {
        copy_found(self.map.get(K::query(&key), &self.guard))
    }

    #[inline]
    fn contains(&mut self, key: u64) -> bool {
        self.map.contains_key(K::query(&key), &self.guard)
    }

    #[inline]
    fn insert(&mut self, key: u64, value: u64) -> bool {
        // Unlike `try_insert`, this allocates only if the key is absent.
        self.map.try_insert_with(K::owned(key), || value, &self.guard).is_ok()
    }

    #[inline]
    fn remove(&mut self, key: u64) -> bool {
        self.map.remove(K::query(&key), &self.guard).is_some()
    }

    #[inline]
    fn bump(&mut self, key: u64) -> bool {
        self.map.update(K::owned(key), |value| value + 1, &self.guard).is_some()
    }

    fn tick(&mut self) {
        self.guard.refresh();
    }
}
