//! `get_mut`, `iter_mut`, `drain` and `into_iter`, in every state that a table can be left in.

use std::cell::Cell;

use floe::{Context, Error};

use crate::support::hook::{self, Callback};
use crate::support::{Hashing, Method, Model, Rig, Table, each_rig, rng};

type Boxed<'d> = Box<dyn Table + 'd>;

fn sorted(entries: impl Iterator<Item = (u32, u32)>) -> Vec<(u32, u32)> {
    Model(entries.collect()).sorted()
}

/// Changes each value by all three ways, with the references of one walk all held at once.
fn change_all(table: &mut dyn Table, model: &mut Model) {
    for with_keys in [true, false] {
        let Some(values) = table.values_mut(with_keys) else { return };
        assert_eq!(values.len(), model.0.len());
        let values = Vec::from_iter(values);
        assert_eq!(values.len(), model.0.len());
        assert_eq!(sorted(values.iter().map(|(key, value)| (*key, **value))), model.sorted());
        values.into_iter().for_each(|(_, value)| *value += 1);
        model.0.values_mut().for_each(|value| *value += 1);
    }
    for (&key, value) in &mut model.0 {
        assert_eq!(table.get_mut(key).map(|it| std::mem::replace(it, key + 7)), Some(*value));
        *value = key + 7;
    }
    assert_eq!(table.get_mut(u32::MAX), None);
}

/// Takes `count` entries from a drain, and leaves the rest to its drop.
fn drain(table: &mut dyn Table, model: &mut Model, count: usize) {
    let mut entries = table.take_all();
    for _ in 0..count.min(model.0.len()) {
        assert_eq!(entries.len(), model.0.len());
        let (key, value) = entries.next().unwrap();
        assert_eq!(model.0.remove(&key), Some(value));
    }
    if model.0.is_empty() {
        assert_eq!([entries.next(), entries.next()], [None, None]);
    }
    drop(entries);
    model.0.clear();
}

/// Each of the three things that use up a table, and then whatever is still to be done to it.
fn use_up(rig: &Rig<'_, '_>, mut table: Boxed<'_>, mut model: Model, way: usize) {
    let asked = hook::count(&[Callback::Alloc], || change_all(&mut *table, &mut model));
    assert_eq!(asked, 0);
    let mut cx = rig.context();
    if way == 0 {
        // A migration carries the changes along.
        table.settle(&cx);
        table.assert_holds(&model, &cx);
    } else if way == 1 {
        let entries = Vec::from_iter(table.into_entries());
        assert_eq!((entries.len(), sorted(entries.into_iter())), (model.0.len(), model.sorted()));
    } else {
        let count = model.0.len() / (way - 1);
        assert_eq!(hook::count(&[Callback::Alloc], || drain(&mut *table, &mut model, count)), 0);
        table.assert_holds(&model, &cx);
        table.fill(0..20, &cx);
        table.settle(&cx);
        table.assert_holds(&Model::of(0..20), &cx);
        rig.reclaim(&mut cx);
        rig.assert_items_of(20);
    }
}

/// A table that has begun to double past 16 buckets, or to halve, with `more` writes since.
fn resizing<'d>(rig: &Rig<'d, '_>, grows: bool, more: u32, cx: &Context<'_>) -> (Boxed<'d>, Model) {
    let table = rig.table();
    let mut keys = 0..table.fill_until_resize(16, cx);
    if !grows {
        table.settle(cx);
        let shrinks = table.stats(cx).shrinks;
        while table.stats(cx).shrinks == shrinks && keys.len() > 8 {
            table.drain(keys.next(), cx);
        }
    }
    table.drain(keys.by_ref().take(more as usize), cx);
    (table, Model::of(keys))
}

#[test]
fn every_entry_is_reached_once_at_each_stage_of_a_resize() {
    let mut way = rng().usize(..4);
    each_rig(|rig| {
        let cx = rig.context().into_offline();
        let mut cx = Some(cx);
        for (grows, more) in [true, false].into_iter().flat_map(|it| [0, 1, 3].map(|n| (it, n))) {
            let online = cx.take().unwrap().into_online();
            let (table, model) = resizing(rig, grows, more, &online);
            // What it has retired is still waiting.
            cx = Some(online.into_offline());
            use_up(rig, table, model, way % 4);
            way += 1;
        }
        way += 1;
    });
}

#[test]
fn a_bucket_that_a_panic_left_frozen_is_reached_too() {
    each_rig(|rig| {
        // Only inline keys are hashed again when they move.
        for way in (0..4).filter(|_| rig.subject.items_per_entry == 0) {
            let cx = rig.context();
            let (table, model) = resizing(rig, way % 2 == 0, 0, &cx);
            let migrate = || _ = hook::survive(|| table.settle(&cx));
            hook::at_nth(1, |it| it == Callback::Hash, &|| hook::plant_panic(), migrate);
            drop(cx);
            use_up(rig, table, model, way);
        }
    });
}

#[test]
fn tables_never_written_emptied_or_of_one_long_bucket_work_alike() {
    each_rig(|rig| {
        for way in 0..4 {
            use_up(rig, rig.table(), Model::default(), way);
            let (table, cx) = (rig.hashed(Hashing::Constant), rig.context());
            table.fill(0..30, &cx);
            table.drain(way as u32 * 10..30, &cx);
            drop(cx);
            use_up(rig, table, Model::of(0..way as u32 * 10), way);
        }
    });
}

