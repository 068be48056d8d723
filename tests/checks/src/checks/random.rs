//! Random scripts on 3 to 6 contexts and 1 to 3 maps, under shuttle's schedulers and on real threads.

use fastrand::Rng;
use floe::sights::Sight;
use floe::{Policy, Sizing};
use floe_checks::scene::{self, Scene};
use floe_checks::steps::watch;
use floe_checks::{Kind, Op, Setup, Which, Worker, World, describe, reach};

use crate::Plan;

struct Race {
    setup: Setup,
    scene: Scene,
    maps: &'static [Which],
    /// For each context: whether it is a handler, and what it does.
    scripts: Vec<(bool, Vec<Op>)>,
}

impl Race {
    fn new(kind: Kind, rng: &mut Rng, ops: usize) -> Self {
        let keys = rng.usize(2..=Op::KEYS.len());
        let policies = [Policy::SampledBuckets, Policy::TouchedBucket];
        let policy = policies.get(rng.usize(..6)).copied().unwrap_or_default();
        // Random ops on so few keys seldom fill a node or a table of the real size.
        let named = !cfg!(floe_small) && policy == Policy::default();
        let scene =
            if named { scene::ALL[rng.usize(..scene::ALL.len())] } else { Scene::random(rng) };
        // In half of the races all contexts keep to one map, where they meet most often.
        let maps = &Which::ALL[..if rng.bool() { 1 } else { rng.usize(2..=3) }];
        let script = |context| {
            let handler = context >= 2 && rng.u8(..3) == 0;
            let first = Op::Use(maps[rng.usize(..maps.len())]);
            let random = std::iter::repeat_with(|| Op::random(rng, keys)).filter(|&op| match op {
                Op::Use(map) => maps.len() > 1 && maps.contains(&map),
                _ => !handler || op.suits_handlers(),
            });
            (handler, std::iter::once(first).chain(random.take(ops)).collect())
        };
        let scripts = (0..3 + keys % 4).map(script).collect();
        Self {
            setup: Setup { sizing: Sizing::new().policy(policy), ..Setup::new(kind) },
            scene,
            maps,
            scripts,
        }
    }

    /// The same, but on one map and from `scene`.
    #[cfg(feature = "shuttle")]
    fn at_homes(kind: Kind, rng: &mut Rng, scene: Scene) -> Self {
        use floe_checks::{insert, remove};

        let mut race = Self::new(kind, rng, 6);
        for (_, ops) in &mut race.scripts {
            // Each begins in the bucket that the scene is about.
            ops[0] = [insert(0), insert(48), remove(0), Op::Maintain][rng.usize(..4)];
            ops.retain(|op| !matches!(op, Op::Use(_)));
        }
        Self { setup: Setup::new(kind), scene, maps: &[Which::Main], ..race }
    }

    fn workers<'w>(&self, world: &'w World<'w>) -> Vec<(Worker<'w>, &[Op])> {
        let mut first = self.scene.play(world);
        if self.scripts.iter().any(|script| script.0) {
            for &map in self.maps {
                first.run(&[Op::Use(map), Op::ReserveForInterrupts(2)]);
            }
            first.run(&[Op::ReserveDeferrals(1)]);
        }
        let worker =
            |handler| if handler { Worker::handler(world) } else { Worker::visitor(world) };
        self.scripts.iter().map(|(handler, ops)| (worker(*handler), &ops[..])).collect()
    }
}

