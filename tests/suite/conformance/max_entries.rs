//! `Sizing::max_entries`.

use floe::{Context, Error, Policy, Sizing};

use crate::support::hook::{self, Callback, as_handler};
use crate::support::{Hashing, Method, Model, Rig, Step, Table, each_rig, rng};

fn limited<'d>(rig: &Rig<'d, '_>, entries: u32) -> Box<dyn Table + 'd> {
    rig.table_with(Sizing::new().max_entries(entries as usize), Hashing::Good)
}

#[test]
fn just_the_writes_that_would_add_a_further_key_fail_in_threads_and_handlers() {
    let mut rng = rng();
    each_rig(|rig| {
        let (mut cx, mut irq) = (rig.context(), rig.domain.register_interrupt().unwrap());
        let methods = rig.subject.methods();
        for most in [0, 1, 12, 150] {
            let (table, mut model, mut refusals) = (limited(rig, most), Model::of(0..most), 0);
            table.reserve_for_interrupts(2, &cx).unwrap();
            table.fill(0..most, &cx);
            for _ in 0..400 {
                let method = rng.choice(&methods).unwrap();
                let call = method.of(rng.u32(..2 * most + 2), rng.u32(..100));
                let mut after = model.clone();
                Step::Call(call).specify(&mut after);
                let write = |cx: &Context<'_>| table.call(call, cx).map(drop);
                let result = if rng.bool() { write(&cx) } else { as_handler(|| irq.run(write)) };
                if after.0.len() > most as usize {
                    assert_eq!(result, Err(Error::TooManyEntries), "{call:?}");
                    refusals += 1;
                } else {
                    assert_eq!(result, Ok(()), "{call:?}");
                    model = after;
                }
                cx.tick();
            }
            assert!(refusals > 0);
            table.assert_holds(&model, &cx);
        }
    });
}

#[test]
fn the_limit_is_exact_whichever_contexts_have_counted() {
    each_rig(|rig| {
        let (table, contexts) = (limited(rig, 700), [(); 5].map(|()| rig.context()));
        (0..700).for_each(|key| table.fill([key], &contexts[key as usize % 5]));
        for (key, cx) in (0..).zip(&contexts) {
            assert_eq!(
                table.call(Method::Insert.of(1000 + key, 0), cx),
                Err(Error::TooManyEntries)
            );
            table.drain([key], &contexts[0]);
            table.fill([1000 + key], cx);
        }
    });
}

#[test]
fn requests_for_more_size_the_table_for_the_limit() {
    each_rig(|rig| {
        let (table, other, cx) = (limited(rig, 20), limited(rig, 20), rig.context());
        let entries = Vec::from_iter((0..5000).map(|key| (key, key)));
        assert_eq!(table.extend(&entries, &cx), Err(Error::TooManyEntries));
        table.assert_holds(&Model::of(0..20), &cx);
        other.reserve(5000, &cx).unwrap();
        assert!(other.buckets(&cx) <= 16);
        // The other policies double for one long bucket, whatever the count.
        assert!(table.buckets(&cx) <= 16 || rig.subject.policy != Policy::GlobalCount);
        assert_eq!(other.capacity(&cx), 20);
    });
}

#[test]
fn a_write_under_way_may_pass_the_limit_and_the_map_still_clones() {
    each_rig(|rig| {
        let (cx, rival) = (rig.context(), rig.context());
        // A bucket's first key takes memory, after the limit has been tested.
        let table = limited(rig, 1);
        table.reserve(1, &cx).unwrap();
        table.fill([0], &rival);
        table.drain([0], &rival);
        let overtake = || (table.fill([1], &rival), None).1;
        let insert = || _ = table.call(Method::Insert.of(2, 2), &cx);
        if hook::at_nth(0, |it| it == Callback::Alloc, &overtake, insert).is_some() {
            assert!(table.get(1, &cx).is_some() && table.len() <= 2);
            assert_eq!(table.cloned(&cx).unwrap().len(), table.len());
        }
        assert_eq!(table.call(Method::Insert.of(3, 3), &cx), Err(Error::TooManyEntries));
    });
}

#[test]
fn of_two_writes_that_race_to_add_the_last_key_neither_fails() {
    each_rig(|rig| {
        let (cx, rival) = (rig.context(), rig.context());
        let races_at = |&nth: &usize| {
            let table = limited(rig, 2);
            table.fill([0], &cx);
            let overtake = || (table.insert(7, 7, &rival), None).1;
            let insert = || _ = table.call(Method::GetOrInsert.of(7, 7), &cx).unwrap();
            let hit = hook::at_nth(nth, |it| !it.is_allocator(), &overtake, insert);
            table.assert_holds(&Model::of([0, 7]), &cx);
            hit.is_some()
        };
        assert!((0..).take_while(races_at).count() > 0);
    });
}

#[test]
fn a_key_that_is_added_during_its_search_is_not_refused_as_a_further_one() {
    each_rig(|rig| {
        let (cx, rival) = (rig.context(), rig.context());
        let races_at = |&nth: &usize| {
            // All keys have one hash, so the search calls `Eq` on its way.
            let table = rig.table_with(Sizing::new().max_entries(4), Hashing::Constant);
            table.fill(0..3, &cx);
            let overtake = || (table.insert(7, 7, &rival), None).1;
            let insert = || _ = table.call(Method::Insert.of(7, 7), &cx).unwrap();
            hook::at_nth(nth, |it| !it.is_allocator(), &overtake, insert).is_some()
        };
        assert!((0..).take_while(races_at).count() > 0);
    });
}

#[test]
fn a_key_that_is_removed_during_its_insert_finds_the_room_that_it_left() {
    each_rig(|rig| {
        let (cx, rival) = (rig.context(), rig.context());
        let races_at = |&nth: &usize| {
            // All keys have one hash, so the search calls `Eq` on its way.
            let table = rig.table_with(Sizing::new().max_entries(20), Hashing::Constant);
            table.fill(0..20, &cx);
            let overtake = || (table.drain([3], &rival), None).1;
            let insert = || _ = table.call(Method::Insert.of(3, 3), &cx).unwrap();
            hook::at_nth(nth, |it| !it.is_allocator(), &overtake, insert).is_some()
        };
        assert!((0..).take_while(races_at).count() > 0);
    });
}
