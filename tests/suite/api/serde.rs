//! serde: round trips, bad input, false lengths and full heaps.

use std::alloc::System;
use std::collections::{BTreeMap, BTreeSet};

use floe::{BoxedHashMap, Domain, HashMap, HashSet, WaitFreeHashMap};
use serde::de::DeserializeSeed;
use serde::de::value::{Error, MapDeserializer, SeqDeserializer};
use serde_json::Deserializer;

use crate::support::{assert_panics, with_domain};

/// Claims far more items than it has.
struct Boastful<I>(I);

impl<I: Iterator> Iterator for Boastful<I> {
    type Item = I::Item;

    fn next(&mut self) -> Option<I::Item> {
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (1 << 24, Some(1 << 24))
    }
}

#[test]
fn maps_and_sets_make_the_round_trip_in_stds_forms() {
    with_domain(|domain, _| {
        let mut cx = domain.register().unwrap();
        let names: BTreeMap<_, _> = (0..100).map(|n| (format!("key {n}"), vec![n])).collect();
        let (map, json) = (BoxedHashMap::<String, Vec<u8>>::new(domain), serde_json::json!(names));
        assert_eq!(serde_json::to_string(&map).unwrap(), "{}");
        map.loader(&mut cx).deserialize(&json).unwrap();
        assert_eq!(map.get("key 7", &cx), Some(&vec![7]));
        assert_eq!(serde_json::to_value(&map).unwrap(), json);

        let set = HashSet::<u32>::new(domain);
        set.loader(&mut cx).deserialize(&mut Deserializer::from_str("[3, 1, 3, 2]")).unwrap();
        let json = serde_json::to_string(&set).unwrap();
        assert_eq!(
            serde_json::from_str::<BTreeSet<u32>>(&json).unwrap(),
            BTreeSet::from([1, 2, 3])
        );
        assert_eq!(set.len(), 3);
    });
}

#[test]
fn bad_input_is_an_error_and_keeps_what_came_before_it() {
    with_domain(|domain, _| {
        let (map, mut cx) = (HashMap::<u32, u64>::new(domain), domain.register().unwrap());
        for (json, complaint) in [
            ("[1]", "expected a map"),
            (r#"{"1": 1, "1": 2, "2": "two"}"#, "invalid type: string"),
            (r#"{"1": 2,"#, "EOF"),
        ] {
            let error =
                map.loader(&mut cx).deserialize(&mut Deserializer::from_str(json)).unwrap_err();
            assert!(error.to_string().contains(complaint), "{error}");
        }
        assert_eq!(format!("{map:?}"), "{1: 2}");
    });
}

#[test]
fn a_false_length_reserves_nothing_large() {
    with_domain(|domain, heap| {
        let (map, set) = (HashMap::<u32, u64>::new(domain), HashSet::<u32>::new(domain));
        let mut cx = domain.register().unwrap();
        let entries = MapDeserializer::<_, Error>::new(Boastful([(1u32, 2u64)].into_iter()));
        map.loader(&mut cx).deserialize(entries).unwrap();
        set.loader(&mut cx)
            .deserialize(SeqDeserializer::<_, Error>::new(Boastful(0..3u32)))
            .unwrap();
        assert_eq!((map.len(), set.len()), (1, 3));
        assert!(heap.peak() < 16 * 1024, "{} bytes", heap.peak());
    });
}

#[test]
fn a_full_heap_is_an_error_for_loading_and_no_obstacle_to_saving() {
    with_domain(|domain, heap| {
        let (map, mut cx) = (HashMap::<u32, u64>::new(domain), domain.register().unwrap());
        heap.set_cap(16 * 1024);
        let endless = MapDeserializer::<_, Error>::new((0u32..).map(|key| (key, 0u64)));
        let error = map.loader(&mut cx).deserialize(endless).unwrap_err();
        assert!(error.to_string().contains("the heap is full"), "{error}");
        assert!(map.len() > 50 && (0..map.len() as u32).all(|key| map.contains_key(&key, &cx)));
        assert_eq!(serde_json::to_value(&map).unwrap().as_object().unwrap().len(), map.len());
    });
}

#[test]
fn a_loader_fills_a_heap_of_unknown_size() {
    let load = |domain: &Domain<'_>| {
        let (map, mut cx) = (WaitFreeHashMap::<u32, u64>::new(domain), domain.register().unwrap());
        let endless = MapDeserializer::<_, Error>::new((0u32..).map(|key| (key, 0u64)));
        map.loader(&mut cx).deserialize(endless).unwrap_err();
        map.len()
    };
    for bytes in (40..80).step_by(2).map(|kib| kib * 1024) {
        with_domain(|domain, heap| {
            heap.set_cap(bytes);
            let (unknown, known) = (load(domain), load(&Domain::with_limit(&System, bytes)));
            assert!(unknown * 4 >= known * 3, "{unknown} of {known}, in {bytes} bytes");
        });
    }
}

#[test]
fn repeated_keys_do_not_fill_the_heap() {
    with_domain(|domain, heap| {
        let (map, mut cx) = (HashMap::<u32, u64>::new(domain), domain.register().unwrap());
        heap.set_cap(16 * 1024);
        let entries = MapDeserializer::<_, Error>::new((1..=10_000u64).map(|value| (0u32, value)));
        map.loader(&mut cx).deserialize(entries).unwrap();
        assert_eq!(map.get(&0, &cx), Some(&10_000));
    });
}

#[test]
fn a_loader_refuses_a_context_of_another_domain() {
    with_domain(|domain, _| {
        with_domain(|other, _| {
            let (map, set) = (HashMap::<u32, u64>::new(domain), HashSet::<u32>::new(domain));
            let mut foreign = other.register().unwrap();
            assert_panics("a map's loader", "another domain", || drop(map.loader(&mut foreign)));
            assert_panics("a set's loader", "another domain", || drop(set.loader(&mut foreign)));
        });
    });
}
