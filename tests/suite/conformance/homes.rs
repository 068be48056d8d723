//! Tables that keep their entries in the bucket array, and use a slot again once it has cooled.

use std::collections::HashSet;
use std::fmt::Debug;
use std::hash::Hash;

use floe::{Context, Error, HashMap, Policy, Sizing};

use super::capacity::insist;
use crate::support::hook::{self, Callback};
use crate::support::{Hashing, Method, Model, Rig, Subject, Table, each_subject, rng, with_domain};

fn with_homes(wanted: fn(Subject) -> bool, mut test: impl FnMut(&Rig<'_, '_>)) {
    each_subject(|subject| {
        if subject.has_homes() && wanted(subject) {
            subject.run(&mut test);
        }
    });
}

fn inline(subject: Subject) -> bool {
    subject.items_per_entry == 0
}

/// Only that policy resizes at a known length.
fn counted(subject: Subject) -> bool {
    subject.policy == Policy::GlobalCount
}

fn inline_and_counted(subject: Subject) -> bool {
    inline(subject) && counted(subject)
}

/// So few that one home holds them all, and a replacement too.
const FEW: u32 = 5;

/// A table with homes and the keys below [`FEW`].
fn nearly_empty<'d>(rig: &Rig<'d, '_>, cx: &mut Context<'_>) -> Box<dyn Table + 'd> {
    let table = rig.table_with(Sizing::new().min_buckets(16), Hashing::Good);
    table.fill(0..16, cx);
    table.settle(cx);
    table.drain(FEW..16, cx);
    rig.reclaim(cx);
    table
}

/// Replaces the newest key of a window that slides, drops the oldest, and adds the next.
fn slide(table: &dyn Table, oldest: u32, width: u32, cx: &Context<'_>) {
    let newest = oldest + width - 1;
    assert_eq!(table.insert(newest, newest, cx), Some(newest));
    table.drain([oldest], cx);
    table.fill([newest + 1], cx);
}

#[test]
fn a_table_of_steady_size_needs_no_memory() {
    with_homes(inline, |rig| {
        let mut cx = rig.context();
        let table = nearly_empty(rig, &mut cx);
        let calls = hook::count(&[Callback::Alloc], || {
            for oldest in 0..1000 {
                slide(&*table, oldest, FEW, &cx);
                assert_eq!(rig.domain.stats().retired_bytes, 0, "in round {oldest}");
                cx.tick();
            }
        });
        assert_eq!(calls, 0);
    });
}

#[test]
fn a_loaded_table_of_steady_size_seldom_copies_a_node() {
    const KEYS: u32 = 1600;
    with_homes(inline_and_counted, |rig| {
        let (table, mut cx) = (rig.table(), rig.context());
        table.fill(0..KEYS, &cx);
        table.settle(&cx);
        rig.reclaim(&mut cx);
        let mut copies = 0;
        let calls = hook::count(&[Callback::Alloc], || {
            for oldest in 0..2 * KEYS {
                slide(&*table, oldest, KEYS, &cx);
                copies += u32::from(rig.domain.stats().retired_bytes > 0);
                cx.tick();
            }
        });
        assert!(calls < 50 && copies < KEYS / 2, "{calls} allocations, {copies} copies");
    });
}

#[test]
fn slots_cool_when_only_handlers_write_and_a_thread_ticks() {
    with_homes(inline, |rig| {
        let mut cx = rig.context();
        let table = nearly_empty(rig, &mut cx);
        // With no reserve, a write that needed a node would fail.
        let mut irq = rig.domain.register_interrupt().unwrap();
        for oldest in 0..1000 {
            hook::as_handler(|| irq.run(|cx| slide(&*table, oldest, FEW, cx)));
            cx.tick();
        }
    });
}

