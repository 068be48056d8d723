//! `Domain::with_limit`, and how much fits in a heap whose size is known or not.

use std::alloc::System;
use std::cell::Cell;
use std::hash::{Hash, Hasher};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use floe::{
    Arena, BoxedHashMap, Context, DefaultHashBuilder, Domain, Error, HashMap, Inline, Map, Sizing,
    WaitFree,
};

use crate::support::{Heap, each_map, fill, insert, median, rng};

const KIB: usize = 1024;

/// The `u64` pairs that an `Arena` of each size must hold nine tenths of, by map.
const SIZES: [usize; 4] = [16 * KIB, 44 * KIB, 96 * KIB, 300 * KIB];
const WIDE: [[usize; 4]; 3] =
    [[471, 1400, 3328, 11577], [154, 510, 1132, 3741], [426, 1345, 3248, 11502]];
const NARROW: [[usize; 4]; 3] =
    [[687, 1957, 4437, 13394], [371, 1087, 2333, 7544], [671, 1948, 4445, 13364]];

fn expected(module: &str) -> [usize; 4] {
    let map = ["inline", "boxed", "wait_free"].iter().position(|it| module.ends_with(it)).unwrap();
    if usize::BITS >= 64 { WIDE[map] } else { NARROW[map] }
}

#[test]
fn a_limit_too_small_for_a_context_is_an_error() {
    static NONE: Domain = Domain::with_limit(&System, 0);
    assert_eq!(NONE.register().unwrap_err(), Error::Full);
    assert!(Domain::with_limit(&System, usize::MAX).register().is_ok());
}

/// The heap runs out late in a split, when most buckets are in their new homes. The entries are too
/// large for the nodes that the split frees, but small enough for the short path of a write.
#[test]
fn a_full_heap_is_not_reported_while_a_cushion_is_left() {
    for _ in 0..8 {
        let heap = Heap::new();
        let domain = Domain::new(&heap);
        let (map, mut cx) = (BoxedHashMap::new(&domain), domain.register().unwrap());
        let (mut keys, mut buckets) = (0_u64.., 0);
        let mut put = || {
            let is_in = map.insert(keys.next().unwrap(), [0_u64; 30], &cx).is_ok();
            cx.tick();
            (is_in, map.buckets(&cx))
        };
        while buckets < 1024 {
            buckets = put().1;
        }
        assert!((0..70).all(|_| put().0));
        heap.set_cap(heap.live());
        while put().0 {}
        assert!((0..40).filter(|_| put().0).count() < 5, "there was room after all");
    }
}

/// The heap runs out just as it has given some of the segments for a doubling.
#[test]
#[cfg(target_pointer_width = "64")]
fn a_full_heap_is_not_reported_while_homes_are_being_gathered() {
    for _ in 0..40 {
        let heap = Heap::new();
        let domain = Domain::new(&heap);
        let (map, mut cx) = (HashMap::new(&domain), domain.register().unwrap());
        fill(&map, 2400, &mut cx);
        let (mut live, buckets) = (heap.live(), map.buckets(&cx));
        while heap.live() < live + 16 * KIB {
            live = heap.live();
            assert!(insert(&map, map.len() as u64, &mut cx));
        }
        assert_eq!(map.buckets(&cx), buckets, "the doubling has not begun");
        cx.flush().unwrap();
        heap.set_cap(heap.live());
        assert!((0..100).all(|_| (map.insert(map.len() as u64, 0, &cx).is_ok(), cx.tick()).0));
    }
}

#[test]
fn a_put_that_is_always_announced_makes_room_for_its_retry() {
    type Announcing<'d> = Map<'d, u64, u64, DefaultHashBuilder, Inline, WaitFree<0>>;
    let fits = |domain: &Domain<'_>| {
        fill(&Announcing::new(domain), u64::MAX, &mut domain.register().unwrap())
    };
    for bytes in (0..12).map(|step| (100.0 * 1.06_f64.powi(step)) as usize * KIB) {
        let heap = Heap::new();
        heap.set_cap(bytes);
        let (unknown, known) =
            (fits(&Domain::new(&heap)), fits(&Domain::with_limit(&System, bytes)));
        assert!(unknown * 4 >= known * 3, "{unknown} of {known}, in {bytes} bytes");
    }
}

