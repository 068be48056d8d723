//! Guarantee 4: removing always gets out of a full heap.

use floe::{Context, Error, Policy};

use super::capacity::insist;
use crate::support::{
    Hashing, Heap, Method, Model, Rig, Step, Table, each_rig, each_subject, hook, rng,
};

/// Inserts new keys, with ticks, until the heap is full.
fn fill_up(rig: &Rig<'_, '_>, table: &dyn Table, model: &mut Model, cx: &mut Context<'_>) {
    let mut refusals = 0;
    loop {
        let key = model.0.len() as u32;
        match Step::Call(Method::Insert.of(key, key)).check(table, model, cx) {
            Ok(()) => refusals = 0,
            Err(Error::Full) if refusals > 0 => return,
            Err(error) => {
                // An insert that fails may first have migrated its bucket, and retired the old one.
                assert!(refusals < 3, "still {error:?} after ticking");
                refusals += 1;
                rig.reclaim(cx);
            }
        }
    }
}

/// Removes every key in a random order. A remove may fail only until the context ticks.
fn drain(
    rig: &Rig<'_, '_>,
    table: &dyn Table,
    model: &mut Model,
    rng: &mut fastrand::Rng,
    cx: &mut Context<'_>,
) {
    table.assert_holds(model, cx);
    let mut entries = model.sorted();
    rng.shuffle(&mut entries);
    for (key, _) in entries {
        let remove = Step::Call(Method::Remove.of(key, 0));
        if let Err(error) = remove.check(table, model, cx) {
            assert_eq!(error, Error::NotTicked { context: cx.id() }, "{} keys left", model.0.len());
            rig.reclaim(cx);
            assert_eq!(remove.check(table, model, cx), Ok(()), "{} keys left", model.0.len());
        }
    }
    table.assert_holds(model, cx);
}

#[test]
fn a_capped_heap_fills_drains_and_refills() {
    let mut rng = rng();
    each_subject(|subject| {
        for (hashing, caps, step) in [(Hashing::Good, 12, 400), (Hashing::Constant, 4, 400)] {
            for cap in 0..caps {
                subject.run(|rig| {
                    let (table, mut cx) = (rig.hashed(hashing), rig.context());
                    let model = &mut Model::of([0]);
                    table.fill([0], &cx);
                    let cap = rig.heap.live() + 1000 + cap * step + rng.usize(..step);
                    rig.heap.set_cap(cap);
                    let [first, second] = [(); 2].map(|()| {
                        fill_up(rig, &*table, model, &mut cx);
                        let held = table.len();
                        drain(rig, &*table, model, &mut rng, &mut cx);
                        for _ in 0..10 {
                            rig.reclaim(&mut cx);
                            table.settle(&cx);
                        }
                        assert_eq!(table.buckets(&cx), 2, "{cap} bytes: no way to shrink");
                        held
                    });
                    assert!(
                        first > 1 && second >= first / 2,
                        "{cap} bytes held {first}, then {second}"
                    );
                });
            }
        }
    });
}

/// The allocator never gives another byte, as when other code takes whatever the table frees.

#[test]
fn a_heap_that_runs_out_in_the_middle_of_a_resize_still_drains() {
    let mut rng = rng();
    each_subject(|subject| {
        for hashing in Hashing::EXTREMES {
            for (shrinking, steps) in [(false, 0), (false, 1), (false, 2), (true, 0), (true, 1)] {
                subject.run(|rig| {
                    let (table, mut cx) = (rig.hashed(hashing), rig.context());
                    let mut keys = table.fill_until_resize(8, &cx);
                    let buckets = table.buckets(&cx);
                    while shrinking && keys > 1 && table.buckets(&cx) >= buckets {
                        keys -= 1;
                        table.drain([keys], &cx);
                    }
                    for _ in 0..steps {
                        table.maintain(&cx);
                    }
                    rig.reclaim(&mut cx);
                    rig.heap.set_cap(0);
                    let model = &mut Model::of(0..keys);
                    fill_up(rig, &*table, model, &mut cx);
                    drain(rig, &*table, model, &mut rng, &mut cx);
                });
            }
        }
    });
}

