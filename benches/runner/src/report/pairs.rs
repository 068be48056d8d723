//! Ratios between samples that were taken side by side.
//!
//! Two tables' samples of one cell, size and round are a pair. Whatever slows the machine for a
//! while slows both, and so leaves their ratio alone.

use super::query::median;
use crate::cell::Cell;
use crate::results::Results;

/// Draws of the bootstrap.
const DRAWS: usize = 400;

/// Fewer pairs of a size than this say nothing about their noise.
const LEAST_PAIRS: usize = 3;

/// The logarithms of pairs' ratios, in a group for each cell and size. Nothing is empty.
#[derive(Clone)]
pub struct Pairs(Vec<Vec<f64>>);

impl Pairs {
    /// The geometric mean of the groups' medians.
    pub fn ratio(&self) -> f64 {
        self.mean_of(|group| median(&mut group.to_vec()))
    }

    /// A 95 % interval for the ratio, by drawing each group's pairs again with replacement.
    pub fn interval(&self) -> Option<(f64, f64)> {
        if self.0.iter().any(|group| group.len() < LEAST_PAIRS) {
            return None;
        }
        let mut rng = fastrand::Rng::with_seed(0);
        let mut redraw = |group: &[f64]| {
            median(&mut group.iter().map(|_| group[rng.usize(..group.len())]).collect::<Vec<_>>())
        };
        let mut ratios: Vec<_> = (0..DRAWS).map(|_| self.mean_of(&mut redraw)).collect();
        ratios.sort_by(f64::total_cmp);
        Some((ratios[DRAWS / 40], ratios[DRAWS - 1 - DRAWS / 40]))
    }

    fn mean_of(&self, mut middle: impl FnMut(&[f64]) -> f64) -> f64 {
        (self.0.iter().map(|group| middle(group)).sum::<f64>() / self.0.len() as f64).exp()
    }
}

/// One table over another, in the cells that both ran.
pub struct Comparison {
    pub all: Pairs,
    /// Each cell's ratio, the lowest first. Never empty.
    pub cells: Vec<(f64, Cell)>,
}

impl Comparison {
    pub fn of(cells: &[Cell], pairs: impl Fn(Cell) -> Option<Pairs>) -> Option<Self> {
        let (mut groups, mut ratios) = (Vec::new(), Vec::new());
        for (pairs, cell) in cells.iter().filter_map(|&cell| Some((pairs(cell)?, cell))) {
            ratios.push((pairs.ratio(), cell));
            groups.extend(pairs.0);
        }
        ratios.sort_by(|a, b| a.0.total_cmp(&b.0));
        (!ratios.is_empty()).then_some(Self { all: Pairs(groups), cells: ratios })
    }

    /// The ratios of the lowest cell and the highest.
    pub fn extremes(&self) -> [f64; 2] {
        [self.cells[0].0, self.cells[self.cells.len() - 1].0]
    }
}

impl Results {
    /// The first cell and table's `metric` over the second's.
    pub(super) fn pairs(
        &self,
        ours: (Cell, &str),
        theirs: (Cell, &str),
        metric: &str,
    ) -> Option<Pairs> {
        let theirs: Vec<_> = self.samples(theirs.0, theirs.1, metric).collect();
        let groups = self.by_size(ours.0, ours.1, metric, |ours| {
            let other =
                theirs.iter().find(|other| (other.size, other.round) == (ours.size, ours.round))?;
            Some((ours.figure.value / other.figure.value).ln())
        });
        (!groups.is_empty()).then_some(Pairs(groups))
    }

    pub(super) fn compare(
        &self,
        cells: &[Cell],
        table: &str,
        other: &str,
        metric: &str,
    ) -> Option<Comparison> {
        Comparison::of(cells, |cell| self.pairs((cell, table), (cell, other), metric))
    }
}