/// Its index is a sixth of it, and a table that doubled as if that were room would lose a third.
#[test]
#[cfg(target_pointer_width = "64")]
fn the_smallest_arenas_are_filled_too() {
    let fits = |_| {
        let arena = Arena::<4096>::new();
        let domain = Domain::new(&arena);
        let (map, mut cx) = (floe::WaitFreeHashMap::new(&domain), domain.register().unwrap());
        (0_u32..).take_while(|&key| (map.insert(key, key, &cx).is_ok(), cx.tick()).0).count()
    };
    let mean = (0..60).map(fits).sum::<usize>() / 60;
    assert!(mean >= 33, "{mean} entries");
}

/// What an endless load that has `said` its length puts in a heap of unknown size, as a percentage of that
/// under a limit. Its entries are too large for homes, so that is the same on every target.
fn percent_loaded<const WORDS: usize>(bytes: usize, said: u64) -> usize {
    let load = |domain: &Domain<'_>| {
        let (map, cx) = (HashMap::new(domain), domain.register().unwrap());
        let keys = (0..said).chain((said..).filter(|_| true));
        map.try_extend(keys.map(|key| (key, [key; WORDS])), &cx).unwrap_err();
        assert!((0..map.len() as u64).all(|key| map.get(&key, &cx) == Some(&[key; WORDS])));
        map.len()
    };
    let heap = Heap::new();
    heap.set_cap(bytes);
    100 * load(&Domain::new(&heap)) / load(&Domain::with_limit(&System, bytes))
}

#[test]
fn a_load_of_unknown_length_fills_a_heap_of_unknown_size() {
    for said in [0, 40] {
        let sizes = (0..24).map(|step| (60.0 * 1.03_f64.powi(step)) as usize * KIB);
        let percents = Vec::from_iter(sizes.map(|bytes| percent_loaded::<7>(bytes, said)));
        assert!(percents.iter().all(|&percent| percent >= 50), "{percents:?}");
        assert!(percents.iter().sum::<usize>() >= 24 * 75, "{percents:?}");
    }
}

/// Some of these heaps run out as the table reaches its usual load. The sizes span a doubling.
#[test]
fn such_a_load_does_not_spend_its_last_room_on_a_halving() {
    let sizes = (0..300).map(|step| (60_000.0 * 1.0025_f64.powi(step)) as usize);
    let is_short =
        |&bytes: &usize| percent_loaded::<7>(bytes, 0).min(percent_loaded::<12>(bytes, 0)) < 50;
    let short = Vec::from_iter(sizes.filter(is_short));
    assert!(short.len() <= 1, "heaps of {short:?} bytes");
}

/// It cannot tick, so a doubling that its writes start gets no old nodes back.
#[test]
fn a_load_that_outgrows_its_first_size_doubles_only_with_room_for_new_nodes() {
    let load = |domain: &Domain<'_>| {
        let (map, cx) = (HashMap::new(domain), domain.register().unwrap());
        map.try_extend((0..2000_u64).map(|key| (key, [key; 15])), &cx).unwrap_err();
        map.len()
    };
    let short = (0..200).map(|step| (40_000.0 * 1.007_f64.powi(step)) as usize).filter(|&bytes| {
        let heap = Heap::new();
        heap.set_cap(bytes);
        // Its entries are 128 bytes each.
        load(&Domain::new(&heap)) * 128 < bytes * 55 / 100
    });
    let short = Vec::from_iter(short);
    assert!(short.len() <= 1, "heaps of {short:?} bytes");
}

