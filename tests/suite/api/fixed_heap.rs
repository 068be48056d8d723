//! How much of a fixed heap a map without a guarantee can use, and what it gives back.

use std::alloc::{GlobalAlloc, Layout};
use std::mem::MaybeUninit;

use floe::{
    Boxed, BoxedHashMap, Buckets, Context, DefaultHashBuilder, Domain, HashMap, Inline, Map,
    Outlives, RegionArena, Storage, WaitFreeHashMap,
};

use crate::support::{fill_until_full, median, usually, with_domain};

const KIB: usize = 1024;

/// Whether the domain is told the size of its heap.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Size {
    Given,
    Unknown,
}

/// Each of these sizes in KiB, both ways.
fn both_ways<const N: usize>(sizes: [usize; N]) -> impl Iterator<Item = (usize, Size)> {
    sizes.into_iter().flat_map(|kib| [Size::Given, Size::Unknown].map(|size| (kib * KIB, size)))
}

fn in_arena<R>(
    bytes: usize,
    size: Size,
    test: impl FnOnce(&Domain<'_>, &mut Context<'_>, &dyn GlobalAlloc) -> R,
) -> R {
    let arena: RegionArena = RegionArena::new();
    arena.add(vec![MaybeUninit::uninit(); bytes].leak()).unwrap();
    let domain =
        if size == Size::Given { Domain::with_limit(&arena, bytes) } else { Domain::new(&arena) };
    test(&domain, &mut domain.register().unwrap(), &arena)
}

/// Whether a write succeeds, with ticks.
fn succeeds(cx: &mut Context<'_>, write: impl Fn(&Context<'_>) -> bool) -> bool {
    (0..4).any(|_| (write(cx), cx.tick()).0)
}

/// Loads `batch` new keys at a time, with ticks between, until that adds none. Returns the count.
fn fill_by<St: Storage<u64, u64>, B: Buckets>(
    map: &Map<'_, u64, u64, DefaultHashBuilder, St, B>,
    (batch, is_exact): (u64, bool),
    cx: &mut Context<'_>,
) -> u64 {
    let adds = |cx: &Context<'_>| {
        let first = map.len() as u64;
        let entries = (first..first + batch).map(|key| (key, key));
        let _ = match is_exact {
            true => map.try_extend(entries, cx),
            false => map.try_extend(entries.filter(|_| true), cx),
        };
        map.len() as u64 > first
    };
    while succeeds(cx, adds) {}
    assert!((0..map.len() as u64).all(|key| map.get(&key, cx) == Some(&key)));
    map.len() as u64
}

