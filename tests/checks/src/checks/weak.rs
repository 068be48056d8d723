//! loom's models: every schedule with few preemptions, and every stale value that a load may see.
//!
//! Slots and blocks are loom's cells, so a read that is not ordered after its write, or a free
//! that is not ordered after every read, fails even if the values come out right.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use floe_checks::Call::{Add, InsertIfAbsent};
use floe_checks::Op::{self, Iterate, Leave, Maintain, Offline, On, Tick};
use floe_checks::scene::{self, Scene};
use floe_checks::{Kind, Setup, Worker, World, describe, get, insert, remove};

use self::Role::{Handler, Thread, Visitor};
use crate::Plan;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// Online from before the race.
    Thread,
    /// Registers in the race.
    Visitor,
    Handler,
}

type Script = (Role, &'static [Op]);

#[rustfmt::skip]
static MODELS: &[(&str, Scene, &[Script])] = &[
    ("first write", scene::UNUSED, &[(Thread, &[insert(0)]), (Thread, &[get(0), remove(0)])]),
    ("publish against read", scene::ROOMY, &[(Thread, &[insert(16)]), (Thread, &[get(16), Iterate])]),
    ("two inserts of one key", scene::ROOMY, &[(Thread, &[On(InsertIfAbsent, 16)]), (Thread, &[On(InsertIfAbsent, 16)])]),
    ("two updates", scene::ROOMY, &[(Thread, &[On(Add, 0)]), (Thread, &[On(Add, 0)])]),
    ("emptying against insert", scene::ROOMY, &[(Thread, &[remove(0)]), (Thread, &[insert(16)])]),
    ("read against compaction", scene::FULL_NODE, &[(Thread, &[insert(32)]), (Thread, &[get(0), get(32)])]),
    ("remove against compaction", scene::FULL_NODE, &[(Thread, &[insert(32)]), (Thread, &[remove(0)])]),
    ("replace against compaction", scene::FULL_NODE, &[(Thread, &[insert(32)]), (Thread, &[insert(0)])]),
    ("read against a new array", scene::CHAIN, &[(Thread, &[insert(1)]), (Thread, &[get(0)])]),
    ("insert against a split", scene::SPLITTING, &[(Thread, &[Maintain]), (Thread, &[insert(32)])]),
    ("replace against a split", scene::SPLITTING, &[(Thread, &[Maintain]), (Thread, &[insert(0)])]),
    ("remove against a split", scene::SPLITTING, &[(Thread, &[Maintain]), (Thread, &[remove(0)])]),
    ("insert against a merge", scene::MERGING, &[(Thread, &[Maintain]), (Thread, &[insert(16)])]),
    ("replace against a merge", scene::MERGING, &[(Thread, &[Maintain]), (Thread, &[insert(0)])]),
    ("remove against a merge", scene::MERGING, &[(Thread, &[Maintain]), (Thread, &[remove(2)])]),
    ("the third read", scene::SPLITTING, &[(Thread, &[Maintain, Maintain]), (Thread, &[get(0)])]),
    ("iteration against a merge", scene::MERGING, &[(Thread, &[Maintain, Maintain]), (Thread, &[Iterate])]),
    ("retire against tick", scene::ROOMY, &[(Thread, &[remove(0), Tick, Tick]), (Thread, &[get(0), Tick, Offline])]),
    ("going online against reclaim", scene::ROOMY, &[(Thread, &[remove(0), Tick]), (Handler, &[get(0)])]),
    ("registering against reclaim", scene::ROOMY, &[(Thread, &[remove(0), Tick]), (Visitor, &[get(0)])]),
    ("dropping a context", scene::ROOMY, &[(Thread, &[get(0), Leave]), (Thread, &[remove(0), Tick])]),
    ("a dropped context's garbage", scene::ROOMY, &[(Thread, &[remove(0), Leave]), (Thread, &[Tick])]),
    ("the reserve against its refill", scene::FULL_NODE, &[(Thread, &[Op::ReserveForInterrupts(2)]), (Handler, &[insert(0)])]),
    ("two handlers on the reserve", scene::FULL_NODE, &[(Handler, &[insert(0)]), (Handler, &[insert(1)])]),
    ("helping", scene::ROOMY, &[(Thread, &[insert(0), Leave]), (Thread, &[remove(7), Tick])]),
];

/// Runs the jobs on loom's threads, and waits for them.
fn parallel<'a>(jobs: impl IntoIterator<Item = Box<dyn FnOnce() + Send + 'a>>) {
    type Job<'a> = Box<dyn FnOnce() + Send + 'a>;
    let spawn = |job| {
        // SAFETY: only the lifetime changes. The thread is joined below, and a panic ends the process.
        let job = unsafe { std::mem::transmute::<Job<'a>, Job<'static>>(job) };
        loom::thread::Builder::new().stack_size(1 << 14).spawn(job).unwrap()
    };
    jobs.into_iter().map(spawn).collect::<Vec<_>>().into_iter().for_each(|t| t.join().unwrap());
}

