//! Two stalls that overlap, with ticks before, between and after.
//!
//! One context can leave a pointer to something retired where a second, which ticked later, still
//! finds it: in a split that is half installed, or in a late proposal. This is what the last epoch
//! of the grace period is for, and random schedules hardly ever meet it. A late read may change
//! no result, so this check is run under AddressSanitizer.

use corosensei::stack::DefaultStack;
use floe_checks::Op::{self, Defer, Leave, Maintain, ReserveForInterrupts, Tick};
use floe_checks::steps::Step;
use floe_checks::{LIAR, Setup, Worker, World, describe, insert, remove, scene};

use super::anywhere::check_scenes;
use super::task::{Task, stack};
use crate::Plan;

const RESERVE: &[Op] = &[ReserveForInterrupts(1)];

/// With `liar`, a third context stalls in between. It announces a remove whose `Eq` accepts the
/// retired key, which must not pass that key on for one epoch more.
///
/// The first stops before one of its compare-and-swaps, and the last before any step. Returns
/// whether each had the one to stop at.
fn race<'w>(
    world: &'w World<'w>,
    liar: bool,
    steps: [usize; 2],
    [stack_0, stack_1, stack_2]: &mut [DefaultStack; 3],
) -> [bool; 2] {
    let mut first = scene::SPLITTING.play_after(RESERVE, world);
    // A backlog would slow the epoch down.
    first.run(&[Tick; 8]);
    assert_eq!(world.domain.stats().retired_bytes, 0);
    let (mut between, mut last) = (Worker::visitor(world), Worker::visitor(world));
    // While a context lags, a tick frees only from its own stripe. These two fill the even places,
    // so that `first`, the handler and `between` share one.
    let [_second, mut handler, _fourth] = [(); 3].map(|()| Worker::handler(world));

    // The handler comes online, and the epoch moves on without it. So what it retires is filed
    // under the oldest epoch that can be. Key 2 is in the half that a split installs first.
    let mut remover = Task::new(stack_0, || handler.run(&[remove(2)]));
    while remover.advance().expect("going online has a fence") != Step::Fence {}
    remover.stop_after(2);
    first.run(&[Defer, Tick]);

    let mut stalled = Task::new(stack_1, || first.run(&[Maintain, Tick, Tick, Tick, Leave]));
    let mut swaps =
        std::iter::from_fn(|| stalled.advance()).filter(|&s| s == Step::CompareExchange);
    let first_stopped = swaps.nth(steps[0]).is_some();
    drop(remover);

    if liar {
        between.run(&[Tick]);
        let mut next = Task::new(stack_0, || between.run(&[remove(LIAR), Tick, Tick, Tick]));
        while next.advance().is_some_and(|step| step != Step::Attempt) {}
        // The first runs to its end as it is replaced.
        stalled = next;
    }

    last.run(&[Tick]);
    let mut late = Task::new(stack_2, || last.run(&[insert(16)]));
    let last_stopped = late.stop_after(steps[1]);
    drop(stalled);
    [first_stopped, last_stopped]
}

pub fn two_stalls(plan: &Plan) -> String {
    check_scenes(RESERVE);
    let (mut stacks, mut points) = ([stack(), stack(), stack()], 0);
    for (kind, liar) in plan.kinds().into_iter().flat_map(|kind| [(kind, false), (kind, true)]) {
        let mut steps = [0, 0];
        loop {
            describe(format_args!("{kind:?}, with a liar: {liar}, steps {steps:?}"));
            let setup = Setup { watched: false, ..Setup::new(kind) };
            match setup.run(|world| race(world, liar, steps, &mut stacks)) {
                [true, true] => (steps[1], points) = (steps[1] + 1, points + 1),
                [true, false] => steps = [steps[0] + 1, 0],
                [false, _] => break,
            }
        }
    }
    format!("{points} pairs of points")
}
