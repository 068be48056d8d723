//! Random scripts against `std::collections::HashMap`, through waves of growth and shrinkage.

use std::cell::Cell;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::support::{
    Hashing, Method, Model, Rig, Step, Subject, each_rig, each_subject, hook, seed,
};

const KEYS: u32 = 96;

#[derive(Clone, Copy, Debug)]
enum Move {
    /// A step by one of two threads' contexts.
    Thread(usize, Step),
    Handler(Step),
    Tick(usize),
}

/// Any move, mostly a single-key one.
fn any_move(subject: Subject) -> impl Strategy<Value = Move> {
    let call = (select(subject.methods()), 0..KEYS, any::<u32>())
        .prop_map(|(method, key, value)| Step::Call(method.of(key, value)));
    let rare = prop_oneof![
        8 => select(&Step::WHOLE_TABLE[..]),
        1 => (0..KEYS).prop_map(Step::Batch),
        1 => (0..9usize).prop_map(Step::Scan),
    ];
    prop_oneof![
        12 => (0..2usize, call.clone()).prop_map(|(who, step)| Move::Thread(who, step)),
        3 => call.prop_map(Move::Handler),
        1 => (0..2usize, rare).prop_map(|(who, step)| Move::Thread(who, step)),
        4 => (0..2usize).prop_map(Move::Tick),
    ]
}

/// Every key inserted and then removed, each in a random order, with any moves in between.
fn wave(subject: Subject) -> impl Strategy<Value = Vec<Move>> {
    let sweep = |method: Method| {
        let keys = Just(Vec::from_iter(0..KEYS)).prop_shuffle();
        (keys, vec(any_move(subject), KEYS as usize / 2..KEYS as usize)).prop_map(
            move |(keys, moves)| {
                let mut moves = moves.into_iter();
                let write = |key| Move::Thread(0, Step::Call(method.of(key, key)));
                keys.into_iter()
                    .flat_map(|key| [Some(write(key)), moves.next()])
                    .flatten()
                    .collect()
            },
        )
    };
    // A `reserve` among the moves keeps the table from shrinking by itself until this.
    let release = Move::Thread(0, Step::ShrinkToFit);
    (sweep(Method::Insert), sweep(Method::Remove))
        .prop_map(move |(up, down)| [up, down, vec![release]].concat())
}

/// Returns how often the table grew and shrank.
fn play(rig: &Rig<'_, '_>, hashing: Hashing, script: &[Move]) -> (usize, usize) {
    let (table, mut model) = (rig.hashed(hashing), Model::default());
    let mut contexts = [rig.context(), rig.context()];
    let mut irq = rig.domain.register_interrupt().unwrap();
    table.reserve_for_interrupts(4, &contexts[0]).unwrap();
    for &next in script {
        match next {
            Move::Thread(who, step) => step.check(&*table, &mut model, &contexts[who]).unwrap(),
            Move::Handler(step) => {
                let done = hook::as_handler(|| irq.run(|cx| step.check(&*table, &mut model, cx)));
                assert!(matches!(done, Ok(()) | Err(floe::Error::ReserveEmpty)), "{done:?}");
            }
            Move::Tick(who) => contexts[who].tick(),
        }
        assert_eq!(table.len(), model.0.len(), "the length after {next:?}");
    }
    table.assert_holds(&model, &contexts[1]);
    let stats = table.stats(&contexts[0]);
    (stats.grows, stats.shrinks)
}

/// `PROPTEST_CASES` sets how many scripts each subject gets.
fn agrees_with_std(hashing: Hashing) {
    let mut seed = seed();
    each_subject(|subject| {
        seed = seed.wrapping_add(1);
        let cases =
            if std::env::var_os("PROPTEST_CASES").is_some() { Config::default().cases } else { 1 };
        let config = Config {
            cases,
            rng_seed: RngSeed::Fixed(seed),
            failure_persistence: None,
            max_shrink_iters: 200,
            ..Config::default()
        };
        let resizes = Cell::new((0, 0));
        let outcome = TestRunner::new(config).run(&vec(wave(subject), 2..4), |waves| {
            resizes.set(subject.run(|rig| play(rig, hashing, &waves.concat())));
            Ok(())
        });
        outcome.unwrap();
        let (grows, shrinks) = resizes.get();
        assert!(grows > 0 && shrinks > 0, "the waves made {grows} grows and {shrinks} shrinks");
    });
}

#[test]
fn agrees_with_std_under_a_good_hash() {
    agrees_with_std(Hashing::Good);
}

#[test]
fn agrees_with_std_under_a_constant_hash() {
    agrees_with_std(Hashing::Constant);
}

#[test]
fn agrees_with_std_under_an_all_ones_hash() {
    agrees_with_std(Hashing::AllOnes);
}

#[test]
fn agrees_with_std_under_the_identity_hash() {
    agrees_with_std(Hashing::Identity);
}

#[test]
fn agrees_with_std_under_a_high_bits_only_hash() {
    agrees_with_std(Hashing::HighBitsOnly);
}

#[test]
fn every_method_works_on_a_table_never_written() {
    each_rig(|rig| {
        let cx = rig.context();
        for step in Step::all(rig.subject, 7) {
            let (table, mut model) = (rig.table(), Model::default());
            step.check(&*table, &mut model, &cx).unwrap();
            table.assert_holds(&model, &cx);
        }
    });
}

#[test]
fn len_stays_the_same_after_a_replace() {
    each_rig(|rig| {
        let (table, contexts) = (rig.table(), [rig.context(), rig.context()]);
        table.fill(0..3, &contexts[0]);
        for value in 1..40 {
            assert_eq!(table.insert(1, value + 1, &contexts[value as usize % 2]), Some(value));
            assert_eq!(table.len(), 3);
        }
    });
}

#[test]
fn debug_lists_the_entries() {
    each_rig(|rig| {
        let table = rig.table();
        assert_eq!(format!("{table:?}"), "{}");
        table.fill([4, 7], &rig.context());
        let orders = if rig.subject.is_set {
            ["{4, 7}", "{7, 4}"]
        } else {
            ["{4: 4, 7: 7}", "{7: 7, 4: 4}"]
        };
        assert!(orders.contains(&&*format!("{table:?}")), "{table:?}");
    });
}
