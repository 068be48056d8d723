//! floe's speed and memory targets, each beside what was measured. Nothing is asserted.

use super::Section;
use super::markdown::{number, table};
use super::query::Comparison;
use crate::cell::{Cell, Workload};
use crate::options::distinct;
use crate::results::Results;

/// The least lead that floe aims for over each rival, on the paper's workload.
const LEADS: [(&str, f64); 6] = [
    ("papaya", 2.0),
    ("scc", 1.6),
    ("split-ordered", 1.5),
    ("urcu", 1.5),
    ("dashmap", 1.3),
    ("leapfrog", 1.1),
];

const CONCURRENT_PEERS: [&str; 6] =
    ["papaya", "dashmap", "scc", "leapfrog", "spin-hashbrown", "urcu"];

#[derive(Clone, Copy)]
enum Goal {
    AtLeast(f64),
    Above(f64),
    AtMost(f64),
}

struct Targets<'a> {
    results: &'a Results,
    rows: Vec<Vec<String>>,
}

pub fn sections(results: &Results) -> [Section; 2] {
    let mut targets = Targets { results, rows: Vec::new() };
    targets.throughput();
    targets.wait_free();
    targets.growth();
    let body = table(&["measure", "over", "target", "measured", "met"], 2, &targets.rows);
    [
        Section { name: "losses", title: "Cells where floe loses", body: losses(results) },
        Section { name: "targets", title: "Targets", body },
    ]
}

/// The paper's cells on 1 and 2 threads, which the targets are stated for.
fn on_two_cores(results: &Results, workload: Workload) -> Vec<Cell> {
    results.cells(workload, |cell| cell.threads <= 2)
}

impl Targets<'_> {
    /// Adds a row. `over` says what was measured, so that a smaller run is not taken for the whole.
    fn row(&mut self, measure: &str, over: String, goal: Goal, value: f64) {
        let (target, met) = match goal {
            Goal::AtLeast(limit) => (format!("≥ {limit}"), value >= limit),
            Goal::Above(limit) => (format!("> {limit}"), value > limit),
            Goal::AtMost(limit) => (format!("≤ {limit}"), value <= limit),
        };
        let met = if met { "yes" } else { "no" };
        self.rows.push(vec![measure.into(), over, target, number(value), met.into()]);
    }

    fn mean(&mut self, measure: &str, goal: Goal, comparison: Option<Comparison>) {
        let Some(Comparison { mean, mut cells }) = comparison else { return };
        cells.sort_by_key(|(_, cell)| cell.keys);
        let ranges = distinct(cells.iter().map(|(_, cell)| cell.range()).collect()).join(", ");
        self.row(measure, format!("{ranges} keys; cells: {}", cells.len()), goal, mean);
    }

    fn throughput(&mut self) {
        let results = self.results;
        let paper = on_two_cores(results, Workload::Paper);
        for (rival, lead) in LEADS {
            let comparison = results.compare(&paper, "floe", rival);
            let worst = comparison.as_ref().map(|comparison| comparison.cells[0]);
            self.mean(&format!("floe over {rival}"), Goal::AtLeast(lead), comparison);
            if let (Some((ratio, cell)), "papaya") = (worst, rival) {
                self.row("the same, worst cell", cell.to_string(), Goal::AtLeast(1.0), ratio);
            }
        }

        // A peer's loop is the faster of its two: over a batch of keys, or drawing each key.
        let batched = Comparison::of(&on_two_cores(results, Workload::Batched), |cell| {
            let loops = [cell, Cell { workload: Workload::Paper, ..cell }];
            let rates = |peer| loops.into_iter().filter_map(move |cell| results.mops(cell, peer));
            let fastest = CONCURRENT_PEERS.into_iter().flat_map(rates).reduce(f64::max)?;
            Some(results.mops(cell, "floe")? / fastest)
        });
        self.mean("batched lookups over the fastest peer's loop", Goal::AtLeast(1.5), batched);

        let words = on_two_cores(results, Workload::Strings);
        let strings = results.compare(&words, "floe-boxed", "papaya");
        self.mean("floe-boxed over papaya, string keys", Goal::AtLeast(1.1), strings);
    }

    fn wait_free(&mut self) {
        let cells = self.results.cells(Workload::Paper, |c| (c.lookups, c.threads) == (90, 2));
        for adaptive in ["floe-wait-free", "adaptive"] {
            for (other, goal) in
                [("lf-array-opt", Goal::AtLeast(0.7)), ("wf-array", Goal::Above(1.0))]
            {
                let measure = format!("{adaptive} over {other}, 90 %, 2 threads");
                self.mean(&measure, goal, self.results.compare(&cells, adaptive, other));
            }
        }
    }

    fn growth(&mut self) {
        let results = self.results;
        let entries = |cell: Cell| format!("{} entries", cell.range());
        if let Some(cell) = results.only_cell(Workload::Latency) {
            let slowest = |table| results.summary(cell, table, "insert-ns-max");
            if let Some((floe, dashmap)) = slowest("floe").zip(slowest("dashmap")) {
                let over = format!("{}, median of {}", entries(cell), floe.samples);
                let ratio = floe.median / dashmap.median;
                self.row("slowest insert over dashmap's", over, Goal::AtMost(0.1), ratio);
            }
        }
        if let Some(cell) = results.only_cell(Workload::Growth) {
            for (measure, metric, most) in [
                ("bytes requested per entry, over one doubling", "bytes-per-entry", 40.0),
                ("% of peak bytes held after draining to 1 %", "drained-percent", 5.0),
            ] {
                if let Some(value) = results.median(cell, "floe", metric) {
                    self.row(measure, entries(cell), Goal::AtMost(most), value);
                }
            }
        }
        let [small, large] = results.cells(Workload::Scale, |_| true)[..] else { return };
        for (measure, metric) in [
            ("time per insert, large over small", "insert-ns"),
            ("time per lookup, large over small", "lookup-ns"),
            ("bytes per entry, large over small", "bytes-per-entry"),
        ] {
            let at = |cell| results.median(cell, "floe", metric);
            if let Some((before, after)) = at(small).zip(at(large)) {
                let over = format!("{} and {}", large.range(), entries(small));
                self.row(measure, over, Goal::AtMost(1.5), after / before);
            }
        }
    }
}

/// Every cell of throughput in which a concurrent peer or the split-ordered list is ahead of floe.
fn losses(results: &Results) -> String {
    let mut rows = Vec::new();
    for (workload, name, _) in Workload::ALL {
        let ours = if workload == Workload::Strings { "floe-boxed" } else { "floe" };
        for cell in results.cells(workload, |_| true) {
            let ahead = CONCURRENT_PEERS.into_iter().chain(["split-ordered"]).filter_map(|rival| {
                let ratio = results.compare(&[cell], ours, rival)?.mean;
                (ratio < 1.0).then(|| format!("{rival} {ratio:.2}"))
            });
            let ahead = ahead.collect::<Vec<_>>().join(", ");
            if !ahead.is_empty() {
                rows.push(vec![name.into(), cell.to_string(), ahead]);
            }
        }
    }
    table(&["workload", "cell", "floe over each rival that is ahead"], 3, &rows)
}
