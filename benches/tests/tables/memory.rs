//! No table gains speed by leaking.

use floe_bench_table::{BATCH, Counting, Entry, Family, Kind, Make, Mix};

use crate::{EFFORT, WORDS, each_table, sweep};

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
        // A quarter of the writes add an entry. Leaking even its key and value would be 16 bytes.
        let batches = 250 * EFFORT as isize;
        let (early, late) = (most_held(100), most_held(batches));
        assert!(
            late - early < batches * BATCH as isize / 4 * 8,
            "it grew by {} bytes",
            late - early
        );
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
    each_table(
        |entry| entry.counted && entry.family != Family::Peer && entry.name != "dashmap-atomic",
        fill_and_drop,
    );
}
