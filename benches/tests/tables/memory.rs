//! No table gains speed by leaking.

use floe_bench_runner::Counting;
use floe_bench_table::{Entry, Family, Kind, Make, Mix};

use crate::{WORDS, each_table, sweep};

/// scc's collector serves the whole process, so another test's thread may free what this counts.
fn countable(entry: &Entry) -> bool {
    entry.counted && entry.name != "scc"
}

#[test]
fn memory_stays_bounded_under_churn() {
    each_table(countable, |make, seed| {
        let (table, mut writes) = (make(), Mix::balanced(seed, 500, 0));
        let mut session = table.session();
        let mut most_held = |batches| {
            let batch = |_| {
                session.mix(&mut writes);
                session.tick();
                Counting::bytes()
            };
            (0..batches).map(batch).max().unwrap()
        };
        // 64,000 entries come and go, so even their bare keys and values would be a megabyte.
        let (early, late) = (most_held(300), most_held(2000));
        assert!(late - early < 200_000, "it grew by {} bytes", late - early);
    });
}

#[test]
fn dropping_a_table_written_here_frees_every_byte() {
    let fill_and_drop = |make: Make, _| {
        let before = Counting::bytes();
        let table = make();
        sweep(&mut *table.session(), Kind::Insert, 0..WORDS);
        assert!(Counting::bytes() - before > 16 * WORDS as isize);
        sweep(&mut *table.session(), Kind::Remove, 100..WORDS);
        drop(table);
        assert_eq!(Counting::bytes(), before);
    };
    each_table(|entry| entry.counted && entry.family != Family::Peer, fill_and_drop);
}
