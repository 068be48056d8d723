//! Which samples to take, and in what order.

use std::time::Duration;

use anyhow::{Result, ensure};
use floe_bench_table::{Entry, Family};

use crate::cell::{Cell, Start, Workload};
use crate::measure::instructions;
use crate::options::{Options, distinct};
use crate::words;

/// Threads to a core in the oversubscribed workload.
const OVERSUBSCRIPTION: usize = 8;

/// The key ranges and percentages of lookups of Absher and Dinkov's data sets.
const DATA_SETS: [(u32, u8); 4] = [(64_000, 0), (64_000, 90), (256, 0), (256, 90)];

/// The tables that have the default policy and appear again under the others.
pub const POLICY_BASES: [&str; 2] = ["floe", "lf-ordered-list"];

pub struct Sample {
    pub cell: Cell,
    /// Which of the cell's sizes.
    pub size: u32,
    pub table: Entry,
    pub round: u32,
    /// The most time to spend on this table in this scene, once it has one sample.
    pub allowance: Duration,
}

impl Sample {
    /// The cell as its worker runs it.
    pub fn sized(&self) -> Cell {
        Cell { keys: self.size, ..self.cell }
    }
}

/// Samples that share their tables: each is filled once, and checked at the end.
pub struct Scene {
    /// `None` for a scene of one cell and size, in which every sample has a new table.
    pub start: Option<Start>,
    pub samples: Vec<Sample>,
}

/// Everything that `options` asks for. Says on standard error what it has to skip.
pub fn scenes(options: &Options) -> Result<Vec<Scene>> {
    let mut tables = options.tables.clone();
    tables.retain(|table| {
        let name = table.name;
        table.numbers.inspect_err(|why| eprintln!("floe-bench: skipping {name}: {why}")).is_ok()
    });
    let mut scenes: Vec<Scene> = Vec::new();
    let mut rng = fastrand::Rng::with_seed(0);
    let cells = options.workloads.iter().flat_map(|&workload| cells(workload, options));
    for (cell, size) in cells.flat_map(|cell| sizes(cell, options).map(move |size| (cell, size))) {
        let start = Cell { keys: size, ..cell }.start();
        let shared = scenes.iter().position(|scene| start.is_some() && scene.start == start);
        let index = shared.unwrap_or_else(|| {
            scenes.push(Scene { start, samples: Vec::new() });
            scenes.len() - 1
        });
        let mut due: Vec<_> = tables.iter().filter(|table| runs(cell, table, options)).collect();
        for round in 0..rounds(cell, options) {
            // Any two tables take turns to go first, and none always follows the same neighbour.
            if round % 2 == 0 {
                rng.shuffle(&mut due);
            } else {
                due.reverse();
            }
            scenes[index].samples.extend(due.iter().map(|&&table| Sample {
                cell,
                size,
                table,
                round,
                allowance: allowance(cell, &table, options),
            }));
        }
    }
    // A cell's rounds are spread over its scene, so that a slow spell spoils at most one.
    scenes.iter_mut().for_each(|scene| scene.samples.sort_by_key(|sample| sample.round));
    scenes.retain(|scene| !scene.samples.is_empty());
    ensure!(!scenes.is_empty(), "none of these tables runs any of these workloads");
    Ok(scenes)
}

