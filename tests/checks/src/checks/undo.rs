//! A doubling is undone, or a reserved table gives way, while a context that knows nothing of that is
//! in the middle of an op.

use corosensei::stack::DefaultStack;
use floe::sights::Sight;
use floe_checks::Op::{self, Iterate, Leave, Maintain, Reserve, Retain, Scan, Tick};
use floe_checks::Which::Main;
use floe_checks::scene::Scene;
use floe_checks::{LOAD, Setup, Worker, World, get, insert, reach, remove, scene};

use super::anywhere::{every_pair, every_step};
use super::task::{Task, stack};
use crate::Plan;

const LATE: [Op; 8] =
    [Maintain, insert(0), insert(48), remove(0), get(0), Iterate, Reserve(1), Retain];

/// What the undoer goes on to do before the late one does: nothing, or all that it can.
const AFTERMATHS: [&[Op]; 3] = [
    &[],
    &[Maintain, remove(16), Tick, insert(0), insert(32), Tick, remove(0), insert(64), insert(0)],
    &[Reserve(1), Tick, insert(0), Tick, Reserve(100), Tick, remove(2), Tick, Tick],
];

/// Stops `op` before a step, and has another context undo the doubling.
fn overtake<'w>(
    world: &'w World<'w>,
    (scene, op): (Scene, Op),
    step: usize,
    aftermath: &[Op],
) -> bool {
    let (mut late, mut undoer) = (scene.play(world), Worker::thread(world));
    let mut stack = stack();
    let mut task = Task::new(&mut stack, || late.run_or_fail(&[op]));
    let has_step = task.stop_after(step);
    reach::during(|| {
        scene::undo(world, &mut undoer);
        undoer.run(aftermath);
    });
    drop(task);
    late.run(&[get(0), Leave]);
    undoer.run(&[Tick, Reserve(1), Tick, Iterate]);
    has_step
}

/// Stops the splitting before one step, and the halving before another. The first ends first.
fn overlap<'w>(
    world: &'w World<'w>,
    scene: Scene,
    steps: [usize; 2],
    [stack_0, stack_1]: &mut [DefaultStack; 2],
) -> [bool; 2] {
    let (mut late, mut undoer) = (scene.play(world), Worker::thread(world));
    let mut splitter = Task::new(stack_0, || late.run_or_fail(&[Reserve(1)]));
    let first_stopped = splitter.stop_after(steps[0]);
    let mut halver = Task::new(stack_1, || {
        scene::undo(world, &mut undoer);
        undoer.run_or_fail(&[Reserve(1)]);
    });
    let second_stopped = halver.stop_after(steps[1]);
    world.heap.relent();
    drop(splitter);
    late.run(&[insert(0), remove(16), Leave]);
    drop(halver);
    undoer.run(&[Tick, get(0), Iterate]);
    [first_stopped, second_stopped]
}

/// What races a handover of the bucket of key 23, whose neighbour is that of key 55.
const RIVALS: [&[Op]; 8] = [
    &[Maintain],
    &[insert(55)],
    &[insert(23)],
    &[remove(23)],
    &[get(23)],
    &[Iterate],
    &[Scan],
    &[Retain],
];

/// Stops `ops` before a step, while another context empties a bucket, has the table give way, and
/// then puts the key back in the merged one.
fn give_way<'w>(world: &'w World<'w>, ops: &[Op], step: usize) -> bool {
    let (mut late, mut other) = (scene::RESERVED.play(world), Worker::thread(world));
    late.run(&[insert(55)]);
    let mut stack = stack();
    let mut task = Task::new(&mut stack, || late.run_or_fail(ops));
    let has_step = task.stop_after(step);
    reach::during(|| {
        other.run(&[remove(55)]);
        scene::undo(world, &mut other);
        other.run(&[remove(0), Tick, insert(55), Tick, insert(55), Tick, remove(23), Tick, Tick]);
    });
    drop(task);
    late.run(&[get(55), Leave]);
    other.run(&[Tick, Reserve(1), Tick, Iterate]);
    has_step
}

