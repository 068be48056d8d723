//! Two writes to one home whose stalls overlap, while the epoch moves as far as they let it.
//!
//! The first shows the oldest epoch that it can, so it stamps lanes as early as any context does.
//! The second holds references, and may hold a claim. Once the first has gone, a third context takes
//! every slot that looks usable to it.

use corosensei::stack::DefaultStack;
use floe::sights::Sight;
use floe_checks::Op::{self, Defer, Iterate, Leave, Maintain, ShrinkToFit, Tick};
use floe_checks::scene::{self, Scene};
use floe_checks::steps::Step;
use floe_checks::{Setup, Worker, World, get, insert, reach, remove};

use super::anywhere::every_pair;
use super::task::{Task, stack};
use crate::Plan;

const FIRST: [Op; 6] = [insert(0), insert(48), remove(0), Maintain, ShrinkToFit, Op::Reserve(1)];
const SECOND: [Op; 3] = [insert(0), remove(0), Maintain];
const THIRD: &[Op] = &[Tick, insert(32), remove(16), Tick, insert(0), remove(32), Iterate];

/// Stops `task` just before a compare-and-swap, or for an odd `nth` just after. Returns whether it
/// had that many.
fn stop_at_swap(task: &mut Task<'_>, nth: usize) -> bool {
    let steps = std::iter::from_fn(|| task.advance());
    let found = steps.filter(|&step| step == Step::CompareExchange).nth(nth / 2).is_some();
    if nth % 2 == 1 {
        task.advance();
    }
    found
}

fn race<'w>(
    world: &'w World<'w>,
    scene: &Scene,
    ops: [Op; 2],
    stops: [usize; 2],
    [stack_0, stack_1]: &mut [DefaultStack; 2],
) -> [bool; 2] {
    let mut first = scene.play(world);
    let [mut second, mut third] = [(); 2].map(|()| Worker::thread(world));
    third.run(&[Defer, Tick]);
    second.run(&[Tick, get(0), get(16)]);
    reach::during(|| {
        let mut early = Task::new(stack_0, || first.run_or_fail(&ops[..1]));
        let first_stopped = stop_at_swap(&mut early, stops[0]);
        let mut late = Task::new(stack_1, || second.run_or_fail(&ops[1..]));
        let second_stopped = stop_at_swap(&mut late, stops[1]);
        drop(early);
        first.run(&[Leave]);
        third.run_or_fail(THIRD);
        [first_stopped, second_stopped]
    })
}

pub fn two_stalls_at_a_home(plan: &Plan) -> String {
    let (mut stacks, mut points) = ([stack(), stack()], 0);
    for kind in plan.kinds() {
        for scene in scene::with_homes(kind) {
            for ops in FIRST.into_iter().flat_map(|first| SECOND.map(|second| [first, second])) {
                let label = format!("{kind:?}, scene {}, {ops:?}", scene.name);
                points += every_pair(&label, Setup::new(kind), |world, stops| {
                    race(world, scene, ops, stops, &mut stacks)
                });
            }
        }
    }
    assert!(points > 0, "none of these maps has homes");
    reach::expect_all_but(&[Sight::Undone, Sight::LoneHandedOver], &plan.kinds());
    format!("{points} pairs of points")
}
