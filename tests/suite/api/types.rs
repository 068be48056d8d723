//! The kinds of key and value that users reach for.

use std::hash::{Hash, Hasher};
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use floe::{
    Action, Boxed, BoxedHashMap, BoxedHashSet, Computed, DefaultHashBuilder, Domain, Error,
    HashMap, Map, WaitFree, WaitFreeHashMap,
};

use crate::support::hook::{self, Callback};
use crate::support::{Heap, Item, Ledger, Owned, with_domain};

#[test]
fn string_keys_are_looked_up_by_str_and_come_back_in_errors() {
    with_domain(|domain, heap| {
        let (set, cx) = (BoxedHashSet::<String>::new(domain), domain.register().unwrap());
        assert!(set.insert("ice".to_owned(), &cx).unwrap());
        assert_eq!(set.get("ice", &cx).map(String::as_str), Some("ice"));
        assert!(set.contains_batch(["sea", "ice"], &cx).eq([false, true]));

        heap.set_cap(0);
        let mut rest = ["sea", "floe"].map(String::from).into_iter();
        let refused = set.try_extend(&mut rest, &cx).unwrap_err();
        assert_eq!((refused.key.as_str(), rest.as_slice()), ("sea", &["floe".to_owned()][..]));
        assert_eq!(set.take("ice", &cx).unwrap().map(String::as_str), Some("ice"));
    });
}

#[test]
fn values_with_atomics_and_locks_lose_no_update_across_resizes() {
    with_domain(|domain, _| {
        let map = BoxedHashMap::<u32, (AtomicU32, Mutex<u32>)>::new(domain);
        let bump_all = || {
            let mut cx = domain.register().unwrap();
            for key in 0..500 {
                let (atomic, lock) = map.get_or_insert_with(key, Default::default, &cx).unwrap();
                // Relaxed: read after the threads have been joined.
                atomic.fetch_add(1, Relaxed);
                *lock.lock().unwrap() += 1;
                cx.tick();
            }
        };
        std::thread::scope(|scope| (0..3).for_each(|_| drop(scope.spawn(bump_all))));
        let cx = domain.register().unwrap();
        let counts =
            map.values(&cx).map(|(atomic, lock)| (atomic.load(Relaxed), *lock.lock().unwrap()));
        assert!(counts.eq([(3, 3); 500]));
    });
}

#[test]
fn entries_may_borrow_what_outlives_the_domain() {
    struct Farewell<'a>(&'a Mutex<Vec<u8>>, u8);
    impl Drop for Farewell<'_> {
        fn drop(&mut self) {
            self.0.lock().unwrap().push(self.1);
        }
    }
    let (log, heap) = (Mutex::default(), Heap::new());
    let domain = Domain::new(&heap);
    let (map, cx) = (BoxedHashMap::new(&domain), domain.register().unwrap());
    map.insert((), Farewell(&log, 1), &cx).unwrap();
    map.insert((), Farewell(&log, 2), &cx).unwrap();
    drop((map, cx.into_offline()));
    assert_eq!(*log.lock().unwrap(), [2]);
    drop(domain);
    assert_eq!(*log.lock().unwrap(), [2, 1]);
    heap.assert_clean();
}

/// A wait-free insert compares its key between two announcements. The second must not publish a
/// copy of the key as it was before.
#[test]
fn a_key_that_changes_inside_eq_is_dropped_once() {
    struct Key(Mutex<Owned>, Arc<Ledger>);
    impl Hash for Key {
        fn hash<H: Hasher>(&self, _: &mut H) {}
    }
    impl PartialEq for Key {
        fn eq(&self, other: &Self) -> bool {
            for key in [self, other] {
                *key.0.lock().unwrap() = Owned::new(0, 0, &key.1);
            }
            hook::notify(Callback::Eq).is_none()
        }
    }
    impl Eq for Key {}

    let ledger = Arc::default();
    with_domain(|domain, _| {
        let map = Map::<Key, (), DefaultHashBuilder, Boxed, WaitFree<0>>::new(domain);
        let cx = domain.register().unwrap();
        let key = || Key(Mutex::new(Owned::new(0, 0, &ledger)), ledger.clone());
        map.insert(key(), (), &cx).unwrap();
        // The first comparison misses the key, as when another thread adds it just afterwards.
        let replace = || assert!(map.insert(key(), (), &cx).unwrap().is_some());
        hook::at_nth(0, |callback| callback == Callback::Eq, &|| Some(0), replace).unwrap();
    });
    ledger.assert_clean();
}

#[test]
fn a_replace_stores_the_new_key_and_an_insert_if_absent_does_not() {
    with_domain(|domain, _| {
        let (map, cx) = (WaitFreeHashMap::new(domain), domain.register().unwrap());
        let keys: Vec<_> = "a a a".split(' ').collect();
        map.insert(keys[0], 0, &cx).unwrap();
        map.insert(keys[1], 1, &cx).unwrap();
        map.insert_if_absent(keys[2], 2, &cx).unwrap();
        let (key, value) = map.get_key_value("a", &cx).unwrap();
        assert_eq!((key.as_ptr(), *value), (keys[1].as_ptr(), 1));
    });
}

#[test]
fn compute_says_which_of_the_four_things_it_did() {
    with_domain(|domain, _| {
        let (map, cx) = (HashMap::<u32, u64>::new(domain), domain.register().unwrap());
        let compute = |action: Action<u64>| map.compute(1, |_| action, &cx).unwrap();
        assert_eq!(compute(Action::Remove), Computed::Unchanged(None));
        assert_eq!(compute(Action::Put(1)), Computed::Inserted(&1));
        assert_eq!(compute(Action::Keep), Computed::Unchanged(Some(&1)));
        assert_eq!(compute(Action::Put(2)), Computed::Replaced { old: &1, new: &2 });
        assert_eq!(compute(Action::Remove), Computed::Removed(&2));
    });
}

#[test]
fn get_or_insert_with_makes_a_value_only_when_needed_and_an_error_returns_it() {
    with_domain(|domain, heap| {
        let map = BoxedHashMap::<u32, (AtomicU32, Mutex<u32>)>::new(domain);
        let cx = domain.register().unwrap();
        map.get_or_insert_with(1, Default::default, &cx).unwrap();
        heap.set_cap(0);
        map.get_or_insert_with(1, || unreachable!(), &cx).unwrap();
        let refused = map.get_or_insert_with(2, || (7.into(), 0.into()), &cx).unwrap_err();
        assert_eq!((refused.error, refused.key), (Error::Full, 2));
        assert_eq!(refused.value.unwrap().0.into_inner(), 7);
    });
}

#[test]
fn a_batch_takes_no_memory_and_reads_only_a_little_ahead() {
    with_domain(|domain, heap| {
        let (map, cx) = (HashMap::<u32, u64>::new(domain), domain.register().unwrap());
        map.try_extend((0..200).step_by(2).map(|key| (key, key.into())), &cx).unwrap();
        let keys = Vec::from_iter(0..200);
        heap.set_cap(0);
        for count in [0, 1, 31, 32, 33, 200] {
            let expected = keys[..count].iter().map(|key| map.get(key, &cx));
            assert!(map.get_batch(&keys[..count], &cx).eq(expected), "{count} keys");
        }
        let mut source = keys.iter();
        assert_eq!(map.get_batch(&mut source, &cx).next(), Some(Some(&0)));
        assert!(source.len() >= 200 - 32);
    });
}
