//! Guarantee 3, with the handler called at chosen points. `stress` has the real signals.

use std::cell::{Cell, RefCell};

use floe::{Error, Sizing};

use crate::support::hook::{self, Callback, as_handler};
use crate::support::{
    Hashing, Method, Model, Step, assert_backlog_is_bounded, each_rig, each_subject,
};

#[test]
fn the_reserve_covers_its_writes_runs_out_and_is_refilled_by_ticks() {
    const WRITES: u32 = 16;
    each_rig(|rig| {
        // The number is promised for buckets of ordinary length, and handlers cannot add buckets.
        let table = rig.table_with(Sizing::new().min_buckets(8), Hashing::Good);
        let (mut cx, mut irq) = (rig.context(), rig.domain.register_interrupt().unwrap());
        table.reserve_for_interrupts(WRITES as usize, &cx).unwrap();
        let mut keys = 0;
        for _ in 0..3 {
            let stats = rig.domain.stats();
            assert!(
                stats.reserve_target > 0 && stats.reserve_blocks == stats.reserve_target,
                "{stats:?}"
            );
            let before = keys;
            let error = loop {
                match as_handler(|| irq.run(|cx| table.call(Method::Insert.of(keys, keys), cx))) {
                    Ok(reply) => assert_eq!(reply, None),
                    Err(error) => break error,
                }
                keys += 1;
            };
            assert_eq!(error, Error::ReserveEmpty);
            assert!(keys - before >= WRITES, "only {} writes", keys - before);
            assert!(rig.domain.stats().reserve_blocks < stats.reserve_blocks);
            table.assert_holds(&Model::of(0..keys), &cx);
            table.settle(&cx);
            for _ in 0..stats.reserve_target {
                cx.tick();
            }
        }
        assert!(table.stats(&cx).grows > 0, "the growth that handlers asked for never came");
        table.reserve_for_interrupts(0, &cx).unwrap();
        assert_eq!((rig.domain.stats().reserve_target, rig.domain.stats().reserve_blocks), (0, 0));
    });
}

#[test]
#[cfg_attr(floe_small, ignore = "the number is promised for nodes of the real size")]
fn a_large_reserve_on_a_new_table_covers_its_writes() {
    each_subject(|subject| {
        for writes in [256, 1024] {
            subject.run(|rig| {
                let (table, mut irq) = (rig.table(), rig.domain.register_interrupt().unwrap());
                table.reserve_for_interrupts(writes as usize, &rig.context()).unwrap();
                as_handler(|| irq.run(|cx| table.fill(0..writes, cx)));
            });
        }
    });
}

#[test]
fn handlers_that_write_more_than_a_tick_can_free_pile_nothing_up() {
    // Half as many again as the blocks that a tick frees.
    const WRITES: u32 = if usize::BITS >= 64 { 400 } else { 50 };
    each_rig(|rig| {
        let (table, mut cx) = (rig.table(), rig.context());
        let mut irq = rig.domain.register_interrupt().unwrap();
        table.reserve_for_interrupts(WRITES as usize, &cx).unwrap();
        assert_backlog_is_bounded(rig.domain, || {
            let replace =
                |value: &u32| irq.run(|cx| table.call(Method::Insert.of(0, *value), cx)).is_ok();
            as_handler(|| (0..WRITES).take_while(replace).count());
            cx.tick();
        });
    });
}

#[test]
fn no_method_allocates_or_drops_in_a_handler() {
    each_rig(|rig| {
        let (mut cx, mut irq) = (rig.context(), rig.domain.register_interrupt().unwrap());
        // With no buckets, with no reserve, and with one.
        for (keys, writes) in [(0, 0), (20, 0), (20, 64)] {
            let (table, mut model) = (rig.table(), Model::of(0..keys));
            table.fill(0..keys, &cx);
            if writes > 0 {
                table.reserve_for_interrupts(writes, &cx).unwrap();
            }
            for step in Step::tour(rig.subject) {
                // `extend` hands its refused items back, and its caller drops them.
                if writes == 0 && matches!(step, Step::Extend(_)) {
                    continue;
                }
                if let Err(error) = as_handler(|| irq.run(|cx| step.check(&*table, &mut model, cx)))
                {
                    assert_eq!(error, Error::ReserveEmpty, "{step:?}");
                    assert!(writes == 0 || !matches!(step, Step::Call(_)), "{step:?} failed");
                    step.reconcile(&*table, &mut model, &cx);
                }
                cx.tick();
            }
            table.assert_holds(&model, &cx);
        }
    });
}

#[test]
fn a_handler_writes_from_inside_every_callback_and_allocator_call() {
    const FIRST: u32 = 1000;
    each_rig(|rig| {
        for hashing in Hashing::EXTREMES {
            let (table, mut cx) = (rig.hashed(hashing), rig.context());
            let irq = RefCell::new(rig.domain.register_interrupt().unwrap());
            table.reserve_for_interrupts(32, &cx).unwrap();
            let (model, budget) = (RefCell::new(Model::default()), Cell::new(0));
            let (writes, in_allocator) = (Cell::new(0), Cell::new(0));
            // The budget ends the interruptions, which could starve a lock-free write for ever.
            let handler = |callback: Callback| {
                budget.set(u32::checked_sub(budget.get(), 1)?);
                let method = if writes.get() % 8 < 4 { Method::Insert } else { Method::Remove };
                let step = Step::Call(method.of(FIRST + writes.get() % 4, writes.get()));
                let model = &mut model.borrow_mut();
                if as_handler(|| irq.borrow_mut().run(|cx| step.check(&*table, model, cx))).is_ok()
                {
                    writes.set(writes.get() + 1);
                    in_allocator.set(in_allocator.get() + usize::from(callback.is_allocator()));
                }
                None
            };
            for method in [Method::Insert, Method::Remove] {
                for key in 0..40 {
                    budget.set(1 + key % 7);
                    let reply = hook::with(&handler, || table.call(method.of(key, key), &cx));
                    assert_eq!(reply, Ok(model.borrow_mut().call(method.of(key, key))));
                    budget.set(2);
                    hook::with(&handler, || cx.tick());
                }
                table.assert_holds(&model.borrow(), &cx);
            }
            assert!(writes.get() >= 80 && in_allocator.get() > 0, "{writes:?}, {in_allocator:?}");
        }
    });
}

#[test]
fn a_handler_holds_memory_back_only_inside_run() {
    each_rig(|rig| {
        let (table, mut cx) = (rig.table(), rig.context());
        let mut irq = rig.domain.register_interrupt().unwrap();
        table.fill([7], &cx);
        irq.run(|handler| {
            let held = table.reference(7, handler).unwrap();
            for value in 0..50 {
                table.insert(7, value, &cx);
                cx.tick();
            }
            assert_eq!((*held, rig.domain.stats().blocker), (7, Some(handler.id())));
        });
        hook::survive(|| irq.run(|_| hook::plant_panic()));
        rig.reclaim(&mut cx);
        rig.assert_items_of(1);
    });
}