/// Their nodes have two slots, so even a sparse table has chains; and each takes much of the room
/// that a halving has left for the next.
#[test]
fn a_reserve_far_too_large_gives_way_to_large_entries_too() {
    let fits = |domain: &Domain<'_>, asked| {
        let (map, mut cx) = (floe::WaitFreeHashMap::new(domain), domain.register().unwrap());
        map.reserve(asked, &cx).unwrap();
        let is_full = |_| {
            cx.tick();
            map.insert(map.len(), [0_u64; 15], &cx).is_err_and(|it| it.error == Error::Full)
        };
        assert!((0..1_000_000).any(is_full));
        map.len()
    };
    let short = (0..25).map(|step| (100.0 * 1.03_f64.powi(step)) as usize * KIB).filter(|&bytes| {
        let (heap, known) = (Heap::new(), fits(&Domain::with_limit(&System, bytes), 0));
        heap.set_cap(bytes);
        fits(&Domain::new(&heap), 4 * known) * 4 < known * 3
    });
    let short = Vec::from_iter(short);
    assert!(short.len() <= 1, "heaps of {short:?} bytes");
}

/// The table has doubled since, and undoes only that.
#[test]
fn a_reserve_that_has_been_outgrown_stands_when_the_heap_runs_out() {
    let heap = Heap::new();
    let domain = Domain::new(&heap);
    let (map, mut cx) = (floe::WaitFreeHashMap::new(&domain), domain.register().unwrap());
    map.reserve(300, &cx).unwrap();
    let reserved = map.buckets(&cx);
    fill(&map, 1600, &mut cx);
    heap.set_cap(heap.live());
    fill(&map, u64::MAX, &mut cx);
    heap.set_cap(Heap::ROOMY);
    map.clear(&cx).unwrap();
    while map.maintain(&cx) {}
    assert_eq!(map.buckets(&cx), reserved);
}

/// The same room may be enough to double in, and too little for a table that `reserve` has sized.
#[test]
fn a_table_that_has_given_way_settles_at_one_size() {
    for (step, percent) in (0..8).flat_map(|step| [70, 75, 80].map(|percent| (step, percent))) {
        let (bytes, heap) = ((75.0 * 1.09_f64.powi(step)) as usize * KIB, Heap::new());
        heap.set_cap(bytes);
        let domain = Domain::new(&heap);
        let (map, mut cx) = (BoxedHashMap::new(&domain), domain.register().unwrap());
        map.reserve(bytes / 16, &cx).unwrap();
        let (mut next, mut oldest) = (0_u32, 0);
        let mut put = |cx: &mut Context<'_>| {
            let is_in = (0..100).any(|_| (map.insert(next, [0_u32; 4], cx).is_ok(), cx.tick()).0);
            next += u32::from(is_in);
            is_in
        };
        while put(&mut cx) {}
        let keep = map.len() * percent / 100;
        for _ in 0..2000 {
            while map.len() >= keep {
                oldest += u32::from(map.remove(&oldest, &cx).is_ok());
                cx.tick();
            }
            assert!(put(&mut cx));
        }
        let stats = map.stats(&cx);
        assert!(stats.shrinks < 8, "{stats:?}");
    }
}

#[test]
fn a_table_that_never_shrinks_keeps_its_reserve_when_the_heap_runs_out() {
    let heap = Heap::new();
    heap.set_cap(100 * KIB);
    let domain = Domain::new(&heap);
    let map = HashMap::with_sizing(Sizing::new().shrinking(false), &domain);
    let mut cx = domain.register().unwrap();
    map.reserve(12_000, &cx).unwrap();
    map.try_extend((0..12_000).map(|key| (key, key)), &cx).unwrap_err();
    assert!(fill(&map, u64::MAX, &mut cx) < 12_000);
    assert_eq!(map.buckets(&cx), 2048);
}