#[test]
fn threads_and_handlers_drain_a_table_while_another_takes_every_byte_freed() {
    const KEYS: u32 = 40;
    each_subject(|subject| {
        for hashing in Hashing::EXTREMES {
            subject.run(|rig| {
                let (table, hog) = (rig.hashed(hashing), rig.table());
                let (mut remover, mut rival) = (rig.context(), rig.context());
                let mut irq = rig.domain.register_interrupt().unwrap();
                table.fill(0..KEYS, &remover);
                hog.fill([0], &rival);
                rig.heap.set_cap(rig.heap.live());
                for key in (0..KEYS).map(|turn| turn * 7 % KEYS) {
                    let remove = |cx: &Context<'_>| table.call(Method::Remove.of(key, 0), cx);
                    let attempt = |_| {
                        while hog.call(Method::Insert.of(hog.len() as u32, 0), &rival).is_ok() {}
                        let by_handler = || hook::as_handler(|| irq.run(remove));
                        let result =
                            (key % 4 == 0).then(by_handler).unwrap_or_else(|| remove(&remover));
                        remover.tick();
                        rival.tick();
                        result.ok()
                    };
                    assert_eq!((0..100).find_map(attempt), Some(Some(key)), "{} left", table.len());
                }
            });
        }
    });
}

#[test]
fn a_shrink_that_found_no_memory_is_tried_again_by_the_next_write() {
    let mut rng = rng();
    each_rig(|rig| {
        if rig.subject.policy != Policy::GlobalCount {
            return;
        }
        let (table, mut cx) = (rig.table(), rig.context());
        table.fill(0..600, &cx);
        table.settle(&cx);
        let buckets = table.buckets(&cx);
        rig.heap.set_cap(0);
        drain(rig, &*table, &mut Model::of(0..600), &mut rng, &mut cx);
        // A table with homes keeps the memory for one halving.
        let buckets = if rig.subject.has_homes() { buckets / 2 } else { buckets };
        table.settle(&cx);
        assert_eq!(table.buckets(&cx), buckets);
        rig.heap.set_cap(Heap::ROOMY);
        table.fill([0], &cx);
        assert_eq!(table.buckets(&cx), buckets / 2);
    });
}

#[test]
fn what_handlers_insert_on_a_full_heap_can_be_removed_oldest_first() {
    each_subject(|subject| {
        for hashing in Hashing::EXTREMES {
            subject.run(|rig| {
                let (table, mut cx) = (rig.hashed(hashing), rig.context());
                let mut irq = rig.domain.register_interrupt().unwrap();
                table.reserve_for_interrupts(32, &cx).unwrap();
                rig.heap.set_cap(0);
                let insert =
                    |key: &u32| irq.run(|cx| table.call(Method::Insert.of(*key, *key), cx)).is_ok();
                let keys = hook::as_handler(|| (0..100).take_while(insert).count()) as u32;
                assert!(keys >= 8, "only {keys} inserts");
                for key in 0..keys {
                    rig.reclaim(&mut cx);
                    table.drain([key], &cx);
                }
            });
        }
    });
}

#[test]
fn clear_and_retain_get_out_of_a_full_heap() {
    each_subject(|subject| {
        for step in [Step::Clear, Step::Retain(2)] {
            subject.run(|rig| {
                let (table, mut model, mut cx) = (rig.table(), Model::of(0..40), rig.context());
                table.fill(0..40, &cx);
                rig.heap.set_cap(rig.heap.live());
                fill_up(rig, &*table, &mut model, &mut cx);
                while let Err(error) = step.check(&*table, &mut model, &cx) {
                    assert_eq!(error, Error::NotTicked { context: cx.id() });
                    let before = model.0.len();
                    step.reconcile(&*table, &mut model, &cx);
                    assert!(model.0.len() < before, "{step:?} makes no progress");
                    rig.reclaim(&mut cx);
                }
                table.assert_holds(&model, &cx);
            });
        }
    });
}

#[test]
fn spares_that_are_added_while_others_are_retired_leave_those_their_slots() {
    each_subject(|subject| {
        for (keys, more) in [(49, 30), (56, 14), (63, 8)] {
            subject.run(|rig| {
                let (table, mut cx) = (rig.hashed(Hashing::Constant), rig.context());
                table.reserve(200, &cx).unwrap();
                table.fill(0..keys, &cx);
                cx.flush().unwrap();
                rig.heap.set_cap(0);
                let replace = |key| table.call(Method::Insert.of(key, key), &cx).is_ok();
                (0..keys).cycle().take(500).all(replace);
                rig.heap.set_cap(Heap::ROOMY);
                table.fill(keys..keys + more, &cx);
                rig.heap.set_cap(0);
                let model = &mut Model::of(0..keys + more);
                for method in [Method::Insert, Method::Remove] {
                    (0..keys + more).for_each(|key| insist(&*table, model, method, key, &mut cx));
                }
            });
        }
    });
}
