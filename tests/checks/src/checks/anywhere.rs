//! At each step of each op in turn, others do whole ops before it takes the next.
//!
//! The others run inside the hook, so the op that they intrude on cannot move until they are done:
//! to them it has stopped for good. It then goes on, so that its answer and its memory are judged.

use fastrand::Rng;
use floe::sights::Sight;
use floe_checks::Call::{Add, Contains, InsertIfAbsent, Toggle};
use floe_checks::Op::{self, Iterate, Leave, Maintain, On, Tick, Use};
use floe_checks::Which::{self, Main, Stranger, Twin};
use floe_checks::scene::{self, Scene};
use floe_checks::steps::{Step, intrude, watch};
use floe_checks::{Kind, LOAD, Setup, Worker, World, describe, get, insert, reach, remove};

use crate::Plan;

const VICTIMS: [Op; 20] = [
    get(0),
    On(Contains, 0),
    insert(0),
    insert(48),
    remove(0),
    On(InsertIfAbsent, 48),
    On(Add, 0),
    On(Toggle, 0),
    Iterate,
    Op::Scan,
    Maintain,
    Op::Reserve(2 * LOAD + 1),
    Op::ShrinkToFit,
    Op::ReserveForInterrupts(1),
    Op::Retain,
    Op::Defer,
    Op::ScratchMap,
    Tick,
    Op::Offline,
    Leave,
];

/// Those of them that depend on whether a bucket has a home, or a second source.
pub const FURTHER_VICTIMS: [Op; 9] = [
    insert(0),
    insert(48),
    remove(0),
    Maintain,
    Op::Reserve(2 * LOAD + 1),
    Op::ShrinkToFit,
    get(0),
    On(Add, 0),
    Iterate,
];

/// Fails if a change in floe has scattered the scenes' keys, or left no migration under way.
pub fn check_scenes(prelude: &[Op]) {
    Setup::new(Kind::ALL[0]).run(|world| {
        let stats = world.map(Main).stats(scene::CHAIN.play_after(prelude, world).cx());
        assert_eq!(stats.longest_chain, stats.entries, "the hasher no longer places the keys");
    });
    for scene in [scene::SPLITTING, scene::MERGING] {
        Setup::new(Kind::ALL[0]).run(|world| {
            let (mut worker, mut migrates) = (scene.play_after(prelude, world), false);
            watch(&mut |step| migrates |= step == Step::Migration, || worker.run(&[Maintain]));
            assert!(migrates, "scene {} is out of date", scene.name);
        });
    }
}

/// Calls `case` for steps 0, 1, 2 and on, until it says that there is no such step. Counts the rest.
pub fn every_step(
    label: &str,
    setup: Setup,
    case: impl for<'w> Fn(&'w World<'w>, usize) -> bool,
) -> usize {
    let has_step = |&step: &usize| {
        describe(format_args!("{label}, step {step}"));
        setup.run(|world| case(world, step))
    };
    (0..).take_while(has_step).count()
}

/// Calls `case` with each pair of points at which two contexts can stop. It says which of them did.
/// Returns how many pairs there were.
pub fn every_pair(
    label: &str,
    setup: Setup,
    mut case: impl for<'w> FnMut(&'w World<'w>, [usize; 2]) -> [bool; 2],
) -> usize {
    let (mut stops, mut pairs) = ([0, 0], 0);
    loop {
        describe(format_args!("{label}, at {stops:?}"));
        pairs += 1;
        match setup.run(|world| case(world, stops)) {
            [_, true] => stops[1] += 1,
            [true, false] => stops = [stops[0] + 1, 0],
            [false, false] => return pairs,
        }
    }
}

