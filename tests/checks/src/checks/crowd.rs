//! Inserts crowd long buckets at each step of their split or merge, and then the heap fills.
//!
//! A migration sets spares aside for the buckets that it saw. Those can grow before it freezes
//! them, and however long the result is, every key must still be removable.

use corosensei::stack::DefaultStack;
use floe_checks::Op::{self, Leave, Reserve, ReserveForInterrupts, ShrinkToFit, Tick, Use};
use floe_checks::Which::{self, Main, Stranger, Twin};
use floe_checks::steps::{Step, watch};
use floe_checks::{Call, Kind, Refusal, SLOTS, Setup, Worker, World, describe, insert};

use super::memory::drain;
use super::task::{Task, stack};
use crate::Plan;

/// Keys in the unit that is migrated: four full nodes in each of its halves.
const KEYS: usize = 8 * SLOTS;
/// Inserts that crowd it: more nodes than the spares have to spare.
const CROWD: usize = 4 * SLOTS;

#[derive(Clone, Copy, Debug)]
enum Resize {
    Split,
    Merge,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Inserters {
    /// So no insert adds the spares that the migration should.
    Nobody,
    /// Its inserts soon migrate the unit themselves, and add spares while the migrator holds one.
    Thread,
    /// Each stalls as soon as its key is in, until the migration is over.
    StalledThreads,
    /// It adds no spares, and its reserve is given up afterwards.
    Handler,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum HeapFills {
    AfterTheInserts,
    AfterTheMigration,
}

#[derive(Clone, Copy)]
struct Case {
    kind: Kind,
    resize: Resize,
    inserters: Inserters,
    heap_fills: HeapFills,
    /// A second map, which has a long bucket too.
    beside: Option<Which>,
}

impl Case {
    fn name(&self) -> String {
        let Self { kind, resize, inserters, heap_fills, beside } = self;
        format!("{kind:?}, {resize:?}, {inserters:?}, {heap_fills:?}, beside {beside:?}")
    }

    /// Returns the thread that will migrate, the op by which it will, and the keys to crowd with.
    fn prepare<'w>(self, world: &'w World<'w>) -> (Worker<'w>, Op, Vec<u64>) {
        let (room, op, halves) = match self.resize {
            Resize::Split => (KEYS, Reserve(KEYS), 1),
            Resize::Merge => (2 * KEYS, ShrinkToFit, 2),
        };
        let mut worker = Worker::thread(world);
        worker.run(&[Reserve(room)]);
        let stride = worker.map().buckets(worker.cx()) / halves;
        let mut keys = (0..).step_by(stride);
        keys.by_ref().take(KEYS).for_each(|key| worker.run(&[insert(key)]));
        if self.inserters == Inserters::Handler {
            worker.run(&[ReserveForInterrupts(CROWD)]);
        }
        if let Some(map) = self.beside {
            worker.run(&[Use(map)]);
            (0..2 * SLOTS as u64).for_each(|number| worker.run(&[insert(number << 8)]));
            worker.run(&[Use(Main)]);
        }
        (worker, op, keys.take(CROWD).collect())
    }

    /// The step at which the migration of the long unit begins. It is the last unit.
    fn first_step(self) -> usize {
        let mut steps = Vec::new();
        Setup::new(self.kind).run(|world| {
            let (mut worker, op, _) = self.prepare(world);
            watch(&mut |step| steps.push(step), || worker.run(&[op]));
        });
        steps.iter().rposition(|&step| step == Step::Migration).expect("a migration")
    }

    /// Returns whether the migrator had that step.
    fn run<'w>(self, world: &'w World<'w>, step: usize, stacks: &mut [DefaultStack]) -> bool {
        let (mut worker, op, keys) = self.prepare(world);
        let (own_stack, stacks) = stacks.split_first_mut().unwrap();
        let mut migrator = Task::new(own_stack, || worker.run_or_fail(&[op]));
        let has_step = migrator.stop_after(step);

        let inserts: Vec<_> = keys.iter().copied().map(insert).collect();
        let mut stalled = Vec::new();
        match self.inserters {
            Inserters::Nobody => {}
            Inserters::Thread => Worker::thread(world).run(&inserts),
            Inserters::Handler => Worker::handler(world).run_or_fail(&inserts),
            Inserters::StalledThreads => {
                let stall = |(key, stack)| stall_after_inserting(world, key, stack);
                stalled.extend(keys.into_iter().zip(stacks).map(stall));
            }
        }
        if self.heap_fills == HeapFills::AfterTheInserts {
            world.heap.refuse(Refusal::From(0));
        }
        drop(migrator);
        world.heap.refuse(Refusal::From(0));
        drop(stalled);

        // Whatever could stand in for the spares goes: the reserve, the garbage and the cache.
        worker.run_or_fail(&[ReserveForInterrupts(0), Op::ScratchMap]);
        while world.domain.stats().retired_bytes > 0 {
            worker.run(&[Tick]);
        }
        worker.run(&[Leave, Tick]);
        drain(&mut worker);
        has_step
    }
}

fn stall_after_inserting<'a, 'w: 'a>(
    world: &'w World<'w>,
    key: u64,
    stack: &'a mut DefaultStack,
) -> Task<'a> {
    let observer = Worker::thread(world);
    let is_in = || observer.map().call(Call::Get, key, 0, observer.cx()).unwrap().is_some();
    let mut task = Task::new(stack, move || Worker::thread(world).run(&[insert(key)]));
    let mut taken = None;
    // Only a compare-and-swap can put the key in.
    while let Some(next) = task.advance() {
        if taken.replace(next) == Some(Step::CompareExchange) && is_in() {
            break;
        }
    }
    task
}

fn cases(kind: Kind) -> Vec<Case> {
    let mut cases = Vec::new();
    for (resize, second) in [(Resize::Split, Stranger), (Resize::Merge, Twin)] {
        for inserters in
            [Inserters::Nobody, Inserters::Thread, Inserters::StalledThreads, Inserters::Handler]
        {
            for heap_fills in [HeapFills::AfterTheInserts, HeapFills::AfterTheMigration] {
                let case = |beside| Case { kind, resize, inserters, heap_fills, beside };
                cases.extend([None, Some(second)].map(case));
            }
        }
    }
    cases
}

pub fn inserts_in_a_migration(plan: &Plan) -> String {
    let mut stacks: Vec<_> = (0..=CROWD).map(|_| stack()).collect();
    let cases = plan.select(Kind::ALL.iter().copied().flat_map(cases), Case::name);
    let mut points = 0;
    for &case in &cases {
        let name = case.name();
        describe(format_args!("{name}"));
        let has_step = |&step: &usize| {
            describe(format_args!("{name}, step {step}"));
            Setup::new(case.kind).run(|world| case.run(world, step, &mut stacks))
        };
        points += (case.first_step()..).take_while(has_step).count();
    }
    format!("{points} points in {} migrations", cases.len())
}
