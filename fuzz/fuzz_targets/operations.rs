//! Any sequence of ops by two threads and a handler on three maps, with one cutting into another at
//! any step, on a heap that refuses in any pattern. The checks' rig judges the outcome.

#![no_main]

use floe::{Policy, Sizing};
use floe_checks::steps::intrude;
use floe_checks::{Kind, Op, Refusal, Setup, Worker, World};

const HANDLER: usize = 2;

/// The op for worker `number`, if it may do it.
fn op_for(number: usize, what: u8, operand: u8) -> Option<Op> {
    Some(Op::decode(what, operand)).filter(|op| number != HANDLER || op.suits_handlers())
}

fn play<'w>(world: &'w World<'w>, moves: &[[u8; 6]]) {
    let mut workers = [Worker::visitor(world), Worker::visitor(world), Worker::handler(world)];
    for &[who, what, operand, step, other_what, other_operand] in moves {
        if who >= 240 {
            let pattern = [what, operand, step, other_what, other_operand, what, operand, step];
            world.heap.refuse(Refusal::Pattern(u64::from_le_bytes(pattern)));
            continue;
        }
        let first = usize::from(who % 3);
        let second = (first + 1 + usize::from(who / 3 % 2)) % 3;
        let [worker, intruder] = workers.get_disjoint_mut([first, second]).unwrap();
        intrude(
            step.into(),
            || intruder.run_or_fail(op_for(second, other_what, other_operand).as_slice()),
            || worker.run_or_fail(op_for(first, what, operand).as_slice()),
        );
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [kind, sizing, moves @ ..] = bytes else { return };
    let policies = [Policy::GlobalCount, Policy::SampledBuckets, Policy::TouchedBucket];
    let sizing = Sizing::new()
        .policy(policies[usize::from(sizing % 3)])
        .max_buckets(2 << (sizing / 3 % 8))
        .shrinking(*sizing < 224);
    let kind = Kind::ALL[usize::from(*kind) % Kind::ALL.len()];
    Setup { sizing, ..Setup::new(kind) }.run(|world| play(world, moves.as_chunks().0));
});