macro_rules! for_each_map {
    ($($module:ident: $map:ident,)*) => {$(
        mod $module {
            use super::*;

            /// Returns the count at the first refusal.
            fn fill(map: &$map<u64, u64>, cx: &mut Context<'_>) -> u64 {
                (0..).take_while(|&key| succeeds(cx, |cx| map.insert(key, 0, cx).is_ok())).count() as u64
            }

            fn fits(bytes: usize, size: Size) -> u64 {
                in_arena(bytes, size, |domain, cx, _| fill(&$map::new(domain), cx))
            }

            #[test]
            fn a_larger_heap_holds_about_as_much_or_more() {
                for size in [Size::Given, Size::Unknown] {
                    let mut most = 0;
                    for bytes in (0..40).map(|step| (8.0 * 1.08_f64.powi(step)) as usize * KIB) {
                        let fits = fits(bytes, size);
                        assert!(fits * 10 >= most * 8, "{fits} in {bytes}, {size:?}; {most} in fewer");
                        most = most.max(fits);
                    }
                }
            }

            #[test]
            fn a_full_heap_takes_new_values_and_keeps_its_capacity_as_keys_come_and_go() {
                for (bytes, size) in both_ways([8, 21, 32, 50]) {
                    in_arena(bytes, size, |domain, cx, _| {
                        let map = $map::new(domain);
                        let fits = fill(&map, cx);
                        for key in 0..fits {
                            assert!(succeeds(cx, |cx| map.update(key, |old| old + 1, cx).is_ok()));
                        }
                        let mut oldest = 0;
                        for key in fits..5 * fits {
                            while !succeeds(cx, |cx| map.insert(key, 0, cx).is_ok()) {
                                assert!(succeeds(cx, |cx| map.remove(&oldest, cx).is_ok()));
                                oldest += 1;
                            }
                        }
                        let held = map.len() as u64;
                        assert!(held * 10 >= fits * 8, "{fits} fell to {held} in {bytes} bytes, {size:?}");
                    });
                }
            }

            #[test]
            fn reserve_leaves_room_for_entries() {
                for bytes in [8, 13, 32].map(|size| size * KIB) {
                    let plain = fits(bytes, Size::Given);
                    let known: u64 = (0..8).map(|_| fits(bytes, Size::Given)).sum();
                    for asked in [plain / 2, plain, 194, 2 * plain] {
                        let fits = |size| in_arena(bytes, size, |domain, cx, _| {
                            let map = $map::new(domain);
                            map.reserve(asked as usize, cx).unwrap();
                            fill(&map, cx)
                        });
                        let given = fits(Size::Given);
                        assert!(given >= asked.min(plain * 8 / 10), "{given} of {plain}, for {asked}");
                        // In the mean: in the smallest heap, a few salts in a hundred fall short.
                        let unknown: u64 = (0..8).map(|_| fits(Size::Unknown)).sum();
                        assert!(unknown * 4 >= known * 3, "{unknown} of {known}, for {asked}");
                    }
                }
            }

            /// The table has to halve again and again, which takes as many tries as the errors ask for.
            #[test]
            fn so_does_one_that_a_heap_of_unknown_size_could_never_fill() {
                let fits = |bytes, asked: u64| in_arena(bytes, Size::Unknown, |domain, cx, _| {
                    let map = $map::new(domain);
                    map.reserve(asked as usize, cx).ok()?;
                    Some(fill_until_full(&map, cx) as u64)
                });
                for bytes in [21, 32, 50, 130].map(|size| size * KIB) {
                    let plain = self::fits(bytes, Size::Given);
                    let tried = [1, 2, 4, 8].map(|times| median(|| fits(bytes, times * plain)));
                    assert!(tried[1].is_some(), "twice what fits is granted");
                    let is_enough = |fits: &u64| fits * 4 >= plain * 3;
                    assert!(tried.iter().flatten().all(is_enough), "{tried:?} of {plain}");
                }
            }

            /// The sizes span a doubling. A batch that fails is taken up again after a tick.
            #[test]
            fn batches_fill_a_heap_as_inserts_do() {
                let loaded = |bytes, size, asked, batch| in_arena(bytes, size, |domain, cx, _| {
                    let map = $map::new(domain);
                    map.reserve(asked as usize, cx).unwrap();
                    fill_by(&map, (batch, true), cx)
                });
                for (bytes, size) in both_ways([80, 92, 106, 122, 140]) {
                    let plain = fits(bytes, Size::Given);
                    // With no limit, a batch that doubles the table can leave it too large.
                    let (percent, large) = if size == Size::Given { (90, plain / 3) } else { (75, plain / 8) };
                    for (asked, batch) in [(0, 8), (0, large), (plain, 8), (plain, 200)] {
                        let fits = median(|| loaded(bytes, size, asked, batch));
                        assert!(
                            fits * 100 >= plain * percent,
                            "{fits} of {plain} by {batch}, in {bytes} bytes, {size:?}, for {asked}"
                        );
                    }
                }
            }

            /// Another map shares the heap. A load that fails is taken up again after a tick.
            #[test]
            fn so_do_loads_of_any_length_after_a_reserve_that_the_heap_cannot_meet() {
                let loaded = |bytes, size, (asked, earlier), load| in_arena(bytes, size, |domain, cx, _| {
                    let (map, other) = ($map::new(domain), $map::new(domain));
                    other.try_extend((0..20_u64).map(|key| (key, key)), cx).unwrap();
                    map.reserve(asked as usize, cx).unwrap();
                    (0..earlier).for_each(|key| assert!(succeeds(cx, |cx| map.insert(key, key, cx).is_ok())));
                    let fits = fill_by(&map, load, cx);
                    assert!((0..20).all(|key| other.get(&key, cx) == Some(&key)));
                    fits
                });
                for bytes in [15, 18, 21, 25, 80, 100, 125].map(|size| size * KIB) {
                    let plain = loaded(bytes, Size::Given, (0, 0), (1, true));
                    for (start, load) in [
                        ((plain, 0), (1 << 24, true)),
                        ((plain, 0), (1 << 24, false)),
                        ((plain, plain / 8), (1 << 24, true)),
                        ((2 * plain, 0), (plain / 6, true)),
                        ((3 * plain, plain / 4), (1 << 24, true)),
                    ] {
                        let fits = median(|| loaded(bytes, Size::Unknown, start, load));
                        assert!(
                            fits * 4 >= plain * 3,
                            "{fits} of {plain} by {load:?}, in {bytes} bytes, after {start:?}"
                        );
                    }
                }
            }

            /// Inserts have doubled the table once too often, and it may be halving. The sizes span a doubling.
            #[test]
            fn loads_fill_the_rest_of_a_heap_of_unknown_size() {
                for bytes in (0..24).map(|step| (40.0 * 1.03_f64.powi(step)) as usize * KIB) {
                    let plain = fits(bytes, Size::Given);
                    let fits = median(|| in_arena(bytes, Size::Unknown, |domain, cx, _| {
                        let map = $map::new(domain);
                        (0..plain * 3 / 5).for_each(|key| assert!(succeeds(cx, |cx| map.insert(key, key, cx).is_ok())));
                        fill_by(&map, (1 << 24, true), cx)
                    }));
                    assert!(fits * 4 >= plain * 3, "{fits} of {plain}, in {bytes} bytes");
                }
            }

            fn is_left_whole(bytes: usize, size: Size) -> bool {
                in_arena(bytes, size, |domain, cx, arena| {
                    let map = $map::new(domain);
                    for key in 0..fill(&map, cx) {
                        assert!(succeeds(cx, |cx| map.remove(&key, cx).is_ok()));
                    }
                    assert!(succeeds(cx, |cx| map.shrink_to_fit(cx).is_ok()));
                    cx.flush().unwrap();
                    let most = Layout::from_size_align(bytes - 6 * KIB, 8).unwrap();
                    // SAFETY: the size is not zero.
                    !unsafe { arena.alloc(most) }.is_null()
                })
            }

            #[test]
            fn a_map_that_is_empty_and_shrunk_leaves_its_heap_whole() {
                for (bytes, size) in both_ways([16, 32, 200]) {
                    assert!(is_left_whole(bytes, size), "of {bytes} bytes, {size:?}");
                }
            }

            /// About one salt in some thousands leaves a block further up.
            #[test]
            fn so_does_one_that_has_undone_a_doubling() {
                let cut = (140..200).filter(|kib| !is_left_whole(kib * KIB, Size::Unknown));
                let cut = Vec::from_iter(cut);
                assert!(cut.len() <= 1, "heaps of {cut:?} KiB");
            }

            #[test]
            fn clear_takes_little_memory_of_its_own() {
                with_domain(|domain, heap| {
                    let (map, mut cx) = ($map::new(domain), domain.register().unwrap());
                    (0..30_000_u64).for_each(|key| _ = (map.insert(key, key, &cx).map(drop), cx.tick()));
                    let before = heap.live();
                    heap.forget_peak();
                    map.clear(&cx).unwrap();
                    assert!(heap.peak() <= before + before / 10, "{before} rose to {}", heap.peak());
                    assert_eq!((map.len(), map.buckets(&cx)), (0, 2));
                });
            }

            #[test]
            fn a_map_with_one_entry_is_small() {
                with_domain(|domain, heap| {
                    let mut cx = domain.register().unwrap();
                    let maps: Vec<$map<u64, u64>> = (0..1000).map(|_| $map::new(domain)).collect();
                    maps.iter().for_each(|map| _ = map.insert(1, 1, &cx).unwrap());
                    cx.flush().unwrap();
                    let each = (size_of_val(&maps[..]) + heap.live()) / maps.len();
                    assert!(each <= 512, "{each} bytes a map");
                });
            }
        }
    )*};
}

