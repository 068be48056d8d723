//! Absher and Dinkov's data sets: a fixed number of operations on a table that starts empty.

use std::sync::Barrier;
use std::time::Instant;

use floe_bench_table::{BATCH, Mix, Tally};

use super::{Subject, mops, seed, team};
use crate::cell::Cell;
use crate::results::Figure;

impl Subject {
    /// Shares `operations` among the threads, and times them from first start to last finish.
    pub(super) fn data_set(&mut self, cell: Cell, round: u32, operations: usize) -> Vec<Figure> {
        // Each set opens with inserts alone. Those that look up then insert nine times as often
        // as they remove.
        let (opening, inserts) = if cell.lookups == 0 { (25, 50.0) } else { (5, 9.0) };
        let batches = operations.div_ceil(BATCH * cell.threads);
        let ready = Barrier::new(cell.threads);
        let team = team::run(cell.threads, |thread| {
            let seed = seed(cell, round, thread);
            let mut first = Mix::new(!seed, cell.keys, 0.0, 100.0);
            let mut rest = Mix::new(seed, cell.keys, cell.lookups.into(), inserts);
            ready.wait();
            let (mut session, mut tally) = (self.table.session(), Tally::default());
            let began = Instant::now();
            for batch in 0..batches {
                let opens = batch * 100 < batches * opening;
                tally += session.mix(if opens { &mut first } else { &mut rest });
                session.tick();
            }
            (tally, began, Instant::now())
        });
        let (_, mut began, mut ended) = team[0];
        for (tally, start, end) in team {
            self.ledger.add(tally);
            (began, ended) = (began.min(start), ended.max(end));
        }
        vec![Figure::new("mops", mops(batches * BATCH * cell.threads, ended - began))]
    }
}
