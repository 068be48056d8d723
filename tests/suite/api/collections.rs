//! What users of the standard collections expect: traits, iterators and set algebra.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::iter::FusedIterator;
use std::panic::{RefUnwindSafe, UnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

use floe::{
    Action, BoxedHashMap, BoxedHashSet, Context, Domain, Equivalent, Error, HashMap, HashSet,
    InterruptContext, WaitFreeHashMap, hash_map, hash_set,
};

use crate::support::hook::{self, Callback};
use crate::support::{Item, Ledger, Owned, assert_panics, rng, with_domain};

/// Only a bound of `K: Borrow<Q>` lets the compiler work out `Q` in these.
#[test]
fn lookups_infer_the_type_of_their_key() {
    with_domain(|domain, _| {
        let (map, set) = (HashMap::<u32, u8>::new(domain), HashSet::<u32>::new(domain));
        let cx = domain.register().unwrap();
        map.insert(7, 1, &cx).unwrap();
        assert_eq!(map.get(&7u8.into(), &cx), Some(&1));
        assert!(map.contains_key(&Box::new(7), &cx));
        assert!(!set.contains(&Default::default(), &cx));
        assert_eq!(set.remove_if::<u32>(&7, |_: &u32| true, &cx), Ok(false));
        assert_eq!(map.remove(&"7".parse().unwrap(), &cx), Ok(Some(&1)));
    });
}

#[test]
fn a_compound_key_is_found_by_its_borrowed_parts() {
    #[derive(Hash)]
    struct Parts<'a>(&'a str, u16);
    impl Equivalent<(String, u16)> for Parts<'_> {
        fn equivalent(&self, key: &(String, u16)) -> bool {
            (self.0, self.1) == (&key.0, key.1)
        }
    }
    with_domain(|domain, _| {
        let (mut map, cx) = (BoxedHashMap::new(domain), domain.register().unwrap());
        let key = (String::from("dns"), 53);
        map.insert(key.clone(), 1, &cx).unwrap();
        *map.get_mut(&Parts("dns", 53)).unwrap() += 1;
        assert_eq!(map.update_by_ref(&Parts("dns", 53), |n| n * 10, &cx), Ok(Some(&20)));
        assert_eq!(map.get_equivalent(&Parts("dns", 54), &cx), None);
        assert_eq!(map.remove_entry(&Parts("dns", 53), &cx), Ok(Some((&key, &20))));
    });
}

#[test]
fn closures_may_keep_what_they_are_shown() {
    with_domain(|domain, _| {
        let (map, cx) = (BoxedHashMap::new(domain), domain.register().unwrap());
        map.insert(1, String::from("one"), &cx).unwrap();
        let (mut judged, mut seen) = (None, None);
        map.remove_if(&1, |key, value| judged.replace((key, value)).is_some(), &cx).unwrap();
        let remove = |value| {
            seen = value;
            Action::Remove
        };
        map.compute(1, remove, &cx).unwrap();
        assert_eq!((judged, seen), (Some((&1, &"one".into())), Some(&"one".into())));
    });
}

/// Its items, having checked that at each step a clone, `fold` and `Debug` all give the rest.
fn walked<T: Debug + Ord>(mut items: impl FusedIterator<Item = T> + Clone + Debug) -> Vec<T> {
    let mut all = Vec::from_iter(items.clone());
    for passed in 0..=all.len() {
        let mut rest = Vec::new();
        items.clone().for_each(|item| rest.push(item));
        assert_eq!((&*rest, format!("{items:?}")), (&all[passed..], format!("{rest:?}")));
        assert_eq!(items.next().as_ref(), all.get(passed));
    }
    assert_eq!(items.next(), None);
    all.sort();
    all
}

#[test]
fn shared_iterators_are_named_and_can_be_cloned_and_shown() {
    with_domain(|domain, _| {
        let (map, cx) = (HashMap::new(domain), domain.register().unwrap());
        for len in 0..40u32 {
            let entries: hash_map::Iter<'_, u32, u32> = map.iter(&cx);
            assert!(walked(entries).into_iter().map(|(k, v)| (*k, *v)).eq((0..len).zip(1..)));
            assert!(walked(map.keys(&cx)).into_iter().copied().eq(0..len));
            assert!(walked(map.values(&cx)).into_iter().copied().eq(1..=len));
            map.insert(len, len + 1, &cx).unwrap();
        }
    });
}

