//! What a fuzzer's input means: ops by two threads and a handler on three maps, with one cutting into
//! another at any step, on a heap that refuses in any pattern.

use floe::{Policy, Sizing};

use crate::steps::intrude;
use crate::{Kind, Op, Refusal, Setup, Worker, World, reach, scene};

const HANDLER: usize = 2;

/// The op for worker `number`, if it may do it.
fn op_for(number: usize, what: u8, operand: u8) -> Option<Op> {
    Some(Op::decode(what, operand)).filter(|op| number != HANDLER || op.suits_handlers())
}

fn make_moves<'w>(world: &'w World<'w>, first: Worker<'w>, moves: &[[u8; 6]]) {
    let mut workers = [first, Worker::visitor(world), Worker::handler(world)];
    for &[who, what, operand, step, other_what, other_operand] in moves {
        if who >= 240 {
            let pattern = [what, operand, step, other_what, other_operand, what, operand, step];
            world.heap.refuse(Refusal::Pattern(u64::from_le_bytes(pattern)));
            continue;
        }
        let first = usize::from(who % 3);
        let second = (first + 1 + usize::from(who / 3 % 2)) % 3;
        let [worker, intruder] = workers.get_disjoint_mut([first, second]).unwrap();
        reach::during(|| {
            intrude(
                step.into(),
                || intruder.run_or_fail(op_for(second, other_what, other_operand).as_slice()),
                || worker.run_or_fail(op_for(first, what, operand).as_slice()),
            )
        });
    }
}

/// The first byte may pick a scene with homes. If it does not, the second picks a sizing.
pub fn play(kind: Kind, input: &[u8]) {
    let [start, sizing, moves @ ..] = input else { return };
    let (scenes, moves) = (scene::with_homes(kind), moves.as_chunks().0);
    if let Some(scene) = scenes.get(usize::from(*start) % (scenes.len() * 3 / 2 + 1)) {
        return Setup::new(kind).run(|world| make_moves(world, scene.play(world), moves));
    }
    let policies = [Policy::GlobalCount, Policy::SampledBuckets, Policy::TouchedBucket];
    let sizing = Sizing::new()
        .policy(policies[usize::from(sizing % 3)])
        .max_buckets(2 << (sizing / 3 % 8))
        .shrinking(*sizing < 224);
    Setup { sizing, ..Setup::new(kind) }
        .run(|world| make_moves(world, Worker::visitor(world), moves));
}
