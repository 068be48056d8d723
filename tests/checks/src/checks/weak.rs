//! loom's models: every schedule with few preemptions, and every stale value that a load may see.
//!
//! Slots and blocks are loom's cells, so a read that is not ordered after its write, or a free
//! that is not ordered after every read, fails even if the values come out right.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use floe::sights::Sight::{self, *};
use floe_checks::Call::{Add, Contains, Insert, InsertIfAbsent};
use floe_checks::Op::{self, Iterate, Leave, Maintain, Offline, On, Reserve, ShrinkToFit, Tick};
use floe_checks::scene::{self, Scene, homes};
use floe_checks::{Kind, Setup, Worker, World, describe, get, insert, reach, remove};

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
/// What two threads do.
type Pair = [&'static [Op]; 2];

#[rustfmt::skip]
static MODELS: &[(&str, Scene, &[Script])] = &[
    ("first write", scene::UNUSED, &[(Thread, &[insert(0)]), (Thread, &[get(0), remove(0)])]),
    ("publish against read", scene::ROOMY, &[(Thread, &[insert(16)]), (Thread, &[On(Contains, 16), get(16), Iterate])]),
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
    ("the third read", scene::SPLITTING, &[(Thread, &[Maintain, Maintain]), (Thread, &[On(Contains, 0)])]),
    ("iteration against a merge", scene::MERGING, &[(Thread, &[Maintain, Maintain]), (Thread, &[Iterate])]),
    ("retire against tick", scene::ROOMY, &[(Thread, &[remove(0), Tick, Tick]), (Thread, &[get(0), Tick, Offline])]),
    ("going online against reclaim", scene::ROOMY, &[(Thread, &[remove(0), Tick]), (Handler, &[get(0)])]),
    ("going offline against reclaim", scene::ROOMY, &[(Thread, &[get(0), Offline, get(0)]), (Thread, &[remove(0), Tick])]),
    ("registering against reclaim", scene::ROOMY, &[(Thread, &[remove(0), Tick]), (Visitor, &[get(0)])]),
    ("dropping a context", scene::ROOMY, &[(Thread, &[get(0), Leave]), (Thread, &[remove(0), Tick])]),
    ("dropping a handler's context", scene::ROOMY, &[(Handler, &[get(0), Leave]), (Thread, &[remove(0), Tick])]),
    ("a dropped context's garbage", scene::ROOMY, &[(Thread, &[remove(0), Leave]), (Thread, &[Tick])]),
    ("the reserve against its refill", scene::FULL_NODE, &[(Thread, &[Tick]), (Handler, &[insert(0)])]),
    ("filling the reserve", scene::ROOMY, &[(Thread, &[Op::ReserveDeferrals(2)]), (Handler, &[Op::Defer, Op::Defer])]),
    ("two handlers on the reserve", scene::FULL_NODE, &[(Handler, &[insert(0)]), (Handler, &[insert(1)])]),
    ("helping", scene::ROOMY, &[(Thread, &[insert(0), Leave]), (Thread, &[remove(7), Tick])]),
];

/// For the maps that have these scenes. Each names what some schedule of it must meet. The first
/// thread is the one that set the scene, whose leaving would let the lanes cool.
#[rustfmt::skip]
static FURTHER_MODELS: &[(&str, Scene, Pair, &[Sight])] = &[
    ("home: publish against read", homes::AT_HOME, [&[insert(16)], &[get(16), Iterate]], &[Free, Live, Cooling]),
    ("home: two inserts of one key", homes::EMPTY_HOME, [&[On(InsertIfAbsent, 0)], &[On(InsertIfAbsent, 0)]], &[Cooled]),
    ("home: reuse against read", homes::AT_HOME, [&[insert(0), Tick, insert(0)], &[get(0), Leave]], &[Cooled]),
    ("home: leaving against remove", homes::COOLING, [&[insert(16)], &[remove(0), get(16)]], &[Away]),
    ("home: emptying against insert", homes::AWAY, [&[remove(0)], &[insert(16)]], &[Vacated]),
    ("home: returning against a put", homes::RETURNING, [&[remove(0)], &[insert(16), get(16)]], &[Claimed, CameHome]),
    ("home: returning against a split", homes::RETURNING_IN_A_SPLIT, [&[remove(0)], &[Maintain]], &[ClaimedFrozen, AwayFrozen]),
    ("home: replace against a split", homes::SPLITTING, [&[Maintain], &[insert(0), get(0)]], &[Unset, HomeFrozen, Overtaken]),
    ("home: replace against a merge", homes::OVERSIZED, [&[ShrinkToFit], &[insert(0)]], &[MergedHomes, HomeFrozen]),
    ("home: read against the first homes", scene::CHAIN, [&[insert(1), Maintain, Maintain], &[get(0)]], &[SplitIntoHomes, Unset]),
    ("home: two that add segments", homes::PENDING, [&[Maintain], &[Maintain, get(0)]], &[Pending, SplitHomes]),
    ("home: a refusal against a helper", homes::STARVED, [&[Maintain], &[Maintain]], &[Refused]),
    ("home: closing against a helper", homes::PENDING, [&[Reserve(1)], &[Maintain]], &[Closed]),
    ("home: gaining homes", homes::ALMOST_HOUSED, [&[insert(0)], &[get(2)]], &[Housed]),
    ("home: losing homes", homes::ALMOST_UNHOUSED, [&[remove(0)], &[get(0)]], &[Unhoused]),
    ("home: the fallback", homes::CORNERED, [&[remove(0)], &[Maintain]], &[Fallback, ResizedIntoNodes]),
    ("home: freeing a segment against a read", homes::UNHOUSING, [&[Maintain, Maintain, Tick, Maintain], &[get(0), Leave]], &[Released]),
    ("undoing: read against a handover", scene::UNDOING, [&[Maintain, insert(0)], &[get(0)]], &[Undone]),
    ("undoing: replace against a handover", scene::UNDOING, [&[Maintain], &[insert(0), get(0)]], &[Undone]),
    ("undoing: remove against a merge", scene::UNDOING_LATE, [&[Maintain], &[remove(2), get(0)]], &[]),
    ("giving way: insert against a handover", scene::GIVING_WAY, [&[remove(0)], &[insert(55), get(23)]], &[LoneHandedOver]),
    ("giving way: a copy against a handover", scene::GIVING_WAY, [&[remove(0), insert(23)], &[Maintain, get(23)]], &[LoneHandedOver]),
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
    let writes = |ops: &[Op]| ops.iter().any(|op| matches!(op, On(Insert, _)));
    if scripts.iter().any(|&(role, ops)| role == Handler && writes(ops)) {
        first.run(&[Op::ReserveForInterrupts(1)]);
    }
    // Clears the scene's garbage, so that the race frees its own.
    while world.domain.stats().retired_bytes > 0 {
        first.run(&[Tick]);
    }
    first.run(&[Leave]);
    let worker = |&(role, _): &Script| match role {
        Thread => Worker::thread(world),
        Visitor => Worker::visitor(world),
        Handler => Worker::handler(world),
    };
    run_together(world, scripts.iter().map(|script| (worker(script), script.1)).collect());
}

fn run_together<'w>(world: &'w World<'w>, mut workers: Vec<(Worker<'w>, &[Op])>) {
    world.overlapping(|| {
        loom::explore();
        let jobs = workers.iter_mut();
        let jobs = jobs.map(|(worker, ops)| Box::new(|| worker.run_or_fail(ops)) as Box<_>);
        reach::during(|| parallel(jobs));
        loom::stop_exploring();
    });
}

