//! The same model, race and memory tests on every table: floe's, the peers and the baselines.
//!
//! `FLOE_SEED` sets the seed.

mod memory;
mod model;
mod races;
#[cfg(target_os = "linux")]
mod stalls;

use floe_bench_table::{Entry, Kind, Make, Op, Session, Tally, install_words};

/// Multiplies the sizes of the tests. An unoptimised build is far slower, so it does less.
const EFFORT: u32 = if cfg!(debug_assertions) { 1 } else { 8 };

/// Keys that have a string.
const WORDS: u32 = 2500 * EFFORT;

/// Runs `test` with a seed on each form of each table that `applies`.
fn each_table(applies: impl Fn(&Entry) -> bool, test: impl Fn(Make, u64)) {
    install_words(|| (0..WORDS).map(|number| &*format!("word {number}").leak()).collect());
    let seed = std::env::var("FLOE_SEED").map_or(1, |seed| seed.parse().expect("a number"));
    for entry in floe_bench::entries().into_iter().filter(applies) {
        let numbers = entry.numbers.inspect_err(|why| println!("skipping {}: {why}", entry.name));
        for (keys, make) in [("numbers", numbers.ok()), ("strings", entry.strings)] {
            if let Some(make) = make {
                println!("{} with {keys}, seed {seed}", entry.name);
                test(make, seed);
            }
        }
    }
}

fn apply(session: &mut dyn Session, kind: Kind, key: u32) -> Tally {
    session.replay(&[Op { kind, key }])
}

/// Applies `kind` to each of `keys`, with a tick now and then.
fn sweep(session: &mut dyn Session, kind: Kind, keys: impl IntoIterator<Item = u32>) -> Tally {
    let ops: Vec<_> = keys.into_iter().map(|key| Op { kind, key }).collect();
    let mut tally = Tally::default();
    for batch in ops.chunks(32) {
        tally += session.replay(batch);
        session.tick();
    }
    tally
}

/// CI sets `FLOE_BENCH_COMPLETE`, so that a missing C library cannot pass as a skipped table.
#[test]
fn the_list_has_distinct_names_and_lacks_nothing_that_is_required() {
    let entries = floe_bench::entries();
    let required = std::env::var_os("FLOE_BENCH_COMPLETE").is_some();
    for Entry { name, numbers, .. } in &entries {
        // A shallow clone has no release.
        let required = required && *name != "release";
        assert_eq!(entries.iter().filter(|other| other.name == *name).count(), 1, "{name}");
        assert!(numbers.is_ok() || !required, "{name} is missing: {numbers:?}");
    }
}
