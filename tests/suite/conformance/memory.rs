//! Guarantee 5, and when entries are dropped.

use floe::Context;

use crate::support::{GRACE_ROUNDS, Hashing, Model, Rig, Table, each_rig, each_subject};

/// The bytes held once the table and the domain have nothing left to do, the caches apart.
fn resting_bytes(rig: &Rig<'_, '_>, table: &dyn Table, cx: &mut Context<'_>) -> usize {
    table.settle(cx);
    rig.reclaim(cx);
    cx.tick();
    rig.heap.live() - rig.domain.stats().cached_bytes
}

#[test]
fn filling_and_clearing_a_thousand_times_holds_no_more_than_once() {
    /// One more than the smallest table holds.
    const KEYS: u32 = 13;
    each_rig(|rig| {
        let (table, mut cx) = (rig.table(), rig.context());
        let mut bytes_after = |rounds| {
            for _ in 0..rounds {
                table.fill(0..KEYS, &cx);
                table.clear(&cx).unwrap();
                cx.tick();
            }
            // Some buckets get a set object with their first write, so write to all that are left.
            table.settle(&cx);
            for key in 0..40 {
                table.fill([key], &cx);
                table.drain([key], &cx);
            }
            resting_bytes(rig, &*table, &mut cx)
        };
        let (once, often) = (bytes_after(1), bytes_after(999));
        assert!(often <= once, "{once} bytes grew to {often}");
        let cached = rig.domain.stats().cached_bytes;
        assert!(cached <= 3 * 16 * 1024, "{cached} bytes cached");
    });
}

#[test]
fn an_emptied_table_gives_its_memory_back_by_itself() {
    each_rig(|rig| {
        let (table, mut cx) = (rig.table(), rig.context());
        table.fill(0..600, &cx);
        rig.reclaim(&mut cx);
        let (buckets, bytes) = (table.buckets(&cx), rig.heap.live());
        table.drain(0..600, &cx);
        assert!(
            table.buckets(&cx) <= buckets / 2,
            "{buckets} buckets became {}",
            table.buckets(&cx)
        );
        let resting = resting_bytes(rig, &*table, &mut cx);
        assert_eq!(table.buckets(&cx), 2);

        let (fresh, before) = (rig.table(), resting);
        drop(table);
        fresh.fill([0], &cx);
        let smallest = resting_bytes(rig, &*fresh, &mut cx);
        assert!(
            before <= smallest + 1024 && before < bytes,
            "{bytes}, then {before}, not {smallest}"
        );
    });
}

#[test]
fn a_constant_hash_costs_memory_only_in_proportion_to_the_entries() {
    each_rig(|rig| {
        let (table, mut cx) = (rig.hashed(Hashing::Constant), rig.context());
        table.fill([0], &cx);
        let base = rig.heap.live();
        for key in 1..128 {
            table.fill([key], &cx);
            rig.reclaim(&mut cx);
        }
        let stats = table.stats(&cx);
        assert_eq!((stats.entries, stats.longest_chain), (128, 128));
        assert!(stats.buckets <= 2 * 128, "{stats:?}");
        assert!(rig.heap.peak() - base <= 128 * 512, "{} bytes", rig.heap.peak() - base);
    });
}