for_each_map!(inline: HashMap, boxed: BoxedHashMap, wait_free: WaitFreeHashMap,);

/// How many `u32` keys with values of `V` fit after a `reserve`, if that is granted and a put has so many `tries`.
fn fits_after_reserve<V: Default, St: Storage<u32, V> + for<'a> Outlives<'a, u32, V>>(
    (bytes, size): (usize, Size),
    asked: usize,
    tries: usize,
) -> Option<usize> {
    in_arena(bytes, size, |domain, cx, _| {
        let map = Map::<_, _, DefaultHashBuilder, St>::new(domain);
        map.reserve(asked, cx).ok()?;
        let mut put = |key| (map.insert(key, V::default(), cx).is_ok(), cx.tick()).0;
        Some((0..).take_while(|&key| (0..tries).any(|_| put(key))).count())
    })
}

/// Reserves so many `percent` of what fits each heap under a limit, and finds three quarters to fit without.
#[track_caller]
fn assert_reserve_is_no_obstacle<V: Default, St: Storage<u32, V> + for<'a> Outlives<'a, u32, V>>(
    heaps: impl IntoIterator<Item = usize>,
    percent: usize,
    tries: usize,
) {
    let mut granted = 0;
    for bytes in heaps {
        let plain = fits_after_reserve::<V, St>((bytes, Size::Given), 0, 4).unwrap();
        let asked = plain * percent / 100;
        let fits = median(|| {
            let fits = fits_after_reserve::<V, St>((bytes, Size::Unknown), asked, tries);
            assert!(fits.is_some() || percent > 100, "{asked} are refused, in {bytes} bytes");
            fits
        });
        // The buckets alone may be too much for the heap.
        let is_enough = fits.map_or(percent > 300, |fits| fits * 4 >= plain * 3);
        assert!(is_enough, "{fits:?} of {plain}, in {bytes} bytes, for {asked}");
        granted += usize::from(fits.is_some());
    }
    assert!(granted > 0, "no heap has room for the buckets");
}

