//! Guarantees 4 and 10 while a table's guarantee is raised, lowered, withdrawn or refused.

use floe::{Context, Error, HashMap, HashSet};

use super::capacity::{churn, fill, guarantee_until, insist};
use crate::support::hook::{self, Callback, as_handler};
use crate::support::{
    Hashing, Heap, Method, Model, Rig, Step, Table, each_rig, each_subject, rng, with_domain,
};

/// Runs `test` on every subject with each small number and ever fewer of the large ones, until it says
/// that nothing was refused.
fn at_each_refusal(test: impl Fn(&Rig<'_, '_>, usize) -> bool) {
    let numbers = || std::iter::successors(Some(0), |nth| Some(nth + 1 + nth / 8 * 3));
    each_subject(|subject| _ = numbers().all(|nth| subject.run(|rig| test(rig, nth))));
}

fn drain(table: &dyn Table, model: &mut Model, cx: &mut Context<'_>) {
    for key in Vec::from_iter(model.0.keys().copied()) {
        insist(table, model, Method::Remove, key, cx);
    }
}

/// Inserts new keys until the heap is full, whatever the ticks.
fn overfill(table: &dyn Table, model: &mut Model, cx: &mut Context<'_>) {
    for key in 1000.. {
        cx.flush().unwrap();
        if Step::Call(Method::Insert.of(key, key)).check(table, model, cx).is_err() {
            break;
        }
    }
}

#[test]
fn a_raise_that_is_refused_leaves_the_earlier_guarantee() {
    at_each_refusal(|rig, nth| {
        let (table, mut cx) = (rig.table(), rig.context());
        table.guarantee(7, &cx).unwrap();
        let (_, was_refused) = guarantee_until(nth, 150, (rig, &*table), &cx);
        churn(&*table, &mut Model::default(), 7, &mut cx);
        was_refused
    });
}

#[test]
fn a_raise_that_is_refused_gives_back_what_it_took() {
    at_each_refusal(|rig, nth| {
        let (table, mut cx) = (rig.table(), rig.context());
        // So that the new memory is not the newest on record.
        table.guarantee(100, &cx).unwrap();
        table.guarantee(10, &cx).unwrap();
        cx.flush().unwrap();
        let before = table.allocation_size(&cx);
        let (result, was_refused) = guarantee_until(nth, 200, (rig, &*table), &cx);
        cx.flush().unwrap();
        let after = table.allocation_size(&cx);
        assert!(
            result.is_ok() || after <= before,
            "{before} to {after} bytes, at allocation {nth}"
        );
        was_refused
    });
}

#[test]
fn lowering_a_guarantee_cannot_fail_and_the_lower_one_holds() {
    at_each_refusal(|rig, nth| {
        let (table, mut cx, model) = (rig.table(), rig.context(), &mut Model::of(0..12));
        table.guarantee(120, &cx).unwrap();
        fill(&*table, 0..12, &mut cx);
        let (result, was_refused) = guarantee_until(nth, 12, (rig, &*table), &cx);
        assert_eq!(result, Ok(()), "allocation {nth}");
        churn(&*table, model, 12, &mut cx);
        was_refused
    });
}

/// Some numbers suit more buckets than those just above them do.
#[test]
fn every_lower_number_is_granted_on_a_full_heap() {
    with_domain(|domain, heap| {
        let cx = domain.register().unwrap();
        for entries in 2..400 {
            heap.set_cap(Heap::ROOMY);
            let (map, set) = (HashMap::<u32, u32>::new(domain), HashSet::<u16>::new(domain));
            let set_both = |entries| (map.guarantee(entries, &cx), set.guarantee(entries, &cx));
            assert_eq!(set_both(entries), (Ok(()), Ok(())));
            heap.set_cap(0);
            assert_eq!(set_both(entries - 1), (Ok(()), Ok(())), "from {entries}");
        }
    });
}

