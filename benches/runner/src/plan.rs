//! Which samples to take, and in what order.

use std::time::Duration;

use anyhow::{Result, ensure};
use floe_bench_table::{Entry, Family};

use crate::cell::{Cell, Start, Workload};
use crate::options::Options;
use crate::words;

/// Threads to a core in the oversubscribed workload.
const OVERSUBSCRIPTION: usize = 8;

/// The key ranges and percentages of lookups of Absher and Dinkov's data sets.
const DATA_SETS: [(u32, u8); 4] = [(64_000, 0), (64_000, 90), (256, 0), (256, 90)];

/// The tables that have the default policy and appear again under the others.
pub const POLICY_BASES: [&str; 2] = ["floe", "lf-ordered-list"];

pub struct Sample {
    pub cell: Cell,
    pub table: Entry,
    pub round: u32,
    /// The most time to spend on this table in this scene, once it has one sample.
    pub allowance: Duration,
}

/// Samples that share their tables: each is filled once, and checked at the end.
pub struct Scene {
    /// `None` for a scene of one cell, in which every sample has a new table.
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
    for cell in options.workloads.iter().flat_map(|&workload| cells(workload, options)) {
        let start = cell.start();
        let shared = scenes.iter().position(|scene| start.is_some() && scene.start == start);
        let index = shared.unwrap_or_else(|| {
            scenes.push(Scene { start, samples: Vec::new() });
            scenes.len() - 1
        });
        let mut due: Vec<_> = tables.iter().filter(|table| runs(cell, table, options)).collect();
        for round in 0..rounds(cell, options) {
            // No table always follows the same neighbour.
            fastrand::Rng::with_seed(round.into()).shuffle(&mut due);
            scenes[index].samples.extend(due.iter().map(|&&table| Sample {
                cell,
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
        Workload::Paper | Workload::Contains => {
            let wanted = |lookups: &&u8| workload == Workload::Paper || **lookups >= 90;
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
    match cell.workload {
        _ if cell.threads > 1 && !table.concurrent => false,
        Workload::Policies => family == Family::Policy || POLICY_BASES.contains(&name),
        Workload::Strings => table.strings.is_some(),
        _ if options.tables_chosen => true,
        Workload::Contains | Workload::Batched | Workload::Growth | Workload::Latency => {
            matches!(family, Family::Floe | Family::Peer) || name == "split-ordered"
        }
        Workload::Scale => name == "floe",
        _ => family != Family::Policy,
    }
}

fn rounds(cell: Cell, options: &Options) -> u32 {
    match cell.workload {
        _ if options.rounds_chosen => options.rounds,
        Workload::Absher | Workload::Policies | Workload::Oversubscribed => options.rounds.min(3),
        _ => options.rounds,
    }
}

fn allowance(cell: Cell, table: &Entry, options: &Options) -> Duration {
    match cell.workload {
        _ if options.rounds_chosen => Duration::MAX,
        // A target compares the medians of five runs of these two.
        Workload::Latency if ["floe", "dashmap"].contains(&table.name) => Duration::MAX,
        Workload::Growth | Workload::Latency | Workload::Scale => Duration::from_secs(7),
        Workload::Absher | Workload::Policies => Duration::from_millis(300),
        _ => Duration::MAX,
    }
}
