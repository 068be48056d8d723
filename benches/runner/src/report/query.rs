//! Medians and means of a run's figures.

use std::collections::BTreeMap;

use crate::cell::{Cell, Workload};
use crate::options::distinct;
use crate::results::{Record, Results};

/// The median and quartiles of one figure. Each is a geometric mean over the cell's sizes.
#[derive(Clone, Copy)]
pub struct Summary {
    pub median: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Summary {
    pub fn single(value: f64) -> Self {
        Self { median: value, lower: value, upper: value }
    }
}

/// Sorts `values`, of which there is at least one, and returns their middle.
pub fn median(values: &mut [f64]) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2].midpoint(values[(values.len() - 1) / 2])
}

fn geometric_mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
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

    pub(super) fn samples(
        &self,
        cell: Cell,
        table: &str,
        metric: &str,
    ) -> impl Iterator<Item = &Record> {
        self.records.iter().filter(move |record| {
            record.cell == cell && record.table == table && record.figure.metric == metric
        })
    }

    /// What `value` makes of the samples, in a group for each size that has any.
    pub(super) fn by_size(
        &self,
        cell: Cell,
        table: &str,
        metric: &str,
        value: impl Fn(&Record) -> Option<f64>,
    ) -> Vec<Vec<f64>> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for record in self.samples(cell, table, metric) {
            groups.entry(record.size).or_default().extend(value(record));
        }
        groups.into_values().filter(|group| !group.is_empty()).collect()
    }

    pub(super) fn summary(&self, cell: Cell, table: &str, metric: &str) -> Option<Summary> {
        let mut sizes = self.by_size(cell, table, metric, |record| Some(record.figure.value));
        Some(Summary {
            median: geometric_mean(sizes.iter_mut().map(|values| median(values)))?,
            lower: geometric_mean(sizes.iter().map(|sorted| sorted[sorted.len() / 4]))?,
            upper: geometric_mean(sizes.iter().map(|sorted| sorted[(3 * sorted.len() - 1) / 4]))?,
        })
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
}
