//! Takes the planned samples, one at a time, from the workers.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, mpsc};
use std::time::{Duration, Instant};

use anyhow::Result;
use floe_bench_table::Entry;
use indicatif::{ProgressBar, ProgressStyle};

use crate::measure::DISTURBED;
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
    for scene in scenes {
        match scene.start {
            Some(_) => driver.play_shared(&scene.samples),
            None => driver.play_fresh(&scene.samples),
        }
    }
    driver.progress.finish_and_clear();

    let Driver { mut results, failures, .. } = driver;
    let flags = results.records.extract_if(.., |record| record.figure.metric == DISTURBED);
    let flags: Vec<_> = flags.map(|record| record.figure.value).collect();
    let disturbed = 100.0 * flags.iter().sum::<f64>() / flags.len().max(1) as f64;
    let machine = describe(options, began.elapsed());
    results.notes.insert(
        0,
        format!("{machine} Other work held a core in {disturbed:.0} % of the short samples."),
    );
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
    /// Fills a table of each kind, takes all samples from those, and checks them.
    fn play_shared(&mut self, samples: &[Sample]) {
        let firsts: BTreeMap<_, _> = samples.iter().rev().map(|s| (s.table.name, s)).collect();
        let started = self.on_all_cores(firsts.into_values(), |sample| {
            self.announce("filling for ", sample);
            self.start(sample)
        });
        let mut workers = BTreeMap::new();
        for (first, worker) in started {
            workers.extend(self.accept(first, worker).map(|w| (first.table.name, (first, w))));
        }
        for sample in samples {
            self.progress.inc(1);
            let Some((_, worker)) = workers.get_mut(sample.table.name) else { continue };
            if self.take(sample, worker).is_none() {
                workers.remove(sample.table.name);
            }
        }
        let checked = self.on_all_cores(workers.into_values(), |(_, worker)| worker.check());
        checked.into_iter().for_each(|((first, _), result)| _ = self.accept(first, result));
    }

    /// Takes each sample from a new table, while that kind has time left.
    fn play_fresh(&mut self, samples: &[Sample]) {
        let mut finished = BTreeSet::new();
        for sample in samples {
            self.progress.inc(1);
            if finished.contains(sample.table.name) {
                continue;
            }
            let began = Instant::now();
            let taken = self.accept(sample, self.start(sample)).and_then(|mut worker| {
                self.take(sample, &mut worker)?;
                Some(self.accept(sample, worker.check()))
            });
            if taken.is_none() || (sample.round + 2) * began.elapsed() > sample.allowance {
                finished.insert(sample.table.name);
            }
        }
    }

    /// Does `work`, which is not timed, on several of `items` at once.
    fn on_all_cores<T: Send, R: Send>(
        &self,
        items: impl Iterator<Item = T> + Send,
        work: impl Fn(&mut T) -> R + Sync,
    ) -> Vec<(T, R)> {
        let (items, (sender, done)) = (Mutex::new(items), mpsc::channel());
        let next = || items.lock().expect("taking an item does not panic").next();
        std::thread::scope(|scope| {
            for _ in 0..self.options.cores {
                scope.spawn(|| {
                    while let Some(mut item) = next() {
                        let result = work(&mut item);
                        sender.send((item, result)).expect("the receiver outlives the scope");
                    }
                });
            }
        });
        done.try_iter().collect()
    }

    fn announce(&self, doing: &str, Sample { cell, table, .. }: &Sample) {
        self.progress.set_message(format!(
            "{}: {doing}{}, {cell}",
            table.name,
            cell.workload.name()
        ));
    }

    fn start(&self, sample: &Sample) -> Result<Worker> {
        // Far longer than the slowest table that works should need.
        let work = sample.cell.keys.max(self.options.entries) * Duration::from_micros(10);
        let patience = Duration::from_secs(30) + 50 * self.options.sample + work;
        Worker::start(&sample.table, sample.sized(), patience, &self.options.out)
    }

    /// Records one sample. `None` if the worker failed.
    fn take(&mut self, sample: &Sample, worker: &mut Worker) -> Option<()> {
        let Sample { cell, size, table, round, .. } = *sample;
        self.announce("", sample);
        let figures = self.accept(sample, worker.measure(sample.sized(), round))?;
        let record = |figure| Record { cell, size, table: table.name.into(), round, figure };
        self.results.records.extend(figures.into_iter().map(record));
        Some(())
    }

    fn accept<T>(&mut self, sample: &Sample, result: Result<T>) -> Option<T> {
        result.inspect_err(|why| self.fail(sample, why)).ok()
    }

    fn fail(&mut self, Sample { cell, size, table, .. }: &Sample, why: &anyhow::Error) {
        let Entry { name, defect, .. } = table;
        let place = format!("{}, {size} keys", cell.workload.name());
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
    let Options { cores, sizes, rounds, sample, .. } = options;
    format!(
        "Measured on {cores} cores ({}, {}){}, in {:.0} s: samples of {sample:?}, up to {rounds} at each of {sizes} sizes.",
        model.unwrap_or(std::env::consts::ARCH),
        std::env::consts::OS,
        if cfg!(debug_assertions) { " with an UNOPTIMISED build" } else { "" },
        elapsed.as_secs_f64(),
    )
}
