//! Guarantee 10, and what every table does on a full heap without it.

use floe::{Context, Error, Sizing};

use crate::support::hook::{self, Callback, as_handler};
use crate::support::{Hashing, Heap, Method, Model, Rig, Step, Table, each_rig, each_subject, rng};

/// Makes a call that may ask for ticks, and may fail in no other way.
#[track_caller]
pub fn insist(
    table: &dyn Table,
    model: &mut Model,
    method: Method,
    key: u32,
    cx: &mut Context<'_>,
) {
    for _ in 0..8 {
        match Step::Call(method.of(key, key)).check(table, model, cx) {
            Ok(()) => return,
            Err(error) => assert_eq!(error, Error::NotTicked { context: cx.id() }, "{method:?}"),
        }
        cx.flush().unwrap();
        cx.tick();
    }
    panic!("ticks do not let {method:?} of {key} succeed, with {} keys", table.len());
}

/// Inserts absent keys, with the ticks that a guarantee may ask for.
pub fn fill(table: &dyn Table, keys: std::ops::Range<u32>, cx: &mut Context<'_>) {
    keys.for_each(|key| insist(table, &mut Model::default(), Method::Insert, key, cx));
}

/// Keeps a table at `entries` or just below, with random writes.
pub fn churn(table: &dyn Table, model: &mut Model, entries: usize, cx: &mut Context<'_>) {
    let mut rng = rng();
    for _ in 0..4 * entries + 20 {
        let key = rng.u32(..2 * entries as u32 + 2);
        if model.0.len() == entries && model.get(key).is_none() {
            let old = *model.0.keys().nth(rng.usize(..entries)).unwrap();
            insist(table, model, Method::Remove, old, cx);
        }
        insist(table, model, Method::Insert, key, cx);
    }
    table.assert_holds(model, cx);
}

/// Calls `guarantee` on a heap that fills at the allocation number `nth`. Also returns whether there
/// was such a one. The heap is full afterwards either way.
pub fn guarantee_until(
    nth: usize,
    entries: usize,
    (rig, table): (&Rig<'_, '_>, &dyn Table),
    cx: &Context<'_>,
) -> (Result<(), Error>, bool) {
    rig.heap.set_cap(Heap::ROOMY);
    let (refuse, mut result) = (|| (rig.heap.set_cap(0), Some(0)).1, Ok(()));
    let call = || result = table.guarantee(entries, cx);
    let hit = hook::at_nth(nth, |it| it == Callback::Alloc, &refuse, call);
    rig.heap.set_cap(0);
    (result, hit.is_some())
}

fn resting_bytes(rig: &Rig<'_, '_>, cx: &mut Context<'_>) -> usize {
    cx.flush().unwrap();
    rig.heap.live() - rig.domain.stats().cached_bytes
}

const ALLOCATOR: &[Callback] = &[Callback::Alloc, Callback::Free];

#[test]
fn a_guarantee_holds_for_any_hash_and_never_calls_the_allocator() {
    each_rig(|rig| {
        let mut cx = rig.context();
        for (hashing, entries) in [(Hashing::Good, 1), (Hashing::Good, 90), (Hashing::Constant, 45)]
        {
            let (table, model) = (rig.hashed(hashing), &mut Model::default());
            table.guarantee(entries, &cx).unwrap();
            cx.flush().unwrap();
            let calls = hook::count(ALLOCATOR, || churn(&*table, model, entries, &mut cx));
            assert_eq!(calls, 0, "{entries} entries, {hashing:?}");
        }
    });
}

/// Each bucket in turn gets nearly every key, and keeps one: the most nodes that a history can pin.
#[test]
fn a_guarantee_holds_when_each_bucket_is_filled_and_thinned_in_turn() {
    const ENTRIES: usize = 60;
    each_rig(|rig| {
        let (table, mut cx, model) =
            (rig.hashed(Hashing::SixteenValues), rig.context(), &mut Model::default());
        table.guarantee(ENTRIES, &cx).unwrap();
        rig.heap.set_cap(0);
        for class in 0..16 {
            let keys: Vec<u32> =
                (0..(ENTRIES - model.0.len()) as u32).map(|n| n * 16 + class).collect();
            keys.iter().for_each(|&key| insist(&*table, model, Method::Insert, key, &mut cx));
            let doomed = keys.iter().enumerate().filter(|(index, _)| index % 7 != 0 || *index > 14);
            doomed.for_each(|(_, &key)| insist(&*table, model, Method::Remove, key, &mut cx));
        }
        table.assert_holds(model, &cx);
    });
}