/// The heap has room for 16,384 buckets, but not for their cushion too.
#[test]
fn a_reserve_whose_buckets_take_most_of_a_heap_of_unknown_size_makes_do_with_fewer() {
    for percent in [110, 125, 145] {
        let bytes = 16_384 * size_of::<usize>() * percent / 100;
        let fits =
            |size, asked| fits_after_reserve::<u32, Inline>((bytes, size), asked, 2000).unwrap();
        let (plain, fits) = (fits(Size::Given, 0), median(|| fits(Size::Unknown, 90_000)));
        assert!(fits * 4 >= plain * 3, "{fits} of {plain}, in {bytes} bytes");
    }
}

/// On 64-bit targets the table moves into homes, and the heap may run out before its nodes are free.
#[test]
fn a_reserved_table_in_a_small_heap_of_unknown_size_finishes_what_makes_room() {
    assert_reserve_is_no_obstacle::<u32, Boxed>((7800..11_000).step_by(16), 100, 4);
}

/// In the first two heaps, homes and the nodes that overflow them leave no room to give them up. In the others,
/// a segment is refused while much is still free.
#[test]
#[cfg(target_pointer_width = "64")]
fn a_reserved_table_that_is_outgrown_in_a_heap_of_unknown_size_does_without_homes() {
    assert_reserve_is_no_obstacle::<u64, Inline>(
        [21, 258, 600, 608, 620, 624].map(|size| size * KIB),
        50,
        4,
    );
}

/// The sizes span a doubling. Each put is tried twice at most.
#[test]
fn inserts_go_on_while_a_table_that_is_several_times_too_large_halves() {
    let heaps = || (0..12).map(|step| (100.0 * 1.06_f64.powi(step)) as usize * KIB);
    for percent in [200, 300] {
        assert_reserve_is_no_obstacle::<u32, Inline>(heaps(), percent, 2);
        assert_reserve_is_no_obstacle::<u64, Boxed>(heaps(), percent, 2);
    }
    assert_reserve_is_no_obstacle::<[u64; 3], Boxed>(heaps(), 400, 2);
    // Larger entries gain least from a halving, and in some heaps fall just short.
    let [plain, fits] = [(Size::Given, 0), (Size::Unknown, 4)].map(|(size, times)| {
        let fits = |heap, asked| fits_after_reserve::<[u64; 7], Boxed>(heap, asked, 2).unwrap();
        heaps()
            .map(|bytes| fits((bytes, size), times * fits((bytes, Size::Given), 0)))
            .sum::<usize>()
    });
    assert!(fits * 4 >= plain * 3, "{fits} of {plain}");
}

