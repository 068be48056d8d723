//! Guarantee 9: foreign contexts, callbacks that panic or lie, and `mem::forget`.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;

use crate::support::hook::{self, Callback};
use crate::support::{
    Hashing, Model, Rig, Step, Subject, assert_panics, each_rig, each_subject, rng, with_domain,
};

#[test]
fn a_context_of_another_domain_panics_in_every_method() {
    each_rig(|rig| {
        with_domain(|other, _| {
            let (cx, foreign) = (rig.context(), other.register().unwrap());
            // A table with no buckets yet has early exits that could skip the check.
            for keys in [0, 3] {
                let table = rig.table();
                table.fill(0..keys, &cx);
                let idle = [Step::Batch(0), Step::Extend(0), Step::Reserve(0), Step::Scan(0)];
                for step in Step::all(rig.subject, 1).into_iter().chain(idle) {
                    let what = format!("{step:?}");
                    assert_panics(&what, "another domain", || drop(step.take(&*table, &foreign)));
                }
                table.assert_holds(&Model::of(0..keys), &cx);
            }
        });
    });
}

/// Takes `step` in a table that one more key would make grow, with a panic in callback `nth` of the
/// step, the next tick, or the drops of a context, the table and the domain.
fn panic_at(nth: usize, subject: Subject, step: Step) -> Option<Callback> {
    const KEYS: u32 = 12;
    let armed = Cell::new(false);
    let (calls, hit) = (Cell::new(0), Cell::new(None));
    let trap = |callback: Callback| {
        if armed.get() && !callback.is_allocator() && calls.replace(calls.get() + 1) == nth {
            hit.set(Some(callback));
            hook::plant_panic();
        }
        None
    };
    let test = |rig: &Rig<'_, '_>| {
        let (table, mut model, mut cx) = (rig.table(), Model::of(0..KEYS), rig.context());
        table.fill(0..KEYS, &cx);
        armed.set(true);
        let finished = hook::survive(|| step.check(&*table, &mut model, &cx).unwrap());
        hook::survive(|| cx.tick());
        armed.set(false);
        if finished.is_none() {
            step.reconcile(&*table, &mut model, &cx);
        }
        table.fill([100], &cx);
        rig.reclaim(&mut cx);
        rig.assert_items_of(model.0.len() + 1);
        let last = rig.context().into_offline();
        table.drain([100], &cx);
        // The drops are the same after any step, so one step stands for all.
        armed.set(matches!(step, Step::Buckets));
        hook::survive(|| drop(cx));
        let last = last.into_online();
        hook::survive(|| table.remove(0, &last));
        hook::survive(|| drop((last.into_offline(), table)));
    };
    hook::with(&trap, || subject.run(test));
    hit.get()
}

#[test]
fn a_panic_in_each_callback_in_turn_leaves_the_table_usable() {
    each_subject(|subject| {
        let misses = subject.methods().into_iter().map(|method| Step::Call(method.of(50, 1)));
        let steps = Step::all(subject, 3).into_iter().chain(misses);
        let kinds = steps.flat_map(|step| (0..).map_while(move |nth| panic_at(nth, subject, step)));
        let mut expected = BTreeSet::from([Callback::Hash, Callback::Eq, Callback::Closure]);
        expected.extend((subject.items_per_entry > 0).then_some(Callback::Drop));
        assert_eq!(kinds.collect::<BTreeSet<_>>(), expected);
    });
}

#[test]
fn a_hash_or_eq_that_lies_corrupts_nothing() {
    let rng = RefCell::new(rng());
    let random = |below| rng.borrow_mut().u32(..below);
    each_subject(|subject| {
        for (liar, one_in) in
            [(Callback::Hash, 1), (Callback::Hash, 4), (Callback::Eq, 1), (Callback::Eq, 4)]
        {
            subject.run(|rig| {
                let hashing = if liar == Callback::Eq { Hashing::Constant } else { Hashing::Good };
                let (table, mut cx) = (rig.hashed(hashing), rig.context());
                // `Eq` denies or confirms at random. The items that it confuses are all one key's.
                let lie =
                    |callback| (callback == liar && random(one_in) == 0).then(|| random(u32::MAX));
                let key = || if liar == Callback::Eq { 0 } else { random(60) };
                let methods = subject.methods();
                hook::with(&lie, || {
                    for _ in 0..200 {
                        let method = methods[random(methods.len() as u32) as usize];
                        table.call(method.of(key(), random(9)), &cx).unwrap();
                        cx.tick();
                    }
                    for step in [Step::Iter, Step::Scan(1), Step::Reserve(100), Step::ShrinkToFit] {
                        step.take(&*table, &cx).unwrap();
                    }
                });
                assert_eq!(table.iter(&cx).count(), table.len());
                table.fill(100..130, &cx);
                table.drain(100..130, &cx);
                rig.reclaim(&mut cx);
                rig.assert_items_of(table.len());
            });
        }
    });
}

#[test]
fn a_forgotten_context_stops_reclamation_and_nothing_else() {
    each_rig(|rig| {
        let (table, mut cx, forgotten) = (rig.table(), rig.context(), rig.context());
        let id = forgotten.id();
        std::mem::forget((forgotten, rig.domain.register_interrupt().unwrap()));
        table.fill(0..50, &cx);
        table.drain(10..50, &cx);
        (0..20).for_each(|_| cx.tick());
        table.assert_holds(&Model::of(0..10), &cx);
        assert_eq!(rig.domain.stats().blocker, Some(id));
        rig.assert_items_of(50);
    });
}
