//! Guarantee 8 for `iter`, and the same for `scan`, with resizes at every pause.

use std::ops::Range;

use floe::{Context, Cursor, MapStats};

use crate::support::{Hashing, Model, Table, each_rig, rng};

/// Keys that stay throughout, and keys that come and go.
const STABLE: Range<u32> = 0..24;
const PASSING: Range<u32> = 100..260;

/// Moves the table a random way between holding none and all of the passing keys, which can
/// leave a resize at any stage. `end` is where the passing keys now end.
fn churn(table: &dyn Table, end: &mut u32, rng: &mut fastrand::Rng, cx: &Context<'_>) {
    let target = [PASSING.start, rng.u32(PASSING), PASSING.end][rng.usize(..3)];
    table.fill(*end..target, cx);
    table.drain(target..*end, cx);
    *end = target;
    if rng.bool() {
        table.shrink_to_fit(cx).unwrap();
    }
    // A replace moves an entry within its bucket, yet the key is present throughout.
    let key = rng.u32(STABLE);
    table.insert(key, key, cx);
}

#[track_caller]
fn assert_stable_keys_once(mut seen: Vec<(u32, u32)>) {
    seen.sort_unstable();
    assert!(seen.windows(2).all(|pair| pair[0].0 != pair[1].0), "a key came twice: {seen:?}");
    seen.retain(|(key, _)| !PASSING.contains(key));
    assert_eq!(seen, Model::of(STABLE).sorted());
}

#[test]
fn iter_yields_each_lasting_key_once_across_resizes() {
    let mut rng = rng();
    each_rig(|rig| {
        for hashing in [Hashing::Good, Hashing::Good, Hashing::Identity, Hashing::AllOnes] {
            let (table, reader, mut writer) = (rig.hashed(hashing), rig.context(), rig.context());
            let mut end = rng.u32(PASSING);
            table.fill(STABLE.chain(PASSING.start..end), &writer);
            let mut pauses = 0..5;
            let seen = table.iter(&reader).inspect(|_| {
                if rng.u8(..4) == 0 && pauses.next().is_some() {
                    churn(&*table, &mut end, &mut rng, &writer);
                    writer.tick();
                }
            });
            assert_stable_keys_once(seen.collect());
        }
    });
}

#[test]
fn scan_misses_and_repeats_no_lasting_key_across_resizes() {
    let mut rng = rng();
    each_rig(|rig| {
        let (table, mut cx, mut end) = (rig.table(), rig.context(), PASSING.start);
        table.fill(STABLE, &cx);
        let resized_enough = |stats: MapStats| stats.grows > 5 && stats.shrinks > 3;
        for scans in 0.. {
            if scans >= 3 && resized_enough(table.stats(&cx)) {
                break;
            }
            assert!(scans < 100, "the table does not resize");
            let buckets = [1, 2, 5][scans % 3];
            assert_stable_keys_once(table.scan_all(buckets, &mut cx, |cx| {
                churn(&*table, &mut end, &mut rng, cx);
                cx.tick();
            }));
        }
    });
}

#[test]
fn iter_and_scan_are_exact_at_every_stage_of_a_resize() {
    each_rig(|rig| {
        let (table, mut cx) = (rig.table(), rig.context());
        let keys = table.fill_until_resize(16, &cx);
        for left in [keys, 3] {
            table.drain(left..table.len() as u32, &cx);
            let model = Model::of(0..left);
            loop {
                assert_eq!(table.sorted(&cx), model.sorted());
                let mut scanned = table.scan_all(3, &mut cx, |cx| cx.tick());
                scanned.sort_unstable();
                assert_eq!(scanned, model.sorted());
                if !table.maintain(&cx) {
                    break;
                }
            }
        }
    });
}

