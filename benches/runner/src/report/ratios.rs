//! floe over the other tables: on the whole, cell by cell, and where it loses.

use super::Section;
use super::markdown::{number, table, with_interval};
use super::pairs::Comparison;
use crate::cell::{Cell, Workload};
use crate::options::distinct;
use crate::results::Results;

const CONCURRENT_PEERS: [&str; 7] =
    ["papaya", "dashmap", "dashmap-atomic", "scc", "leapfrog", "spin-hashbrown", "urcu"];

/// A rate, and the map that a user of floe would pick for it.
#[derive(Clone, Copy)]
struct Contest {
    title: &'static str,
    workload: Workload,
    ours: &'static str,
    metric: &'static str,
}

const fn contest(title: &'static str, workload: Workload, ours: &'static str) -> Contest {
    Contest { title, workload, ours, metric: "mops" }
}

const PAPER: Contest = contest("the paper's", Workload::Paper, "floe");
const WINDOW: Contest = contest("sliding window", Workload::Window, "floe");
const OTHERS: [Contest; 8] = [
    WINDOW,
    contest("contains_key", Workload::Contains, "floe"),
    contest("batched", Workload::Batched, "floe"),
    contest("string keys", Workload::Strings, "floe-boxed"),
    contest("Zipfian counters", Workload::Zipf, "floe-atomic"),
    contest("8 threads a core", Workload::Oversubscribed, "floe"),
    Contest { metric: "grow-mops", ..contest("growing", Workload::Growth, "floe") },
    Contest { metric: "drain-mops", ..contest("draining", Workload::Growth, "floe") },
];

impl Contest {
    fn against(
        self,
        rival: &str,
        results: &Results,
        keep: impl Fn(&Cell) -> bool,
    ) -> Option<Comparison> {
        let cells = results.cells(self.workload, |cell| rival != self.ours && keep(cell));
        results.compare(&cells, self.ours, rival, self.metric)
    }
}

pub fn sections(results: &Results) -> [Section; 6] {
    [
        ("paper-cells", "floe over each table, on the paper's workload", cells(results, PAPER)),
        ("window-cells", "floe over each table, on a sliding window", cells(results, WINDOW)),
        ("losses", "Where floe loses", losses(results)),
        ("other-ratios", "floe over each library, on the other workloads", others(results)),
        ("best-ratios", "floe over the best of several", against_the_best(results)),
        ("ratios", "floe over each table, on all of the paper's workload", means(results)),
    ]
    .map(|(name, title, body)| Section { name, title, body })
}

fn shown(comparison: Option<&Comparison>) -> String {
    comparison.map(|comparison| with_interval(&comparison.all)).unwrap_or_default()
}

/// Rows with a title and a figure for each of `rivals`, less the rows and columns that are empty.
fn matrix(corner: &str, rivals: &[&str], mut rows: Vec<(String, Vec<String>)>) -> String {
    rows.retain(|(_, figures)| figures.iter().any(|figure| !figure.is_empty()));
    let used = |&column: &usize| rows.iter().any(|(_, figures)| !figures[column].is_empty());
    let columns: Vec<_> = (0..rivals.len()).filter(used).collect();
    let header: Vec<_> = [corner].into_iter().chain(columns.iter().map(|&at| rivals[at])).collect();
    let row = |(title, figures): &(String, Vec<String>)| {
        [title].into_iter().chain(columns.iter().map(|&at| &figures[at])).cloned().collect()
    };
    table(&header, 1, &rows.iter().map(row).collect::<Vec<_>>())
}

fn cells(results: &Results, contest: Contest) -> String {
    let rivals = results.tables(contest.workload);
    let row = |cell: Cell| {
        let ratio = |rival: &&str| shown(contest.against(rival, results, |&c| c == cell).as_ref());
        (cell.to_string(), rivals.iter().map(ratio).collect())
    };
    let mut cells = results.cells(contest.workload, |_| true);
    cells.sort_by_key(|cell| (cell.keys, cell.threads));
    matrix("cell", &rivals, cells.into_iter().map(row).collect())
}