/// Calls `case` with each victim in each named scene, and in a deep run with random ones.
/// The number is a seed.
fn every_op(
    plan: &Plan,
    impossible: &[Sight],
    case: impl Fn(&str, Setup, &Scene, Op, u64) -> usize,
) -> String {
    let (mut ops, mut points) = (0, 0);
    let mut run = |kind: Kind, scene: &Scene, op, seed| {
        let label = format!("{kind:?}, scene {}, {op:?}, seed {seed}", scene.name);
        points += case(&label, Setup::new(kind), scene, op, seed);
        ops += 1;
    };
    for kind in plan.kinds() {
        for (scene, seed) in scene::ALL.iter().zip(0..) {
            VICTIMS.into_iter().for_each(|op| run(kind, scene, op, seed));
        }
        for (scene, seed) in scene::further(kind).iter().zip(0..) {
            FURTHER_VICTIMS.into_iter().for_each(|op| run(kind, scene, op, seed));
        }
    }
    reach::expect_all_but(impossible, &plan.kinds());
    for (kind, seed) in plan.cases(0) {
        let rng = &mut Rng::with_seed(seed);
        run(kind, &Scene::random(rng), Op::random(rng, Op::KEYS.len()), seed);
    }
    format!("{points} points in {ops} operations")
}

/// Two threads write the bucket of key 0, and take the table through a grow and a shrink. One
/// also writes another map.
fn grow_and_shrink<'w>(world: &'w World<'w>, seed: u64) {
    let [mut a, mut b] = [Worker::thread(world), Worker::thread(world)];
    let first = [insert(0), remove(0), insert(48), On(Add, 0)][seed as usize % 4];
    a.run(&[get(0), first, get(0), Tick]);
    b.run_or_fail(&[Use([Twin, Stranger][seed as usize % 2]), insert(0), remove(0), Use(Main)]);
    let (map, mut keys) = (world.map(Main), 1001..1300);
    let before = map.stats(a.cx());
    while map.stats(a.cx()).grows == before.grows {
        b.run(&[insert(keys.next().expect("the table does not grow")), Tick]);
    }
    a.run(&[Iterate, Tick]);
    let grown = map.buckets(a.cx());
    for key in a.keys().into_iter().chain([0, 48]) {
        a.run(&[remove(key)]);
    }
    b.run(&[Tick, Op::ShrinkToFit, Tick, insert(16), get(0)]);
    a.run(&[Tick, get(48)]);
    assert!(map.buckets(a.cx()) < grown, "the table does not shrink");
}

pub fn stop(plan: &Plan) -> String {
    check_scenes(&[]);
    every_op(plan, &[], |label, setup, scene, op, seed| {
        every_step(label, setup, |world, step| {
            let mut victim = scene.play(world);
            if op == Leave {
                // So that the op is to register as well as to leave.
                victim.run(&[Leave]);
            }
            reach::during(|| {
                intrude(step, || grow_and_shrink(world, seed), || victim.run_or_fail(&[op]))
            })
        })
    })
}

/// What a handler does. Each writes the bucket of key 0.
const HANDLERS: [&[Op]; 3] = [
    &[insert(0), get(48)],
    &[remove(0), On(InsertIfAbsent, 16), Op::Defer],
    &[insert(48), On(Add, 0), remove(16), Iterate],
];

/// What it does instead in the scene that has other maps.
const ACROSS_MAPS: &[Op] =
    &[Use(Twin), insert(0), Use(Stranger), remove(0), insert(16), Use(Main), insert(0)];

const RESERVES: &[Op] = &[Op::ReserveForInterrupts(5), Op::ReserveDeferrals(2)];