/// Stops `ops` before one step, and a write that hands buckets over before another. The first ends first.
fn race_a_handover<'w>(
    world: &'w World<'w>,
    ops: &[Op],
    steps: [usize; 2],
    [stack_0, stack_1]: &mut [DefaultStack; 2],
) -> [bool; 2] {
    let (mut rival, mut writer) = (scene::GIVING_WAY.play(world), Worker::thread(world));
    let mut first = Task::new(stack_0, || rival.run_or_fail(ops));
    let first_stopped = first.stop_after(steps[0]);
    let mut second = Task::new(stack_1, || writer.run_or_fail(&[remove(0)]));
    let second_stopped = second.stop_after(steps[1]);
    drop(first);
    rival.run(&[insert(23), Leave]);
    drop(second);
    writer.run(&[Tick, get(55), Iterate]);
    [first_stopped, second_stopped]
}

/// Stops a halving before one step, and a `reserve` of the present size before another. The first ends
/// first. Nothing is refused, so the reservation must not give way.
fn halve_during_a_reserve<'w>(
    world: &'w World<'w>,
    steps: [usize; 2],
    [stack_0, stack_1]: &mut [DefaultStack; 2],
) -> [bool; 2] {
    let (mut remover, mut reserver) = (scene::SPARSE.play(world), Worker::thread(world));
    let buckets = world.map(Main).buckets(reserver.cx());
    let mut first = Task::new(stack_0, || remover.run(&[remove(2)]));
    let first_stopped = first.stop_after(steps[0]);
    let mut second = Task::new(stack_1, || reserver.run(&[Reserve(buckets * LOAD * 3 / 4)]));
    let second_stopped = second.stop_after(steps[1]);
    drop((first, second));
    reserver.run(&[Maintain; 8]);
    assert_eq!(world.map(Main).buckets(reserver.cx()), buckets);
    [first_stopped, second_stopped]
}

pub fn behind_a_late_context(plan: &Plan) -> String {
    let (mut stacks, mut points, mut pairs) = ([stack(), stack()], 0, 0);
    for kind in plan.kinds() {
        let scene = match (kind.undoes_splits(), kind.undoes_only_reserves()) {
            (true, _) => scene::CUSHIONED,
            (_, true) => scene::REFUSED_RESERVE,
            _ => continue,
        };
        for (op, aftermath) in LATE.into_iter().flat_map(|op| AFTERMATHS.map(|it| (op, it))) {
            let label = format!("{kind:?}, {op:?}, then {aftermath:?}");
            points += every_step(&label, Setup::new(kind), |world, step| {
                overtake(world, (scene, op), step, aftermath)
            });
        }
        reach::expect(&[Sight::Undone]);
        // With the real constants there are too many.
        if cfg!(floe_small) {
            pairs += every_pair(&format!("{kind:?}"), Setup::new(kind), |world, steps| {
                overlap(world, scene, steps, &mut stacks)
            });
        }
    }
    for kind in plan.kinds().into_iter().filter(|kind| kind.gives_way()) {
        for ops in RIVALS {
            let label = format!("{kind:?}, giving way to {ops:?}");
            points +=
                every_step(&label, Setup::new(kind), |world, step| give_way(world, ops, step));
            // A pass over the whole table has too many steps to pair.
            if cfg!(floe_small) && !matches!(ops, [Iterate | Scan | Retain]) {
                pairs += every_pair(&label, Setup::new(kind), |world, steps| {
                    race_a_handover(world, ops, steps, &mut stacks)
                });
            }
        }
    }
    reach::expect(&[Sight::LoneHandedOver]);
    // One type will do, as sizes are chosen alike in all.
    if let Some(&kind) = plan.kinds().first().filter(|_| cfg!(floe_small)) {
        pairs += every_pair(&format!("{kind:?}, reserving"), Setup::new(kind), |world, steps| {
            halve_during_a_reserve(world, steps, &mut stacks)
        });
    }
    format!("{points} points and {pairs} pairs of points")
}