#[test]
fn a_scan_can_expire_the_table_a_bucket_at_a_time() {
    each_rig(|rig| {
        let (table, mut cx) = (rig.table(), rig.context());
        table.fill(0..200, &cx);
        let (mut next, mut calls) = (Some(Cursor::START), 0);
        while let Some(cursor) = next {
            assert_eq!(Cursor::from_bits(cursor.to_bits()), cursor);
            next = table.scan(cursor, 1, &mut |key, _| table.drain([key], &cx), &cx);
            cx.tick();
            calls += 1;
        }
        table.assert_holds(&Model::default(), &cx);
        assert!(calls >= 4, "the scan took {calls} calls");
    });
}

#[test]
fn a_scan_from_any_cursor_yields_only_entries_of_the_table() {
    let mut rng = rng();
    each_rig(|rig| {
        let (table, cx) = (rig.table(), rig.context());
        table.fill(STABLE, &cx);
        for bits in [1, u64::MAX, 1 << 63, rng.u64(..)] {
            let mut unseen = Model::of(STABLE);
            let visit = &mut |key, value| assert_eq!(unseen.0.remove(&key), Some(value));
            assert_eq!(table.scan(Cursor::from_bits(bits), usize::MAX, visit, &cx), None);
        }
    });
}

#[test]
fn retain_asks_once_about_each_entry() {
    each_rig(|rig| {
        let cx = rig.context();
        for hashing in Hashing::EXTREMES {
            for (keys, rejected) in [(100, 90), (100, 1), (30, 30), (250, 125)] {
                let table = rig.hashed(hashing);
                table.fill(0..keys, &cx);
                let asked = std::cell::RefCell::new(Vec::new());
                let keep = |key, _| {
                    asked.borrow_mut().push(key);
                    asked.borrow().len() > rejected
                };
                table.retain(&keep, &cx).unwrap();
                let asked = asked.into_inner();
                assert_eq!(asked.len(), keys as usize, "questions");
                table.assert_holds(&Model::of(asked[rejected..].iter().copied()), &cx);
            }
        }
    });
}

#[test]
fn evicting_the_first_key_leaves_buckets_of_ordinary_length() {
    each_rig(|rig| {
        for entries in [100, 380] {
            let (table, mut cx) = (rig.table(), rig.context());
            table.fill(0..entries, &cx);
            for key in entries..10 * entries {
                let (first, _) = table.iter(&cx).next().unwrap();
                table.drain([first], &cx);
                table.fill([key], &cx);
                cx.tick();
            }
            let stats = table.stats(&cx);
            assert!(stats.longest_chain <= 20, "{stats:?}");
        }
    });
}

#[test]
fn two_walks_of_an_unchanged_table_agree() {
    each_rig(|rig| {
        let (table, mut cx, other) = (rig.table(), rig.context(), rig.context());
        table.fill(0..120, &cx);
        for key in 0..110 {
            table.drain([key], &cx);
            let first: Vec<_> = table.iter(&cx).collect();
            cx.tick();
            assert_eq!(table.remove(key, &other), None);
            let [keys, values] = table.views(&other);
            assert!(keys.zip(values).map(|(key, value)| (key.0, value.1)).eq(first));
        }
    });
}

#[test]
fn retain_judges_a_value_that_replaces_one_that_it_has_rejected() {
    each_rig(|rig| {
        let (cx, rival) = (rig.context(), rig.context());
        for hashing in Hashing::EXTREMES.into_iter().filter(|_| !rig.subject.is_set) {
            let table = rig.hashed(hashing);
            table.fill(0..60, &cx);
            // Every third key gets a value to keep, and every third another to reject.
            let keep = |key, value| {
                if value == key && key % 3 != 0 {
                    table.insert(key, 100 * (key % 3), &rival);
                }
                value == 100
            };
            table.retain(&keep, &cx).unwrap();
            let kept = Vec::from_iter((1..60).step_by(3).map(|key| (key, 100)));
            assert_eq!((table.sorted(&cx), table.len()), (kept, 20));
        }
    });
}