pub fn interrupt(plan: &Plan) -> String {
    check_scenes(RESERVES);
    // A handler starts no migration, and is not seen in the middle of a claim by what it interrupts.
    every_op(plan, &[Sight::ClaimedFrozen], |label, setup, scene, op, seed| {
        let points = |nested: bool, ops: &[Op]| {
            let label = format!("{label}, in a handler: {nested}, interrupted by {ops:?}");
            every_step(&label, setup, |world, step| {
                // Without a reserve the handlers may fail. With one they must not.
                let reserved = scene.name != scene::UNUSED.name && scene.name != "random";
                let mut thread = scene.play_after(if reserved { RESERVES } else { &[] }, world);
                let (mut outer, mut inner) = (Worker::handler(world), Worker::handler(world));
                let lowers_reserve = matches!(op, Op::ReserveForInterrupts(_));
                let run =
                    if reserved && !lowers_reserve { Worker::run } else { Worker::run_or_fail };
                let victim = if nested { &mut outer } else { &mut thread };
                // A thread fails only if the scene has the heap refuse.
                let run_victim = if nested { run } else { Worker::run_or_fail };
                let landed = reach::during(|| {
                    intrude(step, || run(&mut inner, ops), || run_victim(victim, &[op]))
                });
                thread.run(&[get(0), Tick, Maintain]);
                landed
            })
        };
        let handlers =
            if scene.name == scene::NEIGHBOURS.name { &[ACROSS_MAPS][..] } else { &HANDLERS };
        let in_thread: usize = handlers.iter().map(|ops| points(false, ops)).sum();
        let nested = handlers[seed as usize % handlers.len()];
        in_thread + if op.suits_handlers() { points(true, nested) } else { 0 }
    })
}

/// What the helper does once it has undone the write. Without a resize, a bucket that was empty is
/// then just as the owner last saw it.
const AFTERMATHS: [&[Op]; 2] = [
    &[remove(7), Tick],
    &[remove(7), Op::Reserve(6 * LOAD), Tick, remove(7), Op::ShrinkToFit, Tick],
];

/// An announced write whose owner stops is carried out by the next write of any other context, on
/// any key, and never again. Meanwhile a write to another map is stopped as well, and must not be
/// taken for one of this map's.
pub fn orphan(plan: &Plan) -> String {
    let mut points = 0;
    for kind in plan.kinds().into_iter().filter(|kind| kind.patience == Some(0)) {
        // In the first scene there is nothing to remove.
        for scene in &scene::ALL[1..] {
            for op in [insert(0), insert(1), On(InsertIfAbsent, 48), remove(0)] {
                for (aftermath, other) in AFTERMATHS.into_iter().zip([Twin, Stranger]) {
                    points += orphan_everywhere(kind, scene, op, aftermath, other);
                }
            }
        }
    }
    assert!(points > 0, "none of these maps announces every write");
    format!("{points} points after an announcement")
}

/// Runs `body` while an insert into `map` is stopped before its first attempt.
fn with_a_stopped_insert<'w>(world: &'w World<'w>, map: Which, body: impl FnOnce()) {
    let (mut bystander, mut body) = (Worker::thread(world), Some(body));
    let mut stop = |step| body.take_if(|_| step == Step::Attempt).map_or((), |body| body());
    watch(&mut stop, || bystander.run(&[Use(map), insert(9)]));
    assert!(body.is_none(), "the insert made no attempt");
}

fn orphan_everywhere(kind: Kind, scene: &Scene, op: Op, aftermath: &[Op], other: Which) -> usize {
    let On(_, key) = op else { unreachable!("only writes are announced") };
    let label =
        format!("{kind:?}, scene {}, {op:?}, beside {other:?}, then {aftermath:?}", scene.name);
    describe(format_args!("{label}"));
    // With no patience, a write announces itself before its first attempt.
    let mut steps = Vec::new();
    Setup::new(kind).run(|world| {
        let mut owner = scene.play(world);
        watch(&mut |step| steps.push(step), || owner.run(&[op]));
    });
    let announced = steps.iter().position(|&step| step == Step::Attempt).expect("an attempt");

    every_step(&label, Setup::new(kind), |world, step| {
        let mut owner = scene.play(world);
        let before = owner.attempt(get(key)).unwrap();
        let others = || {
            let mut helper = Worker::thread(world);
            with_a_stopped_insert(world, other, || helper.run(&[remove(7)]));
            let helped = helper.attempt(get(key)).unwrap();
            assert_ne!(helped, before, "the announced write was not carried out");
            // Undo it, so that a second application would show.
            helper.run(&[if helped.is_some() { remove(key) } else { insert(key) }]);
            let undone = helper.attempt(get(key)).unwrap();
            helper.run(aftermath);
            assert_eq!(helper.attempt(get(key)).unwrap(), undone, "it was carried out twice");
        };
        intrude(announced + step, others, || owner.run(&[op]))
    })
}