#[test]
fn a_hash_that_panics_while_a_failed_put_merges_leaves_the_next_error_right() {
    thread_local!(static CALLS_LEFT: Cell<u32> = const { Cell::new(0) });
    #[derive(Clone, Copy, PartialEq, Eq)]
    struct Key(u64);
    impl Hash for Key {
        fn hash<H: Hasher>(&self, hasher: &mut H) {
            if CALLS_LEFT.replace(CALLS_LEFT.get().saturating_sub(1)) == 1 {
                resume_unwind(Box::new(()));
            }
            self.0.hash(hasher);
        }
    }
    // Whether the first merge has a key to hash depends on the salt.
    for _ in 0..20 {
        let heap = Heap::new();
        let domain = Domain::new(&heap);
        let mut cx = domain.register().unwrap();
        let map = Map::<_, _, DefaultHashBuilder, Inline, WaitFree<0>>::new(&domain);
        map.reserve(96, &cx).unwrap();
        assert!((0..60).all(|key| (map.insert(Key(key), 0_u64, &cx).is_ok(), cx.tick()).0));
        cx.flush().unwrap();
        heap.set_cap(heap.live());
        assert!((60..200).any(|key| {
            CALLS_LEFT.set(2);
            catch_unwind(AssertUnwindSafe(|| map.insert(Key(key), 0, &cx).is_ok())).is_err()
        }));
        drop(map);
        cx.flush().unwrap();
        heap.set_cap(0);
        assert_eq!(HashMap::new(&domain).insert(0, 0, &cx).unwrap_err().error, Error::Full);
    }
}

