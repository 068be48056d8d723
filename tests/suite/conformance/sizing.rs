//! `Sizing`, `reserve`, `shrink_to_fit`, `maintain` and a table's statistics.

use floe::{Error, MapStats, Sizing};

use crate::support::{Hashing, Heap, Model, each_rig};

#[test]
fn a_new_table_holds_no_memory() {
    each_rig(|rig| {
        let table = rig.table_with(Sizing::new().min_buckets(64), Hashing::Good);
        assert_eq!(rig.heap.live(), 0);
        assert_eq!(table.stats(&rig.context()), MapStats::default());
    });
}

#[test]
fn the_bucket_count_keeps_to_its_limits() {
    each_rig(|rig| {
        let cx = rig.context();
        // Asked for, and as rounded.
        for (min, max, least, most) in
            [(3, 15, 4, 8), (0, 0, 2, 2), (64, 4, 4, 4), (usize::MAX, 8, 8, 8)]
        {
            let table =
                rig.table_with(Sizing::new().min_buckets(min).max_buckets(max), Hashing::Good);
            table.fill([0], &cx);
            assert_eq!(table.buckets(&cx), least);
            table.fill(1..100, &cx);
            table.reserve(1000, &cx).unwrap();
            table.settle(&cx);
            assert_eq!(table.buckets(&cx), most);
            table.drain(1..100, &cx);
            table.shrink_to_fit(&cx).unwrap();
            table.settle(&cx);
            assert_eq!(table.buckets(&cx), least);
            table.assert_holds(&Model::of([0]), &cx);
        }
    });
}

#[test]
fn with_shrinking_off_only_shrink_to_fit_shrinks() {
    each_rig(|rig| {
        let (table, cx) =
            (rig.table_with(Sizing::new().shrinking(false), Hashing::Good), rig.context());
        table.fill(0..100, &cx);
        table.settle(&cx);
        let grown = table.buckets(&cx);
        table.drain(1..100, &cx);
        table.settle(&cx);
        assert_eq!((table.buckets(&cx), table.stats(&cx).shrinks), (grown, 0));
        table.shrink_to_fit(&cx).unwrap();
        assert!(grown > 2 && table.buckets(&cx) == 2, "{grown} became {}", table.buckets(&cx));
    });
}

#[test]
fn reserve_makes_room_that_lasts_until_shrink_to_fit() {
    each_rig(|rig| {
        let cx = rig.context();
        for keys in [0, 10] {
            let table = rig.table();
            table.fill(0..keys, &cx);
            table.reserve(100, &cx).unwrap();
            let reserved = table.buckets(&cx);
            assert!(reserved >= 16, "{reserved}");
            table.fill(keys..keys + 100, &cx);
            if rig.subject.policy == floe::Policy::GlobalCount {
                assert_eq!(table.buckets(&cx), reserved);
            }
            table.drain(0..keys + 100, &cx);
            table.settle(&cx);
            assert_eq!(table.buckets(&cx), reserved);
            table.shrink_to_fit(&cx).unwrap();
            assert_eq!(table.buckets(&cx), 2);
        }
    });
}

#[test]
fn a_reserve_too_large_is_an_error_that_changes_nothing() {
    each_rig(|rig| {
        let mut cx = rig.context();
        for keys in [0, 5] {
            let table = rig.table();
            table.fill(0..keys, &cx);
            table.settle(&cx);
            rig.reclaim(&mut cx);
            let before = table.stats(&cx);
            assert_eq!(table.reserve(usize::MAX, &cx), Err(Error::CapacityOverflow));
            for shift in 1..usize::BITS - 28 {
                let error = table.reserve(usize::MAX >> shift, &cx).unwrap_err();
                assert!(matches!(error, Error::CapacityOverflow | Error::Full), "{error}");
            }
            assert_eq!(table.stats(&cx), before);
            assert_eq!(table.reserve_for_interrupts(usize::MAX, &cx), Err(Error::CapacityOverflow));

            table.reserve_for_interrupts(0, &cx).unwrap();
            let bytes = rig.heap.live();
            rig.heap.set_cap(bytes + 20_000);
            assert_eq!(table.reserve_for_interrupts(10_000, &cx), Err(Error::Full));
            assert_eq!(
                (rig.domain.stats().reserve_target, rig.domain.stats().reserve_blocks),
                (0, 0)
            );
            rig.reclaim(&mut cx);
            assert!(rig.heap.live() <= bytes, "{bytes} bytes grew to {}", rig.heap.live());
            rig.heap.set_cap(Heap::ROOMY);
            table.fill(keys..60, &cx);
            table.drain(1..60, &cx);
            table.settle(&cx);
            assert!(table.buckets(&cx) <= 2, "a failed reserve keeps the table large");
        }
    });
}

#[test]
fn stats_count_entries_chains_and_resizes() {
    each_rig(|rig| {
        let (table, cx) = (rig.table(), rig.context());
        table.fill(0..300, &cx);
        table.settle(&cx);
        let full = table.stats(&cx);
        assert_eq!((full.entries, full.buckets), (300, table.buckets(&cx)));
        assert_eq!(full.buckets, 2 << (full.grows - full.shrinks));
        assert!((300_usize.div_ceil(full.buckets)..=24).contains(&full.longest_chain), "{full:?}");

        table.drain(0..300, &cx);
        table.settle(&cx);
        let empty = table.stats(&cx);
        assert_eq!((empty.entries, empty.buckets, empty.longest_chain), (0, 2, 0));
        assert_eq!(empty.shrinks, empty.grows);
    });
}

#[test]
fn the_default_policy_does_not_thrash_at_a_threshold() {
    each_rig(|rig| {
        if rig.subject.policy != floe::Policy::GlobalCount {
            return;
        }
        let (table, cx) = (rig.table(), rig.context());
        let keys = table.fill_until_resize(8, &cx);
        let before = table.stats(&cx);
        for _ in 0..50 {
            table.drain(keys - 3..keys, &cx);
            table.fill(keys - 3..keys, &cx);
        }
        let after = table.stats(&cx);
        assert_eq!((after.grows, after.shrinks), (before.grows, before.shrinks));
    });
}