fn cells(workload: Workload, options: &Options) -> Vec<Cell> {
    let (entries, threads) = (options.entries, &options.threads[..]);
    let mut ranges: Vec<u32> = options.ranges.iter().map(|log2| 1 << log2).collect();
    ranges.sort_unstable();
    let crowd = [OVERSUBSCRIPTION * options.cores];
    let (mixes, threads) = match workload {
        Workload::Contains => (ranges.iter().map(|&keys| (keys, 90)).collect(), threads),
        Workload::Paper | Workload::Window => {
            // A window that is only read does not slide.
            let wanted = |lookups: &&u8| workload == Workload::Paper || **lookups < 100;
            let mixes =
                |&keys| options.lookups.iter().filter(wanted).map(move |&lookups| (keys, lookups));
            (ranges.iter().flat_map(mixes).collect(), threads)
        }
        Workload::Oversubscribed => (vec![(ranges[(ranges.len() - 1) / 2], 90)], &crowd[..]),
        Workload::Batched => (vec![(ranges[ranges.len() - 1], 100)], threads),
        Workload::Zipf => (vec![(entries / 4, 50)], threads),
        Workload::Strings => match words::read(&options.words) {
            Ok(words) => (vec![(words.len() as u32, 90)], threads),
            Err(error) => {
                eprintln!("floe-bench: skipping strings (see --words): {error:#}");
                return Vec::new();
            }
        },
        Workload::Absher | Workload::Policies => (DATA_SETS.to_vec(), threads),
        Workload::Growth | Workload::Latency => (vec![(entries, 0)], &[1][..]),
        Workload::Scale => (vec![(entries, 0), (10 * entries, 0)], &[1][..]),
        Workload::Instructions if instructions::can_count() => {
            (vec![(instructions::KEYS, 0)], &[1][..])
        }
        Workload::Instructions => {
            eprintln!("floe-bench: skipping instructions: it needs valgrind");
            return Vec::new();
        }
    };
    let on = |&threads| {
        mixes.iter().map(move |&(keys, lookups)| Cell { workload, keys, lookups, threads })
    };
    threads.iter().flat_map(on).collect()
}

// The limits below keep a whole run within ten minutes on two cores. `--tables` lifts those on
// tables, and `--rounds` those on samples.

fn runs(cell: Cell, table: &Entry, options: &Options) -> bool {
    let Entry { name, family, .. } = *table;
    let main = ["floe", "release", "dashmap"].contains(&name);
    let library = main || ["papaya", "scc", "leapfrog", "hashbrown"].contains(&name);
    match cell.workload {
        _ if cell.threads > 1 && !table.concurrent => false,
        Workload::Policies => family == Family::Policy || POLICY_BASES.contains(&name),
        Workload::Strings => table.strings.is_some(),
        _ if family == Family::Policy => false,
        workload if family == Family::Counters => workload == Workload::Zipf,
        _ if options.tables_chosen => true,
        Workload::Window | Workload::Contains | Workload::Latency => library,
        Workload::Growth => library || name == "floe-boxed",
        Workload::Batched => matches!(family, Family::Floe | Family::Peer) || main,
        Workload::Scale => name == "floe",
        Workload::Instructions => main,
        _ => true,
    }
}

fn sizes(cell: Cell, options: &Options) -> impl Iterator<Item = u32> + use<> {
    use Workload::*;
    let count = match cell.workload {
        Paper | Window | Contains | Batched | Zipf | Strings | Growth => options.sizes,
        // One count of instructions covers several sizes.
        Oversubscribed | Absher | Policies | Latency | Scale | Instructions => 1,
    };
    distinct(cell.sizes(count).collect()).into_iter()
}

fn rounds(cell: Cell, options: &Options) -> u32 {
    use Workload::*;
    match cell.workload {
        Instructions => 1,
        _ if options.rounds_chosen => options.rounds,
        Absher | Policies | Oversubscribed | Growth => options.rounds.min(3),
        Latency | Scale => options.rounds.min(5),
        Window | Contains => options.rounds.min(10),
        Paper | Batched | Zipf | Strings => options.rounds,
    }
}

fn allowance(cell: Cell, table: &Entry, options: &Options) -> Duration {
    let main = ["floe", "dashmap"].contains(&table.name);
    match cell.workload {
        _ if options.rounds_chosen => Duration::MAX,
        Workload::Growth | Workload::Latency if !main => Duration::ZERO,
        Workload::Scale => Duration::from_secs(7),
        Workload::Absher | Workload::Policies => Duration::from_millis(300),
        _ => Duration::MAX,
    }
}