/// Half of the schedules switch at random, and half are PCT's, which stalls contexts for long.
/// In one race of three, the heap refuses at random too.
#[cfg(feature = "shuttle")]
pub fn schedules(plan: &Plan) -> String {
    use shuttle::scheduler::{PctScheduler, RandomScheduler, Scheduler};

    const EACH: usize = 8;

    fn explore(
        scheduler: impl Scheduler + 'static,
        kind: Kind,
        seed: u64,
        scene: Option<Scene>,
    ) -> usize {
        let rng = &mut Rng::with_seed(seed);
        let race = match scene {
            Some(scene) => Race::at_homes(kind, rng, scene),
            None => Race::new(kind, rng, 10),
        };
        let refusals = if seed.is_multiple_of(3) { rng.u64(..) & rng.u64(..) } else { 0 };
        let mut config = shuttle::Config::new();
        config.failure_persistence = shuttle::FailurePersistence::None;
        config.stack_size = 1 << 18;
        shuttle::Runner::new(scheduler, config).run(move || {
            race.setup.run(|world| {
                let workers = race.workers(world);
                if refusals != 0 {
                    world.heap.refuse(floe_checks::Refusal::Pattern(refusals));
                }
                reach::during(|| {
                    shuttle::thread::scope(|scope| {
                        for (mut worker, ops) in workers {
                            // A plain switch: `yield_now` would lower the thread's priority in PCT.
                            let mut switch = |_| shuttle::thread::sleep(std::time::Duration::ZERO);
                            scope
                                .spawn(move || watch(&mut switch, move || worker.run_or_fail(ops)));
                        }
                    })
                });
            });
        })
    }

    let (mut races, mut schedules) = (0, 0);
    for (kind, seed) in plan.cases(if cfg!(floe_small) { 200 } else { 100 }) {
        let scenes = scene::further(kind);
        let named = (seed as usize).checked_rem(scenes.len()).map(|index| Some(scenes[index]));
        for scene in std::iter::once(None).chain(named) {
            describe(format_args!("{kind:?}, seed {seed}, {:?}", scene.map(|it| it.name)));
            schedules += explore(RandomScheduler::new_from_seed(seed, EACH), kind, seed, scene);
            let depth = 3 + seed as usize % 20;
            schedules += explore(PctScheduler::new_from_seed(seed, depth, EACH), kind, seed, scene);
            races += 1;
        }
    }
    reach::expect_all(&plan.kinds());
    format!("{schedules} schedules of {races} scripts")
}

/// Random inputs for the fuzz target, which show that its inputs can lead to every state.
pub fn fuzz_inputs(plan: &Plan) -> String {
    let mut inputs = 0;
    for (kind, seed) in plan.cases(20_000).filter(|(kind, _)| kind.has_homes()) {
        describe(format_args!("{kind:?}, seed {seed}"));
        let mut input = [0; 2 + 6 * 6];
        Rng::with_seed(seed).fill(&mut input);
        // As a fuzzer would learn: few ops take more steps, and the first keys matter most.
        input[2..].chunks_mut(6).for_each(|it| it[3] %= 32);
        input[4] %= 2;
        floe_checks::bytes::play(kind, &input);
        inputs += 1;
    }
    assert!(inputs > 0, "none of these maps has homes");
    reach::expect_all_but(&[Sight::Undone, Sight::LoneHandedOver], &plan.kinds());
    format!("{inputs} inputs")
}

pub fn threads(plan: &Plan) -> String {
    const OPS: usize = 150;

    let (mut races, mut ops) = (0, 0);
    for (kind, seed) in plan.cases(8) {
        describe(format_args!("{kind:?}, seed {seed}"));
        let race = Race::new(kind, &mut Rng::with_seed(seed), OPS);
        Setup { watched: false, ..race.setup }.run(|world| {
            std::thread::scope(|scope| {
                let start = |((mut worker, ops), number): ((_, _), u64)| {
                    // Naps in the middle of ops make them overlap, however few cores are free.
                    let mut rng = Rng::with_seed(seed ^ (number << 32));
                    let mut nap = move |_| {
                        if rng.u8(..) == 0 {
                            std::thread::sleep(std::time::Duration::from_micros(1));
                        }
                    };
                    scope.spawn(move || {
                        (watch(&mut nap, || Worker::run_or_fail(&mut worker, ops)), worker).1
                    })
                };
                let threads: Vec<_> = race.workers(world).into_iter().zip(0..).map(start).collect();
                // Workers file their diaries here, so that the threads share no lock.
                threads.into_iter().for_each(|thread| drop(thread.join().unwrap()));
            });
        });
        races += 1;
        ops += race.scripts.len() * OPS;
    }
    format!("{ops} operations in {races} histories")
}
