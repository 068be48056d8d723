//! The most work that one call does, on the way to a million entries and back.
//!
//! It is built with the real constants, and without caches so that the heap sees each free.

use floe_checks::Which::Main;
use floe_checks::steps::{Step, refuel, watch};
use floe_checks::{Call, Setup, World, describe};

use crate::Plan;

const ENTRIES: u64 = 1_000_000;
/// Rare enough that ticks use their whole budget, and writes have to help.
const WRITES_PER_TICK: u64 = 4096;

#[derive(Clone, Copy, Default)]
struct Work {
    migrations: usize,
    frees: usize,
    steps: usize,
}

/// The limits that docs/guarantees.md states.
const WRITE: Work = Work { migrations: 4, frees: 64, steps: 1000 };
const TICK: Work = Work { migrations: 0, frees: 256, steps: 4000 };

impl Work {
    /// Raises each figure to what `call` takes.
    fn measure(&mut self, world: &World<'_>, call: impl FnOnce()) {
        let (frees, mut steps, mut migrations) = (world.heap.frees(), 0, 0);
        let mut count = |step| {
            steps += 1;
            migrations += usize::from(step == Step::Migration);
        };
        refuel();
        watch(&mut count, call);
        self.migrations = self.migrations.max(migrations);
        self.frees = self.frees.max(world.heap.frees() - frees);
        self.steps = self.steps.max(steps);
    }

    fn check(self, what: &str, limit: Self) -> String {
        let Self { migrations, frees, steps } = self;
        let figures = format!("a {what} {migrations} migrations, {frees} frees, {steps} steps");
        assert!(migrations == limit.migrations, "not the documented migrations: {figures}");
        assert!(frees <= limit.frees && steps <= limit.steps, "over the limit: {figures}");
        figures
    }
}

pub fn work(plan: &Plan) -> String {
    let (mut write, mut tick, mut calls) = (Work::default(), Work::default(), 0);
    for (kind, seed) in plan.cases(1) {
        describe(format_args!("{kind:?}, seed {seed}"));
        Setup { watched: false, ..Setup::new(kind) }.run(|world| {
            let mut cx = world.domain.register().unwrap();
            let mut buckets = Vec::new();
            for call in [Call::Insert, Call::Remove] {
                let mut keys = fastrand::Rng::with_seed(seed);
                for number in 1..=ENTRIES {
                    let key = keys.u64(..1 << 59);
                    write.measure(world, || {
                        let old = world.map(Main).call(call, key, number, &cx).unwrap().copied();
                        assert_eq!(old, (call == Call::Remove).then_some(number));
                    });
                    if number % WRITES_PER_TICK == 0 {
                        tick.measure(world, || cx.tick());
                    }
                }
                buckets.push(world.map(Main).buckets(&cx));
            }
            assert!(
                buckets[0] >= 1 << 17 && buckets[1] <= 16,
                "buckets, full and empty: {buckets:?}"
            );
        });
        calls += 2 * ENTRIES;
    }
    assert_eq!(tick.frees, TICK.frees, "the most that a tick frees is not its documented budget");
    format!(
        "{calls} writes; at most, {}; {}",
        write.check("write", WRITE),
        tick.check("tick", TICK)
    )
}
