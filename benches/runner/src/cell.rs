//! The workloads, and the parameters that make one cell of a workload's grid.

use anyhow::{Context, Result, bail};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Workload {
    Paper,
    Window,
    Contains,
    Oversubscribed,
    Batched,
    Zipf,
    Strings,
    Absher,
    Policies,
    Growth,
    Latency,
    Scale,
    Instructions,
}

impl Workload {
    /// Every workload, in the order of the variants, with its name and its line of help.
    pub const ALL: [(Self, &str, &str); 13] = [
        (Self::Paper, "paper", "Liu, Zhang and Spear's: a half-full table, uniform keys"),
        (Self::Window, "window", "inserts of keys never seen before, and removals of the oldest"),
        (Self::Contains, "contains", "the paper's at 90 % lookups, which only test for the key"),
        (Self::Oversubscribed, "oversubscribed", "the paper's with 8 threads to a core"),
        (Self::Batched, "batched", "lookups 128 at a time, in the largest key range"),
        (Self::Zipf, "zipf", "Zipfian keys, half lookups and half increments"),
        (Self::Strings, "strings", "keys from a word list, 90 % lookups"),
        (Self::Absher, "absher", "Absher and Dinkov's four data sets, from an empty table"),
        (Self::Policies, "policies", "the same under each resize policy"),
        (Self::Growth, "growth", "growing from empty and draining: throughput and bytes"),
        (Self::Latency, "latency", "the same, timing every operation"),
        (Self::Scale, "scale", "time and bytes per entry at ten times the size"),
        (Self::Instructions, "instructions", "instructions for each operation, by callgrind"),
    ];

    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].1
    }

    pub fn named(name: &str) -> Result<Self> {
        let found = Self::ALL.iter().find(|workload| workload.1 == name);
        found.map(|workload| workload.0).with_context(|| {
            let names = Self::ALL.map(|workload| workload.1).join(", ");
            format!("no workload is called `{name}`; there are: {names}")
        })
    }
}

/// What a table holds when a cell starts. Cells with the same start share one filled table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    HalfFull {
        keys: u32,
    },
    HalfFullOfWords {
        keys: u32,
    },
    Full {
        keys: u32,
    },
    /// A window for each thread, with half as many entries in all as `keys`.
    Windows {
        keys: u32,
        threads: usize,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell {
    pub workload: Workload,
    /// Keys come from `0..keys`.
    pub keys: u32,
    /// The percentage of operations that are lookups.
    pub lookups: u8,
    pub threads: usize,
}

impl Cell {
    /// `None` if every sample starts from an empty table in a new process.
    pub fn start(self) -> Option<Start> {
        let keys = self.keys;
        match self.workload {
            Workload::Paper | Workload::Contains | Workload::Oversubscribed | Workload::Batched => {
                Some(Start::HalfFull { keys })
            }
            Workload::Strings => Some(Start::HalfFullOfWords { keys }),
            Workload::Window => Some(Start::Windows { keys, threads: self.threads }),
            Workload::Zipf => Some(Start::Full { keys }),
            _ => None,
        }
    }

    /// `count` key ranges, spread evenly over the doubling that ends at this cell's. Tables resize
    /// by doubling, so ranges that were all powers of two would find each table at one load.
    pub fn sizes(self, count: u32) -> impl Iterator<Item = u32> {
        let share = move |step| (-f64::from(step) / f64::from(count)).exp2();
        (0..count).map(move |step| (f64::from(self.keys) * share(step)).ceil() as u32)
    }

    pub fn to_fields(self) -> [String; 4] {
        let Self { workload, keys, lookups, threads } = self;
        [workload.name().into(), keys.to_string(), lookups.to_string(), threads.to_string()]
    }

    pub fn from_fields(fields: &[&str]) -> Result<Self> {
        let [workload, keys, lookups, threads] = fields else { bail!("a cell has four fields") };
        Ok(Self {
            workload: Workload::named(workload)?,
            keys: keys.parse().context("keys")?,
            lookups: lookups.parse().context("lookups")?,
            threads: threads.parse().context("threads")?,
        })
    }

    /// The key range, as `2^16`, `40M` or `64000`.
    pub fn range(self) -> String {
        match self.keys {
            keys if keys.is_power_of_two() => format!("2^{}", keys.ilog2()),
            keys if keys.is_multiple_of(1_000_000) => format!("{}M", keys / 1_000_000),
            keys => keys.to_string(),
        }
    }

    /// `1 thread` or `2 threads`.
    pub fn thread_count(self) -> String {
        format!("{} thread{}", self.threads, if self.threads == 1 { "" } else { "s" })
    }
}

impl std::fmt::Display for Cell {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} keys, {} % lookups, {}", self.range(), self.lookups, self.thread_count())
    }
}