#[test]
fn past_its_guarantee_a_table_draws_on_the_heap_and_back_at_it_needs_none() {
    each_subject(|subject| {
        for hashing in Hashing::EXTREMES {
            subject.run(|rig| {
                let (table, mut cx, model) =
                    (rig.hashed(hashing), rig.context(), &mut Model::of(0..70));
                table.fill(0..10, &cx);
                table.guarantee(20, &cx).unwrap();
                fill(&*table, 10..70, &mut cx);
                rig.heap.set_cap(0);
                let insert =
                    |key| (cx.flush().unwrap(), table.call(Method::Insert.of(key, key), &cx)).1;
                let (keys, error) = (70..)
                    .map(insert)
                    .zip(70..)
                    .find_map(|(it, key)| Some((key, it.err()?)))
                    .unwrap();
                assert_eq!(error, Error::Full);
                *model = Model::of(0..keys);
                (20..keys).for_each(|key| insist(&*table, model, Method::Remove, key, &mut cx));
                churn(&*table, model, 20, &mut cx);
            });
        }
    });
}

#[test]
fn a_later_call_replaces_a_guarantee_and_zero_gives_the_memory_back() {
    each_rig(|rig| {
        let (table, mut cx, model) = (rig.table(), rig.context(), &mut Model::of(0..5));
        table.fill(0..5, &cx);
        let plain = resting_bytes(rig, &mut cx);
        let [_, large, small] = [40, 4000, 40].map(|entries| {
            table.guarantee(entries, &cx).unwrap();
            table.assert_holds(model, &cx);
            resting_bytes(rig, &mut cx) - plain
        });
        assert!(small < large / 3, "{large} bytes fell to {small}");
        rig.heap.set_cap(0);
        assert_eq!(table.guarantee(4000, &cx), Err(Error::Full));
        assert_eq!(table.guarantee(usize::MAX, &cx), Err(Error::CapacityOverflow));
        churn(&*table, model, 40, &mut cx);

        rig.heap.set_cap(Heap::ROOMY);
        while table.clear(&cx).is_err() {
            cx.tick();
        }
        table.guarantee(4000, &cx).unwrap();
        table.guarantee(0, &cx).unwrap();
        table.settle(&cx);
        let left = resting_bytes(rig, &mut cx).saturating_sub(plain);
        assert!(left < large / 4, "{left} of {large} bytes stay");
        assert_eq!(table.buckets(&cx), 2);
        table.fill(0..100, &cx);
        assert!(table.buckets(&cx) > 2, "it no longer grows");
    });
}

#[test]
fn a_guarantee_that_is_refused_at_any_allocation_changes_nothing() {
    each_subject(|subject| {
        for keys in [0, 20] {
            for nth in 0.. {
                let was_refused = subject.run(|rig| {
                    let (table, mut cx, model) =
                        (rig.table(), rig.context(), &mut Model::of(0..keys));
                    table.fill(0..keys, &cx);
                    let before = resting_bytes(rig, &mut cx);
                    let (result, was_refused) = guarantee_until(nth, 30, (rig, &*table), &cx);
                    table.assert_holds(model, &cx);
                    if result.is_ok() {
                        churn(&*table, model, 30, &mut cx);
                    } else {
                        // Only the bookkeeping of its pools, which are three at most, stays.
                        assert!(resting_bytes(rig, &mut cx) <= before + 3 * 1200);
                        rig.heap.set_cap(Heap::ROOMY);
                        table.fill(keys..100, &cx);
                        assert!(table.buckets(&cx) >= 8, "it no longer grows");
                    }
                    was_refused
                });
                if !was_refused {
                    break;
                }
            }
        }
    });
}

