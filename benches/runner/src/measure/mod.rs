//! The workloads themselves, as a worker runs them on its table.

mod data_set;
mod growth;
mod ledger;
mod steady;
mod team;
mod zipf;

use anyhow::{Context, Result};
use floe_bench_table::{AnyTable, Entry, install_words};
pub use growth::PERCENTILES;
pub use ledger::Ledger;

use crate::cell::{Cell, Workload};
use crate::options::Options;
use crate::results::Figure;
use crate::words;

/// A table under measurement.
pub struct Subject {
    table: Box<dyn AnyTable>,
    counted: bool,
    ledger: Ledger,
    keys: u32,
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
        if let Some(start) = cell.start() {
            // On a thread that then ends, as the measured ones do: libitm, for one, runs slower
            // for as long as a second thread that has used it exists.
            team::run(1, |_| steady::fill(&mut *table.session(), start))
                .into_iter()
                .for_each(|tally| ledger.add(tally));
        }
        Ok(Self { table, counted: entry.counted, ledger, keys: cell.keys })
    }

    pub fn measure(&mut self, cell: Cell, round: u32, options: &Options) -> Vec<Figure> {
        match cell.workload {
            Workload::Absher | Workload::Policies => {
                self.data_set(cell, round, options.entries as usize / 2)
            }
            Workload::Growth => self.growth(round == 0),
            Workload::Latency => self.latency(),
            Workload::Scale => self.scale(),
            _ => self.steady(cell, round, options.sample),
        }
    }

    pub fn check(&self) -> Result<(), String> {
        self.ledger.check(&mut *self.table.session(), self.keys)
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
