//! hashbrown: alone as the ceiling for one thread, and under the spin lock that `no_std` code uses.

use std::ops::DerefMut;

use floe_bench_table::{Entry, Family, Handle, Hasher, Key, Table, copy_found};
use spin::mutex::SpinMutex;

pub const LOCKED: Entry =
    Entry::new("spin-hashbrown", Family::Peer, || Box::new(Locked::<u64>(SpinMutex::default())))
        .with_strings(|| Box::new(Locked::<String>(SpinMutex::default())));

pub const UNSYNCHRONISED: Entry = Entry {
    concurrent: false,
    ..Entry::new("hashbrown", Family::Peer, || Box::new(Alone::<u64>(SpinMutex::default())))
        .with_strings(|| Box::new(Alone::<String>(SpinMutex::default())))
};

type Map<K> = hashbrown::HashMap<K, u64, Hasher>;

/// Locked for each operation.
struct Locked<K>(SpinMutex<Map<K>>);

/// Locked once, for as long as its one handle lives.
struct Alone<K>(SpinMutex<Map<K>>);

impl<K: Key> Table for Locked<K> {
    fn handle(&self) -> impl Handle {
        Through(self)
    }
}

impl<K: Key> Table for Alone<K> {
    fn handle(&self) -> impl Handle {
        Through(self.0.try_lock().expect("hashbrown has one handle at a time"))
    }
}

/// A way to reach the map for one operation.
trait Access {
    type Key: Key;

    fn map(&mut self) -> impl DerefMut<Target = Map<Self::Key>>;
}

impl<K: Key> Access for &Locked<K> {
    type Key = K;

    #[inline]
    fn map(&mut self) -> impl DerefMut<Target = Map<K>> {
        self.0.lock()
    }
}

impl<K: Key> Access for spin::mutex::SpinMutexGuard<'_, Map<K>> {
    type Key = K;

    #[inline]
    fn map(&mut self) -> impl DerefMut<Target = Map<K>> {
        &mut **self
    }
}

struct Through<A>(A);

impl<A: Access> Handle for Through<A> {
    #[inline]
    fn get(&mut self, key: u64) -> Option<u64> {
        copy_found(self.0.map().get(A::Key::query(&key)))
    }

    #[inline]
    fn contains(&mut self, key: u64) -> bool {
        self.0.map().contains_key(A::Key::query(&key))
    }

    #[inline]
    fn insert(&mut self, key: u64, value: u64) -> bool {
        let key = A::Key::owned(key);
        self.0.map().try_insert(key, value).is_ok()
    }

    #[inline]
    fn remove(&mut self, key: u64) -> bool {
        self.0.map().remove(A::Key::query(&key)).is_some()
    }

    #[inline]
    fn bump(&mut self, key: u64) -> bool {
        self.0.map().get_mut(A::Key::query(&key)).map(|value| *value += 1).is_some()
    }
}
