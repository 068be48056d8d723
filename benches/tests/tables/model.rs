//! One thread, against the standard library's map.

use std::collections::HashMap;

use floe_bench_runner::Ledger;
use floe_bench_table::{BATCH, Kind, Mix, Op, Session, Tally, initial_value};

use crate::{EFFORT, each_table, sweep};

#[derive(Default)]
pub struct Model(HashMap<u32, u64>);

impl Model {
    fn apply(&mut self, Op { kind, key }: Op, tally: &mut Tally) {
        match (kind, self.0.get_mut(&key)) {
            (Kind::Get, value) => tally.read(value.copied()),
            (Kind::Insert, None) => {
                self.0.insert(key, initial_value(key.into()));
                tally.inserted += 1;
            }
            (Kind::Remove, Some(_)) => {
                self.0.remove(&key);
                tally.removed += 1;
            }
            (Kind::Bump, Some(value)) => {
                *value += 1;
                tally.bumped += 1;
            }
            _ => {}
        }
    }

    /// Fills and drains the table twice over `keys`, comparing the results of each few operations.
    pub fn waves(&mut self, session: &mut dyn Session, keys: &[u32], seed: u64) {
        let mut rng = fastrand::Rng::with_seed(seed);
        for tide in [Kind::Insert, Kind::Remove, Kind::Insert, Kind::Remove] {
            for _ in 0..keys.len() * 3 / 2 {
                let length = rng.usize(1..=5);
                let mut draw = |_| {
                    let kind = match rng.u8(..64) {
                        0 => Kind::Insert,
                        1 => Kind::Remove,
                        2..12 => Kind::Get,
                        12..20 => Kind::Bump,
                        _ => tide,
                    };
                    Op { kind, key: keys[rng.usize(..keys.len())] }
                };
                let (ops, mut expected): (Vec<_>, _) =
                    ((0..length).map(&mut draw).collect(), Tally::default());
                ops.iter().for_each(|&op| self.apply(op, &mut expected));
                assert_eq!(session.replay(&ops), expected, "{ops:?}");
                if rng.u8(..8) == 0 {
                    session.tick();
                }
            }
            self.compare_contents(session, keys);
        }
    }

    fn compare_contents(&mut self, session: &mut dyn Session, keys: &[u32]) {
        for batch in keys.chunks(50) {
            let mut expected = Tally::default();
            batch.iter().for_each(|&key| self.apply(Op { kind: Kind::Get, key }, &mut expected));
            let batch: Vec<_> = batch.iter().map(|&key| key.into()).collect();
            assert_eq!(session.get_all(&batch), expected, "{batch:?}");
        }
    }
}

#[test]
fn every_result_matches_the_model_through_growth_and_shrinkage() {
    each_table(
        |_| true,
        |make, seed| {
            for keys in [3, 200, 700 * EFFORT] {
                let keys: Vec<_> = (0..keys).collect();
                Model::default().waves(&mut *make().session(), &keys, seed);
            }
        },
    );
}

#[test]
fn the_drawn_streams_match_the_model_as_a_map_and_as_a_set() {
    each_table(
        |_| true,
        |make, seed| {
            let (table, mut model, mut mix) =
                (make(), Model::default(), Mix::balanced(seed, 300, 50));
            let session = &mut *table.session();
            for as_set in [false, true].repeat(20) {
                let (mut copy, mut expected) = (mix.clone(), Tally::default());
                (0..BATCH).for_each(|_| model.apply(copy.draw(), &mut expected));
                if as_set {
                    assert_eq!(session.mix_as_set(&mut mix), Tally { sum: 0, ..expected });
                } else {
                    assert_eq!(session.mix(&mut mix), expected);
                }
                session.tick();
            }
        },
    );
}

#[test]
fn the_check_after_a_run_notices_a_lost_entry_and_a_lost_update() {
    each_table(
        |entry| entry.name == "hashbrown",
        |make, _| {
            let (table, mut ledger) = (make(), Ledger::default());
            let session = &mut *table.session();
            ledger.add(sweep(session, Kind::Insert, 0..300));
            ledger.add(sweep(session, Kind::Bump, 0..7));
            assert_eq!(ledger.check(session, 0..300), Ok(()));
            ledger.add(Tally { bumped: 1, ..Tally::default() });
            assert_eq!(
                ledger.check(session, 0..300).unwrap_err(),
                "the values show 7 of 8 updates"
            );
            sweep(session, Kind::Remove, [299]);
            let error = ledger.check(session, 0..300).unwrap_err();
            assert_eq!(error, "300 inserts and 0 removals left 299 entries");
        },
    );
}
