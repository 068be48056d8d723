//! Threads that race while the table resizes.

use std::sync::Barrier;

use floe_bench_table::{AnyTable, Entry, Family, Kind, Mix, Session, Tally, initial_value};

use crate::model::Model;
use crate::{EFFORT, WORDS, apply, each_table, sweep};

const THREADS: u32 = 4;

/// A table with a known defect under races is not raced here, since it could corrupt the whole
/// process. The benchmark races it in a process of its own and reports what it finds.
/// The yardsticks are floe again.
fn races_soundly(entry: &Entry) -> bool {
    entry.concurrent && entry.defect.is_none() && entry.family != Family::Yardstick
}

fn race<R: Send>(table: &dyn AnyTable, work: impl Fn(&mut dyn Session, u32) -> R + Sync) -> Vec<R> {
    let start = Barrier::new(THREADS as usize);
    let run = |thread| {
        start.wait();
        #[cfg(target_os = "linux")]
        let _stalls = crate::stalls::Stalls::start();
        work(&mut *table.session(), thread)
    };
    std::thread::scope(|scope| {
        let team: Vec<_> = (0..THREADS).map(|thread| scope.spawn(move || run(thread))).collect();
        team.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

#[test]
fn each_thread_sees_its_own_keys_as_if_it_were_alone() {
    each_table(races_soundly, |make, seed| {
        race(&*make(), |session, thread| {
            let keys: Vec<_> = (thread..1000 * EFFORT).step_by(THREADS as usize).collect();
            Model::default().waves(session, &keys, seed + u64::from(thread));
        });
    });
}

#[test]
fn inserts_and_removals_of_one_key_alternate() {
    each_table(races_soundly, |make, seed| {
        // Small tables, many of them, spend most of their time in resizes.
        let small = std::iter::repeat_n((400, 500), EFFORT as usize * 3 / 2);
        let long = [4, 400 * EFFORT].map(|keys| (keys, 500 * EFFORT));
        for (seed, (keys, steps)) in (seed..).zip(small.chain(long)) {
            let table = make();
            let balances = race(&*table, |session, thread| {
                let mut balance = vec![0; keys as usize];
                for (wave, inserts) in [70.0, 5.0, 70.0, 40.0].into_iter().enumerate() {
                    let seed = seed * 100 + u64::from(thread) * 10 + wave as u64;
                    let mut mix = Mix::new(seed, keys, 20.0, inserts);
                    for step in 0..steps {
                        let op = mix.draw();
                        let tally = apply(session, op.kind, op.key);
                        assert_eq!(tally.sum, tally.found * initial_value(op.key.into()));
                        balance[op.key as usize] += tally.inserted as i64 - tally.removed as i64;
                        if step % 32 == 0 {
                            session.tick();
                        }
                    }
                }
                balance
            });
            let session = &mut *table.session();
            for key in 0..keys {
                let balance: i64 = balances.iter().map(|balance| balance[key as usize]).sum();
                assert_eq!(balance, apply(session, Kind::Get, key).found as i64, "key {key}");
            }
        }
    });
}

#[test]
fn no_update_is_lost_and_no_steady_key_is_missed() {
    const COUNTERS: u32 = 16;
    each_table(races_soundly, |make, _| {
        let table = make();
        sweep(&mut *table.session(), Kind::Insert, 0..COUNTERS);
        let bumps = race(&*table, |session, thread| {
            let others: Vec<_> = (COUNTERS + thread..WORDS).step_by(THREADS as usize).collect();
            let mut tally = Tally::default();
            for kind in [Kind::Insert, Kind::Remove, Kind::Insert, Kind::Remove] {
                for batch in others.chunks(32) {
                    sweep(session, kind, batch.iter().copied());
                    tally += sweep(session, Kind::Bump, 0..COUNTERS);
                    assert_eq!(sweep(session, Kind::Get, 0..COUNTERS).found, COUNTERS.into());
                }
            }
            assert_eq!(tally.bumped, 4 * others.len().div_ceil(32) as u64 * u64::from(COUNTERS));
            tally.bumped
        });
        let each = bumps.iter().sum::<u64>() / u64::from(COUNTERS);
        let session = &mut *table.session();
        for key in 0..COUNTERS {
            assert_eq!(apply(session, Kind::Get, key).sum, initial_value(key.into()) + each);
        }
        assert_eq!(sweep(session, Kind::Get, COUNTERS..WORDS).found, 0);
    });
}
