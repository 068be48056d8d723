//! Guarantee 4: running out of memory is an error that names its cause and changes nothing.

use floe::{Context, Error};

use crate::support::hook::{self, Callback};
use crate::support::{Heap, Method, Model, Rig, Step, each_rig, each_subject, rng};

#[test]
fn contexts_that_tick_and_retry_in_turn_learn_that_the_heap_is_full() {
    let mut rng = rng();
    each_rig(|rig| {
        let (table, mut contexts) = (rig.table(), [rig.context(), rig.context()]);
        table.fill([0], &contexts[0]);
        rig.heap.set_cap(rig.heap.live() + rng.usize(1000..4000));
        let (mut key, mut refusals) = (1, 0);
        for turn in [0, 1].into_iter().cycle() {
            contexts[turn].tick();
            match table.call(Method::Insert.of(key, key), &contexts[turn]) {
                Ok(_) => (key, refusals) = (key + 1, 0),
                Err(Error::Full) => break,
                Err(_) => refusals += 1,
            }
            assert!(refusals < 200, "both contexts tick, and are told for ever that one has not");
        }
        table.assert_holds(&Model::of(0..key), &contexts[0]);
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
