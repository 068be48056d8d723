//! Medians, means and ratios of a run's figures.

use crate::cell::{Cell, Workload};
use crate::options::distinct;
use crate::results::{Figure, Record, Results};

/// The samples of one figure.
#[derive(Clone, Copy)]
pub struct Summary {
    pub median: f64,
    pub least: f64,
    pub most: f64,
    pub samples: usize,
}

impl Summary {
    pub fn single(value: f64) -> Self {
        Self { median: value, least: value, most: value, samples: 1 }
    }
}

/// One table's throughput over another's, in the cells that both ran.
pub struct Comparison {
    /// The geometric mean.
    pub mean: f64,
    /// Each cell's ratio, the lowest first. Never empty.
    pub cells: Vec<(f64, Cell)>,
}

pub fn geometric_mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let logs: Vec<_> = values.into_iter().map(f64::ln).collect();
    (!logs.is_empty()).then(|| (logs.iter().sum::<f64>() / logs.len() as f64).exp())
}

impl Results {
    fn of(&self, workload: Workload) -> impl Iterator<Item = &Record> {
        self.records.iter().filter(move |record| record.cell.workload == workload)
    }

    /// The cells of `workload` that `keep` accepts, in the order they were measured.
    pub(super) fn cells(&self, workload: Workload, keep: impl Fn(&Cell) -> bool) -> Vec<Cell> {
        distinct(self.of(workload).map(|record| record.cell).filter(keep).collect())
    }

    /// The cell of a workload that has one.
    pub(super) fn only_cell(&self, workload: Workload) -> Option<Cell> {
        Some(self.of(workload).next()?.cell)
    }

    /// All cells of `workload`, in groups that agree in `key`.
    pub(super) fn groups<K: PartialEq>(
        &self,
        workload: Workload,
        key: impl Fn(&Cell) -> K,
    ) -> Vec<Vec<Cell>> {
        let keys = distinct(self.of(workload).map(|record| key(&record.cell)).collect());
        keys.iter().map(|wanted| self.cells(workload, |cell| key(cell) == *wanted)).collect()
    }

    pub(super) fn tables(&self, workload: Workload) -> Vec<&str> {
        distinct(self.of(workload).map(|record| record.table.as_str()).collect())
    }

    pub(super) fn figures(
        &self,
        cell: Cell,
        table: &str,
        metric: &str,
    ) -> impl Iterator<Item = &Figure> {
        let sampled = move |record: &&Record| record.cell == cell && record.table == table;
        let figures = self.records.iter().filter(sampled).map(|record| &record.figure);
        figures.filter(move |figure| figure.metric == metric)
    }

    pub(super) fn summary(&self, cell: Cell, table: &str, metric: &str) -> Option<Summary> {
        let mut values: Vec<_> = self.figures(cell, table, metric).map(|f| f.value).collect();
        values.sort_by(f64::total_cmp);
        let (least, most, samples) = (*values.first()?, *values.last()?, values.len());
        let median = values[samples / 2].midpoint(values[(samples - 1) / 2]);
        Some(Summary { median, least, most, samples })
    }

    pub(super) fn median(&self, cell: Cell, table: &str, metric: &str) -> Option<f64> {
        Some(self.summary(cell, table, metric)?.median)
    }

    pub(super) fn mops(&self, cell: Cell, table: &str) -> Option<f64> {
        self.median(cell, table, "mops")
    }

    /// The geometric mean of a table's throughput, if it ran all of `cells`.
    pub(super) fn mean_mops(&self, cells: &[Cell], table: &str) -> Option<f64> {
        geometric_mean(
            cells.iter().map(|&cell| self.mops(cell, table)).collect::<Option<Vec<_>>>()?,
        )
    }

    pub(super) fn compare(&self, cells: &[Cell], table: &str, other: &str) -> Option<Comparison> {
        Comparison::of(cells, |cell| Some(self.mops(cell, table)? / self.mops(cell, other)?))
    }
}

impl Comparison {
    pub fn of(cells: &[Cell], ratio: impl Fn(Cell) -> Option<f64>) -> Option<Self> {
        let mut cells: Vec<_> =
            cells.iter().filter_map(|&cell| Some((ratio(cell)?, cell))).collect();
        cells.sort_by(|a, b| a.0.total_cmp(&b.0));
        Some(Self { mean: geometric_mean(cells.iter().map(|cell| cell.0))?, cells })
    }
}
