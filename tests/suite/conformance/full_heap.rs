//! Guarantee 4: running out of memory is an error that changes nothing, and removing gets out of it.

use floe::{Context, Error};

use crate::support::hook::{self, Callback};
use crate::support::{Hashing, Heap, Method, Model, Rig, Step, Table, each_rig, each_subject, rng};

/// Inserts new keys, with ticks, until the heap is full.
fn fill_up(rig: &Rig<'_, '_>, table: &dyn Table, model: &mut Model, cx: &mut Context<'_>) {
    let mut just_ticked = false;
    loop {
        let key = model.0.len() as u32;
        match Step::Call(Method::Insert.of(key, key)).check(table, model, cx) {
            Ok(()) => just_ticked = false,
            Err(error) if just_ticked => return assert_eq!(error, Error::Full),
            Err(_) => {
                rig.reclaim(cx);
                just_ticked = true;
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
fn a_refusal_at_each_allocation_in_turn_loses_nothing() {
    each_subject(|subject| {
        let script = Step::tour(subject);
        let refuse = |nth, rig: &Rig<'_, '_>| {
            let (table, mut model, cx) = (rig.table(), Model::default(), rig.context());
            hook::at_nth(
                nth,
                |callback| callback == Callback::Alloc,
                &|| Some(0),
                || {
                    for step in &script {
                        match (step.check(&*table, &mut model, &cx), step) {
                            (Ok(()), _) => {}
                            (Err(_), Step::Call(_)) => table.assert_holds(&model, &cx),
                            (Err(_), _) => step.reconcile(&*table, &mut model, &cx),
                        }
                    }
                },
            )
        };
        let allocations =
            (0..).take_while(|&nth| subject.run(|rig| refuse(nth, rig)).is_some()).count();
        assert!(allocations > 10, "only {allocations} allocations");
    });
}

#[test]
fn with_no_memory_at_all_only_what_must_allocate_fails() {
    each_rig(|rig| {
        let (table, cx) = (rig.table(), rig.context());
        rig.heap.set_cap(0);
        for step in Step::all(rig.subject, 7) {
            let mut after = Model::default();
            step.specify(&mut after);
            let allocates = !after.0.is_empty()
                || matches!(step, Step::Reserve(_) | Step::ReserveForInterrupts(_));
            let expected = if allocates { Err(Error::Full) } else { Ok(()) };
            assert_eq!(step.check(&*table, &mut Model::default(), &cx), expected, "{step:?}");
        }
        rig.heap.set_cap(Heap::ROOMY);
        table.fill(0..20, &cx);
        table.assert_holds(&Model::of(0..20), &cx);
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
fn the_error_names_the_context_that_has_not_ticked() {
    each_rig(|rig| {
        let (table, mut writer, mut idler) = (rig.table(), rig.context(), rig.context());
        table.fill([0], &writer);
        rig.heap.set_cap(rig.heap.live() + 4096);
        let replace = |cx: &mut Context<'_>| {
            cx.tick();
            table.call(Method::Insert.of(0, 0), cx).err()
        };
        let error = (0..10_000).find_map(|_| replace(&mut writer));
        assert_eq!(error, Some(Error::NotTicked { context: idler.id() }));
        assert_eq!(rig.domain.stats().blocker, Some(idler.id()));

        assert_eq!(idler.offline(|| (0..1000).find_map(|_| replace(&mut writer))), None);
        drop(idler);
        let error = (0..10_000).find_map(|_| table.call(Method::Insert.of(0, 0), &writer).err());
        assert_eq!(error, Some(Error::NotTicked { context: writer.id() }));
    });
}