#[test]
fn exclusive_iterators_show_what_is_left_and_cross_threads() {
    fn shows_the_rest(mut items: impl FusedIterator<Item: Debug> + Debug + Send) {
        let (first, shown) = (items.next(), format!("{items:?}"));
        let rest = || format!("{:?}", Vec::from_iter(items));
        assert_eq!(std::thread::scope(|scope| scope.spawn(rest).join().unwrap()), shown);
        assert!(first.is_some() && shown.len() > 20, "{first:?}, then {shown}");
    }
    let mut map: BoxedHashMap<u32, String> = (0..20).map(|key| (key, key.to_string())).collect();
    let mut set: HashSet<u32> = (0..20).collect();
    shows_the_rest((&mut map).into_iter());
    shows_the_rest(map.values_mut());
    shows_the_rest(map.clone().into_iter());
    shows_the_rest(map.drain());
    shows_the_rest(set.clone().into_iter());
    shows_the_rest(set.drain());
}

/// What it leaks stays in an arena on the stack.
#[test]
fn a_forgotten_drain_leaves_a_map_that_is_in_order() {
    struct Tallied<'a>(&'a Mutex<Vec<u32>>, u32);
    impl Drop for Tallied<'_> {
        fn drop(&mut self) {
            self.0.lock().unwrap().push(self.1);
        }
    }
    for taken in 0..30 {
        let (dropped, heap) = (Mutex::default(), floe::Arena::<{ 64 << 10 }>::new());
        let domain = Domain::new(&heap);
        let (mut map, cx) = (BoxedHashMap::new(&domain), domain.register().unwrap());
        map.extend((0..30).map(|key| (key, Tallied(&dropped, key))));
        let mut drain = map.drain();
        let mut keys = Vec::from_iter(drain.by_ref().take(taken).map(|(key, _)| key));
        std::mem::forget(drain);
        assert!(taken > 0 || map.len() == 30);
        assert!(keys.iter().all(|key| !map.contains_key(key, &cx)));
        keys.extend(map.keys(&cx));
        assert_eq!(keys.len(), taken + map.len());
        drop(map);
        keys.sort_unstable();
        dropped.lock().unwrap().sort_unstable();
        assert_eq!(*dropped.lock().unwrap(), keys);
    }
}

#[test]
fn entries_of_no_size_are_reached_exclusively() {
    let mut map: WaitFreeHashMap<(), ()> = [((), ())].into_iter().collect();
    assert_eq!(map.get_mut(&()), Some(&mut ()));
    assert_eq!((map.iter_mut().count(), map.drain().count(), map.len()), (1, 1, 0));
}

#[test]
fn set_algebra_agrees_with_std() {
    let mut rng = rng();
    with_domain(|domain, _| {
        let cx = domain.register().unwrap();
        for round in 0..60 {
            let mut keys = || BTreeSet::from_iter((0..rng.u32(..=round)).map(|_| rng.u32(..20)));
            let (x, y) = (keys(), keys());
            let [mut a, mut b] = [(); 2].map(|()| HashSet::<u32>::new(domain));
            a.extend(&x);
            b.extend(&y);
            let shared: hash_set::Intersection<'_, u32> = a.intersection(&b, &cx);
            assert_eq!(walked(shared), Vec::from_iter(x.intersection(&y)));
            assert_eq!(walked(a.union(&b, &cx)), Vec::from_iter(x.union(&y)));
            assert_eq!(walked(a.difference(&b, &cx)), Vec::from_iter(x.difference(&y)));
            let either = walked(a.symmetric_difference(&b, &cx));
            assert_eq!(either, Vec::from_iter(x.symmetric_difference(&y)));
            assert_eq!(
                [a.is_subset(&b, &cx), a.is_superset(&b, &cx), a.is_disjoint(&b, &cx), a == b],
                [x.is_subset(&y), x.is_superset(&y), x.is_disjoint(&y), x == y],
            );
        }
        let (ours, foreign) = (HashSet::<u32>::new(domain), HashSet::default());
        assert_panics("is_subset", "another domain", || _ = ours.is_subset(&foreign, &cx));
    });
}