#[test]
fn a_reserve_is_granted_on_a_roomy_heap_whatever_became_of_the_guarantee() {
    each_subject(|subject| {
        for (writes, later) in (1..11).flat_map(|writes| [(writes, 0), (writes, 2)]) {
            subject.run(|rig| {
                let (table, mut cx) = (rig.table(), rig.context());
                table.guarantee(20, &cx).unwrap();
                table.reserve_for_interrupts(writes, &cx).unwrap();
                fill(&*table, 0..12, &mut cx);
                let nth = if later == 0 { 0 } else { usize::MAX };
                assert_eq!(guarantee_until(nth, later, (rig, &*table), &cx).0, Ok(()));
                rig.heap.set_cap(Heap::ROOMY);
                if later != 0 {
                    cx.flush().unwrap();
                }
                assert_eq!(
                    table.reserve_for_interrupts(20 * later, &cx),
                    Ok(()),
                    "{writes}, {later}"
                );
            });
        }
    });
}

#[test]
fn a_reserve_keeps_its_number_and_its_buckets_across_guarantees() {
    each_rig(|rig| {
        let (table, mut cx) = (rig.table(), rig.context());
        table.reserve_for_interrupts(200, &cx).unwrap();
        let (buckets, target) = (table.buckets(&cx), rig.domain.stats().reserve_target);
        for entries in [4, 1000] {
            table.guarantee(entries, &cx).unwrap();
            table.reserve_for_interrupts(200, &cx).unwrap();
            table.guarantee(0, &cx).unwrap();
            table.settle(&cx);
            assert_eq!(table.buckets(&cx), buckets, "after a guarantee of {entries}");
        }
        table.guarantee(4, &cx).unwrap();
        table.guarantee(0, &cx).unwrap();
        cx.flush().unwrap();
        rig.heap.set_cap(0);
        let is_lowered = table.reserve_for_interrupts(100, &cx).is_ok();
        assert_eq!(rig.domain.stats().reserve_target < target, is_lowered);
    });
}

#[test]
fn a_table_that_a_change_leaves_past_its_guarantee_drains_on_a_full_heap() {
    const KEYS: u32 = 48;
    for (earlier, later) in [(KEYS, 5), (0, 5), (5, 20), (5, 0)] {
        at_each_refusal(|rig, nth| {
            let (table, mut cx) = (rig.hashed(Hashing::SixteenValues), rig.context());
            table.guarantee(earlier as usize, &cx).unwrap();
            fill(&*table, 0..KEYS, &mut cx);
            cx.flush().unwrap();
            let (_, was_refused) = guarantee_until(nth, later, (rig, &*table), &cx);
            let model = &mut Model::of(0..KEYS);
            overfill(&*table, model, &mut cx);
            drain(&*table, model, &mut cx);
            was_refused
        });
    }
}

#[test]
fn the_smallest_guarantees_drain_from_past_their_number() {
    each_rig(|rig| {
        let mut cx = rig.context();
        for entries in 1..10 {
            rig.heap.set_cap(Heap::ROOMY);
            let (table, model) = (rig.hashed(Hashing::Constant), &mut Model::default());
            table.guarantee(entries, &cx).unwrap();
            rig.heap.set_cap(0);
            overfill(&*table, model, &mut cx);
            drain(&*table, model, &mut cx);
        }
    });
}

#[test]
fn a_hash_that_panics_in_a_first_guarantee_leaves_the_table_free_to_grow() {
    each_rig(|rig| {
        let (table, mut cx) = (rig.table(), rig.context());
        table.fill(0..100, &cx);
        let call = || _ = hook::survive(|| table.guarantee(10, &cx).unwrap());
        // Boxed entries keep their hashes, so those tables get the guarantee.
        if hook::at_nth(0, |it| it == Callback::Hash, &|| hook::plant_panic(), call).is_none() {
            table.guarantee(0, &cx).unwrap();
        }
        cx.flush().unwrap();
        let before = table.buckets(&cx);
        table.fill(100..1000, &cx);
        assert!(table.buckets(&cx) > before, "it no longer grows");
    });
}

