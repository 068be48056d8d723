//! Which samples to take, and in what order.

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

/// The tables that go to ten times the size, unless the user chooses.
const SCALED: [&str; 2] = ["floe", "dashmap"];

pub struct Sample {
    pub cell: Cell,
    pub table: Entry,
    pub round: u32,
}

/// Samples that share their tables: each is filled once, and checked at the end.
pub struct Scene {
    start: Option<Start>,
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
        for round in 0..options.rounds {
            let mut due: Vec<_> =
                tables.iter().filter(|table| round < rounds(cell, table, options)).collect();
            // No table always follows the same neighbour.
            fastrand::Rng::with_seed(round.into()).shuffle(&mut due);
            scenes[index].samples.extend(due.iter().map(|&&table| Sample { cell, table, round }));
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
        Workload::Paper => {
            let mixes = |&keys| options.lookups.iter().map(move |&lookups| (keys, lookups));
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

/// How many samples of `cell` to take on `table`. The workloads that take seconds a sample get
/// fewer, which keeps a whole run to minutes.
fn rounds(cell: Cell, table: &Entry, options: &Options) -> u32 {
    let leading = options.tables_chosen || matches!(table.family, Family::Floe | Family::Peer);
    let has_policy = table.family == Family::Policy;
    match cell.workload {
        _ if cell.threads > 1 && !table.concurrent => 0,
        Workload::Policies if has_policy || POLICY_BASES.contains(&table.name) => 3,
        Workload::Policies => 0,
        _ if has_policy && !options.tables_chosen => 0,
        Workload::Strings if table.strings.is_none() => 0,
        Workload::Batched if !leading => 0,
        Workload::Scale if !options.tables_chosen && !SCALED.contains(&table.name) => 0,
        Workload::Growth | Workload::Latency if !leading => 1,
        Workload::Absher | Workload::Growth | Workload::Oversubscribed | Workload::Scale => 3,
        _ => options.rounds,
    }
}
