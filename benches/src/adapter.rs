//! One adapter for all of floe's maps.

use floe::{Buckets, Context, Domain, DomainStats, Map, Outlives, Policy, Sizing, Storage};
use floe_bench_runner::Counting;
use floe_bench_table::{AnyTable, Handle, Hasher, Key, Table, Tally, copy_found};

const FULL: &str = "the system has memory";

/// A map with a domain of its own, so that dropping it frees everything.
pub struct Floe<K, St: Storage<K, u64>, B: Buckets> {
    // Declared before the domain that it borrows, so that it is dropped first.
    map: Map<'static, K, u64, Hasher, St, B>,
    domain: std::sync::Arc<Domain<'static>>,
}

impl<K: Key, St: Storage<K, u64> + Outlives<'static, K, u64> + 'static, B: Buckets> Floe<K, St, B> {
    pub fn make(policy: Policy) -> Box<dyn AnyTable> {
        let domain = std::sync::Arc::new(Domain::new(&Counting));
        // SAFETY: the domain does not move with its `Arc`, and only the map keeps this borrow.
        // The map is private, and is dropped before the `Arc`.
        let borrowed = unsafe { &*std::sync::Arc::as_ptr(&domain) };
        let sizing = Sizing::new().policy(policy);
        let map = Map::with_sizing_and_hasher(sizing, Hasher::default(), borrowed);
        Box::new(Self { map, domain })
    }
}

impl<K: Key, St: Storage<K, u64> + 'static, B: Buckets> Table for Floe<K, St, B> {
    fn handle(&self) -> impl Handle {
        let mut cx = self.domain.register().expect(FULL);
        // An oversubscribed sample leaves garbage that is not the next one's.
        let inherits = |stats: DomainStats| stats.contexts == 1 && stats.retired_bytes > 0;
        while inherits(self.domain.stats()) {
            cx.tick();
        }
        Registered { map: &self.map, cx }
    }
}

struct Registered<'t, K, St: Storage<K, u64>, B: Buckets> {
    map: &'t Map<'static, K, u64, Hasher, St, B>,
    cx: Context<'t>,
}

impl<K: Key, St: Storage<K, u64>, B: Buckets> Handle for Registered<'_, K, St, B> {
    #[inline]
    fn get(&mut self, key: u64) -> Option<u64> {
        copy_found(self.map.get(K::query(&key), &self.cx))
    }

    #[inline]
    fn contains(&mut self, key: u64) -> bool {
        self.map.contains_key(K::query(&key), &self.cx)
    }

    #[inline]
    fn insert(&mut self, key: u64, value: u64) -> bool {
        let inserted = self.map.insert_if_absent(K::owned(key), value, &self.cx);
        inserted.map_err(floe::Error::from).expect(FULL).is_none()
    }

    #[inline]
    fn remove(&mut self, key: u64) -> bool {
        self.map.remove(K::query(&key), &self.cx).expect(FULL).is_some()
    }

    #[inline]
    fn bump(&mut self, key: u64) -> bool {
        let updated = self.map.update(K::owned(key), |value| value + 1, &self.cx);
        updated.map_err(floe::Error::from).expect(FULL).is_some()
    }

    #[inline]
    fn tick(&mut self) {
        self.cx.tick();
    }

    #[inline]
    fn get_all(&mut self, keys: &[u64], tally: &mut Tally) {
        let values = self.map.get_batch(keys.iter().map(K::query), &self.cx);
        values.for_each(|value| tally.read(copy_found(value)));
    }
}
