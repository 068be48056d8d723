//! Two stalls that overlap, with ticks before, between and after.
//!
//! One context can leave a pointer to something retired where a second, which ticked later, still
//! finds it: in a split that is half installed, or in a late proposal. This is what the last epoch
//! of the grace period is for, and random schedules hardly ever meet it.

use corosensei::stack::DefaultStack;
use floe_checks::Op::{Defer, Maintain, ReserveForInterrupts, Tick};
use floe_checks::steps::Step;
use floe_checks::{Setup, Worker, World, describe, insert, remove, scene};

use super::task::{Task, stack};
use crate::Plan;

/// Runs `task` until it has taken `steps` more. Returns whether there is another.
fn stop_after(task: &mut Task<'_>, steps: usize) -> bool {
    (0..=steps).all(|_| task.advance().is_some())
}

/// Returns whether each of the two had the step to stop at.
fn race<'w>(world: &'w World<'w>, steps: [usize; 2], stacks: &mut [DefaultStack; 3]) -> [bool; 2] {
    let mut first = scene::SPLITTING.play(world);
    first.run(&[ReserveForInterrupts(1), Tick, Tick, Tick]);
    let (mut second, mut handler) = (Worker::visitor(world), Worker::handler(world));
    let [stack_0, stack_1, stack_2] = stacks;

    // The handler comes online, and the epoch moves on without it. So what it retires is filed
    // under the oldest epoch that can be. Key 2 is in the half that a split installs first.
    let mut remover = Task::new(stack_0, || handler.run(&[remove(2)]));
    while remover.advance().expect("going online has a fence") != Step::Fence {}
    stop_after(&mut remover, 2);
    first.run(&[Defer, Tick]);

    let mut early = Task::new(stack_1, || first.run(&[Maintain, Tick, Tick, Tick]));
    let early_stopped = stop_after(&mut early, steps[0]);
    drop(remover);
    second.run(&[Tick]);

    let mut late = Task::new(stack_2, || second.run(&[insert(16)]));
    let late_stopped = stop_after(&mut late, steps[1]);
    drop(early);
    drop(late);
    [early_stopped, late_stopped]
}

pub fn two_stalls(plan: &Plan) -> String {
    let (mut stacks, mut points) = ([stack(), stack(), stack()], 0);
    for kind in plan.kinds() {
        let mut steps = [0, 0];
        loop {
            describe(format_args!("{kind:?}, steps {steps:?}"));
            match Setup::new(kind).run(|world| race(world, steps, &mut stacks)) {
                [true, true] => (steps[1], points) = (steps[1] + 1, points + 1),
                [true, false] => steps = [steps[0] + 1, 0],
                [false, _] => break,
            }
        }
    }
    format!("{points} pairs of points")
}
