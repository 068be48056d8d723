//! Which plots there are, and what each shows.

mod bars;
mod lines;
mod style;

use std::path::Path;

use anyhow::{Context, Result};
use bars::{Bars, Panel, Series};
use lines::{Axis, Lines};

use super::query::Summary;
use crate::cell::{Cell, Workload};
use crate::measure::PERCENTILES;
use crate::results::{Record, Results};

/// The tables in the line plots, which would be unreadable with all of them.
const LINED: [&str; 6] = ["floe", "release", "papaya", "dashmap", "scc", "leapfrog"];

const RATE: &str = "million operations a second; higher is better";

/// Writes an SVG file into `directory` for each plot that the run has figures for.
pub fn plot(results: &Results, directory: &Path) -> Result<()> {
    let mut bars =
        vec![("summary".to_owned(), summary(results)), ("growth".into(), growth(results))];
    for (workload, title) in [
        (Workload::Paper, "The paper's workload"),
        (Workload::Window, "A sliding window of new keys"),
    ] {
        for cells in results.groups(workload, |cell| cell.keys) {
            let name = format!("{}-{}", workload.name(), cells[0].keys.ilog2());
            bars.push((name, rates(results, title, &cells)));
        }
    }
    for (workload, title) in [
        (Workload::Contains, "The paper's workload with contains_key"),
        (Workload::Oversubscribed, "Eight threads to a core"),
        (Workload::Batched, "Lookups, 128 at a time"),
        (Workload::Zipf, "Zipfian counters"),
        (Workload::Strings, "String keys"),
        (Workload::Absher, "Absher and Dinkov's data sets"),
        (Workload::Policies, "Resize policies"),
    ] {
        let cells = results.cells(workload, |_| true);
        bars.push((workload.name().into(), rates(results, title, &cells)));
    }
    let lines = [("latency".into(), latency(results)), ("memory".into(), memory(results))];

    let bars = bars.into_iter().filter_map(|(name, plot)| Some((name, plot?.draw())));
    let lines = lines.into_iter().filter_map(|(name, plot)| Some((name, plot?.draw())));
    bars.chain(lines).try_for_each(|(name, svg): (String, _)| {
        let path = directory.join(name + ".svg");
        let write = || -> Result<()> { Ok(std::fs::write(&path, svg?)?) };
        write().with_context(|| format!("cannot write {}", path.display()))
    })
}

/// A panel for each key range and mix in `cells`, with a bar for each number of threads.
fn rates<'a>(results: &'a Results, title: &str, cells: &[Cell]) -> Option<Bars<'a>> {
    let tables = results.tables(cells.first()?.workload);
    let mixes = results.groups(cells[0].workload, |cell| (cell.keys, cell.lookups));
    let panel = |mix: &Vec<Cell>| {
        let series = |&cell: &Cell| Series {
            label: cell.thread_count(),
            values: tables.iter().map(|table| results.summary(cell, table, "mops")).collect(),
        };
        let title = format!("{} keys, {} % lookups", mix[0].range(), mix[0].lookups);
        Panel { title, series: mix.iter().map(series).collect() }
    };
    let panels = mixes.iter().filter(|mix| cells.contains(&mix[0])).map(panel).collect();
    Some(Bars { title: title.into(), unit: RATE, tables, panels })
}

/// The geometric means of the paper's workload, the fastest table first.
fn summary(results: &Results) -> Option<Bars<'_>> {
    let groups = results.groups(Workload::Paper, |cell| cell.threads);
    let (mut tables, most_threads) = (results.tables(Workload::Paper), groups.last()?);
    tables.retain(|&table| table != "control");
    let rank = |table| results.mean_mops(most_threads, table).unwrap_or(0.0);
    tables.sort_by(|a, b| rank(b).total_cmp(&rank(a)));
    let panel = |cells: &Vec<Cell>| {
        let values =
            tables.iter().map(|table| results.mean_mops(cells, table).map(Summary::single));
        let series = vec![Series { label: String::new(), values: values.collect() }];
        Panel { title: cells[0].thread_count(), series }
    };
    let panels = groups.iter().map(panel).collect();
    Some(Bars { title: "The paper's workload, geometric mean".into(), unit: RATE, tables, panels })
}

fn growth(results: &Results) -> Option<Bars<'_>> {
    let (cell, tables) = (results.only_cell(Workload::Growth)?, results.tables(Workload::Growth));
    let panel = |(title, metric): (&str, &str)| {
        let values = tables.iter().map(|table| results.summary(cell, table, metric)).collect();
        Panel { title: title.into(), series: vec![Series { label: String::new(), values }] }
    };
    let panels = [("growing", "grow-mops"), ("draining", "drain-mops")].map(panel).into();
    let title = format!("From empty to {} entries and back to 1 %", cell.range());
    Some(Bars { title, unit: RATE, tables, panels })
}

fn lined(points: impl Fn(&str) -> Vec<(f64, f64)>) -> Option<Vec<lines::Line>> {
    let all = LINED.into_iter().enumerate();
    let all = all.map(|(colour, label)| lines::Line { label, colour, points: points(label) });
    Some(all.filter(|line| !line.points.is_empty()).collect::<Vec<_>>()).filter(|l| !l.is_empty())
}

fn latency(results: &Results) -> Option<Lines> {
    let cell = results.only_cell(Workload::Latency)?;
    let lines = lined(|table| {
        let point = |(index, (label, _)): (usize, &(&str, f64))| {
            let time = results.median(cell, table, &format!("insert-ns-{label}"))?;
            Some((index as f64, time.max(1.0).log10()))
        };
        PERCENTILES.iter().enumerate().filter_map(point).collect()
    })?;
    let percentile = |x: f64| PERCENTILES.get(x as usize).map_or("", |named| named.0).to_owned();
    let time = |y: f64| format!("{:?}", std::time::Duration::from_nanos(10u64.pow(y as u32)));
    Some(Lines {
        title: format!("Time of an insert while growing to {} entries", cell.range()),
        x: Axis { title: "percentile", whole_numbers: true, label: percentile },
        y: Axis { title: "time; lower is better", whole_numbers: true, label: time },
        lines,
    })
}

fn memory(results: &Results) -> Option<Lines> {
    let cell = results.only_cell(Workload::Growth)?;
    let lines = lined(|table| {
        let series =
            results.samples(cell, table, "held-mb").filter(|record| record.size == cell.keys);
        series.map(|Record { figure, .. }| (figure.step as f64 / 1e6, figure.value)).collect()
    })?;
    let axis =
        |title| Axis { title, whole_numbers: false, label: |value| (value as f32).to_string() };
    Some(Lines {
        title: format!("Memory while growing to {} entries and draining to 1 %", cell.range()),
        x: axis("million operations: inserts, then removals"),
        y: axis("MB requested and not freed"),
        lines,
    })
}
