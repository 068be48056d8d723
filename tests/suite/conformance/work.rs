//! Guarantee 6, and the cost of a copy, counted in callbacks.

use crate::support::hook::{self, Callback};
use crate::support::{Method, assert_backlog_is_bounded, each_rig, rng};

#[test]
fn no_write_or_tick_works_in_proportion_to_the_table() {
    const KEYS: u32 = 2000;
    each_rig(|rig| {
        let (table, mut cx) = (rig.table(), rig.context());
        let kinds = [Callback::Hash, Callback::Eq, Callback::Alloc, Callback::Free, Callback::Drop];
        for method in [Method::Insert, Method::Remove] {
            // A resize in one go would hash at least half of the keys.
            let write =
                |key| hook::count(&kinds, || _ = table.call(method.of(key, key), &cx).unwrap());
            let most = (0..KEYS).map(write).max().unwrap();
            assert!(most <= 250, "one {method:?} made {most} calls");
        }
        assert!(rig.domain.stats().retired_bytes > 0);
        while rig.domain.stats().retired_bytes > 0 {
            let frees = hook::count(&[Callback::Free], || cx.tick());
            assert!(frees <= 2 * 256, "one tick freed {frees} blocks");
        }
    });
}

#[test]
fn a_write_after_a_large_reserve_frees_a_bounded_number_of_blocks() {
    each_rig(|rig| {
        let (table, mut cx) = (rig.table(), rig.context());
        (0..1500).for_each(|_| cx.defer(|| ()).unwrap());
        table.fill(0..500, &cx);
        cx.tick();
        table.reserve(3000, &cx).unwrap();
        let frees = hook::count(&[Callback::Free], || table.fill([500], &cx));
        assert!(frees <= 256 + 8, "one insert freed {frees} blocks");
    });
}

#[test]
fn writes_make_up_for_ticks_that_are_too_rare() {
    each_rig(|rig| {
        let (table, mut cx) = (rig.table(), rig.context());
        assert_backlog_is_bounded(rig.domain, || {
            (0..300).for_each(|value| _ = table.insert(0, value, &cx));
            cx.tick();
        });
    });
}

#[test]
fn copying_in_iteration_or_scan_order_costs_no_more_than_in_random_order() {
    const KEYS: u32 = 1000;
    let mut rng = rng();
    each_rig(|rig| {
        let (source, mut cx) = (rig.table(), rig.context());
        source.fill(0..KEYS, &cx);
        let iterated: Vec<_> = source.iter(&cx).collect();
        let scanned = source.scan_all(16, &mut cx, |cx| cx.tick());
        let mut shuffled = iterated.clone();
        rng.shuffle(&mut shuffled);

        let [random, costs @ ..] = [shuffled, iterated, scanned].map(|entries| {
            let (copy, mut longest) = (rig.table(), 0);
            let calls = hook::count(&[Callback::Eq, Callback::Hash], || {
                for part in entries.chunks(100) {
                    copy.fill(part.iter().map(|entry| entry.0), &cx);
                    longest = longest.max(copy.stats(&cx).longest_chain);
                }
            });
            assert_eq!(copy.len(), KEYS as usize);
            // Tags spare most comparisons even in a crowded bucket, so look at the crowding too.
            assert!(longest <= 40, "a bucket held {longest} entries");
            calls
        });
        assert!(random <= 12 * KEYS as usize, "{random} calls");
        assert!(costs.iter().all(|&cost| cost <= 2 * random), "{costs:?} calls against {random}");
    });
}
