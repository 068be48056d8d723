//! Workloads that keep a table at one size, and are sampled for a fixed time.

use std::sync::Barrier;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::time::{Duration, Instant};

use floe_bench_table::{BATCH, Kind, Mix, Op, Session, Tally};

use super::{Subject, mops, seed, team, zipf};
use crate::cell::{Cell, Start, Workload};
use crate::results::Figure;

/// Writes that age even the smallest table.
const LEAST_AGEING: usize = 1 << 16;

/// How much longer an oversubscribed sample is, so that every thread has several time slices.
const CROWD_FACTOR: u32 = 4;

/// Fills a table by inserts. A half-full one then takes as many random writes as it has keys, so
/// that it is measured with its tombstones, used slots and scattered nodes, not as it was new.
pub fn fill(session: &mut dyn Session, start: Start) -> Tally {
    let (keys, present, ageing) = match start {
        Start::Full { keys } => (keys, keys, 0),
        Start::HalfFull { keys } | Start::HalfFullOfWords { keys } => {
            (keys, keys / 2, LEAST_AGEING.max(keys as usize))
        }
    };
    let mut ops: Vec<_> = (0..keys).map(|key| Op { kind: Kind::Insert, key }).collect();
    fastrand::Rng::with_seed(0).shuffle(&mut ops);
    let (mut tally, mut writes) = (Tally::default(), Mix::balanced(1, keys, 0));
    for batch in ops[..present as usize].chunks(BATCH) {
        tally += session.replay(batch);
        session.tick();
    }
    for _ in 0..ageing / BATCH {
        tally += session.mix(&mut writes);
        session.tick();
    }
    tally
}

/// Where one thread's operations come from.
enum Source {
    Mix(Mix),
    SetMix(Mix),
    Lookups(Mix),
    Script { ops: Vec<Op>, next: usize },
}

impl Source {
    fn new(cell: Cell, seed: u64) -> Self {
        let mix = Mix::balanced(seed, cell.keys, cell.lookups);
        match cell.workload {
            Workload::Contains => Self::SetMix(mix),
            Workload::Batched => Self::Lookups(mix),
            Workload::Zipf => {
                Self::Script { ops: zipf::script(seed, cell.keys, cell.lookups), next: 0 }
            }
            _ => Self::Mix(mix),
        }
    }

    fn batch(&mut self, session: &mut dyn Session) -> Tally {
        match self {
            Self::Mix(mix) => session.mix(mix),
            Self::SetMix(mix) => session.mix_as_set(mix),
            Self::Lookups(mix) => session.get_all(&[(); BATCH].map(|()| mix.draw().key.into())),
            Self::Script { ops, next } => {
                *next = (*next + BATCH) % ops.len();
                session.replay(&ops[*next..][..BATCH])
            }
        }
    }
}

const WARMING: u8 = 0;
const TIMED: u8 = 1;
const OVER: u8 = 2;

impl Subject {
    /// Runs `cell` for a fifth of `length` to warm the caches, then counts batches for `length`.
    pub(super) fn steady(&mut self, cell: Cell, round: u32, length: Duration) -> Vec<Figure> {
        let crowded = cell.workload == Workload::Oversubscribed;
        let length = if crowded { CROWD_FACTOR * length } else { length };
        // Opening a session lets a table free what the last sample left, before the clock starts.
        team::run(1, |_| drop(self.table.session()));
        // Relaxed throughout: the phase guards no data, and the results pass through `join`.
        let phase = AtomicU8::new(WARMING);
        let ready = Barrier::new(cell.threads + 1);
        let work = |thread| {
            let mut source = Source::new(cell, seed(cell, round, thread));
            ready.wait();
            let (mut session, mut tally, mut batches) = (self.table.session(), Tally::default(), 0);
            loop {
                tally += source.batch(&mut *session);
                session.tick();
                match phase.load(Relaxed) {
                    OVER => return (tally, batches),
                    now => batches += usize::from(now == TIMED),
                }
            }
        };
        let direct = || {
            ready.wait();
            std::thread::sleep(length / 5);
            let began = Instant::now();
            phase.store(TIMED, Relaxed);
            std::thread::sleep(length);
            phase.store(OVER, Relaxed);
            began.elapsed()
        };
        let (team, elapsed) = team::run_beside(cell.threads, work, direct);
        team.iter().for_each(|&(tally, _)| self.ledger.add(tally));
        // A table that finished no batch is credited with the one it was in, since a rate of zero
        // would make every ratio with it infinite.
        let batches = team.iter().map(|&(_, batches)| batches).sum::<usize>().max(1);
        vec![Figure::new("mops", mops(batches * BATCH, elapsed))]
    }
}
