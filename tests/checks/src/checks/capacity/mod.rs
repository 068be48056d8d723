//! Guarantee 10: a map within its guarantee needs nothing of the heap, whoever stops and wherever.

mod pinning;
mod races;

use std::cell::RefCell;

use floe::{ContextId, Error};
use floe_checks::Op::{self, Guarantee, ReserveForInterrupts, Tick, Use};
use floe_checks::Which::{Main, Twin};
use floe_checks::steps::{intrude, watch};
use floe_checks::{Kind, Refusal, SLOTS, Setup, Worker, World, describe, insert, remove};

use crate::Plan;

/// Enough for a chain that the usual spares cannot copy.
const ENTRIES: u64 = 4 * SLOTS as u64 + 1;
/// Keys this far apart share a bucket.
const ONE_BUCKET: u64 = 64;

pub fn holds(plan: &Plan) -> String {
    let (mut points, mut blocked) = (0, 0);
    for kind in plan.kinds() {
        thin_each_bucket(kind);
        spend_the_reserve(kind);
        if cfg!(floe_small) {
            points += pinning::at_each_step(kind);
        }
        for op in [insert(ONE_BUCKET), insert(0), remove(0)] {
            points += (0..).take_while(|&step| clear_at(kind, op, step)).count();
        }
        // One of these reserves fills its shelves to the last slot.
        for writes in 1..=if cfg!(floe_small) { 3 } else { 9 } {
            points += (0..).take_while(|&step| tick_at(kind, writes, step)).count();
        }
        let before = blocked;
        for stride in [1, ONE_BUCKET] {
            // Key 0 is the deepest of its chain.
            for op in [insert(ENTRIES * stride), insert(0), remove(0), Tick] {
                for in_handler in [false, true].into_iter().filter(|&it| !it || op != Tick) {
                    let stop = Stop { kind, stride, op, in_handler };
                    for was_blocked in (0..).map_while(|step| stop.at(step)) {
                        points += 1;
                        blocked += usize::from(was_blocked);
                    }
                }
            }
        }
        assert!(blocked > before, "no stop ever kept a write of {kind:?} waiting");
    }
    let schedules = races::explore(plan);
    format!("{points} points, {blocked} of which held others up; {schedules} schedules")
}

/// Runs `body` with the rest of the heap taken, and fails if the allocator is so much as called.
fn without_the_heap<R>(world: &World<'_>, body: impl FnOnce() -> R) -> R {
    world.heap.refuse(Refusal::From(0));
    let calls = || world.heap.refused() + world.heap.frees();
    let (before, result) = (calls(), body());
    assert_eq!(calls(), before, "the allocator was called within a guarantee");
    result
}

/// Tries `op` between `ticks` ticks. If it never succeeds, returns the context that the last error named.
fn retry(worker: &mut Worker<'_>, op: Op, ticks: usize) -> Result<(), ContextId> {
    let mut named = worker.cx().id();
    for _ in 0..ticks {
        match worker.attempt(op) {
            Ok(_) => return Ok(()),
            Err(Error::NotTicked { context }) => named = context,
            Err(error) => panic!("{op:?} failed within a guarantee: {error}"),
        }
        worker.run(&[Tick]);
    }
    Err(named)
}

/// Does `ops` on the only context that is online.
fn insist(worker: &mut Worker<'_>, ops: impl IntoIterator<Item = Op>) {
    for op in ops {
        assert!(retry(worker, op, 100).is_ok(), "ticks do not let {op:?} succeed");
    }
}

/// Each bucket in turn gets all the keys that are left, and keeps one for each node. Meanwhile a
/// map of the same type, with a guarantee of its own, is kept full.
fn thin_each_bucket(kind: Kind) {
    const MANY: u64 = 8 * ENTRIES;

    describe(format_args!("{kind:?}, each bucket filled and thinned"));
    Setup::new(kind).run(|world| {
        let (mut worker, mut kept) = (Worker::thread(world), 0);
        worker.run(&[Use(Twin), Guarantee(ENTRIES as usize), Use(Main), Guarantee(MANY as usize)]);
        without_the_heap(world, || {
            for bucket in 0..12 {
                let keys = (0..MANY - kept).map(|n| n * 4 * ONE_BUCKET + bucket);
                insist(&mut worker, keys.clone().map(insert));
                let doomed = keys.zip(0..).filter(|(_, n)| n % SLOTS != 0).map(|it| remove(it.0));
                kept = MANY - doomed.clone().count() as u64;
                insist(&mut worker, doomed);
                let twins = (0..ENTRIES).map(|n| insert(n * ONE_BUCKET));
                insist(&mut worker, [Use(Twin)].into_iter().chain(twins).chain([Use(Main)]));
            }
        });
    });
}

/// A handler makes all the writes that were reserved for, between each tick and the next.
fn spend_the_reserve(kind: Kind) {
    const WRITES: u64 = 100;

    describe(format_args!("{kind:?}, the whole reserve between ticks"));
    Setup::new(kind).run(|world| {
        let (mut thread, mut handler) = (Worker::thread(world), Worker::handler(world));
        thread.run(&[Guarantee(ENTRIES as usize), ReserveForInterrupts(WRITES as usize)]);
        without_the_heap(world, || {
            for _ in 0..8 {
                (0..WRITES).for_each(|n| handler.run(&[insert(n % ENTRIES)]));
                thread.run(&[Tick]);
                let stats = world.domain.stats();
                assert_eq!(stats.reserve_blocks, stats.reserve_target, "a tick left it short");
            }
        });
    });
}

