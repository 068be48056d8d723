//! The ratios that test the papers' findings.

use super::Section;
use super::markdown::{number, table, with_interval};
use super::pairs::Comparison;
use crate::cell::{Cell, Workload};
use crate::plan::POLICY_BASES;
use crate::results::Results;

/// The cells to compare in, by workload and least number of threads, and the two tables.
const PAIRS: [(&str, Workload, usize, &str, &str); 9] = [
    ("arrays beat the split-ordered list", Workload::Paper, 1, "lf-array", "split-ordered"),
    ("", Workload::Paper, 1, "lf-array-opt", "split-ordered"),
    ("arrays beat list buckets", Workload::Paper, 1, "lf-array", "lf-list"),
    ("", Workload::Paper, 1, "lf-array-opt", "lf-list"),
    ("", Workload::Paper, 1, "wf-array", "wf-list"),
    ("wait-freedom has a cost", Workload::Paper, 2, "wf-array", "lf-array"),
    ("adaptive recovers most of it", Workload::Paper, 2, "adaptive", "lf-array"),
    ("", Workload::Paper, 2, "adaptive-opt", "lf-array-opt"),
    ("one mutex beats STM", Workload::Absher, 1, "mutex", "stm"),
];

pub fn section(results: &Results) -> Section {
    let mut rows = Vec::new();
    let mut row = |finding: &str, ratio: String, comparison: Option<Comparison>| {
        let Some(comparison) = comparison else { return };
        let [lowest, highest] = comparison.extremes().map(number);
        let figures = [with_interval(&comparison.all), lowest, highest];
        rows.push([finding.into(), ratio].into_iter().chain(figures).collect());
    };
    for (finding, workload, threads, table, other) in PAIRS {
        let cells = results.cells(workload, |cell| cell.threads >= threads);
        let on = if threads > 1 { ", several threads" } else { "" };
        row(
            finding,
            format!("{table} over {other}{on}"),
            results.compare(&cells, table, other, "mops"),
        );
    }

    let mut finding = "larger transactions are faster";
    let cells = results.cells(Workload::Absher, |_| true);
    for table in ["stm-2", "stm-4"] {
        let comparison = results.compare(&cells, table, "stm", "mops");
        row(std::mem::take(&mut finding), format!("{table} over stm"), comparison);
    }

    finding = "STM does not scale";
    let cells = results.cells(Workload::Absher, |cell| cell.threads == 2);
    for table in ["stm", "stm-4", "lf-ordered-list"] {
        let alone = |cell| (Cell { threads: 1, ..cell }, table);
        let speedup =
            Comparison::of(&cells, |cell| results.pairs((cell, table), alone(cell), "mops"));
        row(std::mem::take(&mut finding), format!("{table}, 2 threads over 1"), speedup);
    }

    finding = "the global policy wins";
    let cells = results.cells(Workload::Policies, |_| true);
    for table in POLICY_BASES {
        for other in ["sampled", "touched"].map(|policy| format!("{table}-{policy}")) {
            let comparison = results.compare(&cells, table, &other, "mops");
            row(std::mem::take(&mut finding), format!("{table} over {other}"), comparison);
        }
    }
    let body = table(&["finding", "ratio", "mean", "lowest cell", "highest cell"], 2, &rows);
    Section { name: "findings", title: "The papers' findings", body }
}
