//! The size of a table while jobs overlap, remove in order, or cannot tick.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::channel;

use floe::{BoxedHashMap, Context, Cursor, Domain};

use crate::support::hook::{self, Callback};
use crate::support::{Heap, each_map, fill, fill_until_full, insert, median, with_domain};

/// More than a good hash gives any bucket of these tables.
const ORDINARY: usize = 32;

/// An iterator, and the length that it claims.
struct Overstated<I>(I, usize);

impl<I: Iterator> Iterator for Overstated<I> {
    type Item = I::Item;

    fn next(&mut self) -> Option<I::Item> {
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.1, None)
    }
}

each_map! {
    /// Tries to insert the next key until the table has begun to halve, and so many times `later`.
    fn write_until_halved(map: &TestMap<u64, u64>, later: usize, cx: &mut Context<'_>) {
        let reserved = map.buckets(cx);
        let has_halved = |_: &_| {
            let _ = map.insert(map.len() as u64, map.len() as u64, cx);
            cx.tick();
            map.buckets(cx) < reserved
        };
        assert_eq!((0..100_000).filter(has_halved).take(later).count(), later, "it never halves");
    }

    pub(super) fn fits_under_a_limit(bytes: usize) -> usize {
        let domain = Domain::with_limit(&std::alloc::System, bytes);
        fill_until_full(&TestMap::new(&domain), &mut domain.register().unwrap())
    }

    #[test]
    fn loads_that_overlap_in_either_order_leave_the_table_free_to_shrink() {
        for (sizes, first_to_end) in [([20_000, 5000], 0), ([20_000, 5000], 1), ([5000, 20_000], 0)]
        {
            with_domain(|domain, _| {
                let map = &TestMap::new(domain);
                std::thread::scope(|scope| {
                    let mut loads = Vec::from(sizes.map(|size: u64| {
                        let ((begun, has_begun), (go_on, may_go_on)) = (channel(), channel());
                        let wait = move |&key: &u64| {
                            if key == 0 {
                                begun.send(()).unwrap();
                                may_go_on.recv().unwrap()
                            }
                        };
                        let entries = (0..size).inspect(wait).map(|key| (key, key));
                        let load = scope.spawn(move || {
                            map.try_extend(entries, &domain.register().unwrap()).is_ok()
                        });
                        has_begun.recv().unwrap();
                        (go_on, load)
                    }));
                    loads.swap(0, first_to_end);
                    for (go_on, load) in loads {
                        go_on.send(()).unwrap();
                        assert!(load.join().unwrap());
                        assert_eq!(map.stats(&domain.register().unwrap()).shrinks, 0);
                    }
                });
                let cx = domain.register().unwrap();
                map.clear(&cx).unwrap();
                assert_eq!(map.buckets(&cx), 2);
            });
        }
    }

    #[test]
    fn a_load_into_a_table_that_is_large_enough_does_not_halve_it_first() {
        with_domain(|domain, _| {
            let (map, cx) = (TestMap::new(domain), domain.register().unwrap());
            map.try_extend(std::iter::repeat_n((0_u64, 0_u64), 20_000), &cx).unwrap();
            let buckets = map.buckets(&cx);
            map.try_extend((0..15_000).map(|key| (key, key)), &cx).unwrap();
            assert_eq!((map.buckets(&cx), map.stats(&cx).shrinks), (buckets, 0));
        });
    }

    #[test]
    fn a_load_that_fits_a_table_does_not_halve_it() {
        for (keys, says) in [(5000, 5000), (5000, 0), (500, 500)] {
            with_domain(|domain, _| {
                let (mut map, mut cx) = (TestMap::new(domain), domain.register().unwrap());
                fill(&map, 5000, &mut cx);
                while map.maintain(&cx) {}
                map.drain().for_each(drop);
                let before = map.stats(&cx).shrinks;
                map.try_extend(Overstated((0..keys).map(|key| (key, key)), says), &cx).unwrap();
                assert_eq!((map.len() as u64, map.stats(&cx).shrinks), (keys, before));
            });
        }
    }

    /// Another map holds most of the heap, and a halving's garbage would take the rest.
    #[test]
    fn nor_does_one_in_a_heap_that_is_nearly_full() {
        const LIMIT: usize = 800_000;
        for (free, loads) in [4000, 20_000, 60_000].into_iter().flat_map(|free| [(free, [0, 4000]), (free, [250, 4000])]) {
            let domain = Domain::with_limit(&std::alloc::System, LIMIT);
            let (mut map, mut cx) = (TestMap::new(&domain), domain.register().unwrap());
            fill(&map, 4000, &mut cx);
            while map.maintain(&cx) {}
            map.drain().for_each(drop);
            let hog = BoxedHashMap::new(&domain);
            while domain.stats().live_bytes < LIMIT - free {
                hog.insert(hog.len(), [0_u8; 200], &cx).unwrap();
                cx.tick();
            }
            let before = map.stats(&cx).shrinks;
            for keys in loads {
                let _ = map.try_extend((0..keys).map(|key| (key, key)), &cx);
                assert_eq!(map.stats(&cx).shrinks, before, "{keys} keys, with {free} bytes free");
            }
            assert!(!map.is_empty());
        }
    }

    /// The other thread finds the heap full while the table is on its way to its reserved size.
    #[test]
    fn a_reserve_gives_way_to_a_refusal_that_comes_during_it() {
        for (asked, buckets, spare) in [
            (1500, 64, 40_000),
            (24_000, 1024, 40_000),
            (24_000, 2048, 10_000),
            (24_000, 2048, 40_000),
            (24_000, 4096, 10_000),
            (24_000, 4096, 40_000),
            (48_000, 8192, 40_000),
        ] {
            let percent = median(|| with_domain(|domain, heap| {
                let map = TestMap::new(domain);
                let (mut cx, other) = (domain.register().unwrap(), domain.register().unwrap());
                fill(&map, 200, &mut cx);
                let bytes = Cell::new(None);
                let intrude = |callback| {
                    if callback == Callback::Alloc && bytes.get().is_none() && map.buckets(&other) == buckets {
                        bytes.set(Some(heap.live() + spare));
                        heap.set_cap(heap.live());
                        let before = map.stats(&other).shrinks;
                        let goes_in = |key| map.insert(key, key, &other).is_ok();
                        while goes_in(map.len() as u64) && map.stats(&other).shrinks == before {}
                        heap.set_cap(bytes.get().unwrap());
                    }
                    None
                };
                let _ = hook::with(&intrude, || map.reserve(asked, &cx));
                drop((cx, other));
                let plain = fits_under_a_limit(bytes.get().unwrap());
                fill_until_full(&map, &mut domain.register().unwrap()) * 100 / plain
            }));
            assert!(percent >= 75, "{percent}% after {asked}, refused at {buckets} buckets");
        }
    }

    /// The first map has begun to halve, and must not forget why.
    #[test]
    fn it_goes_on_giving_way_while_another_map_reserves() {
        let cases = [(24_000, 130_000, 30, 24), (12_000, 130_000, 30, 500), (48_000, 250_000, 100, 1 << 20)];
        for (asked, bytes, later, second) in cases {
            let percent = median(|| with_domain(|domain, heap| {
                let (map, mut cx) = (TestMap::new(domain), domain.register().unwrap());
                let other = TestMap::<u64, u64>::new(domain);
                other.reserve(12, &cx).unwrap();
                heap.set_cap(bytes);
                map.reserve(asked, &cx).unwrap();
                write_until_halved(&map, later, &mut cx);
                assert_eq!(other.reserve(second, &cx).is_ok(), second < asked);
                fill_until_full(&map, &mut cx) * 100 / fits_under_a_limit(bytes)
            }));
            assert!(percent >= 75, "{percent}% after {asked} and {second}, in {bytes} bytes");
        }
    }

    /// At some of these moments the second `reserve` starts to double the table again, and fails half way.
    #[test]
    fn and_after_its_own_second_reserve() {
        const BYTES: usize = 40_000;
        let plain = fits_under_a_limit(BYTES);
        let ends_short = |&later: &usize| with_domain(|domain, heap| {
            let (map, mut cx) = (TestMap::new(domain), domain.register().unwrap());
            heap.set_cap(BYTES);
            map.reserve(6000, &cx).unwrap();
            write_until_halved(&map, later, &mut cx);
            let _ = map.reserve(3000, &cx);
            fill_until_full(&map, &mut cx) * 4 < plain * 3
        });
        assert_eq!((40..200).step_by(2).find(ends_short), None);
    }

    /// What fits after `prepare`, as a percentage of what does under a limit, in the worst of some heaps of
    /// unknown size. Their sizes span a doubling. `prepare` is told each size, and what fits it.
    fn worst_after(prepare: impl Fn(&TestMap<u64, u64>, &Heap, [usize; 2], &mut Context<'_>)) -> usize {
        let percent = |bytes| {
            let plain = fits_under_a_limit(bytes);
            median(|| with_domain(|domain, heap| {
                let (map, mut cx) = (TestMap::new(domain), domain.register().unwrap());
                heap.set_cap(bytes);
                prepare(&map, heap, [bytes, plain], &mut cx);
                fill_until_full(&map, &mut cx) * 100 / plain
            }))
        };
        (0..10).map(|step| percent((60_000.0 * 1.072_f64.powi(step)) as usize)).min().unwrap()
    }

    /// On 64-bit targets it has homes, and may be refused others, or the nodes to leave them for.
    #[test]
    fn a_reserve_too_large_for_the_heap_does_a_map_in_use_no_harm() {
        for (held, asked) in [(30, 120), (40, 110), (40, 250)] {
            let worst = worst_after(|map, _, [_, plain], cx| {
                fill(map, (plain * held / 100) as u64, cx);
                let _ = map.reserve(plain * asked / 100, cx);
            });
            assert!(worst >= 75, "{worst}% after {held}% and {asked}%");
        }
    }

    /// Others have taken most of the heap since, so even the size that it settles for is too large. So is
    /// the one that inserts double to.
    #[test]
    fn nor_does_one_that_goes_by_an_old_refusal() {
        for times in [0, 50] {
            let worst = worst_after(|map, heap, [bytes, plain], cx| {
                heap.set_cap(3 * bytes);
                for key in 0..fill_until_full(map, cx) as u64 {
                    while map.remove(&key, cx).is_err() {
                        cx.tick();
                    }
                }
                cx.flush().unwrap();
                map.shrink_to_fit(cx).unwrap();
                cx.flush().unwrap();
                heap.set_cap(bytes);
                let _ = map.reserve(times * plain, cx);
            });
            assert!(worst >= 75, "{worst}% after {times} times");
        }
    }

    #[test]
    fn nor_does_one_that_a_guarantee_has_overridden() {
        let worst = worst_after(|map, _, [_, plain], cx| {
            map.reserve(plain, cx).unwrap();
            map.guarantee(10, cx).unwrap();
            map.guarantee(0, cx).unwrap();
        });
        assert!(worst >= 75, "{worst}%");
    }

    /// The smaller table is too small for a cushion. A `reserve` that is refused its buckets changes nothing.
    #[test]
    fn an_old_refusal_is_no_obstacle_to_a_reserve() {
        for (limit, keys, buckets) in [(usize::MAX, 3000, 512), (64 << 20, 3000, 512), (usize::MAX, 40, 8)] {
            with_domain(|_, heap| {
                let domain = Domain::with_limit(heap, limit);
                let (map, full) = (TestMap::new(&domain), TestMap::new(&domain));
                let mut cx = domain.register().unwrap();
                heap.set_cap(200_000);
                fill_until_full(&full, &mut cx);
                heap.set_cap(Heap::ROOMY);
                map.reserve(keys, &cx).unwrap();
                assert!(map.reserve(1 << 29, &cx).is_err());
                assert_eq!(map.buckets(&cx), buckets);
                let some = keys * 2 / 3;
                assert_eq!((fill(&map, some as u64, &mut cx), map.stats(&cx).shrinks), (some, 0));
            });
        }
    }

    #[test]
    fn loads_between_removals_leave_the_table_free_to_shrink() {
        for says_length in [true, false] {
            with_domain(|domain, _| {
                let (map, mut cx) = (TestMap::new(domain), domain.register().unwrap());
                fill(&map, 10_000, &mut cx);
                for key in (100..10_000).rev() {
                    map.remove(&key, &cx).unwrap();
                    let mut row = (key % 4 == 0).then_some((0, 0));
                    match says_length {
                        _ if row.is_none() => {}
                        true => map.try_extend(row, &cx).unwrap(),
                        false => map.try_extend(std::iter::from_fn(|| row.take()), &cx).unwrap(),
                    }
                    cx.tick();
                }
                assert!(map.buckets(&cx) <= 128, "{:?}", map.stats(&cx));
            });
        }
    }

    /// At some of these counts, as many new keys would double the table.
    #[test]
    fn a_small_load_of_present_keys_does_not_double_the_table() {
        for keys in (2400..3100).step_by(100) {
            with_domain(|domain, _| {
                let (map, mut cx) = (TestMap::new(domain), domain.register().unwrap());
                fill(&map, keys, &mut cx);
                while map.maintain(&cx) {}
                let buckets = map.buckets(&cx);
                map.try_extend((0..200).map(|key| (key, 0)), &cx).unwrap();
                assert_eq!(map.buckets(&cx), buckets, "with {keys} keys");
            });
        }
    }

    #[test]
    fn small_loads_leave_a_reserved_table_as_inserts_would() {
        with_domain(|domain, _| {
            let (map, mut cx) = (TestMap::new(domain), domain.register().unwrap());
            map.reserve(7000, &cx).unwrap();
            for first in (0..7000_u64).step_by(100) {
                map.try_extend((first..first + 100).map(|key| (key, key)), &cx).unwrap();
                cx.tick();
            }
            assert!(!map.maintain(&cx), "it has yet to move into homes");
        });
    }

    #[test]
    fn so_does_one_large_load_under_a_limit() {
        let domain = Domain::with_limit(&std::alloc::System, 64 << 20);
        let (map, cx) = (TestMap::new(&domain), domain.register().unwrap());
        map.reserve(7000, &cx).unwrap();
        map.try_extend((0..7000_u64).map(|key| (key, key)), &cx).unwrap();
        assert!(!map.maintain(&cx), "it has yet to move into homes");
    }

    #[test]
    fn a_reserve_made_during_a_load_outlasts_it() {
        with_domain(|domain, _| {
            let (map, cx) = (TestMap::new(domain), domain.register().unwrap());
            let reserve = |&key: &u64| {
                if key == 0 {
                    map.reserve(600, &cx).unwrap();
                }
            };
            map.try_extend((0..5000).inspect(reserve).map(|key| (key, key)), &cx).unwrap();
            map.clear(&cx).unwrap();
            assert_eq!(map.buckets(&cx), 128);
        });
    }

    /// The other thread comes in at each call of the allocator, and at each stage of a doubling.
    #[test]
    fn a_guarantee_holds_whatever_another_thread_resizes_meanwhile() {
        const ENTRIES: u64 = 2600;
        for keys in [2560, 2566, 2576, 2590] {
            let has_such_a_call = |&nth: &usize| {
                with_domain(|domain, heap| {
                    let map = TestMap::new(domain);
                    let (mut cx, other) = (domain.register().unwrap(), domain.register().unwrap());
                    fill(&map, keys, &mut cx);
                    let intrude = || {
                        map.insert(keys, keys, &other).unwrap();
                        (0..4).for_each(|_| _ = map.maintain(&other));
                        None
                    };
                    let call = || map.guarantee(ENTRIES as usize, &cx).unwrap();
                    let hit = hook::at_nth(nth, |it| it == Callback::Alloc, &intrude, call);
                    drop(other);
                    heap.set_cap(0);
                    map.clear(&cx).unwrap();
                    cx.flush().unwrap();
                    assert_eq!(
                        fill(&map, ENTRIES, &mut cx),
                        ENTRIES as usize,
                        "{keys}, call {nth}"
                    );
                    hit.is_some()
                })
            };
            assert!((0..24).take_while(has_such_a_call).count() > 4);
        }
    }

    #[test]
    fn a_scan_that_removes_all_it_meets_leaves_buckets_of_ordinary_length() {
        for (keys, start, maintains, gave_way) in [
            (30_000, 0, true, false),
            (20_000, 0, false, false),
            (20_000, 5 << (usize::BITS - 3), true, false),
            (20_000, 0, false, true),
        ] {
            with_domain(|domain, heap| {
                let (map, mut cx) = (TestMap::new(domain), domain.register().unwrap());
                // What is left of a reservation stands.
                let mut least = 2;
                if gave_way {
                    map.reserve(96, &cx).unwrap();
                    heap.set_cap(heap.live());
                    fill(&map, keys, &mut cx);
                    heap.set_cap(Heap::ROOMY);
                    least = map.buckets(&cx);
                }
                fill(&map, keys, &mut cx);
                let (mut cursor, mut buckets) = (Cursor::from_bits(start), 0);
                while !map.is_empty() {
                    let remove = |key: &u64, _: &u64| _ = map.remove(key, &cx).unwrap();
                    cursor = map.scan(cursor, 2, remove, &cx).unwrap_or(Cursor::START);
                    _ = maintains && map.maintain(&cx);
                    cx.tick();
                    if buckets != map.buckets(&cx) || map.len() % 500 < 4 {
                        let stats = map.stats(&cx);
                        assert!(stats.longest_chain <= ORDINARY, "{stats:?}");
                        buckets = stats.buckets;
                    }
                }
                while map.maintain(&cx) {}
                assert!(map.buckets(&cx) <= least, "{:?}", map.stats(&cx));
            });
        }
    }

    #[test]
    fn evicting_the_first_entries_that_retain_shows_leaves_buckets_of_ordinary_length() {
        for (keys, evicted, rounds) in [(4000, 400, 120), (1000, 10, 600), (2000, 1000, 20)] {
            with_domain(|domain, _| {
                let (map, mut cx) = (TestMap::new(domain), domain.register().unwrap());
                fill(&map, keys, &mut cx);
                let mut new_keys = keys..;
                for _ in 0..rounds {
                    let mut shown = 0..;
                    map.retain(|_, _| shown.next() >= Some(evicted), &cx).unwrap();
                    new_keys
                        .by_ref()
                        .take(evicted)
                        .for_each(|key| assert!(insert(&map, key, &mut cx)));
                }
                let stats = map.stats(&cx);
                assert!(
                    stats.entries == keys as usize && stats.longest_chain <= ORDINARY,
                    "{stats:?}"
                );
            });
        }
    }

    #[test]
    fn a_retain_that_keeps_little_takes_little_memory_of_its_own() {
        for (keys, one_in) in [(30_000, 100), (40_000, 100), (48_000, 1000)] {
            with_domain(|domain, heap| {
                let (map, mut cx) = (TestMap::new(domain), domain.register().unwrap());
                fill(&map, keys, &mut cx);
                while map.maintain(&cx) {}
                cx.flush().unwrap();
                let before = heap.live();
                heap.forget_peak();
                map.retain(|key, _| key % one_in == 0, &cx).unwrap();
                assert!(heap.peak() <= before + before / 10, "{before} rose to {}", heap.peak());
                assert_eq!(map.len() as u64, keys / one_in);
                while map.maintain(&cx) {}
                cx.flush().unwrap();
                assert!(heap.live() <= before / 10, "{before} fell to {}", heap.live());
            });
        }
    }

    #[test]
    fn a_load_gives_back_the_blocks_that_it_did_not_fill() {
        for panics in [false, true] {
            with_domain(|domain, heap| {
                let (map, cx) = (TestMap::new(domain), domain.register().unwrap());
                let row = |row: u64| if panics && row == 5 { resume_unwind(Box::new(())) } else { (row, row) };
                let few = Overstated((0..10).map(row), 20_000);
                let loaded = catch_unwind(AssertUnwindSafe(|| map.try_extend(few, &cx).is_ok()));
                assert_eq!(loaded.ok(), (!panics).then_some(true));
                let unaccounted = heap.live() - map.allocation_size(&cx);
                assert!(unaccounted < 16 * 1024, "{unaccounted} bytes");
            });
        }
    }

    #[test]
    fn a_load_that_understates_its_length_stops_at_its_end_and_at_the_usual_size() {
        for keys in [0, 1, 12, 13, 700, 5000] {
            with_domain(|domain, _| {
                let (map, plain) = (TestMap::new(domain), TestMap::new(domain));
                let mut cx = domain.register().unwrap();
                // Each key comes twice, and the iterator would go on after its end.
                let mut rows = 0..;
                let entries = std::iter::from_fn(|| {
                    rows.next().filter(|&row| row != 2 * keys).map(|row: u64| (row / 2, row))
                });
                map.try_extend(entries, &cx).unwrap();
                assert_eq!((map.len() as u64, rows.next()), (keys, Some(2 * keys + 1)));
                assert!((0..keys).all(|key| map.get(&key, &cx) == Some(&(2 * key + 1))));
                fill(&plain, keys + 1, &mut cx);
                assert!(map.buckets(&cx) <= 2 * plain.buckets(&cx), "{:?}", map.stats(&cx));
            });
        }
    }

    #[test]
    fn a_load_that_runs_past_its_length_never_halves_the_table() {
        with_domain(|domain, _| {
            let (map, cx) = (TestMap::new(domain), domain.register().unwrap());
            let (mut most, repeats) = (0, (0..12_000_u64).map(|row| row % 100));
            let watch = |_: &u64| {
                assert!(map.buckets(&cx) >= most, "it had {most} buckets");
                most = map.buckets(&cx);
            };
            let keys = Overstated(repeats.chain(100..20_000).inspect(watch), 6000);
            map.try_extend(keys.map(|key| (key, key)), &cx).unwrap();
        });
    }

    #[test]
    fn a_load_doubles_a_full_table_once_for_a_new_key_and_not_for_present_ones() {
        for (keys, most) in [([1, 2, 3], 1024), ([6144, 2, 3], 2048)] {
            with_domain(|domain, _| {
                let (map, mut cx) = (TestMap::new(domain), domain.register().unwrap());
                map.reserve(6144, &cx).unwrap();
                fill(&map, 6144, &mut cx);
                map.try_extend(Overstated(keys.map(|key| (key, 0)).into_iter(), 0), &cx).unwrap();
                assert!(map.buckets(&cx) <= most, "{:?}", map.stats(&cx));
            });
        }
    }

    #[test]
    fn a_clone_takes_what_its_original_does() {
        for keys in [3000, 5500, 21_000, 30_000] {
            with_domain(|domain, heap| {
                let (map, mut cx) = (TestMap::new(domain), domain.register().unwrap());
                fill(&map, keys, &mut cx);
                while map.maintain(&cx) {}
                cx.flush().unwrap();
                let (before, size) = (heap.live(), map.allocation_size(&cx));
                heap.forget_peak();
                let copy = map.try_clone(&cx).unwrap();
                let taken = heap.peak() - before;
                assert!(taken <= size + size / 10, "{taken} bytes for a copy of {size}");
                assert!(copy == map && !copy.maintain(&cx));
            });
        }
    }

    #[test]
    fn idle_contexts_cost_a_map_next_to_nothing() {
        for keys in [30, 300, 3000] {
            let [alone, beside] = [0, 200].map(|idle| {
                with_domain(|domain, _| {
                    let _idle: Vec<_> =
                        (0..idle).map(|_| domain.register().unwrap().into_offline()).collect();
                    let mut cx = domain.register().unwrap();
                    // Each map has another salt.
                    let maps = [(); 8].map(|()| TestMap::new(domain));
                    maps.iter()
                        .map(|map| (fill(map, keys, &mut cx), map.allocation_size(&cx)).1)
                        .sum::<usize>()
                })
            });
            assert!(beside <= alone + alone / 8, "{beside} bytes, and {alone} alone");
        }
    }
}

/// It was another map that found the heap full, and the homes have room for the load.
#[test]
#[cfg(target_pointer_width = "64")]
fn a_reserved_table_with_homes_takes_again_what_it_has_held() {
    for free in [100, 300] {
        with_domain(|domain, heap| {
            let (mut map, mut cx) = (floe::HashMap::new(domain), domain.register().unwrap());
            map.reserve(4000, &cx).unwrap();
            fill(&map, 4000, &mut cx);
            while map.maintain(&cx) {}
            map.drain().for_each(drop);
            cx.flush().unwrap();
            heap.set_cap(heap.live() + 200_000);
            let hog = BoxedHashMap::new(domain);
            while (0..4).any(|_| (hog.insert(hog.len(), [0_u8; 200], &cx).is_ok(), cx.tick()).0) {}
            for key in 0..free {
                hog.remove(&key, &cx).unwrap();
                cx.flush().unwrap();
            }
            map.try_extend((0..4000).map(|key| (key, key)), &cx).unwrap();
        });
    }
}

/// It takes the nodes for leaving its homes ahead, and a sparse table fills only two in three.
#[test]
#[cfg(target_pointer_width = "64")]
fn a_reserve_gives_back_the_nodes_that_it_did_not_fill() {
    with_domain(|domain, heap| {
        let (map, mut cx) = (floe::HashMap::new(domain), domain.register().unwrap());
        fill(&map, 20_000, &mut cx);
        map.retain(|&key, _| key < 7000, &cx).unwrap();
        cx.flush().unwrap();
        let unaccounted = || heap.live() - map.allocation_size(&cx) - domain.stats().retired_bytes;
        let (buckets, before) = (map.buckets(&cx), unaccounted());
        map.reserve(30_000, &cx).unwrap();
        assert_eq!(map.buckets(&cx), 2 * buckets);
        assert!(unaccounted() < before + 16 * 1024, "{before} bytes rose to {}", unaccounted());
    });
}

/// Others hold the heap for a while, so the table is refused the homes that it would get.
#[test]
#[cfg(target_pointer_width = "64")]
fn under_a_limit_a_reservation_stands_whatever_was_refused() {
    with_domain(|_, heap| {
        let domain = Domain::with_limit(heap, 16 << 20);
        let (map, mut cx) = (floe::HashMap::new(&domain), domain.register().unwrap());
        map.guarantee(2400, &cx).unwrap();
        fill(&map, 2400, &mut cx);
        map.guarantee(0, &cx).unwrap();
        cx.flush().unwrap();
        heap.set_cap(heap.live() + 6000);
        let buckets = map.buckets(&cx);
        map.reserve(10, &cx).unwrap();
        heap.set_cap(Heap::ROOMY);
        map.clear(&cx).unwrap();
        assert_eq!(map.buckets(&cx), buckets);
    });
}

/// The second `reserve` runs out in a split on its way, for which a boxed table has no cushion.
#[test]
fn a_boxed_table_gives_way_over_a_split_that_a_reserve_has_left() {
    for (bytes, percent) in (40_000..46_000).step_by(150).flat_map(|it| [(it, 55), (it, 60)]) {
        let plain = boxed::fits_under_a_limit(bytes);
        with_domain(|domain, heap| {
            let (map, mut cx) = (BoxedHashMap::new(domain), domain.register().unwrap());
            heap.set_cap(bytes);
            map.reserve(plain, &cx).unwrap();
            for _ in 0..plain * percent / 100 {
                let _ = map.insert(map.len() as u64, map.len() as u64, &cx);
                cx.tick();
            }
            let _ = map.reserve(3 * plain, &cx);
            let fits = fill_until_full(&map, &mut cx);
            assert!(fits * 4 >= plain * 3, "{fits} of {plain}, in {bytes} bytes");
        });
    }
}
