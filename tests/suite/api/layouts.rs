//! Keys and values of odd sizes and alignments, on a heap that aligns no more than it must.

use std::fmt::Debug;
use std::hash::Hash;

use floe::variants::LFListBuckets;
use floe::{Boxed, Buckets, DefaultHashBuilder, Inline, LockFree, Map, Storage, WaitFree};

use crate::support::with_domain;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(align(256))]
struct Aligned<T>(T);

/// Takes `keys` entries through growth, replacement and removal.
fn exercise<K, V, St, B>(keys: u8, key: fn(u8) -> K, value: fn(u8) -> V)
where
    K: Copy + Hash + Eq + Debug,
    V: Copy + Eq + Debug,
    St: Storage<K, V> + for<'a> floe::Outlives<'a, K, V>,
    B: Buckets,
{
    with_domain(|domain, _| {
        let map = Map::<K, V, DefaultHashBuilder, St, B>::new(domain);
        let mut cx = domain.register().unwrap();
        for n in 0..keys {
            assert_eq!(map.insert(key(n), value(n), &cx).unwrap(), None);
            assert_eq!(map.insert(key(n), value(n + 1), &cx).unwrap(), Some(&value(n)));
            cx.tick();
        }
        assert_eq!(map.len(), usize::from(keys));
        for n in 0..keys {
            let (k, v) = map.get_key_value(&key(n), &cx).unwrap();
            assert!(std::ptr::from_ref(k).is_aligned() && std::ptr::from_ref(v).is_aligned());
            assert_eq!((k, v), (&key(n), &value(n + 1)));
            assert_eq!(map.remove(&key(n), &cx), Ok(Some(&value(n + 1))));
            assert!(map.get_key_value(&key(n), &cx).is_none());
            cx.tick();
        }
    });
}

/// One of each way to lay out an entry.
macro_rules! on_each_layout {
    ($keys:expr, $key:expr, $value:expr) => {{
        let (key, value) = ($key, $value);
        exercise::<_, _, Inline, LockFree>($keys, key, value);
        exercise::<_, _, Inline, WaitFree<0>>($keys, key, value);
        exercise::<_, _, Inline, LFListBuckets>($keys, key, value);
        exercise::<_, _, Boxed, LockFree>($keys, key, value);
    }};
}

#[test]
fn zero_sized_keys_and_values() {
    on_each_layout!(1, |_| (), |_| Aligned(()));
    exercise::<_, _, Inline, LockFree>(1, |_| (), |n| n);
    exercise::<_, _, Inline, LockFree>(1, |_| (), |_| ());
}

#[test]
fn alignment_1() {
    on_each_layout!(100, |n| n, |n| [n; 2]);
}

#[test]
fn alignment_256() {
    on_each_layout!(100, Aligned, |n| n);
}

#[test]
fn values_of_4_kib() {
    on_each_layout!(100, |n| n, |n| [u64::from(n); 512]);
}