#[test]
fn a_removed_or_replaced_entry_is_dropped_within_the_stated_ticks_and_no_sooner() {
    each_subject(|subject| {
        // Each place in the cycle of epochs, and each order of ticking.
        for (warm_up, remover) in (0..6).zip([0, 1, 2].into_iter().cycle()) {
            subject.run(|rig| {
                let (table, mut contexts) = (rig.table(), [(); 3].map(|()| rig.context()));
                let round =
                    |contexts: &mut [Context<'_>]| contexts.iter_mut().for_each(Context::tick);
                table.fill(0..2, &contexts[0]);
                for _ in 0..warm_up {
                    contexts[0].defer(|| ()).unwrap();
                    round(&mut contexts);
                }
                table.drain([0], &contexts[remover]);
                table.insert(1, 9, &contexts[remover]);
                for _ in 0..warm_up {
                    round(&mut contexts[1..]);
                }
                rig.assert_items_of(3);
                for _ in 0..GRACE_ROUNDS {
                    round(&mut contexts);
                }
                rig.assert_items_of(1);
            });
        }
    });
}

#[test]
fn a_lone_context_drops_an_entry_in_its_next_tick() {
    each_rig(|rig| {
        let (table, mut cx) = (rig.table(), rig.context());
        for key in 0..10 {
            table.fill([key], &cx);
            rig.reclaim(&mut cx);
            table.drain([key], &cx);
            rig.assert_items_of(1);
            cx.tick();
            rig.assert_items_of(0);
        }
    });
}

#[test]
fn a_reference_outlasts_removal_resizes_and_the_ticks_of_others() {
    each_rig(|rig| {
        let (table, reader, mut writer) = (rig.table(), rig.context(), rig.context());
        table.fill(0..10, &writer);
        let held: Vec<_> = (0..10).map(|key| table.reference(key, &reader).unwrap()).collect();
        table.drain(0..5, &writer);
        for key in 5..100 {
            table.insert(key, 0, &writer);
            writer.tick();
        }
        table.clear(&writer).unwrap();
        (0..20).for_each(|_| writer.tick());
        assert!(held.into_iter().copied().eq(0..10));
    });
}

#[test]
fn a_boxed_entry_never_moves() {
    each_rig(|rig| {
        let (table, mut cx) = (rig.table(), rig.context());
        table.fill([0], &cx);
        let address = std::ptr::from_ref(table.reference(0, &cx).unwrap());
        table.fill(1..100, &cx);
        table.settle(&cx);
        cx.tick();
        let stayed = std::ptr::eq(address, table.reference(0, &cx).unwrap());
        assert!(stayed || rig.subject.items_per_entry == 0);
    });
}

#[test]
fn dropping_a_table_at_any_stage_of_a_resize_drops_its_entries() {
    each_rig(|rig| {
        let mut cx = rig.context();
        for steps in 0..4 {
            let table = rig.table();
            table.fill_until_resize(8, &cx);
            for _ in 0..steps {
                table.maintain(&cx);
            }
            drop(table);
            rig.assert_items_of(0);
            cx.tick();
        }
    });
}

#[test]
fn contexts_that_never_tick_still_free_what_they_replace() {
    each_rig(|rig| {
        let table = rig.table();
        for value in 0..50 {
            table.insert(0, value, &rig.context());
        }
        assert_eq!(rig.domain.stats().retired_bytes, 0);
        rig.assert_items_of(1);
    });
}

#[test]
fn contexts_come_and_go_without_limit_or_leak() {
    each_rig(|rig| {
        let (table, mut keeper) = (rig.table(), rig.context());
        let mut bytes_after = |visits| {
            // The same keys in both runs, since some buckets get a set object with their first write.
            for key in (0..10).cycle().take(visits) {
                let (cx, mut irq) = (rig.context(), rig.domain.register_interrupt().unwrap());
                table.fill([key], &cx);
                assert_eq!(irq.run(|cx| table.get(key, cx)), Some(key));
                table.drain([key], &cx);
                assert_eq!(rig.domain.stats().contexts, 3);
            }
            let bytes = resting_bytes(rig, &*table, &mut keeper);
            rig.assert_items_of(0);
            bytes
        };
        let (few, many) = (bytes_after(10), bytes_after(200));
        assert!(many <= few, "{few} bytes grew to {many}");

        let crowd: Vec<_> = (0..70).map(|_| rig.context()).collect();
        (0..).zip(&crowd).for_each(|(key, cx)| table.fill([key], cx));
        drop(crowd);
        table.assert_holds(&Model::of(0..70), &keeper);
    });
}
