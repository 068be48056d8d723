//! Running out of memory: at every allocation, and because a context never ticks.

use fastrand::Rng;
use floe::Error;
use floe_checks::Op::{self, Iterate, Maintain, Tick, Use};
use floe_checks::steps::intrude;
use floe_checks::{
    Kind, Refusal, Setup, Which, Worker, describe, get, insert, reach, remove, scene,
};

use super::anywhere::{FURTHER_VICTIMS, every_step};
use crate::Plan;

/// Removes every key of every map without a new byte. A removal may ask for ticks, and may fail in
/// no other way.
pub fn drain(worker: &mut Worker<'_>) {
    for map in Which::ALL {
        worker.run(&[Use(map)]);
        // From the back, since removing the last key of a bucket can take a copy of all of it.
        for key in worker.keys().into_iter().rev() {
            let mut ticks = 0;
            while let Err(error) = worker.attempt(remove(key)) {
                assert!(
                    matches!(error, Error::NotTicked { .. }) && ticks < 100,
                    "key {key} of {map:?} cannot be removed after {ticks} ticks: {error}; {:?}",
                    worker.map().stats(worker.cx()),
                );
                worker.run(&[Tick]);
                ticks += 1;
            }
        }
        assert_eq!(worker.map().stats(worker.cx()).entries, 0);
    }
    worker.run(&[Use(Which::Main)]);
}

/// Fills the table through several sizes with long chains, mixes all ops, and thins it out.
/// For two seeds in three, a second map is filled in the middle of that.
fn script(seed: u64) -> Vec<Op> {
    let rng = &mut Rng::with_seed(seed);
    let keys: Vec<u64> =
        (0..if cfg!(floe_small) { 12 } else { 40 }).map(|_| rng.u64(..64) << (seed % 4)).collect();
    let mut ops: Vec<_> = keys.iter().copied().map(insert).collect();
    let second = Which::ALL[(seed % 3) as usize];
    if second != Which::Main {
        ops.push(Use(second));
        ops.extend(keys[..keys.len() / 2].iter().copied().map(insert));
    }
    ops.extend((0..30).map(|_| Op::random(rng, Op::KEYS.len())));
    ops.push(Use(Which::Main));
    ops.extend(keys.iter().skip(3).flat_map(|&key| [remove(key), Tick]));
    ops
}

pub fn fail_anywhere(plan: &Plan) -> String {
    let (mut scripts, mut points) = (0, 0);
    for (kind, seed) in plan.cases(12) {
        let ops = script(seed);
        let was_refused = |refusal: Refusal| {
            describe(format_args!("{kind:?}, seed {seed}, refusing {refusal:?}"));
            Setup::new(kind).run(|world| {
                world.heap.refuse(refusal);
                let mut worker = Worker::visitor(world);
                for &op in &ops {
                    let refused = world.heap.refused();
                    reach::during(|| worker.run_or_fail(&[op]));
                    if world.heap.refused() > refused && refused < 4 {
                        worker.run_or_fail(&[Iterate]);
                    }
                }
                // It has a context unless the very first allocation was refused.
                if worker.attempt(Tick).is_ok() {
                    drain(&mut worker);
                }
                world.heap.relent();
                worker.run(&[insert(0), get(0)]);
                world.heap.refused() > 0
            })
        };
        for refusal in [Refusal::Only, Refusal::From] {
            points += (0..).take_while(|&number| was_refused(refusal(number))).count();
        }
        scripts += 1;
    }
    let steps: usize = plan.kinds().into_iter().map(run_out_at_each_step).sum();
    reach::expect_all(&plan.kinds());
    format!("{points} failures in {scripts} scripts, and at {steps} steps of a race")
}

/// At each step of a write to a table with homes or two sources, another thread fills the buckets
/// that it works on, and the heap runs out for good just before that or just after.
fn run_out_at_each_step(kind: Kind) -> usize {
    const RIVAL: &[Op] = &[get(0), Maintain, insert(48), insert(2), insert(6), get(0)];

    let mut points = 0;
    for scene in scene::further(kind) {
        for (&op, first) in FURTHER_VICTIMS[..6].iter().flat_map(|op| [(op, true), (op, false)]) {
            let label = format!("{kind:?}, scene {}, {op:?}, the heap first: {first}", scene.name);
            points += every_step(&label, Setup::new(kind), |world, step| {
                let (mut victim, mut rival) = (scene.play(world), Worker::thread(world));
                let run_out = || world.heap.refuse(Refusal::From(0));
                let intruder = || {
                    first.then(run_out);
                    rival.run_or_fail(RIVAL);
                    run_out();
                };
                let landed =
                    reach::during(|| intrude(step, intruder, || victim.run_or_fail(&[op])));
                drop(rival);
                drain(&mut victim);
                landed
            });
        }
    }
    points
}

pub fn never_ticks(plan: &Plan) -> String {
    let mut heaps = 0;
    for (kind, seed) in plan.cases(20) {
        describe(format_args!("{kind:?}, seed {seed}"));
        let rng = &mut Rng::with_seed(seed);
        Setup::new(kind).run(|world| {
            let (mut writer, mut idler) = (Worker::thread(world), Worker::thread(world));
            let mut reader = Worker::thread(world);
            let keys = rng.u64(1..12);
            (0..keys).for_each(|key| writer.run(&[insert(key)]));
            // It holds these references all along.
            (0..keys).for_each(|key| idler.run(&[get(key)]));
            world.heap.refuse(Refusal::AboveBytes(world.heap.bytes() + rng.usize(4000..8000)));

            let mut round = |writer: &mut Worker<'_>, number: u64| {
                reader.run(&[get(number % keys), Tick]);
                writer.run(&[Tick]);
                writer.attempt(insert(number % keys)).err()
            };
            let error = (0..10_000).find_map(|number| round(&mut writer, number));
            let context = idler.cx().id();
            assert_eq!(error, Some(Error::NotTicked { context }));
            assert_eq!(world.domain.stats().blocker, Some(context));
            writer.run(&[Iterate]);

            // First the backlog has to go, and from then on no write may fail.
            for number in 0..300 {
                idler.run(&[Tick]);
                let error = round(&mut writer, number);
                assert!(number < 100 || error.is_none(), "no recovery: {error:?}");
            }
        });
        heaps += 1;
    }
    format!("{heaps} heaps filled and recovered")
}
