//! Takes the planned samples, one at a time, from the workers.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use anyhow::Result;
use floe_bench_table::Entry;
use indicatif::{ProgressBar, ProgressStyle};

use crate::options::Options;
use crate::plan::{Sample, Scene};
use crate::results::{Record, Results};
use crate::worker::Worker;

/// Returns the figures, and a line for each failure that should fail the run.
pub fn run(scenes: &[Scene], options: &Options) -> Result<(Results, Vec<String>)> {
    let samples = scenes.iter().map(|scene| scene.samples.len() as u64).sum();
    let style = ProgressStyle::with_template("{elapsed:>4} {bar:24} {pos}/{len} {wide_msg}")?;
    let progress = ProgressBar::new(samples).with_style(style);
    let mut driver = Driver { options, progress, results: Results::default(), failures: vec![] };
    let began = Instant::now();
    scenes.iter().try_for_each(|scene| driver.play(scene))?;
    driver.progress.finish_and_clear();

    let Driver { mut results, failures, .. } = driver;
    results.notes.insert(0, describe(options, began.elapsed()));
    let rank = |record: &Record| options.tables.iter().position(|table| table.name == record.table);
    results.records.sort_by_cached_key(rank);
    Ok((results, failures))
}

struct Driver<'a> {
    options: &'a Options,
    progress: ProgressBar,
    results: Results,
    failures: Vec<String>,
}

impl Driver<'_> {
    fn play(&mut self, scene: &Scene) -> Result<()> {
        let (mut filled, mut failed) = (BTreeMap::new(), BTreeSet::new());
        for sample @ Sample { cell, table, round } in &scene.samples {
            self.progress.inc(1);
            if failed.contains(table.name) {
                continue;
            }
            self.progress.set_message(format!("{} {}: {cell}", cell.workload.name(), table.name));
            let mut worker = match filled.remove(table.name) {
                Some((worker, _)) => worker,
                None => Worker::start(table, self.patience(sample))?,
            };
            match worker.measure(*cell, *round) {
                Ok(figures) => self.results.records.extend(figures.into_iter().map(|figure| {
                    Record { cell: *cell, table: table.name.into(), round: *round, figure }
                })),
                Err(why) => {
                    self.fail(sample, &why);
                    failed.insert(table.name);
                    continue;
                }
            }
            match cell.start() {
                Some(_) => _ = filled.insert(table.name, (worker, sample)),
                None => self.check(worker, sample),
            }
        }
        filled.into_values().for_each(|(worker, sample)| self.check(worker, sample));
        Ok(())
    }

    /// Far longer than the slowest table that works should need.
    fn patience(&self, sample: &Sample) -> Duration {
        let work = sample.cell.keys.max(self.options.entries);
        Duration::from_secs(30) + 50 * self.options.sample + work * Duration::from_micros(10)
    }

    fn check(&mut self, worker: Worker, sample: &Sample) {
        if let Err(why) = worker.check() {
            self.fail(sample, &why);
        }
    }

    fn fail(&mut self, Sample { cell, table, .. }: &Sample, why: &anyhow::Error) {
        let Entry { name, defect, .. } = table;
        let place = format!("{}, {} keys", cell.workload.name(), cell.range());
        let line = format!("{name} failed in {place}: {why:#}.");
        self.progress.suspend(|| eprintln!("floe-bench: {line}"));
        let Some(defect) = defect else {
            self.results.notes.push(line.clone());
            return self.failures.push(line);
        };
        // One note for the table, however often its defect shows.
        let lead = format!("{name} has a known defect: {defect}.");
        if !self.results.notes.iter().any(|note| note.starts_with(&lead)) {
            self.results.notes.push(format!("{lead} For example, {line}"));
        }
    }
}

fn describe(options: &Options, elapsed: Duration) -> String {
    let processors = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = processors.lines().find_map(|line| line.strip_prefix("model name\t: "));
    let Options { cores, rounds, sample, .. } = options;
    format!(
        "Measured on {cores} cores ({}, {}){}, in {:.0} s: samples of {sample:?}, up to {rounds} a cell.",
        model.unwrap_or(std::env::consts::ARCH),
        std::env::consts::OS,
        if cfg!(debug_assertions) { " with an UNOPTIMISED build" } else { "" },
        elapsed.as_secs_f64(),
    )
}
