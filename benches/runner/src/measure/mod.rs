//! The workloads themselves, as a worker runs them on its table.

mod data_set;
mod fill;
mod growth;
pub mod instructions;
mod ledger;
mod steady;
mod team;

use anyhow::{Context, Result};
use fill::fill;
use floe_bench_table::{AnyTable, Entry, Window, install_words};
pub use growth::PERCENTILES;
pub use ledger::Ledger;
pub use steady::DISTURBED;

use crate::cell::{Cell, Workload};
use crate::options::Options;
use crate::results::Figure;
use crate::words;

/// A table under measurement.
pub struct Subject {
    table: Box<dyn AnyTable>,
    entry: Entry,
    ledger: Ledger,
    keys: u32,
    /// Where each thread has slid to, if the workload has windows.
    windows: Vec<Window>,
}

impl Subject {
    /// Makes the table, and brings it to where `cell` starts.
    pub fn new(entry: &Entry, cell: Cell, options: &Options) -> Result<Self> {
        let make = if cell.workload == Workload::Strings {
            let words = words::read(&options.words)?;
            install_words(|| words);
            entry.strings.context("the table takes no strings")?
        } else {
            entry.numbers.map_err(anyhow::Error::msg)?
        };
        let (table, mut ledger) = (make(), Ledger::default());
        let mut windows = Vec::new();
        if let Some(start) = cell.start() {
            // On a thread that then ends, as the measured ones do: libitm, for one, runs slower
            // for as long as a second thread that has used it exists.
            let tally;
            (tally, windows) = team::run(1, |_| fill(&mut *table.session(), start)).remove(0);
            ledger.add(tally);
        }
        Ok(Self { table, entry: *entry, ledger, keys: cell.keys, windows })
    }

    pub fn measure(&mut self, cell: Cell, round: u32, options: &Options) -> Result<Vec<Figure>> {
        Ok(match cell.workload {
            Workload::Absher | Workload::Policies => {
                self.data_set(cell, round, options.entries as usize / 2)
            }
            Workload::Growth => self.growth(round == 0),
            Workload::Latency => self.latency(),
            Workload::Scale => self.scale(),
            Workload::Instructions => instructions::count(&self.entry, cell, options)?,
            _ => self.steady(cell, round, options.sample),
        })
    }

    pub fn check(&self) -> Result<(), String> {
        let session = &mut *self.table.session();
        if self.windows.is_empty() {
            self.ledger.check(session, 0..self.keys)
        } else {
            self.ledger.check(session, self.windows.iter().flat_map(Window::keys))
        }
    }
}

/// The seed of a thread's stream: the same for every table, and different for every sample.
fn seed(cell: Cell, round: u32, thread: usize) -> u64 {
    use std::hash::BuildHasher;
    floe_bench_table::Hasher::default().hash_one((cell.to_fields(), round, thread))
}

/// Millions of operations a second.
fn mops(operations: usize, elapsed: std::time::Duration) -> f64 {
    operations as f64 / elapsed.as_secs_f64() / 1e6
}
