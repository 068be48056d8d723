//! A guarantee that pins the table's size while another context is choosing the next one.

use floe::Sizing;
use floe_checks::Op::{Guarantee, Maintain, ReserveForInterrupts, Tick};
use floe_checks::{Kind, LOAD, Refusal, Setup, Worker, World, describe, insert, remove};

use super::insist;
use crate::checks::task::{Task, stack};

/// Enough for homes, and for two halvings.
const BUCKETS: u64 = 16;

/// Stops `maintain` before a step, and a guarantee of `entries` before another. The first ends first.
/// Returns whether `maintain` had that step, and the buckets that the table is left with.
fn race<'w>(world: &'w World<'w>, keys: u64, entries: u64, steps: [usize; 2]) -> (bool, usize) {
    let (mut first, mut second) = (Worker::thread(world), Worker::thread(world));
    let grown = BUCKETS * LOAD as u64 * 2 / 3;
    (0..grown).for_each(|key| first.run(&[insert(key), Tick]));
    first.run(&[Maintain; 2 * BUCKETS as usize]);
    assert_eq!(first.map().buckets(first.cx()), BUCKETS as usize, "the scene is out of date");
    // A handler changes the count, so that no resize starts yet.
    first.run(&[ReserveForInterrupts(2)]);
    let mut handler = Worker::handler(world);
    for op in (keys..grown).map(remove).chain((grown..keys).map(insert)) {
        handler.run_or_fail(&[op]);
        first.run(&[Tick]);
        second.run(&[Tick]);
    }

    let (mut stack_0, mut stack_1) = (stack(), stack());
    let mut resizer = Task::new(&mut stack_0, || first.run(&[Maintain; 3]));
    let has_step = resizer.stop_after(steps[0]);
    let mut changer = Task::new(&mut stack_1, || second.run(&[Guarantee(entries as usize)]));
    changer.stop_after(steps[1]);
    drop(resizer);
    drop(changer);
    drop(first);

    world.heap.refuse(Refusal::From(0));
    insist(&mut second, (0..entries).map(insert));
    (has_step, second.map().buckets(second.cx()))
}

/// The buckets that a guarantee of `entries` gives a new table.
fn planned<'w>(world: &'w World<'w>, entries: u64) -> usize {
    let mut worker = Worker::thread(world);
    worker.run(&[Guarantee(entries as usize)]);
    worker.map().buckets(worker.cx())
}

/// Returns how many pairs of steps it tried. The table is about to give up its homes, or to double.
pub fn at_each_step(kind: Kind) -> usize {
    /// The guarantee has pinned the size and planned its slabs by then.
    const PLANNED: usize = 120;

    let (setup, most) = (
        Setup { sizing: Sizing::new().shrinking(false), ..Setup::new(kind) },
        BUCKETS * LOAD as u64,
    );
    let mut points = 0;
    for (keys, entries) in [(2, 3), (most + 1, most + 2)] {
        let expected = setup.run(|world| planned(world, entries));
        for second in (0..PLANNED).step_by(12) {
            let has_step = |&first: &usize| {
                describe(format_args!("{kind:?}, {keys} keys, steps {first} and {second}"));
                let (has_step, buckets) =
                    setup.run(|world| race(world, keys, entries, [first, second]));
                assert_eq!(buckets, expected, "the table is not of the size that was planned");
                has_step
            };
            points += (0..).take_while(has_step).count();
        }
    }
    points
}
