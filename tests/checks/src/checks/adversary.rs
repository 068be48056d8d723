//! A scheduler that makes one context lose every race.
//!
//! Each context is a coroutine that can be paused before any step. The victim runs until it is about
//! to compare-and-swap. Then rivals run just until the victim's key has a new value. They preempt
//! each other, so most are in the middle of a write that began too early to help. They also keep
//! doubling and halving the table.

use std::cell::Cell;

use fastrand::Rng;
use floe_checks::Which::Main;
use floe_checks::steps::Step;
use floe_checks::{Call, Kind, Op, Setup, Worker, World, describe, insert};

use super::task::{Task, stack};
use crate::Plan;

/// The most attempts that a wait-free write makes, helping included. docs/guarantees.md derives it.
fn bound(patience: usize, contexts: usize) -> usize {
    patience + 4 * contexts * contexts * (contexts + 1)
}

/// The victim's key. Rivals write multiples of `SAME_BUCKET`.
const KEY: u64 = 0;
const SAME_BUCKET: u64 = 1 << 12;

fn rival(mut worker: Worker<'_>, number: u64, over: &Cell<bool>) {
    // Enough entries for 16 buckets.
    let resizes = [Op::Reserve(if cfg!(floe_small) { 20 } else { 80 }), Op::ShrinkToFit];
    for turn in (0..).take_while(|_| !over.get()) {
        // Rewriting the victim's key defeats even the buckets that let writes to others pass.
        worker.run(&[insert(KEY)]);
        match turn % 4 {
            0 => worker.run(&[resizes[turn / 4 % 2]]),
            1 => worker.run(&[Op::On(Call::Toggle, number * SAME_BUCKET), Op::Tick]),
            _ => {}
        }
    }
}

/// Returns the victim's attempts, or `None` if it reached `limit`; and the resizes meanwhile.
fn race<'w>(
    world: &'w World<'w>,
    contexts: usize,
    op: Op,
    limit: usize,
    rng: &mut Rng,
) -> (Option<usize>, usize) {
    let (mut worker, observer) = (Worker::thread(world), Worker::thread(world));
    worker.run(&[insert(KEY)]);
    let resizes = || {
        let stats = world.map(Main).stats(observer.cx());
        stats.grows + stats.shrinks
    };
    let over = &Cell::new(false);
    let mut stacks: Vec<_> = (0..contexts).map(|_| stack()).collect();
    let (own_stack, others) = stacks.split_first_mut().unwrap();
    let mut victim = Task::new(own_stack, || worker.run(&[op]));
    let new =
        |(stack, number)| Task::new(stack, move || rival(Worker::thread(world), number, over));
    let mut rivals: Vec<_> = others.iter_mut().zip(1..).map(new).collect();
    // Runs rivals in bursts, and stops at the very step that changes the key.
    let mut overtake = |rng: &mut Rng| {
        let value = || world.map(Main).call(Call::Get, KEY, 0, observer.cx()).unwrap().copied();
        let before = value();
        loop {
            let rival = rng.usize(..rivals.len());
            for _ in 0..1 << rng.u32(..8) {
                rivals[rival].advance();
                if value() != before {
                    return;
                }
            }
        }
    };
    (0..rng.usize(1..6)).for_each(|_| overtake(rng));

    let (earlier, mut attempts) = (resizes(), 0);
    while let Some(step) = victim.advance().filter(|_| attempts < limit) {
        match step {
            Step::Attempt => attempts += 1,
            Step::CompareExchange => overtake(rng),
            _ => {}
        }
    }
    over.set(true);
    ((attempts < limit).then_some(attempts), resizes() - earlier)
}

/// Returns the most attempts that the victim made, and the resizes that it met.
fn duel(kind: Kind, contexts: usize, seed: u64) -> (Option<usize>, usize) {
    let op = Op::On([Call::Insert, Call::Remove][seed as usize % 2], KEY);
    describe(format_args!("{kind:?}, {contexts} contexts, {op:?}, seed {seed}"));
    let bound = bound(kind.patience.unwrap_or(0), contexts);
    let (attempts, resizes) = Setup::new(kind)
        .run(|world| race(world, contexts, op, bound + 1, &mut Rng::with_seed(seed)));
    match kind.patience {
        Some(_) => assert!(attempts.is_some(), "a wait-free write took over {bound} attempts"),
        None => assert_eq!(attempts, None, "the schedule does not starve a lock-free write"),
    }
    (attempts, resizes)
}

pub fn lose_every_race(plan: &Plan) -> String {
    const CONTEXTS: [usize; 3] = [2, 4, 8];

    let (mut most, mut resizes) = ([0; 3], [0; 3]);
    let (mut bounded, mut starved) = (0, 0);
    for (kind, seed) in plan.cases(if cfg!(floe_small) { 100 } else { 4 }) {
        // Starving takes long, and one schedule for each op shows it.
        if kind.patience.is_none() && (kind.name != "inline" || seed.wrapping_sub(plan.seed) > 1) {
            continue;
        }
        for (index, contexts) in CONTEXTS.into_iter().enumerate() {
            if let (Some(attempts), met) = duel(kind, contexts, seed) {
                most[index] = most[index].max(attempts.saturating_sub(kind.patience.unwrap_or(0)));
                resizes[index] += met;
                bounded += 1;
            } else {
                starved += 1;
            }
        }
    }
    assert!(!resizes.contains(&0), "no resize overlapped a wait-free write");
    assert!(!most.contains(&0), "no write lost often enough to ask for help");
    format!(
        "{bounded} wait-free writes ended, at most {most:?} attempts past their patience for \
         {CONTEXTS:?} contexts, across {resizes:?} resizes; {starved} lock-free writes starved"
    )
}