#[test]
fn handlers_write_to_a_guaranteed_table_for_ever_without_the_allocator() {
    const WRITES: u32 = 8;
    each_subject(|subject| {
        for reserves_first in [false, true] {
            subject.run(|rig| {
                let (table, mut cx) = (rig.table(), rig.context());
                let mut irq = rig.domain.register_interrupt().unwrap();
                assert_eq!(
                    as_handler(|| irq.run(|cx| table.guarantee(9, cx))),
                    Err(Error::ReserveEmpty)
                );
                table.reserve_for_interrupts(usize::from(reserves_first), &cx).unwrap();
                table.guarantee(64, &cx).unwrap();
                table.reserve_for_interrupts(WRITES as usize, &cx).unwrap();
                fill(&*table, 0..64, &mut cx);
                cx.flush().unwrap();
                let rounds = || {
                    for key in (0..400).step_by(WRITES as usize / 2) {
                        for key in key..key + WRITES / 2 {
                            as_handler(|| {
                                irq.run(|cx| (table.drain([key], cx), table.fill([key + 64], cx)))
                            });
                        }
                        cx.tick();
                    }
                };
                assert_eq!(hook::count(ALLOCATOR, rounds), 0);
            });
        }
    });
}

#[test]
fn tables_that_come_and_go_with_guarantees_leave_nothing_behind() {
    each_rig(|rig| {
        let mut cx = rig.context();
        let mut bytes_after = |tables| {
            for _ in 0..tables {
                let table = rig.table();
                table.guarantee(20, &cx).unwrap();
                fill(&*table, 0..20, &mut cx);
                cx.flush().unwrap();
                table.drain([0], &cx);
                drop(table);
                cx.tick();
            }
            resting_bytes(rig, &mut cx)
        };
        assert_eq!(bytes_after(2), bytes_after(30));
    });
}

#[test]
fn replacing_works_on_a_full_heap() {
    each_subject(|subject| {
        for (hashing, keys) in [(Hashing::Good, 300), (Hashing::Constant, 35)] {
            subject.run(|rig| {
                let (table, mut cx, model) =
                    (rig.hashed(hashing), rig.context(), &mut Model::of(0..keys));
                table.fill(0..keys, &cx);
                table.settle(&cx);
                cx.flush().unwrap();
                rig.heap.set_cap(0);
                assert!(table.reserve(1 << 20, &cx).is_err(), "this empties the cache");
                for key in (0..keys).chain(0..keys) {
                    insist(&*table, model, Method::Insert, key, &mut cx);
                }
            });
        }
    });
}

#[test]
fn ticks_keep_up_with_a_large_reserve() {
    const WRITES: u32 = 1000;
    each_rig(|rig| {
        let (table, mut cx) = (rig.table(), rig.context());
        let mut irq = rig.domain.register_interrupt().unwrap();
        table.reserve_for_interrupts(WRITES as usize, &cx).unwrap();
        table.fill(0..200, &cx);
        for _ in 0..5 {
            as_handler(|| irq.run(|cx| (0..WRITES).for_each(|n| _ = table.insert(n % 200, n, cx))));
            cx.tick();
        }
    });
}

#[test]
fn long_chains_give_their_nodes_back() {
    const KEYS: u32 = 1000;
    let mut rng = rng();
    each_rig(|rig| {
        let (table, mut cx) = (
            rig.table_with(Sizing::new().min_buckets(16).max_buckets(16), Hashing::Good),
            rig.context(),
        );
        table.fill([KEYS], &cx);
        let empty = resting_bytes(rig, &mut cx);
        for key in 0..KEYS {
            table.fill([key], &cx);
            cx.tick();
        }
        let full = resting_bytes(rig, &mut cx) - empty;
        let mut keys = Vec::from_iter(0..KEYS);
        rng.shuffle(&mut keys);
        for &key in &keys[10..] {
            table.drain([key], &cx);
            cx.tick();
        }
        let left = resting_bytes(rig, &mut cx).saturating_sub(empty);
        assert!(left <= full / 4, "{left} of {full} bytes stay");
    });
}

