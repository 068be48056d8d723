//! Guarantee 9: `Hash`, `Eq`, `Drop` and closures that call back into the table.

use std::cell::{Cell, RefCell};

use floe::Context;

use crate::support::hook::{self, Callback};
use crate::support::{Call, Hashing, Method, Model, Rig, Step, Table, each_rig, each_subject};

const KEY: u32 = 1;

/// What a callback does to the table, with the context of the call that it is inside.
#[derive(Clone, Copy, Debug)]
enum Nested {
    SameKey(Method),
    /// Makes the table double and halve again.
    Resize,
}

fn is_user_code(callback: Callback) -> bool {
    !callback.is_allocator()
}

fn resize(table: &dyn Table, cx: &Context<'_>) {
    table.reserve(12, cx).unwrap();
    table.shrink_to_fit(cx).unwrap();
}

/// Nests in callback `nth` of `outer`, and checks that the two took effect in one order or the other.
fn nest(rig: &Rig<'_, '_>, keys: u32, outer: Call, nested: Nested, nth: usize) -> Option<Callback> {
    let (table, cx) = (rig.table(), rig.context());
    table.fill(0..keys, &cx);
    let inner = match nested {
        Nested::SameKey(method) => method.of(KEY, 50),
        Nested::Resize => Method::Get.of(KEY, 0),
    };
    let (mut outer_reply, inner_reply) = (None, Cell::new(None));
    let act = || {
        if let Nested::Resize = nested {
            resize(&*table, &cx);
        }
        inner_reply.set(table.call(inner, &cx).unwrap());
        None
    };
    let hit =
        hook::at_nth(nth, is_user_code, &act, || outer_reply = table.call(outer, &cx).unwrap())?;

    let [mut inner_first, mut outer_first] = [(); 2].map(|()| Model::of(0..keys));
    let (a, b) = (inner_first.call(inner), inner_first.call(outer));
    let (d, c) = (outer_first.call(outer), outer_first.call(inner));
    let found = Model(table.iter(&cx).collect());
    table.assert_holds(&found, &cx);
    let seen = (inner_reply.get(), outer_reply, found);
    assert!(
        seen == (a, b, inner_first) || seen == (c, d, outer_first),
        "{nested:?} inside {hit:?} {nth} of {outer:?} gave {seen:?}"
    );
    Some(hit)
}

#[test]
fn a_write_nested_in_each_callback_in_turn_is_linearizable() {
    each_subject(|subject| {
        for outer in subject.methods().into_iter().map(|method| method.of(KEY, 3)) {
            for nested in
                [Nested::SameKey(Method::Insert), Nested::SameKey(Method::Remove), Nested::Resize]
            {
                // Without the key, and with it.
                for keys in [KEY, KEY + 2] {
                    let nest_at = |nth| subject.run(|rig| nest(rig, keys, outer, nested, nth));
                    assert!((0..).map_while(nest_at).count() > 0, "{outer:?} called nothing");
                }
            }
        }
    });
}

/// On wait-free buckets the second context is helping the first one's write when it panics.
#[test]
fn a_panic_in_a_second_context_leaves_the_write_that_it_interrupted_intact() {
    let attempt = |rig: &Rig<'_, '_>, outer: Call, nth, inner_nth| {
        let (table, cx, other) = (rig.hashed(Hashing::Constant), rig.context(), rig.context());
        let (mut model, panicked) = (Model::of(0..2), Cell::new(None));
        let (inner, mut reply) = (Step::Call(Method::Insert.of(9, 9)), None);
        table.fill(0..2, &cx);
        let interrupt = || {
            let write = || _ = hook::survive(|| inner.take(&*table, &other).unwrap());
            panicked.set(hook::at_nth(inner_nth, is_user_code, &|| hook::plant_panic(), write));
            None
        };
        hook::at_nth(nth, is_user_code, &interrupt, || reply = table.call(outer, &cx).unwrap())?;
        assert_eq!(reply, model.call(outer), "{outer:?}");
        inner.reconcile(&*table, &mut model, &other);
        Some(panicked.get())
    };
    each_subject(|subject| {
        for outer in [Method::Insert.of(KEY, 3), Method::Insert.of(5, 3), Method::Remove.of(KEY, 0)]
        {
            let panics_inside = |nth| {
                let panic_at =
                    |inner_nth| subject.run(|rig| attempt(rig, outer, nth, inner_nth))?;
                Some((0..).map_while(panic_at).count()).filter(|&panics| panics > 0)
            };
            assert!((0..).map_while(panics_inside).count() > 1, "{outer:?}");
        }
    });
}

#[test]
fn a_migration_survives_being_overtaken_from_inside_each_hash() {
    each_subject(|subject| {
        let nest_at = |nth| {
            subject.run(|rig| {
                let (table, cx) = (rig.table(), rig.context());
                table.fill(0..10, &cx);
                let act = || {
                    table.drain([0], &cx);
                    resize(&*table, &cx);
                    table.fill([10], &cx);
                    None
                };
                let hit = hook::at_nth(nth, is_user_code, &act, || resize(&*table, &cx))?;
                table.assert_holds(&Model::of(1..11), &cx);
                Some(hit)
            })
        };
        // A boxed entry keeps its hash, so migrating it calls no user code.
        let hashes = (0..).map_while(nest_at).count();
        assert!(if subject.items_per_entry == 0 { hashes >= 10 } else { hashes == 0 }, "{hashes}");
    });
}

#[test]
fn every_callback_of_every_method_can_write_and_tick_another_context() {
    each_rig(|rig| {
        let (table, mut cx, inner) = (rig.table(), rig.context(), RefCell::new(rig.context()));
        let (mut model, calls) = (Model::default(), Cell::new(0));
        let budget = Cell::new(0);
        // It leaves the contents as it found them. The budget keeps it from starving the caller.
        let reenter = |callback| {
            budget.set(u32::checked_sub(budget.get(), 1).filter(|_| is_user_code(callback))?);
            let inner = &mut inner.borrow_mut();
            table.fill([999], inner);
            table.drain([999], inner);
            inner.tick();
            calls.set(calls.get() + 1);
            None
        };
        for step in Step::tour(rig.subject) {
            budget.set(30);
            let mut seen = hook::with(&reenter, || step.take(&*table, &cx)).unwrap();
            // A walk may meet a key that came and went meanwhile, once: by guarantee 8.
            for passer in [(999, 0), (999, 999)] {
                seen.iter().position(|&entry| entry == passer).map(|index| seen.remove(index));
            }
            assert_eq!(seen, step.expect(&model), "{step:?}");
            step.specify(&mut model);
            budget.set(30);
            hook::with(&reenter, || cx.tick());
            assert_eq!(table.len(), model.0.len());
        }
        assert!(calls.get() > 100, "{calls:?}");
    });
}
