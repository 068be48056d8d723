//! The short examples do what their comments say.

use std::process::Command;

use crate::cargo::artifact;

/// The numbers on each line that the example prints.
fn figures(example: &str) -> Vec<Vec<usize>> {
    let output = Command::new(artifact(example)).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    let numbers =
        |line: &str| line.split([' ', ':']).filter_map(|word| word.parse().ok()).collect();
    String::from_utf8(output.stdout).unwrap().lines().map(numbers).collect()
}

#[test]
fn the_cache_serves_hits_stays_small_and_empties() {
    let lines = figures("expiring_cache");
    let [.., busy, idle] = &lines[..] else { panic!("{lines:?}") };
    let (&[_, hits, entries, _, bytes], &[_, _, left, buckets, idle_bytes]) =
        (&busy[..], &idle[..])
    else {
        panic!("{lines:?}")
    };
    assert!(hits > 15_000 && (250..500).contains(&entries), "{lines:?}");
    assert!((left, buckets) == (0, 2) && idle_bytes < bytes, "{lines:?}");
}

#[test]
fn the_keyed_hasher_spreads_keys_that_defeat_the_default_one() {
    let chains = figures("keyed_hasher").concat();
    assert!(matches!(chains[..], [1000, 1..=40]), "{chains:?}");
}