#[test]
fn a_reference_outlasts_the_reuse_of_other_slots_until_its_tick() {
    const TURNS: u32 = 10_000;
    let mut rng = rng();
    with_homes(inline, |rig| {
        let mut contexts = [(); 3].map(|()| (rig.context(), Vec::<(*const u32, u32)>::new()));
        let table = rig.table_with(Sizing::new().min_buckets(16), Hashing::Good);
        table.fill(0..16, &contexts[0].0);
        table.settle(&contexts[0].0);
        let mut places = HashSet::new();
        for turn in 0..TURNS {
            let (cx, held) = &mut contexts[rng.usize(..3)];
            match rng.u8(..8) {
                0..4 => {
                    for (place, value) in held.drain(..) {
                        // SAFETY: the context that got the reference has not ticked since.
                        assert_eq!(unsafe { place.read_volatile() }, value, "in turn {turn}");
                    }
                    cx.tick();
                }
                4..6 => held.extend(table.reference(0, cx).map(|it| (std::ptr::from_ref(it), *it))),
                _ if rng.u8(..8) == 0 => _ = table.remove(0, cx),
                _ => _ = table.insert(0, turn, cx),
            }
            places.extend(held.last().map(|it| it.0));
        }
        assert!(places.len() < TURNS as usize / 20, "slots are not used again");
    });
}

#[test]
fn on_a_full_heap_a_write_that_waits_for_a_slot_to_cool_asks_for_a_tick() {
    with_homes(inline, |rig| {
        let mut cx = rig.context();
        let table = nearly_empty(rig, &mut cx);
        rig.heap.set_cap(0);
        // A refusal also empties the context's cache.
        assert!(table.reserve(1000, &cx).is_err());
        for _ in 0..3 {
            let error = (0..7).find_map(|_| table.call(Method::Insert.of(0, 0), &cx).err());
            assert_eq!(rig.domain.stats().retired_bytes, 0);
            assert_eq!(error, Some(Error::NotTicked { context: cx.id() }));
            cx.tick();
            table.insert(0, 0, &cx);
        }
    });
}

/// Removes the keys that `fill` inserted, with no new byte, and expects most of the memory back.
fn drain_without_memory(rig: &Rig<'_, '_>, table: &dyn Table, cx: &mut Context<'_>) {
    let (before, buckets) = (rig.heap.live(), table.buckets(cx));
    rig.heap.set_cap(0);
    for key in 0..table.len() as u32 {
        if let Err(error) = table.call(Method::Remove.of(key, 0), cx) {
            assert_eq!(error, Error::NotTicked { context: cx.id() });
            rig.reclaim(cx);
            table.drain([key], cx);
        }
    }
    for _ in 0..4 {
        table.settle(cx);
        rig.reclaim(cx);
    }
    assert!(table.is_empty() && table.buckets(cx) < buckets);
    assert!(rig.heap.live() < before / 3, "{} of {before} bytes are left", rig.heap.live());
}

#[test]
fn a_full_heap_drains_and_gets_the_homes_back() {
    with_homes(counted, |rig| {
        let (table, mut cx) = (rig.table(), rig.context());
        table.fill(0..3000, &cx);
        table.settle(&cx);
        rig.reclaim(&mut cx);
        drain_without_memory(rig, &*table, &mut cx);
    });
}

/// A table of this size takes several writes to allocate the homes that it doubles into.
const LARGE: usize = 1024;
/// Less than the first of those writes allocates, and more than any other write does.
const SEGMENTS: usize = 24 << 10;

/// Fills `table` until that first write. Returns the bytes in use before it.
fn begin_a_large_growth(rig: &Rig<'_, '_>, table: &dyn Table, cx: &mut Context<'_>) -> usize {
    table.fill(0..4 * LARGE as u32, cx);
    table.settle(cx);
    loop {
        rig.reclaim(cx);
        let before = rig.heap.live();
        table.fill([table.len() as u32], cx);
        assert_eq!(table.buckets(cx), LARGE, "one write made the whole array");
        if rig.heap.live() > before + SEGMENTS {
            return before;
        }
    }
}

#[test]
fn a_growth_that_runs_out_half_way_gives_its_memory_back() {
    with_homes(counted, |rig| {
        let (table, mut cx) = (rig.table(), rig.context());
        let before = begin_a_large_growth(rig, &*table, &mut cx);
        rig.heap.set_cap(rig.heap.live() + SEGMENTS);
        table.maintain(&cx);
        rig.reclaim(&mut cx);
        assert_eq!(table.buckets(&cx), LARGE);
        assert!(rig.heap.live() < before + 1000, "{before} bytes became {}", rig.heap.live());
        drain_without_memory(rig, &*table, &mut cx);
    });
}

