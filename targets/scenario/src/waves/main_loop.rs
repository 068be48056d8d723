//! What each core's main loop does in the phases of a wave.

use fastrand::Rng;
use floe::{Buckets, Context, Error};
use portable_atomic::Ordering;

use super::Waves;
use crate::Board;
use crate::barrier::Barrier;
use crate::flows::{Caller, PINNED};
use crate::options::Fault;
use crate::place::Place;
use crate::traffic::Phase;

/// The writes that each handler may make between two ticks.
const RESERVE_PER_HANDLER: usize = 2;
/// A core fills until the heap has refused it this often...
const REFUSALS: u32 = 32;
/// ...and its handlers have made this many writes.
const HANDLER_WRITES: u32 = 32;
/// The rounds of ticks that let every grace period end and every cache return its excess.
const SETTLING_ROUNDS: usize = 4;
const TICKS_PER_ROUND: usize = 64;

pub struct MainLoop<'w, 'd, B, K: Buckets> {
    waves: &'w Waves<'d, B, K>,
    cx: Context<'d>,
    rng: Rng,
}

impl<'w, 'd, B: Board, K: Buckets> MainLoop<'w, 'd, B, K> {
    pub fn new(waves: &'w Waves<'d, B, K>, rng: Rng) -> Self {
        let cx = waves.domain.register().expect("no room for a context");
        Self { waves, cx, rng }
    }

    pub fn caller(&self) -> Caller<'_, 'd> {
        Caller { cx: &self.cx, core: B::core(), place: Place::Operation }
    }

    /// Sets up the reserve and the pinned flows. One core does this, before any handler runs.
    pub fn prepare(&self) {
        let flows = &self.waves.flows;
        let writes = RESERVE_PER_HANDLER * B::CORES * B::PRIORITIES.len();
        flows.map.reserve_for_interrupts(writes, &self.cx).expect("no room for the reserve");
        for flow in 0..PINNED {
            flows.count_packet(flow, self.caller()).expect("no room for a flow");
        }
        if self.waves.has_fault(Fault::Mismatch) {
            flows.count_in_map(PINNED, self.caller()).expect("no room for a flow");
        }
    }

    /// Sleeps offline until `cores` cores have come to `barrier`.
    pub fn meet(&mut self, barrier: &Barrier, cores: usize) {
        self.cx.offline(|| Place::Offline.during(B::core(), || barrier.wait::<B>(cores)));
    }

    /// Makes traffic until the heap is full, and for a while after.
    pub fn fill(&mut self) {
        let waves = self.waves;
        let handler_writes = &waves.cores[B::core()].handler_writes;
        handler_writes.store(0, Ordering::Relaxed);
        self.enter(Phase::Filling);
        let mut refusals = 0;
        while refusals < REFUSALS || handler_writes.load(Ordering::Relaxed) < HANDLER_WRITES {
            let outcome = self.step(Phase::Filling);
            refusals += u32::from(outcome == Err(Error::Full));
            assert!(
                waves.flows.map.len() < waves.flows.range() * 7 / 8,
                "too few keys to fill the heap"
            );
            self.end_turn(outcome);
        }
        self.enter(Phase::Quiet);
    }

    /// Expires every flow that is not pinned. All cores try them all, in the same order.
    pub fn drain(&mut self) {
        self.enter(Phase::Draining);
        for flow in PINNED..self.waves.flows.range() {
            if self.waves.flows.look_up(flow, self.caller()).is_none() {
                continue;
            }
            loop {
                let outcome = self.waves.flows.expire(flow, self.caller());
                self.end_turn(outcome);
                if outcome.is_ok() {
                    break;
                }
            }
        }
        self.enter(Phase::Quiet);
    }

    /// Lets the table finish shrinking and the garbage return to the heap.
    pub fn settle(&mut self, awake: usize) {
        for _ in 0..SETTLING_ROUNDS {
            while self.maintain() {
                self.tick();
            }
            (0..TICKS_PER_ROUND).for_each(|_| self.tick());
            self.meet(&self.waves.awake, awake);
        }
    }

    fn enter(&self, phase: Phase) {
        self.waves.cores[B::core()].phase.store(phase as u8, Ordering::Relaxed);
    }

    fn step(&mut self, phase: Phase) -> Result<(), Error> {
        let by = Caller { cx: &self.cx, core: B::core(), place: Place::Operation };
        self.waves.traffic.step(&self.waves.flows, phase, &mut self.rng, by)
    }

    /// The end of one turn of the loop, whose write had this outcome.
    fn end_turn(&mut self, outcome: Result<(), Error>) {
        self.maintain();
        self.tick();
        if B::CORES > 1 && matches!(outcome, Err(Error::NotTicked { .. })) {
            // The host may have fewer processors than the board has cores: let the laggard run.
            self.cx.offline(|| Place::Offline.during(B::core(), B::wait_for_interrupt));
        }
    }

    fn maintain(&self) -> bool {
        Place::Operation.during(B::core(), || self.waves.flows.map.maintain(&self.cx))
    }

    fn tick(&mut self) {
        Place::Tick.during(B::core(), || self.cx.tick());
    }
}