fn means(results: &Results) -> String {
    let teams = distinct(
        results
            .cells(PAPER.workload, |_| true)
            .iter()
            .map(|cell| Cell { keys: 0, lookups: 0, ..*cell })
            .collect(),
    );
    let mut header = vec!["floe over".to_owned(), "all cells".into()];
    header.extend(teams.iter().map(|team| team.thread_count()));
    header.extend(["lowest cell", "highest cell"].map(Into::into));
    let row = |rival: &str| {
        let whole = PAPER.against(rival, results, |_| true)?;
        let on = |team: &Cell| {
            let part = PAPER.against(rival, results, |cell| cell.threads == team.threads);
            part.map(|part| number(part.all.ratio())).unwrap_or_default()
        };
        let row = [rival.to_owned(), shown(Some(&whole))].into_iter().chain(teams.iter().map(on));
        Some(row.chain(whole.extremes().map(number)).collect())
    };
    let rows: Vec<_> = results.tables(PAPER.workload).into_iter().filter_map(row).collect();
    table(&header, 1, &rows)
}

fn others(results: &Results) -> String {
    let rivals = ["control", "release", "dashmap", "papaya", "scc", "leapfrog"];
    let row = |contest: Contest| {
        // The control is a copy of `floe`, so it says nothing about the other maps.
        let ratio = |rival| {
            let comparison = contest.against(rival, results, |_| true);
            shown(comparison.filter(|_| rival != "control" || contest.ours == "floe").as_ref())
        };
        (contest.title.into(), rivals.map(ratio).into())
    };
    matrix("floe over", &rivals, OTHERS.map(row).into())
}

fn against_the_best(results: &Results) -> String {
    // In each cell, the rival and the workload that leave floe the least lead.
    let best = |workloads: &[Workload], ours: &str, rivals: &[&str]| {
        Comparison::of(&results.cells(workloads[0], |_| true), |cell| {
            let ways = workloads.iter().map(|&workload| Cell { workload, ..cell });
            let theirs = ways.flat_map(|way| rivals.iter().map(move |&rival| (way, rival)));
            let pairs = theirs.filter_map(|theirs| results.pairs((cell, ours), theirs, "mops"));
            pairs.min_by(|a, b| a.ratio().total_cmp(&b.ratio()))
        })
    };
    let latency = results.cells(Workload::Latency, |_| true);
    let rows = [
        (
            "batched lookups, over the fastest peer's loop",
            best(&[Workload::Batched, Workload::Paper], "floe", &CONCURRENT_PEERS),
        ),
        (
            "Zipfian counters, over the faster form of dashmap",
            best(&[Workload::Zipf], "floe-atomic", &["dashmap", "dashmap-atomic"]),
        ),
        (
            "time of the slowest insert or tick, over dashmap's",
            results.compare(&latency, "floe", "dashmap", "insert-ns-max"),
        ),
    ];
    let rows = rows.map(|(title, comparison)| (title.into(), vec![shown(comparison.as_ref())]));
    matrix("measure", &["ratio"], rows.into())
}

/// For each workload, the concurrent rivals that are ahead of floe in any cell.
fn losses(results: &Results) -> String {
    let row = |contest: Contest| {
        let ahead = CONCURRENT_PEERS.into_iter().chain(["split-ordered"]).filter_map(|rival| {
            let cells = contest.against(rival, results, |_| true)?.cells;
            let lost = cells.iter().filter(|cell| cell.0 < 1.0).count();
            (lost > 0).then(|| format!("{rival} {lost}/{} ({:.2})", cells.len(), cells[0].0))
        });
        let ahead = ahead.collect::<Vec<_>>().join(", ");
        (!ahead.is_empty()).then(|| vec![contest.title.into(), ahead])
    };
    let rows: Vec<_> = [PAPER].into_iter().chain(OTHERS).filter_map(row).collect();
    table(&["workload", "rival, cells in which it is ahead (floe over it in the worst)"], 2, &rows)
}