#[test]
fn a_growth_is_given_up_if_handlers_drain_the_table_meanwhile() {
    with_homes(inline_and_counted, |rig| {
        let (table, mut cx) = (rig.table(), rig.context());
        let mut irq = rig.domain.register_interrupt().unwrap();
        begin_a_large_growth(rig, &*table, &mut cx);
        let grows = table.stats(&cx).grows;
        hook::as_handler(|| irq.run(|cx| table.drain(0..table.len() as u32, cx)));
        table.settle(&cx);
        assert_eq!((table.stats(&cx).grows, table.buckets(&cx)), (grows, 2));
    });
}

#[test]
fn a_large_least_size_costs_a_word_a_bucket_until_it_is_used() {
    with_homes(inline_and_counted, |rig| {
        for (buckets, settles) in [(1 << 20, false), (1 << 12, true)] {
            let cx = rig.context();
            let table = rig.table_with(Sizing::new().min_buckets(buckets), Hashing::Good);
            let calls = hook::count(&[Callback::Alloc], || {
                table.fill([0], &cx);
                settles.then(|| table.settle(&cx));
            });
            assert_eq!(table.buckets(&cx), buckets);
            assert!(calls < 16, "{calls} allocations");
            assert!(rig.heap.live() < 8 * buckets + (16 << 10), "{} bytes", rig.heap.live());
        }
    });
}

/// In a table of `len` keys, removes and inserts again the keys of each round, with a tick after it.
fn assert_doubles_once_at_most(len: u32, rounds: &[Vec<u32>]) {
    with_homes(counted, |rig| {
        let (table, mut cx) = (rig.table(), rig.context());
        table.fill(0..len, &cx);
        table.settle(&cx);
        let grows = table.stats(&cx).grows;
        for keys in rounds {
            for &key in keys {
                table.drain([key], &cx);
                table.fill([key], &cx);
            }
            cx.tick();
        }
        assert!(table.stats(&cx).grows <= grows + 1, "{:?}", table.stats(&cx));
    });
}

#[test]
fn a_hot_key_doubles_a_table_once_at_most() {
    assert_doubles_once_at_most(60, &Vec::from_iter((0..200).map(|round| vec![round / 20; 12])));
}

#[test]
fn hard_writing_of_every_key_doubles_a_table_once_at_most() {
    for keys in [60, 72] {
        let round = Vec::from_iter((0..keys).cycle().take(8 * keys as usize));
        assert_doubles_once_at_most(keys, &vec![round; 20]);
    }
}

#[test]
fn replacing_works_on_a_full_heap_after_a_borrower_has_come_home_by_itself() {
    const KEYS: u32 = 1150;
    with_homes(inline, |rig| {
        let (table, mut cx) = (rig.table(), rig.context());
        table.fill(0..KEYS, &cx);
        table.settle(&cx);
        cx.flush().unwrap();
        rig.heap.set_cap(0);
        assert!(table.reserve(1 << 20, &cx).is_err(), "this empties the cache");
        for key in 0..KEYS {
            insist(&*table, &mut Model::of([key]), Method::Insert, key, &mut cx);
            cx.tick();
            if key % 3 == 0 {
                insist(&*table, &mut Model::of([key]), Method::Remove, key, &mut cx);
                cx.tick();
            }
        }
    });
}

#[test]
fn a_hash_that_panics_in_a_migration_loses_no_entry() {
    with_homes(counted, |rig| {
        let panics_at = |nth: &usize| {
            let (table, mut cx) = (rig.table(), rig.context());
            let model = Model::of(0..table.fill_until_resize(16, &cx));
            let settle = || _ = hook::survive(|| table.settle(&cx));
            let hit =
                hook::at_nth(*nth, |it| it == Callback::Hash, &|| hook::plant_panic(), settle);
            table.assert_holds(&model, &cx);
            rig.reclaim(&mut cx);
            table.settle(&cx);
            table.assert_holds(&model, &cx);
            table.drain(0..table.len() as u32, &cx);
            hit.is_some()
        };
        let panics = (0..).step_by(3).take_while(panics_at).count();
        assert!(panics > 20 || !inline(rig.subject), "only {panics} hashes");
    });
}