each_map! {
    fn fits(domain: &Domain<'_>) -> usize {
        fill(&TestMap::new(domain), u64::MAX, &mut domain.register().unwrap())
    }

    #[test]
    fn racing_threads_never_take_a_domain_past_its_limit() {
        const LIMIT: usize = 40 * KIB;
        let (heap, mut rng) = (Heap::new(), rng());
        let domain = Domain::with_limit(&heap, LIMIT);
        let map = TestMap::<u64, u64>::new(&domain);
        let work = |mut rng: fastrand::Rng, mut cx: Context<'_>| {
            let mut refusals = 0;
            for _ in 0..20_000 {
                let key = rng.u64(..8000);
                let result = match rng.u16(..1000) {
                    0 => map.reserve(rng.usize(..4000), &cx),
                    1 => map.shrink_to_fit(&cx),
                    2 => map.reserve_for_interrupts(rng.usize(..20), &cx),
                    3..300 => map.remove(&key, &cx).map(drop),
                    _ => map.insert(key, key, &cx).map(drop).map_err(Error::from),
                };
                assert!(matches!(result, Ok(()) | Err(Error::Full | Error::NotTicked { .. })));
                refusals += usize::from(result.is_err());
                cx.tick();
            }
            refusals
        };
        let workers = [(); 3].map(|()| (rng.fork(), domain.register().unwrap()));
        let refusals: usize = std::thread::scope(|scope| {
            let threads = workers.map(|(rng, cx)| scope.spawn(move || work(rng, cx)));
            threads.into_iter().map(|thread| thread.join().unwrap()).sum()
        });
        assert!(refusals > 0 && (LIMIT * 9 / 10..=LIMIT).contains(&heap.peak()), "{}", heap.peak());
        assert_eq!(domain.stats().live_bytes, heap.live());
    }

    #[test]
    fn a_limit_bounds_garbage_and_the_error_names_who_holds_it() {
        let domain = Domain::with_limit(&System, 16 * KIB);
        let (map, mut cx) = (TestMap::new(&domain), domain.register().unwrap());
        let idler = domain.register().unwrap();
        let error = (0..10_000_u64).find_map(|value| {
            cx.tick();
            map.insert(0, value, &cx).err()
        });
        assert_eq!(error.unwrap().error, Error::NotTicked { context: idler.id() });
        drop(idler);
        assert!(insert(&map, 1, &mut cx));
    }

    #[test]
    fn at_its_limit_a_map_takes_new_values_and_drains() {
        let domain = Domain::with_limit(&System, 24 * KIB);
        let (map, mut cx) = (TestMap::new(&domain), domain.register().unwrap());
        let keys = fill(&map, u64::MAX, &mut cx) as u64;
        assert!((0..keys).all(|key| insert(&map, key, &mut cx)));
        for key in 0..keys {
            assert_eq!(map.remove(&key, &cx), Ok(Some(&key)));
            cx.tick();
        }
    }

    #[test]
    fn an_arena_is_filled_without_being_told_its_size() {
        fn in_arena<const BYTES: usize>() -> usize {
            median(|| fits(&Domain::new(&Arena::<BYTES>::new())))
        }
        let all = || {
            [
                in_arena::<{ SIZES[0] }>(),
                in_arena::<{ SIZES[1] }>(),
                in_arena::<{ SIZES[2] }>(),
                in_arena::<{ SIZES[3] }>(),
            ]
        };
        let fitted =
            std::thread::Builder::new().stack_size(16 << 20).spawn(all).unwrap().join().unwrap();
        for (fits, expected) in fitted.into_iter().zip(expected(module_path!())) {
            assert!(fits * 10 >= expected * 9, "{fits} entries, not {expected}");
        }
    }

    #[test]
    fn an_arena_is_sized_for_by_reserve_too() {
        let arena = Arena::<{ SIZES[0] }>::new();
        let domain = Domain::new(&arena);
        let (map, mut cx) = (TestMap::new(&domain), domain.register().unwrap());
        let expected = expected(module_path!())[0];
        map.reserve(2 * expected, &cx).unwrap();
        assert!(fill(&map, u64::MAX, &mut cx) * 10 >= expected * 8, "{:?}", map.stats(&cx));
    }

    /// The sizes span a doubling, so that the heap runs out at each stage of one. No put is tried twice.
    #[test]
    fn a_heap_of_unknown_size_holds_three_quarters_of_what_a_limit_does() {
        let percents = Vec::from_iter((0..30).map(|step| {
            let (bytes, heap) = ((100.0 * 1.025_f64.powi(step)) as usize * KIB, Heap::new());
            heap.set_cap(bytes);
            let unknown = {
                let domain = Domain::new(&heap);
                let (map, mut cx) = (TestMap::new(&domain), domain.register().unwrap());
                let put = |&key: &u64| (map.insert(key, key, &cx).is_ok(), cx.tick()).0;
                let keys = (0..).take_while(put).count();
                assert!((0..keys as u64).all(|key| map.get(&key, &cx) == Some(&key)));
                keys
            };
            heap.assert_clean();
            100 * unknown / fits(&Domain::with_limit(&System, bytes))
        }));
        assert!(percents.iter().all(|&percent| percent >= 75), "{percents:?}");
        assert!(percents.iter().sum::<usize>() >= 30 * 85, "{percents:?}");
    }

    /// The worst size is that at which the last doubling is only just granted.
    #[test]
    fn a_heap_of_unknown_size_that_runs_out_at_a_doubling_still_fills() {
        for keys in [300, 1200, 2500] {
            let heap = Heap::new();
            let domain = Domain::new(&heap);
            let (map, mut cx) = (TestMap::new(&domain), domain.register().unwrap());
            let mut next = fill(&map, keys, &mut cx) as u64;
            let buckets = map.buckets(&cx);
            while map.buckets(&cx) == buckets {
                next += u64::from(insert(&map, next, &mut cx));
            }
            let bytes = heap.live();
            heap.set_cap(bytes);
            while insert(&map, next, &mut cx) {
                next += 1;
            }
            let known = fits(&Domain::with_limit(&System, bytes));
            assert!(map.len() * 4 >= known * 3, "{} of {known}, in {bytes} bytes", map.len());
        }
    }

    #[test]
    fn a_reserve_for_what_fits_a_heap_of_unknown_size_is_no_obstacle() {
        for bytes in (0..12).map(|step| (40.0 * 1.06_f64.powi(step)) as usize * KIB) {
            let (heap, keys) = (Heap::new(), fits(&Domain::with_limit(&System, bytes)) * 3 / 4);
            heap.set_cap(bytes);
            let domain = Domain::new(&heap);
            let (map, mut cx) = (TestMap::new(&domain), domain.register().unwrap());
            map.reserve(keys, &cx).unwrap();
            assert_eq!(fill(&map, keys as u64, &mut cx), keys, "in {bytes} bytes");
        }
    }

    /// The buckets that it has handed over are sealed, and some have not been written since.
    #[test]
    fn a_table_that_has_given_way_is_an_ordinary_one() {
        for round in 0..4 {
            let heap = Heap::new();
            let domain = Domain::new(&heap);
            let (mut map, mut cx) = (TestMap::new(&domain), domain.register().unwrap());
            map.reserve(24_000, &cx).unwrap();
            fill(&map, 500, &mut cx);
            cx.flush().unwrap();
            heap.set_cap(heap.live());
            let reserved = map.buckets(&cx);
            assert!((0..100_000).any(|_| {
                let key = map.len() as u64;
                _ = map.insert(key, key, &cx);
                cx.tick();
                map.buckets(&cx) <= reserved / 4
            }));
            heap.set_cap(Heap::ROOMY);
            let len = map.len() as u64;
            match round {
                0 => map.retain(|key, _| key % 2 == 0, &cx).unwrap(),
                1 => map.guarantee(len as usize, &cx).unwrap(),
                2 => map.iter_mut().for_each(|(key, value)| *value = *key),
                _ => _ = fill(&map, len, &mut cx),
            }
            let kept = (0..len).filter(|key| round != 0 || key % 2 == 0);
            assert_eq!(map.iter(&cx).count(), kept.clone().count());
            for key in kept {
                assert!(map.remove(&key, &cx).unwrap().is_some());
                cx.tick();
            }
            assert!(map.is_empty());
            drop((map, cx));
            drop(domain);
            heap.assert_clean();
        }
    }

    #[test]
    fn a_load_puts_about_as_much_in_a_heap_of_unknown_size_as_under_a_limit() {
        let load = |domain: &Domain<'_>, keys: usize| {
            let map = TestMap::new(domain);
            let _ = map.try_extend((0..keys as u64).map(|key| (key, key)), &domain.register().unwrap());
            map.len()
        };
        for bytes in (0..24).map(|step| (60.0 * 1.03_f64.powi(step)) as usize * KIB) {
            let most = fits(&Domain::with_limit(&System, bytes));
            for keys in [most * 3 / 4, most, 3 * most] {
                let heap = Heap::new();
                heap.set_cap(bytes);
                let unknown = load(&Domain::new(&heap), keys);
                let known = load(&Domain::with_limit(&System, bytes), keys);
                assert!(unknown * 4 >= known * 3, "{unknown} of {known}: {keys} in {bytes} bytes");
            }
        }
    }

    #[test]
    fn a_reserve_for_a_load_is_no_obstacle_to_it() {
        let load = |domain: &Domain<'_>, keys: usize| {
            let (map, cx) = (TestMap::new(domain), domain.register().unwrap());
            map.reserve(keys, &cx).unwrap();
            let _ = map.try_extend((0..keys as u64).map(|key| (key, key)), &cx);
            assert!((0..map.len() as u64).all(|key| map.get(&key, &cx) == Some(&key)));
            map.len()
        };
        for bytes in (0..24).map(|step| (100.0 * 1.03_f64.powi(step)) as usize * KIB) {
            let most = fits(&Domain::with_limit(&System, bytes));
            for keys in [most * 3 / 4, most] {
                let heap = Heap::new();
                heap.set_cap(bytes);
                let unknown = load(&Domain::new(&heap), keys);
                let known = load(&Domain::with_limit(&System, bytes), keys);
                assert!(unknown * 10 >= known * 7, "{unknown} of {known}: {keys} in {bytes} bytes");
            }
        }
    }

    #[test]
    fn maintain_comes_to_an_end_at_every_length_near_a_limit() {
        for (limit, writes) in [(30 * KIB, 1), (56 * KIB, 1), (56 * KIB, 0), (64 * KIB, 1)] {
            let domain = Domain::with_limit(&System, limit);
            let (map, mut cx) = (TestMap::new(&domain), domain.register().unwrap());
            map.reserve_for_interrupts(writes, &cx).unwrap();
            for key in 0..1100 {
                insert(&map, key, &mut cx);
                assert!(
                    (0..2000).any(|_| (!map.maintain(&cx), cx.tick()).0),
                    "{:?}",
                    map.stats(&cx)
                );
            }
        }
    }

    /// Handlers and threads insert between the steps of the halving that a full heap calls for.
    #[test]
    fn a_present_key_takes_a_new_value_while_a_doubling_is_undone() {
        for (keys, slack) in
            [45, 90, 180].into_iter().cycle().zip([0, 0, 0, 300].into_iter().cycle()).take(36)
        {
            let heap = Heap::new();
            let domain = Domain::new(&heap);
            let (map, mut cx) = (TestMap::new(&domain), domain.register().unwrap());
            let mut irq = domain.register_interrupt().unwrap();
            let mut next = fill(&map, keys, &mut cx) as u64;
            let buckets = map.buckets(&cx);
            while map.buckets(&cx) == buckets {
                next += u64::from(insert(&map, next, &mut cx));
            }
            heap.set_cap(heap.live() + slack);
            for round in 0..2 * keys {
                let _ = map.insert(1000 + round, 0, &cx);
                (0..20).for_each(|n| {
                    _ = irq.run(|cx| map.insert(9000 + 20 * round + n, 0, cx).is_ok())
                });
                cx.tick();
            }
            assert!((0..next).all(|key| insert(&map, key, &mut cx)), "{keys} keys, {slack} bytes");
        }
    }

    #[test]
    fn a_refusal_that_has_passed_is_forgotten() {
        let heap = Heap::new();
        let domain = Domain::new(&heap);
        let (map, mut cx) = (TestMap::new(&domain), domain.register().unwrap());
        heap.set_cap(20 * KIB);
        fill(&map, u64::MAX, &mut cx);
        heap.set_cap(Heap::ROOMY);
        fill(&map, 5000, &mut cx);
        assert!(map.len() <= 6 * map.buckets(&cx), "{:?}", map.stats(&cx));
    }

    #[test]
    fn the_reserve_follows_the_chains_of_a_table_that_has_no_room_to_double() {
        for bytes in (0..12).map(|step| (40.0 * 1.12_f64.powi(step)) as usize * KIB) {
            let with_keys = |most: u64| {
                let domain = Domain::with_limit(&System, bytes);
                let (map, mut cx) = (TestMap::new(&domain), domain.register().unwrap());
                let mut irq = domain.register_interrupt().unwrap();
                map.reserve_for_interrupts(16, &cx).unwrap();
                let (target, keys) =
                    (domain.stats().reserve_target, fill(&map, most, &mut cx) as u64);
                for write in (0..3000).filter(|_| most == keys) {
                    let updated =
                        irq.run(|cx| map.update(write * 7919 % keys, |n| n + 1, cx).is_ok());
                    assert!(updated, "in {bytes} bytes: {:?}", map.stats(&cx));
                    if write % 16 == 15 {
                        cx.tick();
                    }
                }
                while map.clear(&cx).is_err() || map.maintain(&cx) {
                    cx.tick();
                }
                assert_eq!(domain.stats().reserve_target, target, "once the chains have gone");
                keys
            };
            with_keys(with_keys(u64::MAX) * 8 / 10);
        }
    }
}
