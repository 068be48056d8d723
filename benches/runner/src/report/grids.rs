//! Each workload's figures, a row to a table.

use super::Section;
use super::markdown::{number, table, with_spread};
use crate::cell::{Cell, Workload};
use crate::measure::PERCENTILES;
use crate::results::Results;

/// A heading, and the figure under it.
type Column = (String, Cell, String);

const GROWTH: [(&str, &str); 6] = [
    ("grow, Mops/s", "grow-mops"),
    ("drain, Mops/s", "drain-mops"),
    ("requested, B/entry", "bytes-per-entry"),
    ("resident, B/entry", "resident-per-entry"),
    ("peak, MB", "peak-mb"),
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
        rates("contains", "The same with contains_key, Mops/s", Workload::Contains),
        rates("oversubscribed", "Oversubscribed, Mops/s", Workload::Oversubscribed),
        rates("batched", "Batched lookups, Mops/s", Workload::Batched),
        rates("zipf", "Zipfian keys with updates, Mops/s", Workload::Zipf),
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
            name: "means",
            title: "The paper's workload, means",
            body: means(results, Workload::Paper),
        },
        Section {
            name: "contains-means",
            title: "With contains_key, means",
            body: means(results, Workload::Contains),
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

/// Every table's geometric mean on each number of threads, and floe's lead over it.
fn means(results: &Results, workload: Workload) -> String {
    let groups = results.groups(workload, |cell| cell.threads);
    let all = groups.concat();
    let mut header = vec!["table".to_owned()];
    header.extend(groups.iter().map(|cells| format!("Mops/s, {}", cells[0].thread_count())));
    header.extend(["floe over it", "in floe's worst cell"].map(Into::into));
    let row = |name: &str| {
        let lead = results.compare(&all, "floe", name).filter(|_| name != "floe");
        let leads = [lead.as_ref().map(|lead| lead.mean), lead.map(|lead| lead.cells[0].0)];
        let figures = groups.iter().map(|cells| results.mean_mops(cells, name)).chain(leads);
        let figures = figures.map(|figure| figure.map(number).unwrap_or_default());
        [name.to_owned()].into_iter().chain(figures).collect()
    };
    table(&header, 1, &results.tables(workload).into_iter().map(row).collect::<Vec<_>>())
}
