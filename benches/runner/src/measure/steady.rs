//! Workloads that keep a table at one size, and are sampled for a fixed time.

use std::sync::Barrier;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::time::{Duration, Instant};

use floe_bench_table::{BATCH, Mix, Op, Session, Tally, Window, zipf};

use super::{Subject, mops, seed, team};
use crate::cell::{Cell, Workload};
use crate::results::Figure;

/// How much longer an oversubscribed sample is, so that every thread has several time slices.
const CROWD_FACTOR: u32 = 30;

/// Where one thread's operations come from.
enum Source {
    Mix(Mix),
    SetMix(Mix),
    Lookups(Mix),
    Window(Window),
    Script { ops: Vec<Op>, next: usize },
}

impl Source {
    fn new(cell: Cell, seed: u64, window: Option<Window>) -> Self {
        if let Some(mut window) = window {
            window.set_lookups(cell.lookups);
            return Self::Window(window);
        }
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
            Self::Window(window) => session.slide(window),
            Self::Script { ops, next } => {
                *next = (*next + BATCH) % ops.len();
                session.replay(&ops[*next..][..BATCH])
            }
        }
    }
}

/// A figure that is 1 if something else kept a sample's threads off their cores, and otherwise 0.
pub const DISTURBED: &str = "disturbed";

const WARMING: u8 = 0;
const TIMED: u8 = 1;
const OVER: u8 = 2;

impl Subject {
    /// Runs `cell` for half of `length` to warm the caches, then counts batches for `length`.
    pub(super) fn steady(&mut self, cell: Cell, round: u32, length: Duration) -> Vec<Figure> {
        let crowded = cell.workload == Workload::Oversubscribed;
        let length = if crowded { CROWD_FACTOR * length } else { length };
        // Opening a session lets a table free what the last sample left, before the clock starts.
        team::run(1, |_| drop(self.table.session()));
        // Relaxed throughout: the phase guards no data, and the results pass through `join`.
        let phase = AtomicU8::new(WARMING);
        let ready = Barrier::new(cell.threads + 1);
        let work = |thread| {
            let mut source =
                Source::new(cell, seed(cell, round, thread), self.windows.get(thread).cloned());
            ready.wait();
            let (mut session, mut tally, mut batches) = (self.table.session(), Tally::default(), 0);
            let waited_before = team::waited();
            loop {
                tally += source.batch(&mut *session);
                session.tick();
                match phase.load(Relaxed) {
                    OVER => return (tally, batches, source, team::waited() - waited_before),
                    now => batches += usize::from(now == TIMED),
                }
            }
        };
        let direct = || {
            ready.wait();
            std::thread::sleep(length / 2);
            let began = Instant::now();
            phase.store(TIMED, Relaxed);
            std::thread::sleep(length);
            phase.store(OVER, Relaxed);
            began.elapsed()
        };
        // The samples of a round share their cores, which may differ in speed.
        let first_core = round as usize / 2;
        let (team, elapsed) = team::run_beside(cell.threads, Some(first_core), work, direct);
        let (mut batches, mut disturbed) = (0, false);
        for (thread, (tally, counted, source, waited)) in team.into_iter().enumerate() {
            self.ledger.add(tally);
            batches += counted;
            disturbed |= !crowded && waited > length / 20;
            if let Source::Window(window) = source {
                self.windows[thread] = window;
            }
        }
        // A table that finished no batch is credited with the one it was in, since a rate of zero
        // would make every ratio with it infinite.
        let rate = Figure::new("mops", mops(batches.max(1) * BATCH, elapsed));
        vec![rate, Figure::new(DISTURBED, f64::from(disturbed))]
    }
}