/// A row of one of the two tables.
#[derive(Clone, Copy)]
enum Model {
    Any(usize),
    Further(usize),
}

impl Model {
    fn all_for(kind: Kind) -> impl Iterator<Item = Self> {
        let suits = move |&row: &usize| match FURTHER_MODELS[row].0.starts_with("home") {
            true => kind.has_homes(),
            false => kind.undoes_splits(),
        };
        (0..MODELS.len())
            .map(Self::Any)
            .chain((0..FURTHER_MODELS.len()).filter(suits).map(Self::Further))
    }

    fn name(self) -> &'static str {
        match self {
            Self::Any(row) => MODELS[row].0,
            Self::Further(row) => FURTHER_MODELS[row].0,
        }
    }

    fn sights(self) -> &'static [Sight] {
        if let Self::Further(row) = self { FURTHER_MODELS[row].3 } else { &[] }
    }

    fn play<'w>(self, world: &'w World<'w>) {
        match self {
            Self::Any(row) => race(world, &MODELS[row].1, MODELS[row].2),
            Self::Further(row) => {
                let (_, scene, [first, second], _) = &FURTHER_MODELS[row];
                run_together(
                    world,
                    vec![(scene.play(world), first), (Worker::thread(world), second)],
                );
            }
        }
    }
}