#[test]
fn random_writes_and_exclusive_ones_agree_with_std_on_a_heap_that_fills() {
    let mut rng = rng();
    each_rig(|rig| {
        let (methods, mut contexts) = (rig.subject.methods(), [rig.context(), rig.context()]);
        let mut tables = [(); 2].map(|()| (rig.table(), Model::default()));
        rig.heap.set_cap(rig.heap.live() + rng.usize(8_000..24_000));
        for _ in 0..500 {
            let ((table, model), cx) = (&mut tables[rng.usize(..2)], &mut contexts[rng.usize(..2)]);
            match rng.u32(..100) {
                0 => drain(&mut **table, model, rng.usize(..100)),
                1..4 => change_all(&mut **table, model),
                4..30 => cx.tick(),
                _ => {
                    let call = methods[rng.usize(..methods.len())].of(rng.u32(..150), rng.u32(..9));
                    if let Ok(reply) = table.call(call, cx) {
                        assert_eq!(reply, model.call(call), "{call:?}");
                    }
                }
            }
            assert_eq!(table.len(), model.0.len());
        }
        tables.iter().for_each(|(table, model)| table.assert_holds(model, &contexts[0]));
    });
}

#[test]
fn a_drain_on_a_full_heap_makes_room_for_another_map() {
    each_rig(|rig| {
        let (mut table, other, mut cx) = (rig.table(), rig.table(), rig.context());
        other.fill([0], &cx);
        rig.heap.set_cap(rig.heap.live() + 12_000);
        let mut keys = 0;
        loop {
            match table.call(Method::Insert.of(keys, keys), &cx) {
                Ok(_) => keys += 1,
                Err(Error::Full) => break,
                Err(_) => cx.tick(),
            }
        }
        let (mut model, before) = (Model::of(0..keys), rig.heap.live());
        change_all(&mut *table, &mut model);
        drain(&mut *table, &mut model, usize::MAX);
        assert!(rig.heap.live() < before, "nothing was freed");
        rig.heap.set_cap(before);
        table.settle(&cx);
        rig.reclaim(&mut cx);
        for key in 1..keys / 8 {
            other.fill([key], &cx);
            cx.tick();
        }
    });
}

#[test]
fn a_drain_keeps_the_guarantee_and_the_reserve() {
    each_rig(|rig| {
        let (mut table, mut cx) = (rig.hashed(Hashing::SixteenValues), rig.context());
        let mut irq = rig.domain.register_interrupt().unwrap();
        table.guarantee(60, &cx).unwrap();
        table.reserve_for_interrupts(2, &cx).unwrap();
        rig.reclaim(&mut cx);
        rig.heap.set_cap(0);
        let held = rig.heap.live();
        for round in 0..6 {
            let keys = round * 60..round * 60 + 60;
            hook::as_handler(|| irq.run(|cx| table.fill(keys.clone().take(1), cx)));
            for key in keys.clone().skip(1) {
                table.fill([key], &cx);
                cx.tick();
            }
            drain(&mut *table, &mut Model::of(keys), round as usize * 12);
            assert_eq!((table.len(), table.capacity(&cx), rig.heap.live()), (0, 60, held));
        }
    });
}

#[test]
fn a_destructor_that_panics_in_a_drain_or_an_into_iter_leaks_nothing() {
    each_rig(|rig| {
        let cx = rig.context();
        for nth in 0..12 * rig.subject.items_per_entry {
            for owns in [false, true] {
                let mut table = rig.table();
                table.fill(0..12, &cx);
                let kept = Cell::new(None);
                let run = || {
                    if owns {
                        assert_eq!(hook::survive(|| table.into_entries().nth(3)), None);
                    } else {
                        assert_eq!(hook::survive(|| table.take_all().nth(3)), None);
                        kept.set(Some(table));
                    }
                };
                hook::at_nth(nth, |it| it == Callback::Drop, &|| hook::plant_panic(), run).unwrap();
                rig.assert_items_of(0);
                kept.take().inspect(|table| table.assert_holds(&Model::default(), &cx));
            }
        }
    });
}

#[test]
fn a_hash_or_an_eq_that_panics_in_get_mut_changes_nothing() {
    each_rig(|rig| {
        let (mut table, cx) = (rig.table(), rig.context());
        table.fill(0..12, &cx);
        for nth in (0..2).filter(|_| !rig.subject.is_set) {
            let look = || assert_eq!(hook::survive(|| table.get_mut(3).copied()), None);
            let hit = hook::at_nth(nth, |_| true, &|| hook::plant_panic(), look);
            assert_eq!(hit, Some([Callback::Hash, Callback::Eq][nth]));
        }
        table.assert_holds(&Model::of(0..12), &cx);
    });
}

#[test]
fn allocation_size_is_what_dropping_the_table_frees() {
    each_rig(|rig| {
        // It keeps the domain's spare blocks from going with the table.
        let (keeper, cx) = (rig.table(), rig.context());
        keeper.fill([0], &cx);
        for grows in [true, false] {
            let (table, _) = resizing(rig, grows, 1, &cx);
            let (size, before) = (table.allocation_size(&cx), rig.heap.live());
            drop(table);
            // But those for its long chains do go.
            let freed = before - rig.heap.live();
            assert!((size..size + 1500).contains(&freed), "it held {size}, and {freed} came free");
        }
    });
}