/// The writes between two looks at the heap could take all the room that the next array needs.
#[test]
fn a_small_table_that_is_far_too_large_gives_way_in_time() {
    assert_reserve_is_no_obstacle::<u32, Inline>((7000..12_000).step_by(64), 400, 100);
}

/// The table is too small for a cushion, and the loads must not take the room for its halving.
#[test]
#[cfg(target_pointer_width = "64")]
fn so_does_one_of_a_few_buckets_that_loads_fill() {
    let [plain, loaded] = [Size::Given, Size::Unknown].map(|size| {
        let fits = |bytes| {
            in_arena(bytes, size, |domain, cx, _| {
                let map = BoxedHashMap::new(domain);
                map.reserve(30, cx).unwrap();
                fill_by(&map, (200, true), cx)
            })
        };
        (5400..5800).step_by(4).map(fits).sum::<u64>()
    });
    assert!(loaded * 4 >= plain * 3, "{loaded} of {plain}");
}

/// The arrays that it leaves wait for a tick, so each halving calls for a smaller table still.
#[test]
fn a_load_halves_a_reserved_table_to_suit_the_room_that_is_left() {
    for bytes in (0..24).map(|step| (100.0 * 1.03_f64.powi(step)) as usize * KIB) {
        let plain = fits_after_reserve::<u32, Inline>((bytes, Size::Given), 0, 4).unwrap();
        let loaded = in_arena(bytes, Size::Unknown, |domain, cx, _| {
            let map = HashMap::new(domain);
            map.reserve(2 * plain, cx).unwrap();
            map.try_extend((0..2 * plain as u32).map(|key| (key, key)), cx).unwrap_err();
            map.len()
        });
        assert!(loaded * 4 >= plain, "{loaded} of {plain}, in {bytes} bytes");
    }
}

/// It has fewer entries than the table has buckets, but a node for each would be too much.
#[test]
fn a_load_of_a_part_of_what_was_reserved_fits() {
    for bytes in (0..24).map(|step| (100.0 * 1.03_f64.powi(step)) as usize * KIB) {
        let plain = fits_after_reserve::<u32, Inline>((bytes, Size::Given), 0, 4).unwrap();
        in_arena(bytes, Size::Unknown, |domain, cx, _| {
            let map = HashMap::new(domain);
            map.reserve(plain, cx).unwrap();
            let loaded = map.try_extend((0..plain as u32 / 4).map(|key| (key, key)), cx);
            assert!(loaded.is_ok(), "{} of {plain}, in {bytes} bytes", map.len());
        });
    }
}

#[test]
fn try_extend_fills_most_of_a_heap_without_a_tick() {
    for (bytes, size) in both_ways([8, 20, 32, 45, 300]) {
        let fits = in_arena(bytes, size, |domain, cx, _| {
            let map = HashMap::new(domain);
            (0..)
                .take_while(|&key: &u64| succeeds(cx, |cx| map.insert(key, key, cx).is_ok()))
                .count()
        });
        for hint in [fits, 100 * fits, usize::MAX] {
            in_arena(bytes, size, |domain, cx, _| {
                let map = HashMap::new(domain);
                let _ = map.try_extend((0..hint as u64).map(|key| (key, key)), cx);
                assert!(
                    map.len() * 10 >= fits * 7,
                    "{} of {fits}, in {bytes} bytes, {size:?}, {hint}",
                    map.len()
                );
            });
        }
    }
}

/// Whether a map of `part` entries takes as many again in one load.
fn doubles_in_one_load(bytes: usize, part: usize) -> bool {
    in_arena(bytes, Size::Given, |domain, cx, _| {
        let (map, entry) = (HashMap::new(domain), |key| (key as u32, [0_u64; 7]));
        for (key, value) in (0..part).map(entry) {
            assert!(succeeds(cx, |cx| map.insert(key, value, cx).is_ok()));
        }
        map.try_extend((part..2 * part).map(entry), cx).is_ok() && map.len() == 2 * part
    })
}

