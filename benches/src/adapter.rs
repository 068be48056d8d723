//! One adapter for all of floe's maps.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use floe::{Buckets, Context, Domain, DomainStats, Map, Outlives, Policy, Sizing, Storage};
use floe_bench_table::{AnyTable, Counting, Handle, Hasher, Key, Table, Tally, copy_found};

const FULL: &str = "the system has memory";

/// How a map holds a number.
pub trait Value: From<u64> + Send + Sync + 'static {
    fn read(found: Option<&Self>) -> Option<u64>;

    /// See [`Handle::bump`].
    fn bump<K: Key, St: Storage<K, Self>, B: Buckets>(
        map: &Map<'_, K, Self, Hasher, St, B>,
        key: u64,
        cx: &Context<'_>,
    ) -> bool;
}

impl Value for u64 {
    #[inline]
    fn read(found: Option<&Self>) -> Option<u64> {
        copy_found(found)
    }

    #[inline]
    fn bump<K: Key, St: Storage<K, Self>, B: Buckets>(
        map: &Map<'_, K, Self, Hasher, St, B>,
        key: u64,
        cx: &Context<'_>,
    ) -> bool {
        let updated = map.update(K::owned(key), |value| value + 1, cx);
        updated.map_err(floe::Error::from).expect(FULL).is_some()
    }
}

/// Relaxed throughout: a counter guards no data.
impl Value for AtomicU64 {
    #[inline]
    fn read(found: Option<&Self>) -> Option<u64> {
        found.map(|counter| counter.load(Relaxed))
    }

    #[inline]
    fn bump<K: Key, St: Storage<K, Self>, B: Buckets>(
        map: &Map<'_, K, Self, Hasher, St, B>,
        key: u64,
        cx: &Context<'_>,
    ) -> bool {
        map.get(K::query(&key), cx).map(|counter| counter.fetch_add(1, Relaxed)).is_some()
    }
}

/// A map with a domain of its own, so that dropping it frees everything.
pub struct Floe<K, V, St: Storage<K, V>, B: Buckets> {
    // Declared before the domain that it borrows, so that it is dropped first.
    map: Map<'static, K, V, Hasher, St, B>,
    domain: Arc<Domain<'static>>,
}

impl<K: Key, V: Value, St, B: Buckets> Floe<K, V, St, B>
where
    St: Storage<K, V> + Outlives<'static, K, V> + 'static,
{
    pub fn make(policy: Policy) -> Box<dyn AnyTable> {
        let domain = Arc::new(Domain::new(&Counting));
        // SAFETY: the domain does not move with its `Arc`, and only the map keeps this borrow.
        // The map is private, and is dropped before the `Arc`.
        let borrowed = unsafe { &*Arc::as_ptr(&domain) };
        let sizing = Sizing::new().policy(policy);
        let map = Map::with_sizing_and_hasher(sizing, Hasher::default(), borrowed);
        Box::new(Self { map, domain })
    }
}

impl<K: Key, V: Value, St: Storage<K, V> + 'static, B: Buckets> Table for Floe<K, V, St, B> {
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

struct Registered<'t, K, V, St: Storage<K, V>, B: Buckets> {
    map: &'t Map<'static, K, V, Hasher, St, B>,
    cx: Context<'t>,
}

impl<K: Key, V: Value, St: Storage<K, V>, B: Buckets> Handle for Registered<'_, K, V, St, B> {
    #[inline]
    fn get(&mut self, key: u64) -> Option<u64> {
        V::read(self.map.get(K::query(&key), &self.cx))
    }

    #[inline]
    fn contains(&mut self, key: u64) -> bool {
        self.map.contains_key(K::query(&key), &self.cx)
    }

    #[inline]
    fn insert(&mut self, key: u64, value: u64) -> bool {
        let inserted = self.map.insert_if_absent(K::owned(key), value.into(), &self.cx);
        inserted.map_err(floe::Error::from).expect(FULL).is_none()
    }

    #[inline]
    fn remove(&mut self, key: u64) -> bool {
        self.map.remove(K::query(&key), &self.cx).expect(FULL).is_some()
    }

    #[inline]
    fn bump(&mut self, key: u64) -> bool {
        V::bump(self.map, key, &self.cx)
    }

    #[inline]
    fn tick(&mut self) {
        self.cx.tick();
    }

    #[inline]
    fn get_all(&mut self, keys: &[u64], tally: &mut Tally) {
        let values = self.map.get_batch(keys.iter().map(K::query), &self.cx);
        values.for_each(|value| tally.read(V::read(value)));
    }
}
