//! Domains, contexts, their statistics and their errors.

use std::sync::Arc;

use floe::{BoxedHashMap, Domain, DomainStats, Error, HashMap, HashSet};

use crate::support::{Heap, assert_panics, hook, with_domain};

#[test]
fn stats_say_where_the_bytes_are() {
    with_domain(|domain, heap| {
        assert_eq!(domain.stats(), DomainStats::default());
        let map = HashMap::<u32, u64>::new(domain);
        let (mut cx, mut idler) = (domain.register().unwrap(), domain.register().unwrap());
        map.try_extend((0..100).map(|key| (key, 0)), &cx).unwrap();
        map.clear(&cx).unwrap();
        cx.tick();
        let waiting = domain.stats();
        assert_eq!((waiting.live_bytes, waiting.contexts), (heap.live(), 2));
        assert!((1000..heap.live()).contains(&waiting.retired_bytes), "{waiting:?}");
        assert_eq!(waiting.blocker, Some(idler.id()));

        idler.offline(|| (0..100).for_each(|_| cx.tick()));
        let freed = domain.stats();
        assert_eq!((freed.retired_bytes, freed.blocker), (0, None));
        assert_eq!(freed.cached_bytes > 0, cfg!(not(floe_no_cache)));
        drop(cx);
        let left = domain.stats();
        assert_eq!((left.contexts, left.cached_bytes), (1, 0));
        assert_eq!(heap.live(), freed.live_bytes - freed.cached_bytes);
    });
}

#[test]
fn the_three_ways_to_run_out_read_differently() {
    with_domain(|domain, heap| {
        let map = HashMap::<u32, u64>::new(domain);
        let (cx, mut irq) = (domain.register().unwrap(), domain.register_interrupt().unwrap());
        let message = |error: &dyn std::error::Error| error.to_string();
        heap.set_cap(0);
        let full = map.insert(1, 2, &cx).unwrap_err();
        assert_eq!((full.error, full.key, full.value), (Error::Full, 1, 2));
        assert!(message(&full).contains("heap is full") && format!("{full:?}").contains("Full"));

        let empty = irq.run(|cx| map.insert(1, 2, cx).unwrap_err());
        assert!(message(&empty).contains("interrupt reserve is empty"), "{empty}");

        heap.set_cap(heap.live() + 16 * 1024);
        let stuck = (0..100_000).find_map(|value| map.insert(1, value, &cx).err()).unwrap();
        assert!(
            message(&stuck).contains(&format!("context {} has not ticked", cx.id().get())),
            "{stuck}"
        );
    });
}

#[test]
fn registering_on_a_full_heap_fails_unless_a_context_has_gone() {
    with_domain(|domain, heap| {
        let first = domain.register().unwrap();
        let id = first.id();
        heap.set_cap(0);
        assert_eq!(domain.register().unwrap_err(), Error::Full);
        assert_eq!(domain.register_interrupt().unwrap_err(), Error::Full);
        drop(first);
        assert_eq!(domain.register_interrupt().unwrap().id(), id);
        assert!(domain.register().unwrap().belongs_to(domain));
        assert!(!domain.register().unwrap().belongs_to(Domain::global()));
    });
}

#[test]
fn a_context_is_online_again_after_a_panic_while_offline() {
    with_domain(|domain, _| {
        let (mut cx, mut sleeper) = (domain.register().unwrap(), domain.register().unwrap());
        assert!(hook::survive(|| sleeper.offline(|| hook::plant_panic())).is_none());
        cx.defer(|| ()).unwrap();
        (0..10).for_each(|_| cx.tick());
        assert_eq!(domain.stats().blocker, Some(sleeper.id()));
    });
}

#[test]
fn an_offline_context_holds_nothing_back_even_if_forgotten() {
    with_domain(|domain, _| {
        let (mut cx, sleeper) = (domain.register().unwrap(), domain.register().unwrap());
        let mut blocker = || {
            cx.defer(|| ()).unwrap();
            cx.tick();
            domain.stats().blocker
        };
        let (id, asleep) = (sleeper.id(), sleeper.into_offline());
        assert_eq!((blocker(), asleep.id()), (None, id));
        let awake = asleep.into_online();
        assert_eq!(blocker(), Some(id));
        std::mem::forget(awake.into_offline());
        assert_eq!((blocker(), domain.stats().retired_bytes), (None, 0));
    });
}

#[test]
fn a_context_moves_to_another_thread_and_the_global_domain_serves_a_static() {
    static SEEN: HashSet<u32> = HashSet::new(Domain::global());
    let cx = Domain::global().register().unwrap();
    let cx = std::thread::spawn(move || SEEN.insert(7, &cx).map(|_| cx)).join().unwrap().unwrap();
    assert!(SEEN.contains(&7, &cx));
    with_domain(|other, _| {
        let foreign = other.register().unwrap();
        assert_panics("contains", "another domain", || assert!(SEEN.contains(&7, &foreign)));
    });
}

#[test]
fn debug_works_in_a_handler_on_a_full_heap() {
    with_domain(|domain, heap| {
        let (map, cx) = (HashMap::<u32, u64>::new(domain), domain.register().unwrap());
        map.insert(1, 2, &cx).unwrap();
        heap.set_cap(0);
        assert_eq!(hook::as_handler(|| format!("{map:?} {cx:?}")), "{1: 2} Context(1)");
        assert!(format!("{domain:?}").contains(&format!("live_bytes: {}", heap.live())));
    });
}

#[test]
fn forgetting_a_map_or_an_iterator_only_leaks() {
    let (heap, value) = (floe::Arena::<{ 32 * 1024 }>::new(), Arc::new(()));
    let domain = Domain::new(&heap);
    let (map, mut cx) = (BoxedHashMap::new(&domain), domain.register().unwrap());
    let weak = Arc::downgrade(&value);
    map.insert(0, Some(value), &cx).unwrap();
    map.insert(1, None, &cx).unwrap();
    map.reserve_for_interrupts(2, &cx).unwrap();
    let mut entries = std::mem::ManuallyDrop::new(map.iter(&cx));
    assert!(entries.next().is_some());
    map.remove(&0, &cx).unwrap();
    std::mem::forget(map);
    cx.tick();
    assert_eq!(weak.strong_count(), 0);
    drop(cx);
    drop(domain);
    assert!(heap.used() > 0);
}

#[test]
fn maps_of_different_types_share_a_domain_and_its_reserve() {
    with_domain(|domain, heap| {
        let (numbers, names) = (HashMap::<u32, u64>::new(domain), BoxedHashMap::new(domain));
        let mut cx = domain.register().unwrap();
        numbers.reserve_for_interrupts(4, &cx).unwrap();
        let alone = domain.stats().reserve_target;
        names.reserve_for_interrupts(4, &cx).unwrap();
        assert!(domain.stats().reserve_target > alone);

        // What one map frees, the other can use.
        heap.set_cap(heap.live() + 20_000);
        let filled = (0..).take_while(|&key| numbers.insert(key, 0, &cx).is_ok()).count();
        (0..100).for_each(|_| cx.tick());
        while numbers.clear(&cx).is_err() {
            cx.tick();
        }
        (0..100).for_each(|_| cx.tick());
        let named =
            (0..).take_while(|&key| names.insert(key, None::<Arc<()>>, &cx).is_ok()).count();
        assert!(filled > 50 && named > 20, "{filled}, {named}");

        heap.set_cap(Heap::ROOMY);
        drop(names);
        assert_eq!(domain.stats().reserve_target, alone);
    });
}