/// The allocator stands for any place at which the writer is preempted.
#[test]
fn a_first_guarantee_may_come_in_the_middle_of_a_write_that_lengthens_a_chain() {
    each_subject(|subject| {
        for nth in 0.. {
            let hit = subject.run(|rig| {
                let sizing = Sizing::new().max_buckets(2);
                let table = rig.table_with(sizing, Hashing::Constant);
                let mut cx = rig.context();
                let guarantee = || (table.guarantee(100, &rig.context()).unwrap(), None).1;
                let writes = || fill(&*table, 0..40, &mut cx);
                let hit = hook::at_nth(nth, |it| it == Callback::Alloc, &guarantee, writes);
                table.assert_holds(&Model::of(0..40), &cx);
                hit
            });
            if hit.is_none() {
                break;
            }
        }
    });
}

#[test]
fn handlers_get_a_reserve_from_the_heap_once_a_guarantee_is_withdrawn() {
    each_rig(|rig| {
        let (table, cx) = (rig.table(), rig.context());
        table.guarantee(10, &cx).unwrap();
        table.fill([0], &cx);
        table.drain([0], &cx);
        table.guarantee(0, &cx).unwrap();
        assert_eq!(table.reserve_for_interrupts(50, &cx), Ok(()));
    });
}

#[test]
fn ticks_that_cannot_refill_a_guaranteed_reserve_do_not_try_the_allocator() {
    each_rig(|rig| {
        let (table, mut cx) = (rig.table(), rig.context());
        let mut irq = rig.domain.register_interrupt().unwrap();
        table.guarantee(8, &cx).unwrap();
        table.reserve_for_interrupts(2, &cx).unwrap();
        fill(&*table, 0..8, &mut cx);
        let _never_ticks = rig.context();
        let rounds = || {
            for value in 0..200 {
                let replace = Method::Insert.of(0, value);
                as_handler(|| irq.run(|cx| _ = table.call(replace, cx)));
                cx.tick();
            }
        };
        assert_eq!(hook::count(ALLOCATOR, rounds), 0);
    });
}

#[test]
fn a_guarantee_that_is_granted_as_the_heap_runs_out_holds() {
    const ENTRIES: u32 = 70;
    each_subject(|subject| {
        // The table has to shrink, to stay as it is, and to grow.
        for (reserved, keys) in [(400, 50), (0, ENTRIES), (0, 10)] {
            for hashing in Hashing::EXTREMES {
                for nth in 0.. {
                    let was_refused = subject.run(|rig| {
                        let (table, mut cx, model) =
                            (rig.hashed(hashing), rig.context(), &mut Model::of(0..keys));
                        table.reserve(reserved, &cx).unwrap();
                        table.fill(0..keys, &cx);
                        cx.flush().unwrap();
                        let (result, was_refused) =
                            guarantee_until(nth, ENTRIES as usize, (rig, &*table), &cx);
                        if result.is_ok() {
                            let writes = || churn(&*table, model, ENTRIES as usize, &mut cx);
                            assert_eq!(
                                hook::count(&[Callback::Alloc], writes),
                                0,
                                "{keys} keys, allocation {nth}"
                            );
                        }
                        was_refused
                    });
                    if !was_refused {
                        break;
                    }
                }
            }
        }
    });
}

#[test]
fn replacing_works_in_each_of_many_tables_on_a_full_heap() {
    const KEYS: u32 = 300;
    each_rig(|rig| {
        let (tables, mut cx) = ([(); 8].map(|()| rig.table()), rig.context());
        for table in &tables {
            table.fill(0..KEYS, &cx);
            table.settle(&cx);
        }
        cx.flush().unwrap();
        rig.heap.set_cap(0);
        assert!(tables[0].reserve(1 << 20, &cx).is_err(), "this empties the cache");
        for table in &tables {
            let model = &mut Model::of(0..KEYS);
            (0..KEYS).for_each(|key| insist(&**table, model, Method::Insert, key, &mut cx));
        }
    });
}