/// Two that split one bucket write the same slots only if they hash alike.
#[test]
fn a_split_that_was_overtaken_spoils_no_entry_however_it_hashes() {
    let mut rng = rng();
    with_homes(inline_and_counted, |rig| {
        for nth in (0..64).cycle().take(200) {
            let (table, cx, rival) = (rig.table(), rig.context(), rig.context());
            let keys = table.fill_until_resize(16, &cx);
            let (hashes, lies) = (std::cell::Cell::new(0), rng.u32(..));
            let overtake = |callback| {
                let number =
                    (callback == Callback::Hash).then(|| hashes.replace(hashes.get() + 1))?;
                if number == nth {
                    table.settle(&rival);
                    table.fill(keys..keys + 70, &rival);
                }
                (number >= nth).then_some(lies.wrapping_add(number))
            };
            hook::with(&overtake, || table.settle(&cx));
            table.assert_holds(&Model::of(0..keys + 70), &cx);
        }
    });
}

#[test]
fn seventy_contexts_in_turn_count_exactly_and_resize() {
    for keys in [500, 4000, 14_000] {
        with_homes(counted, |rig| {
            let table = rig.table();
            let mut contexts: Vec<_> = (0..70).map(|_| rig.context()).collect();
            for key in 0..keys {
                let cx = &mut contexts[key as usize % 70];
                table.fill([key], cx);
                assert_eq!(table.len(), key as usize + 1);
                cx.tick();
            }
            let full = table.buckets(&contexts[0]);
            assert!((2..=8).contains(&(keys as usize / full)), "{full} buckets for {keys} keys");
            // Each key is removed by another context than the one that counted it.
            for key in (0..keys).rev() {
                let cx = &mut contexts[(key as usize + 1) % 70];
                table.drain([key], cx);
                assert_eq!(table.len(), key as usize);
                cx.tick();
            }
            let empty = table.buckets(&contexts[0]);
            assert!(empty <= full / 4, "{full} buckets became {empty}");
        });
    }
}

/// Takes entries of `bytes` through growth, replacement and a drain.
fn grow_and_drain<K, V>(bytes: usize, keys: u16, key: fn(u16) -> K, value: fn(u16) -> V)
where
    K: Copy + Hash + Eq + Debug,
    V: Copy + Eq + Debug,
{
    assert_eq!(size_of::<(K, V)>(), bytes);
    with_domain(|domain, _| {
        let (map, mut cx) = (HashMap::new(domain), domain.register().unwrap());
        for pass in 0..2 {
            for n in 0..keys {
                let earlier = map.insert(key(n), value(n + pass), &cx).unwrap().copied();
                assert_eq!(earlier, (pass == 1).then(|| value(n)));
                cx.tick();
            }
        }
        for n in 0..keys {
            let (k, v) = map.get_key_value(&key(n), &cx).unwrap();
            assert!(std::ptr::from_ref(k).is_aligned() && std::ptr::from_ref(v).is_aligned());
            assert_eq!(map.remove(&key(n), &cx), Ok(Some(&value(n + 1))));
            cx.tick();
        }
        assert!(map.is_empty());
    });
}

#[test]
fn entries_of_any_size_and_alignment_grow_and_drain() {
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    #[repr(align(32))]
    struct Aligned(u16);

    grow_and_drain(0, 1, |_| (), |_| ());
    grow_and_drain(1, 256, |n| n as u8, |_| ());
    grow_and_drain(12, 1500, u32::from, |n| [u32::from(n); 2]);
    grow_and_drain(24, 1500, u64::from, |n| [u64::from(n); 2]);
    grow_and_drain(48, 1500, u64::from, |n| [u64::from(n); 5]);
    grow_and_drain(49, 256, |n| n as u8, |n| [n as u8; 48]);
    grow_and_drain(32, 1500, u128::from, u128::from);
    grow_and_drain(32, 1500, Aligned, |_| ());
}