/// When to give a model up.
#[derive(Clone, Copy)]
enum Limit {
    Schedules(usize),
    Time(Duration),
}

/// Returns how many schedules it ran, and whether that was all of them.
fn explore(model: Model, kind: Kind, preemptions: usize, limit: Limit) -> (usize, bool) {
    describe(format_args!("{}, {kind:?}, with {preemptions} preemptions", model.name()));
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(preemptions);
    builder.max_branches = 100_000;
    builder.checkpoint_interval = 1;
    builder.expect_explicit_explore = true;
    (builder.max_permutations, builder.max_duration) = match limit {
        Limit::Schedules(most) => (Some(most + 1), None),
        Limit::Time(time) => (None, Some(time)),
    };
    let (start, counter) = (Instant::now(), Arc::new(AtomicUsize::new(0)));
    let schedules = Arc::clone(&counter);
    builder.check(move || {
        counter.fetch_add(1, Relaxed);
        let whole = || Setup::new(kind).run(|world| model.play(world));
        // loom's first thread has too small a stack.
        parallel([Box::new(whole) as Box<_>]);
    });
    let schedules = schedules.load(Relaxed);
    let exhausted = match limit {
        Limit::Schedules(most) => schedules < most,
        Limit::Time(time) => start.elapsed() < time,
    };
    // A deep run's share of time may end before it comes to them.
    let is_fair = exhausted || matches!(limit, Limit::Schedules(_));
    reach::expect(if is_fair { model.sights() } else { &[] });
    (schedules, exhausted)
}

/// Runs each model on each map with one preemption, and those that it exhausts with more. A quick
/// run takes only the small ones to two. A deep run shares its time among those that are left.
pub fn models(plan: &Plan) -> String {
    const QUICK_SCHEDULES: usize = 2000;
    const SMALL: usize = 130;

    for sight in Sight::ALL {
        assert!(FURTHER_MODELS.iter().any(|it| it.3.contains(sight)), "no model meets {sight:?}");
    }
    let name = |&(model, kind): &(Model, Kind)| format!("{}, {kind:?}", model.name());
    let pairs = Kind::ALL.iter().flat_map(|&kind| Model::all_for(kind).map(move |it| (it, kind)));
    let mut open = plan.select(pairs, name);
    let mut report = Vec::new();
    for preemptions in 1.. {
        let (tried, mut left, mut total, mut done) = (open.len(), open.len() as u32, 0, 0);
        open.retain(|&(model, kind)| {
            // Twice a fair share, since most need less.
            let share =
                |end: Instant| end.saturating_duration_since(Instant::now()) * 2 / (left + 1);
            let limit =
                plan.deadline.map(share).map_or(Limit::Schedules(QUICK_SCHEDULES), Limit::Time);
            let (schedules, exhausted) = explore(model, kind, preemptions, limit);
            (left, total, done) = (left - 1, total + schedules, done + usize::from(exhausted));
            exhausted && (plan.deadline.is_some() || schedules <= SMALL)
        });
        report.push(format!("bound {preemptions}: {total} schedules, {done} of {tried} exhausted"));
        if open.is_empty() || !(plan.has_time() || preemptions == 1) {
            break;
        }
    }
    format!("{} models; {}", MODELS.len() + FURTHER_MODELS.len(), report.join("; "))
}
