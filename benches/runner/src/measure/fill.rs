//! Brings a table to where a steady workload starts.

use floe_bench_table::{BATCH, Kind, Mix, Op, Session, Tally, Window};

use crate::cell::Start;

/// Writes that age even the smallest table.
const LEAST_AGEING: usize = 1 << 16;

/// Fills a table by inserts, and returns their results and any windows. Unless it is full, it then
/// takes twice as many writes as it has entries, so that it is measured with its tombstones, used
/// slots and scattered nodes, not as it was new.
pub fn fill(session: &mut dyn Session, start: Start) -> (Tally, Vec<Window>) {
    let ageing = |keys: u32| LEAST_AGEING.max(keys as usize) / BATCH;
    let shuffled = |keys: u32| {
        let mut all: Vec<_> = (0..keys).collect();
        fastrand::Rng::with_seed(0).shuffle(&mut all);
        all.into_iter()
    };
    match start {
        Start::Full { keys } => (sweep(session, Kind::Insert, shuffled(keys)), Vec::new()),
        Start::HalfFull { keys } | Start::HalfFullOfWords { keys } => {
            let mut tally = sweep(session, Kind::Insert, shuffled(keys).take(keys as usize / 2));
            let mut writes = Mix::balanced(1, keys, 0);
            for _ in 0..ageing(keys) {
                tally += session.mix(&mut writes);
                session.tick();
            }
            (tally, Vec::new())
        }
        Start::Windows { keys, threads } => {
            let window = |thread| Window::new(keys / 2, thread, threads);
            let mut windows: Vec<_> = (0..threads).map(window).collect();
            let mut tally = sweep(session, Kind::Insert, windows.iter().flat_map(Window::keys));
            for batch in 0..ageing(keys) {
                tally += session.slide(&mut windows[batch % threads]);
                session.tick();
            }
            (tally, windows)
        }
    }
}

/// Applies `kind` to each of `keys`, a batch at a time.
fn sweep(session: &mut dyn Session, kind: Kind, keys: impl Iterator<Item = u32>) -> Tally {
    let (ops, mut tally): (Vec<_>, _) =
        (keys.map(|key| Op { kind, key }).collect(), Tally::default());
    for batch in ops.chunks(BATCH) {
        tally += session.replay(batch);
        session.tick();
    }
    tally
}
