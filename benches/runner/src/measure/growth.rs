//! Workloads in which one thread grows a table from empty, and may drain it again.

use std::time::{Duration, Instant};

use floe_bench_table::{BATCH, Counting, Kind, Op, Session};
use hdrhistogram::Histogram;

use super::{Ledger, Subject, mops};
use crate::results::Figure;

/// The percentiles that the latency workload reports, by name.
pub const PERCENTILES: [(&str, f64); 5] =
    [("p50", 50.0), ("p99", 99.0), ("p99.9", 99.9), ("p99.99", 99.99), ("max", 100.0)];

/// Points in the series of bytes held.
const SERIES_POINTS: usize = 160;

/// A prime above any key count, so that stepping by it visits every key once.
const STRIDE: u64 = 4_294_967_291;

/// One operation on each of `0..keys`. Inserts go in order. The others jump about, so that they do
/// not meet nodes in the order of their addresses.
pub(super) fn each_key(kind: Kind, keys: u32) -> impl Iterator<Item = Op> {
    let (keys, mut key) = (u64::from(keys), 0);
    let stride = if kind == Kind::Insert { 1 } else { STRIDE % keys };
    (0..keys).map(move |_| {
        key += stride;
        key -= if key >= keys { keys } else { 0 };
        Op { kind, key: key as u32 }
    })
}

/// The removals that leave 1 % of `keys`.
pub(super) fn draining(keys: u32) -> impl Iterator<Item = Op> {
    each_key(Kind::Remove, keys).take((keys - keys / 100) as usize)
}

/// One table's passes, and the bytes that it held along the way.
struct Passes<'a> {
    session: Box<dyn Session + 'a>,
    ledger: &'a mut Ledger,
    /// After each batch: the operations so far, and the bytes requested and not yet freed.
    held: Vec<(usize, f64)>,
    bytes_before: isize,
}

impl<'a> Passes<'a> {
    fn new(subject: &'a mut Subject) -> Self {
        let held = Vec::with_capacity(2 * (subject.keys as usize).div_ceil(BATCH));
        let bytes_before = Counting::bytes();
        Self { session: subject.table.session(), ledger: &mut subject.ledger, held, bytes_before }
    }

    /// Applies `ops` and returns their rate.
    fn rate(&mut self, mut ops: impl Iterator<Item = Op>) -> f64 {
        let before = self.held.last().map_or(0, |&(done, _)| done);
        let (mut batch, mut done) = ([Op { kind: Kind::Get, key: 0 }; BATCH], 0);
        let began = Instant::now();
        loop {
            let length = batch.iter_mut().zip(&mut ops).map(|(slot, op)| *slot = op).count();
            if length == 0 {
                return mops(done, began.elapsed());
            }
            self.ledger.add(self.session.replay(&batch[..length]));
            self.session.tick();
            done += length;
            self.held.push((before + done, (Counting::bytes() - self.bytes_before).max(0) as f64));
        }
    }

    /// Applies `ops` and returns the percentiles of their times. A tick counts as part of the
    /// operation before it, so work that a table puts off until then is not hidden.
    fn latency(&mut self, name: &str, ops: impl Iterator<Item = Op>) -> [Figure; 5] {
        let hour = Duration::from_secs(3600).as_nanos() as u64;
        let mut times = Histogram::<u32>::new_with_max(hour, 2).expect("the limits are valid");
        let mut last = Instant::now();
        for (index, op) in ops.enumerate() {
            self.ledger.add(self.session.replay(&[op]));
            if (index + 1) % BATCH == 0 {
                self.session.tick();
            }
            let now = Instant::now();
            times.saturating_record((now - last).as_nanos() as u64);
            last = now;
        }
        PERCENTILES.map(|(label, percentile)| {
            Figure::new(format!("{name}-ns-{label}"), times.value_at_percentile(percentile) as f64)
        })
    }

    fn bytes(&self) -> f64 {
        self.held.last().map_or(0.0, |&(_, bytes)| bytes)
    }
}

impl Subject {
    pub(super) fn growth(&mut self, with_series: bool) -> Vec<Figure> {
        let (keys, counted, resident_before) = (self.keys, self.entry.counted, resident_bytes());
        let mut passes = Passes::new(self);
        let mut figures = vec![Figure::new("grow-mops", passes.rate(each_key(Kind::Insert, keys)))];
        if let Some((before, after)) = resident_before.zip(resident_bytes()) {
            let resident = (after - before).max(0.0) / f64::from(keys);
            figures.push(Figure::new("resident-per-entry", resident));
        }
        let doubling = passes.held.len() / 2..passes.held.len();
        figures.push(Figure::new("drain-mops", passes.rate(draining(keys))));
        if !counted {
            return figures;
        }

        let per_entry =
            passes.held[doubling.clone()].iter().map(|&(len, bytes)| bytes / len as f64);
        let peak = passes.held.iter().map(|&(_, bytes)| bytes).fold(1.0, f64::max);
        figures.extend([
            Figure::new("bytes-per-entry", per_entry.clone().sum::<f64>() / doubling.len() as f64),
            Figure::new("peak-per-entry", per_entry.fold(0.0, f64::max)),
            Figure::new("drained-percent", 100.0 * passes.bytes() / peak),
        ]);
        if with_series {
            let spans = passes.held.chunks(passes.held.len().div_ceil(SERIES_POINTS));
            figures.extend(spans.filter_map(<[_]>::last).map(|&(step, bytes)| Figure {
                step: step as u64,
                ..Figure::new("held-mb", bytes / 1e6)
            }));
        }
        figures
    }

    pub(super) fn latency(&mut self) -> Vec<Figure> {
        let keys = self.keys;
        let mut passes = Passes::new(self);
        let inserts = passes.latency("insert", each_key(Kind::Insert, keys));
        inserts.into_iter().chain(passes.latency("remove", draining(keys))).collect()
    }

    pub(super) fn scale(&mut self) -> Vec<Figure> {
        /// Enough lookups for a steady figure.
        const LOOKUPS: usize = 4_000_000;
        let (keys, counted) = (self.keys, self.entry.counted);
        let mut passes = Passes::new(self);
        let inserts = passes.rate(each_key(Kind::Insert, keys));
        let bytes = passes.bytes() / f64::from(keys);
        let lookups = passes.rate(each_key(Kind::Get, keys).take(LOOKUPS));
        let times = [("insert-ns", inserts), ("lookup-ns", lookups)];
        let times = times.map(|(name, mops)| Figure::new(name, 1e3 / mops));
        times.into_iter().chain(counted.then(|| Figure::new("bytes-per-entry", bytes))).collect()
    }
}

/// This process's memory in RAM, where the system tells.
fn resident_bytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let field = status.lines().find_map(|line| line.strip_prefix("RssAnon:"))?;
    Some(field.trim().strip_suffix(" kB")?.parse::<f64>().ok()? * 1024.0)
}