/// In a few of these heaps there is room to double the table, but only if ticks free its old nodes.
#[test]
fn a_load_that_doubles_the_entries_fits_with_no_tick() {
    // 400 is a little more than 64 buckets are meant for.
    let just_over = (85 * KIB..125 * KIB).step_by(256).map(|bytes| (bytes, 400));
    let thirds = (0..140).map(|step| {
        let bytes = (80.0 * 1.005_f64.powi(step) * KIB as f64) as usize;
        (bytes, fits_after_reserve::<[u64; 7], Inline>((bytes, Size::Given), 0, 4).unwrap() / 3)
    });
    for (bytes, part) in just_over.chain(thirds) {
        assert!(usually(|| doubles_in_one_load(bytes, part)), "{part} more, in {bytes} bytes");
    }
}

/// In these heaps the room only just lets it double. About 3 salts in 100 fall short, and 14 if the load
/// counts on ticks.
#[test]
#[cfg(target_pointer_width = "64")]
fn it_seldom_falls_short_where_there_is_only_just_room() {
    let heaps = (100 * KIB..103 * KIB).step_by(256).cycle().take(600);
    let short = heaps.filter(|&bytes| !doubles_in_one_load(bytes, 400)).count();
    assert!(short <= 42, "{short} of 600");
}

/// Each batch is a large part of the map when the table outgrows its homes. The sizes span a doubling.
#[test]
#[cfg(target_pointer_width = "64")]
fn large_batches_let_a_table_give_up_its_homes() {
    for bytes in (0..24).map(|step| (100.0 * 1.03_f64.powi(step)) as usize * KIB) {
        let by = |batch| {
            in_arena(bytes, Size::Given, |domain, cx, _| {
                fill_by(&HashMap::new(domain), (batch, true), cx)
            })
        };
        let (plain, loaded) = (by(1), median(|| by(1000)));
        assert!(loaded * 10 >= plain * 9, "{loaded} of {plain}, in {bytes} bytes");
    }
}

/// It keeps the garbage of every doubling. The sizes span one.
#[test]
fn with_no_length_it_fills_half_of_a_heap_whose_size_is_given() {
    for bytes in (0..12).map(|step| (100.0 * 1.06_f64.powi(step)) as usize * KIB) {
        let plain = fits_after_reserve::<u64, Inline>((bytes, Size::Given), 0, 4).unwrap();
        let loaded = median(|| {
            in_arena(bytes, Size::Given, |domain, cx, _| {
                let map = HashMap::new(domain);
                map.try_extend((0_u32..).map(|key| (key, 0_u64)).filter(|_| true), cx).unwrap_err();
                map.len()
            })
        });
        assert!(loaded * 2 >= plain, "{loaded} of {plain}, in {bytes} bytes");
    }
}

#[test]
fn a_large_inline_value_takes_a_few_times_its_size() {
    with_domain(|domain, heap| {
        let (map, cx) = (HashMap::new(domain), domain.register().unwrap());
        map.insert(1_u64, [0_u8; KIB], &cx).unwrap();
        assert!(heap.peak() <= 12_000, "{} bytes", heap.peak());
    });
}

/// On wait-free buckets, which have no homes to weigh too.
#[test]
fn a_table_doubles_only_once_the_heap_has_room_to_fill_it() {
    let domain = Domain::with_limit(&std::alloc::System, 128 * KIB);
    let (map, mut cx) = (WaitFreeHashMap::<u64, u64>::new(&domain), domain.register().unwrap());
    let buckets_after = |keys: std::ops::Range<u64>, cx: &mut Context<'_>| {
        for key in keys {
            map.insert(key, 0, cx).unwrap();
            cx.tick();
        }
        map.buckets(cx)
    };
    assert_eq!(buckets_after(0..380, &mut cx), 64);
    // It leaves enough for the larger array and for these keys, but not for two nodes a bucket.
    let hog = BoxedHashMap::new(&domain);
    while domain.stats().live_bytes < 118 * KIB {
        hog.insert(hog.len(), [0_u8; KIB], &cx).unwrap();
        cx.tick();
    }
    assert_eq!(buckets_after(380..480, &mut cx), 64);
    drop(hog);
    assert_eq!(buckets_after(480..580, &mut cx), 128);
}