fn race<'w>(world: &'w World<'w>, scene: &Scene, scripts: &'static [Script]) {
    let mut first = scene.play(world);
    let writes = |ops: &[Op]| ops.iter().any(|op| *op != get(0));
    if scripts.iter().any(|&(role, ops)| role == Handler && writes(ops)) {
        first.run(&[Op::ReserveForInterrupts(1)]);
    }
    // Clears the scene's garbage, so that the race frees its own.
    first.run(&[Tick, Tick, Tick, Leave]);
    let worker = |&(role, _): &Script| match role {
        Thread => Worker::thread(world),
        Visitor => Worker::visitor(world),
        Handler => Worker::handler(world),
    };
    let mut workers: Vec<_> = scripts.iter().map(worker).collect();
    world.overlapping(|| {
        loom::explore();
        let jobs = workers.iter_mut().zip(scripts);
        parallel(jobs.map(|(worker, (_, ops))| Box::new(|| worker.run_or_fail(ops)) as Box<_>));
        loom::stop_exploring();
    });
}

/// Returns how many schedules it ran, and whether that was all of them.
fn explore(model: usize, kind: Kind, preemptions: usize, time: Option<Duration>) -> (usize, bool) {
    let (name, scene, scripts) = &MODELS[model];
    describe(format_args!("{name}, {kind:?}, with {preemptions} preemptions"));
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(preemptions);
    builder.max_branches = 100_000;
    builder.max_duration = time;
    builder.checkpoint_interval = 100;
    builder.expect_explicit_explore = true;
    let (start, schedules) = (Instant::now(), Arc::new(AtomicUsize::new(0)));
    let counter = Arc::clone(&schedules);
    builder.check(move || {
        counter.fetch_add(1, Relaxed);
        // loom's first thread has too small a stack.
        parallel(
            [Box::new(|| Setup::new(kind).run(|world| race(world, scene, scripts))) as Box<_>],
        );
    });
    eprintln!("DBG {name} {kind:?} {preemptions} {schedules:?} {:?}", start.elapsed());
    (schedules.load(Relaxed), time.is_none_or(|time| start.elapsed() < time))
}

/// A deep run goes on to more preemptions, and shares its time among the models.
pub fn models(plan: &Plan) -> String {
    let pairs =
        (0..MODELS.len()).flat_map(|model| Kind::ALL.iter().map(move |&kind| (model, kind)));
    let mut open: Vec<_> = pairs
        .filter(|(model, kind)| format!("{}, {kind:?}", MODELS[*model].0).contains(&plan.only))
        .collect();
    assert!(!open.is_empty(), "no model is called {}", plan.only);
    let mut report = Vec::new();
    for preemptions in 1.. {
        let (tried, mut left, mut total) = (open.len(), open.len() as u32, 0);
        open.retain(|&(model, kind)| {
            let share = |end: Instant| end.saturating_duration_since(Instant::now()) / left;
            let time = plan.deadline.filter(|_| preemptions > 1).map(share);
            let (schedules, finished) = explore(model, kind, preemptions, time);
            (left, total) = (left - 1, total + schedules);
            finished
        });
        let done = open.len();
        report.push(format!(
            "{total} schedules at bound {preemptions} ({done} of {tried} exhausted)"
        ));
        if open.is_empty() || !plan.has_time() {
            break;
        }
    }
    format!("{} models; {}", MODELS.len(), report.join(", "))
}