#[test]
fn maps_are_equal_by_their_entries_in_any_two_domains() {
    with_domain(|domain, _| {
        let (mut ours, mut global) = (HashMap::new(domain), HashMap::default());
        assert_eq!(ours, global);
        ours.extend([(1, 1.0), (2, 2.0)]);
        global.extend([(&2, &2.0)]);
        assert_ne!(ours, global);
        for (key, value, is_equal) in [(1, 1.5, false), (1, 1.0, true), (3, 1.0, false)] {
            global.extend([(key, value)]);
            assert_eq!([ours == global, global == ours], [is_equal; 2], "{global:?}");
        }
        ours.extend([(1, f64::NAN)]);
        assert_ne!(ours, ours.clone());
    });
}

#[test]
fn extend_ticks_as_it_goes_and_panics_only_on_a_full_heap() {
    with_domain(|domain, heap| {
        let mut map = BoxedHashMap::new(domain);
        heap.set_cap(16_000);
        map.extend((0..5000u64).filter(|_| true).map(|n| (n % 10, n)));
        assert_eq!(BTreeSet::from_iter(map.values_mut().map(|n| *n)), (4990..5000).collect());
        assert_panics("extend", "heap is full", || map.extend((0..5000).map(|n| (n, n))));
        assert_panics("clone", "out of memory", || drop(map.clone()));
        assert_eq!(map.try_clone(&domain.register().unwrap()).map(drop).ok(), None);
    });
}

#[test]
fn a_clone_has_the_sizing_but_not_the_guarantee_and_none_is_made_in_a_handler() {
    with_domain(|domain, _| {
        let set = HashSet::with_sizing(floe::Sizing::new().min_buckets(64), domain);
        let (cx, mut irq) = (domain.register().unwrap(), domain.register_interrupt().unwrap());
        set.guarantee(10, &cx).unwrap();
        set.insert(1u32, &cx).unwrap();
        let copy = set.clone();
        assert_eq!((set.capacity(&cx), copy.buckets(&cx), copy.capacity(&cx)), (10, 64, 64 * 6));
        let refused = hook::as_handler(|| irq.run(|cx| set.try_clone(cx).map(drop)));
        assert_eq!(refused, Err(Error::ReserveEmpty));
    });
}

#[test]
fn a_panic_in_each_callback_of_the_traits_and_the_algebra_leaks_nothing() {
    let ledger = Arc::<Ledger>::default();
    let keys = |from| (from..from + 8).map(|key| Owned::new(key, key, &ledger));
    let panic_at = |nth| {
        with_domain(|domain, _| {
            let mut set = BoxedHashSet::new(domain);
            let run = || {
                set.extend(keys(0).chain(keys(6)));
                let (copy, cx) = (set.clone(), domain.register().unwrap());
                assert!(copy == set && set.union(&copy, &cx).count() == 14);
            };
            let is_user_code = |callback: Callback| !callback.is_allocator();
            let hit =
                hook::at_nth(nth, is_user_code, &|| hook::plant_panic(), || _ = hook::survive(run));
            assert_eq!(set.len(), set.into_iter().count());
            hit
        })
    };
    assert_eq!(BTreeSet::from_iter((0..).map_while(panic_at)).len(), 4);
    ledger.assert_clean();
}

#[test]
fn maps_contexts_and_domains_cross_catch_unwind() {
    fn is_safe<T: UnwindSafe + RefUnwindSafe>() {}
    is_safe::<(Domain, Context, InterruptContext, BoxedHashSet<String>, WaitFreeHashMap<u8, u8>)>();
    is_safe::<(hash_map::Iter<u8, u8>, hash_map::IntoIter<u8, u8>, hash_set::Union<u8>)>();
    with_domain(|domain, _| {
        let (map, cx) = (HashMap::new(domain), domain.register().unwrap());
        map.insert(1, 1, &cx).unwrap();
        assert!(catch_unwind(|| map.update(1, |_| hook::plant_panic(), &cx)).is_err());
        assert_eq!(map.get(&1, &cx), Some(&1));
    });
}
