//! Each workload's figures, a row to a table.

use super::Section;
use super::markdown::{table, with_spread};
use crate::cell::{Cell, Workload};
use crate::measure::PERCENTILES;
use crate::measure::instructions::CASES;
use crate::results::Results;

/// A heading, and the figure under it.
type Column = (String, Cell, String);

const GROWTH: [(&str, &str); 6] = [
    ("grow, Mops/s", "grow-mops"),
    ("drain, Mops/s", "drain-mops"),
    ("B/entry, mean", "bytes-per-entry"),
    ("B/entry, peak", "peak-per-entry"),
    ("B/entry, resident", "resident-per-entry"),
    ("held at 1 %, % of peak", "drained-percent"),
];

const SCALE: [(&str, &str); 3] =
    [("insert, ns", "insert-ns"), ("lookup, ns", "lookup-ns"), ("B/entry", "bytes-per-entry")];

pub fn sections(results: &Results) -> Vec<Section> {
    let rates =
        |name, title, workload| Section { name, title, body: throughput(results, workload) };
    let latencies = |operation: &str| {
        let name = |(label, _)| (format!("{operation} {label}"), format!("{operation}-ns-{label}"));
        metrics(results, Workload::Latency, &PERCENTILES.map(name))
    };
    vec![
        rates("paper", "The paper's workload, Mops/s", Workload::Paper),
        rates("window", "A sliding window, Mops/s", Workload::Window),
        rates("contains", "The paper's with contains_key, Mops/s", Workload::Contains),
        rates("oversubscribed", "Oversubscribed, Mops/s", Workload::Oversubscribed),
        rates("batched", "Batched lookups, Mops/s", Workload::Batched),
        rates("zipf", "Zipfian counters, Mops/s", Workload::Zipf),
        rates("strings", "String keys, Mops/s", Workload::Strings),
        rates("absher", "Absher and Dinkov's data sets, Mops/s", Workload::Absher),
        rates("policies", "Resize policies, Mops/s", Workload::Policies),
        Section {
            name: "growth",
            title: "Growing and draining",
            body: metrics(results, Workload::Growth, &GROWTH),
        },
        Section { name: "insert-latency", title: "Growing, ns", body: latencies("insert") },
        Section { name: "remove-latency", title: "Draining, ns", body: latencies("remove") },
        Section { name: "scale", title: "Scale", body: metrics(results, Workload::Scale, &SCALE) },
        Section {
            name: "instructions",
            title: "Instructions for each operation",
            body: metrics(results, Workload::Instructions, &CASES.map(|(name, _)| (name, name))),
        },
    ]
}

/// One table for each key range.
fn throughput(results: &Results, workload: Workload) -> String {
    let grids = results.groups(workload, |cell| cell.keys).into_iter().map(|cells| {
        let column = |&cell: &Cell| {
            (format!("{} %, {} thr", cell.lookups, cell.threads), cell, "mops".into())
        };
        grid(results, cells[0], &cells.iter().map(column).collect::<Vec<_>>())
    });
    grids.collect::<Vec<_>>().join("\n")
}

/// One table for each cell, with a column for each of `named`.
fn metrics<S: AsRef<str>>(results: &Results, workload: Workload, named: &[(S, S)]) -> String {
    let grids = results.cells(workload, |_| true).into_iter().map(|cell| {
        let column =
            |(title, metric): &(S, S)| (title.as_ref().into(), cell, metric.as_ref().into());
        grid(results, cell, &named.iter().map(column).collect::<Vec<_>>())
    });
    grids.collect::<Vec<_>>().join("\n")
}

fn grid(results: &Results, first: Cell, columns: &[Column]) -> String {
    let titles = columns.iter().map(|column| column.0.clone());
    let header: Vec<_> = [format!("{} keys", first.range())].into_iter().chain(titles).collect();
    let row = |name: &str| {
        let figure = |(_, cell, metric): &Column| with_spread(results.summary(*cell, name, metric));
        [name.to_owned()].into_iter().chain(columns.iter().map(figure)).collect()
    };
    table(&header, 1, &results.tables(first.workload).into_iter().map(row).collect::<Vec<_>>())
}