#[test]
fn a_smaller_reserve_that_is_refused_takes_nothing_from_the_guarantee() {
    const KEYS: u32 = 12;
    each_rig(|rig| {
        let (table, mut cx, model) = (rig.table(), rig.context(), &mut Model::of(0..KEYS));
        let mut irq = rig.domain.register_interrupt().unwrap();
        table.guarantee(KEYS as usize, &cx).unwrap();
        // Each gets memory of its own, so that a smaller reserve can give some back.
        for writes in [2, 20] {
            table.reserve_for_interrupts(writes, &cx).unwrap();
        }
        fill(&*table, 0..KEYS, &mut cx);
        rig.heap.set_cap(0);
        // These leave the reserve as garbage, so that it cannot be filled before a tick.
        as_handler(|| {
            irq.run(|cx| (0..999).for_each(|_| _ = table.call(Method::Insert.of(0, 0), cx)))
        });
        // A set has no value to replace.
        if !rig.subject.is_set {
            while table.call(Method::Insert.of(1, 1), &cx).is_ok() {}
            let set_aside = table.allocation_size(&cx);
            assert!(table.reserve_for_interrupts(2, &cx).is_err(), "the reserve was filled");
            assert_eq!(table.allocation_size(&cx), set_aside);
        }
        drain(&*table, model, &mut cx);
        churn(&*table, model, KEYS as usize, &mut cx);
    });
}

/// A table in a random history.
struct Played<'d> {
    table: Box<dyn Table + 'd>,
    model: Model,
    guaranteed: usize,
}

impl Played<'_> {
    /// Removals succeed, and so do inserts within the guarantee, which never call the allocator.
    fn write(&mut self, method: Method, key: u32, cx: &mut Context<'_>) {
        let (table, model) = (&*self.table, &mut self.model);
        let is_within = model.0.len() < self.guaranteed;
        let mut result = Ok(());
        let write = || result = Step::Call(method.of(key, key)).check(table, model, cx);
        let calls = hook::count(&[Callback::Alloc], write);
        assert!(!is_within || (calls == 0 && result != Err(Error::Full)), "{calls}, {result:?}");
        if result.is_err() && (is_within || method == Method::Remove) {
            insist(table, model, method, key, cx);
        }
    }
}

/// `FLOE_HISTORIES` sets how many histories each subject gets.
#[test]
fn random_changes_and_refusals_on_two_tables() {
    let histories = std::env::var("FLOE_HISTORIES").map_or(12, |it| it.parse().unwrap());
    each_subject(|subject| {
        let mut rng = rng();
        (0..histories).for_each(|_| subject.run(|rig| play(rig, &mut rng)));
    });
}

fn play(rig: &Rig<'_, '_>, rng: &mut fastrand::Rng) {
    let (mut cx, mut irq) = (rig.context(), rig.domain.register_interrupt().unwrap());
    let hashing = [Hashing::Good, Hashing::SixteenValues, Hashing::Constant][rng.usize(..3)];
    let new = || Played { table: rig.hashed(hashing), model: Model::default(), guaranteed: 0 };
    let (mut both, mut new_keys) = ([new(), new()], 0..);
    for _ in 0..20 {
        let it = &mut both[rng.usize(..4) / 3];
        let size = [0, 3, 12, 40][rng.usize(..4)] * rng.usize(2..5) / 2;
        match rng.usize(..14) {
            0..4 => {
                let nth = [rng.usize(..12), rng.usize(..40), usize::MAX][rng.usize(..3)];
                if guarantee_until(nth, size, (rig, &*it.table), &cx).0.is_ok() {
                    it.guaranteed = size;
                }
                rig.heap.set_cap(if rng.bool() { 0 } else { Heap::ROOMY });
            }
            4 => _ = it.table.reserve_for_interrupts(size / 8, &cx),
            5 => {
                for key in new_keys.by_ref().take(size / 8) {
                    let insert = Step::Call(Method::Insert.of(key, key));
                    if as_handler(|| irq.run(|cx| it.table.call(Method::Insert.of(key, key), cx)))
                        .is_ok()
                    {
                        insert.specify(&mut it.model);
                    }
                }
            }
            6 => rig.heap.set_cap(if rng.bool() { 0 } else { Heap::ROOMY }),
            7 if rng.bool() => *it = new(),
            7..11 => {
                for key in new_keys.by_ref().take(size) {
                    it.write(Method::Insert, key, &mut cx);
                    cx.tick();
                }
            }
            _ => {
                for _ in 0..size.min(it.model.0.len()) {
                    let key = *it.model.0.keys().nth(rng.usize(..it.model.0.len())).unwrap();
                    it.write(Method::Remove, key, &mut cx);
                }
            }
        }
        it.table.assert_holds(&it.model, &cx);
    }
    rig.heap.set_cap(0);
    both.iter_mut().for_each(|it| drain(&*it.table, &mut it.model, &mut cx));
}