/// Clears the map before step number `step` of `op`. Returns whether it has one.
fn clear_at(kind: Kind, op: Op, step: usize) -> bool {
    describe(format_args!("{kind:?}, a clear at step {step} of {op:?}"));
    Setup::new(kind).run(|world| {
        let (mut writer, mut other) = (Worker::thread(world), Worker::thread(world));
        writer.run(&[Guarantee(ENTRIES as usize), insert(0)]);
        let clear = || _ = retry(&mut other, Op::Clear, 1);
        without_the_heap(world, || intrude(step, clear, || _ = retry(&mut writer, op, 1)))
    })
}

/// Two contexts have more garbage than the spares lack. One ticks before step number `step` of the other's
/// ticks. Returns whether they have one.
fn tick_at(kind: Kind, writes: usize, step: usize) -> bool {
    /// Enough that boxed entries have two blocks to spare.
    const KEYS: u64 = 32;

    describe(format_args!("{kind:?}, a reserve of {writes}, a tick at step {step} of ticks"));
    Setup::new(kind).run(|world| {
        let mut first = Worker::thread(world);
        first.run(&[Guarantee(KEYS as usize), ReserveForInterrupts(writes)]);
        insist(&mut first, (0..KEYS).map(insert));
        // So that the garbage of both expires at one epoch.
        while world.domain.stats().retired_bytes > 0 {
            first.run(&[Tick]);
        }
        let second = RefCell::new(Worker::thread(world));
        without_the_heap(world, || {
            for key in 0..2 {
                let _ = (first.attempt(insert(key)), second.borrow_mut().attempt(insert(key + 2)));
            }
            let tick = || second.borrow_mut().run(&[Tick]);
            let round = |_| (first.run(&[Tick]), watch(&mut |_| (), tick)).0;
            // With this start, the first is the one who moves on to the epoch of their expiry.
            tick();
            intrude(step, tick, || (0..6).for_each(round))
        })
    })
}

/// One op on a map that is at its guarantee, or will be after it.
#[derive(Clone, Copy, Debug)]
struct Stop {
    kind: Kind,
    /// How far apart the keys are.
    stride: u64,
    op: Op,
    in_handler: bool,
}

impl Stop {
    /// Has a handler and then a thread write before the op's step number `step`, if it has one.
    /// Returns whether the thread was held up.
    fn at(self, step: usize) -> Option<bool> {
        describe(format_args!("{self:?}, step {step}"));
        Setup::new(self.kind).run(|world| {
            let (mut other, mut handler) = (Worker::thread(world), Worker::handler(world));
            other.run(&[Guarantee(ENTRIES as usize), ReserveForInterrupts(2)]);
            // This leaves a record for the victim, which must not be online yet.
            drop(Worker::thread(world));
            without_the_heap(world, || self.play(world, step, &mut other, &mut handler))
        })
    }

    fn play<'w>(
        self,
        world: &'w World<'w>,
        step: usize,
        other: &mut Worker<'w>,
        handler: &mut Worker<'w>,
    ) -> Option<bool> {
        let key = |n: u64| n * self.stride;
        let present = ENTRIES - u64::from(self.op == insert(key(ENTRIES)));
        insist(other, (0..present).map(key).map(insert));
        other.run(&[Tick; 4]);
        // In one long bucket, a handler's write can take more than was reserved for it.
        let interrupt = if self.stride == 1 { Worker::run } else { Worker::run_or_fail };
        if self.op == Tick {
            // So that it has blocks to free, and a reserve to refill.
            interrupt(handler, &[insert(key(1))]);
            other.run(&[Tick]);
        }

        let mut victim = if self.in_handler { Worker::handler } else { Worker::thread }(world);
        let holder = (!self.in_handler).then(|| victim.cx().id());
        let mut was_blocked = false;
        let others = || {
            // Before the handler leaves garbage, only the blocks in the victim's hands tell of it.
            if let Err(named) = retry(other, insert(key(1)), 8) {
                assert_ne!(named, other.cx().id(), "the error does not name the holder");
            }
            interrupt(handler, &[insert(key(2))]);
            let round = |n| [insert(key(n)), remove(key(n)), insert(key(n))];
            let mut ops = (1..present).cycle().flat_map(round).take(3 * ENTRIES as usize);
            if let Err(named) = ops.try_for_each(|op| retry(other, op, 8)) {
                // No third context is online.
                assert_ne!(named, other.cx().id(), "the error does not name the holder");
                assert!(holder.is_none_or(|holder| holder == named));
                was_blocked = true;
            }
        };
        let landed = intrude(step, others, || match victim.attempt(self.op) {
            Ok(_) | Err(Error::NotTicked { .. } | Error::ReserveEmpty) => {}
            Err(error) => panic!("the write that was stopped failed: {error}"),
        });

        drop(victim);
        insist(other, [self.op, remove(key(ENTRIES))]);
        insist(other, (0..ENTRIES).map(key).chain([0]).map(insert));
        landed.then_some(was_blocked)
    }
}
