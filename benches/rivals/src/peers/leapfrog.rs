//! leapfrog: open addressing over atomic cells. It reserves the two largest values and the hash 0.

use floe_bench_table::{Entry, Family, Handle, Hasher, Table};
use leapfrog::LeapMap;

pub const ENTRY: Entry = Entry {
    defect: Some("in 0.3.3, racing writes can report a success that leaves no trace"),
    ..Entry::new("leapfrog", Family::Peer, || {
        Box::new(Leapfrog(LeapMap::with_capacity_and_hasher(0, Hasher::default())))
    })
};

struct Leapfrog(LeapMap<u64, u64, Hasher>);

impl Table for Leapfrog {
    fn handle(&self) -> impl Handle {
        self
    }
}

impl Handle for &Leapfrog {
    #[inline]
    fn get(&mut self, key: u64) -> Option<u64> {
        self.0.get(&key)?.value()
    }

    #[inline]
    fn contains(&mut self, key: u64) -> bool {
        self.0.contains_key(&key)
    }

    #[inline]
    fn insert(&mut self, key: u64, value: u64) -> bool {
        self.0.try_insert(key, value).is_none()
    }

    #[inline]
    fn remove(&mut self, key: u64) -> bool {
        self.0.remove(&key).is_some()
    }

    #[inline]
    fn bump(&mut self, key: u64) -> bool {
        self.0.get_mut(&key).and_then(|mut cell| cell.update(|value| *value += 1)).is_some()
    }
}
