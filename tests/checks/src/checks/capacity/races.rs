//! `guarantee` and `clear` against writes, ticks and each other.

use fastrand::Rng;
use floe::Error;
use floe_checks::Op::{self, Clear, Guarantee, ReserveForInterrupts, Tick};
use floe_checks::steps::watch;
use floe_checks::{Call, Kind, Refusal, Setup, Worker, World, describe, insert};
use shuttle::scheduler::{PctScheduler, RandomScheduler, Scheduler};

use super::{ENTRIES, ONE_BUCKET, insist};

const THREADS: usize = 3;
/// Room for every key, and for an insert under way in each context.
const ENOUGH: usize = ENTRIES as usize + THREADS + 1;

#[derive(Debug)]
struct Race {
    kind: Kind,
    /// Whether a guarantee that is [`ENOUGH`] stands throughout.
    is_covered: bool,
    prelude: Vec<Op>,
    refusal: Refusal,
    /// The last is a handler's.
    scripts: Vec<Vec<Op>>,
}

impl Race {
    fn new(kind: Kind, seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let (is_covered, stride) = (rng.u8(..3) == 0, [1, ONE_BUCKET][rng.usize(..2)]);
        let sizes: &[usize] = if is_covered {
            &[ENOUGH, 2 * ENOUGH, 5 * ENOUGH]
        } else {
            &[0, 0, 1, ENOUGH / 3, ENOUGH, 5 * ENOUGH]
        };
        let guarantee = |rng: &mut Rng| Guarantee(sizes[rng.usize(..sizes.len())]);
        let mut prelude = Vec::from_iter((is_covered || rng.bool()).then(|| guarantee(rng)));
        prelude.extend(rng.bool().then_some(ReserveForInterrupts(2)));
        prelude.extend((0..rng.u64(..ENTRIES)).map(|n| insert(n * stride)));
        let script = |context| {
            let op = |_| match (rng.u8(..16), rng.u64(..ENTRIES) * stride) {
                (0..6, _) if context == 0 => guarantee(rng),
                (0, _) if context == 1 => guarantee(rng),
                (6, _) => Clear,
                (7..10, _) if context < THREADS => Tick,
                (10..14, key) => Op::On(Call::ALL[rng.usize(..Call::ALL.len())], key),
                (_, key) => insert(key),
            };
            (0..8).map(op).collect()
        };
        let scripts = (0..=THREADS).map(script).collect();
        let refusal = match rng.u8(..3) {
            0 => Refusal::From(rng.usize(..12)),
            1 if is_covered => Refusal::Pattern(rng.u64(..)),
            _ => Refusal::Never,
        };
        Self { kind, is_covered, prelude, refusal, scripts }
    }

    fn perform(&self, world: &World<'_>, worker: &mut Worker<'_>, op: Op, is_handler: bool) {
        let may_be_full = !self.is_covered || matches!(op, Guarantee(_));
        match worker.attempt(op) {
            Ok(_) => {}
            Err(Error::ReserveEmpty) if is_handler => {}
            Err(Error::NotTicked { .. }) if !is_handler => {}
            Err(Error::Full) if may_be_full && world.heap.refused() > 0 => {}
            Err(error) => panic!("{op:?} failed: {error}"),
        }
    }

    fn run<'w>(&self, world: &'w World<'w>) {
        insist(&mut Worker::thread(world), self.prelude.iter().copied());
        let mut workers = Vec::from_iter((0..THREADS).map(|_| Worker::thread(world)));
        workers.push(Worker::handler(world));
        world.heap.refuse(self.refusal);
        shuttle::thread::scope(|scope| {
            for (context, (mut worker, ops)) in workers.into_iter().zip(&self.scripts).enumerate() {
                // A plain switch: `yield_now` would lower the thread's priority in PCT.
                let mut switch = |_| shuttle::thread::sleep(std::time::Duration::ZERO);
                let is_handler = context == THREADS;
                let script = move || {
                    ops.iter().for_each(|&op| self.perform(world, &mut worker, op, is_handler));
                };
                scope.spawn(move || watch(&mut switch, script));
            }
        });

        // Whatever the race has left, a guarantee holds after it, for the worst keys.
        let mut last = Worker::thread(world);
        if !self.is_covered {
            world.heap.relent();
            last.run(&[Guarantee(ENOUGH)]);
        }
        world.heap.refuse(Refusal::From(0));
        let absent = (ENOUGH - last.keys().len()) as u64;
        let keys = (ENTRIES..ENTRIES + absent).map(|n| insert(n * ONE_BUCKET));
        insist(&mut last, keys.clone().chain(keys.take(1)));
    }
}

/// Returns how many schedules it tried.
pub fn explore(plan: &crate::Plan) -> usize {
    const EACH: usize = 4;

    fn under(scheduler: impl Scheduler + 'static, race: Race) -> usize {
        let mut config = shuttle::Config::new();
        config.failure_persistence = shuttle::FailurePersistence::None;
        config.stack_size = 1 << 18;
        let run = move || Setup::new(race.kind).run(|world| race.run(world));
        shuttle::Runner::new(scheduler, config).run(run)
    }

    let schedules = |(kind, seed)| {
        describe(format_args!("seed {seed}, {:?}", Race::new(kind, seed)));
        let depth = 3 + seed as usize % 20;
        under(RandomScheduler::new_from_seed(seed, EACH), Race::new(kind, seed))
            + under(PctScheduler::new_from_seed(seed, depth, EACH), Race::new(kind, seed))
    };
    plan.cases(if cfg!(floe_small) { 60 } else { 20 }).map(schedules).sum()
}
