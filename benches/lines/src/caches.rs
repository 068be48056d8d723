//! Which contexts hold each cache line.
//!
//! Every context has a cache of its own that never runs out of room. A read *takes* a line if
//! another context wrote it and the reader has no copy. A write takes it if another has a copy,
//! and leaves them none.

use std::collections::HashMap;
use std::ops::Range;
use std::panic::Location;

use floe_bench_table::Hasher;

const LINE: usize = 64;

pub type Site = &'static Location<'static>;

#[derive(Default)]
struct Line {
    /// A bit for each context that has a copy.
    holders: u64,
    written: bool,
    /// The last call that touched it.
    call: u64,
}

/// What the calls of one kind have done.
#[derive(Default)]
pub struct Traffic {
    pub calls: usize,
    /// The sum over the calls of the distinct lines that each touched.
    pub touched: usize,
    /// Each line taken, by number, and the place in the source that took it.
    pub taken: Vec<(usize, Site)>,
}

#[derive(Default)]
pub struct Caches {
    lines: HashMap<usize, Line, Hasher>,
    /// The bit of the context that is running.
    running: u64,
    call: u64,
    /// What the running call has done.
    current: Traffic,
}

impl Caches {
    /// Starts a call by `context`, which is below 64.
    pub fn begin(&mut self, context: usize) {
        (self.running, self.call) = (1 << context, self.call + 1);
        self.current = Traffic::default();
    }

    #[cfg_attr(not(floe_steps), allow(dead_code, reason = "only the hook calls it"))]
    pub fn access(&mut self, bytes: Range<usize>, write: bool, site: Site) {
        for number in bytes.start / LINE..bytes.end.div_ceil(LINE) {
            let line = self.lines.entry(number).or_default();
            let (mine, others) =
                (line.holders & self.running != 0, line.holders & !self.running != 0);
            if others && (write || (line.written && !mine)) {
                self.current.taken.push((number, site));
            }
            self.current.touched += usize::from(line.call != self.call);
            let holders = if write { self.running } else { line.holders | self.running };
            *line = Line { holders, written: line.written || write, call: self.call };
        }
    }

    /// Adds the call that `begin` started to `traffic`.
    pub fn end(&mut self, traffic: &mut Traffic) {
        traffic.calls += 1;
        traffic.touched += self.current.touched;
        traffic.taken.append(&mut self.current.taken);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_write_makes_a_line_move() {
        let mut caches = Caches::default();
        for (context, bytes, write, taken) in [
            (0, 0..8, false, 0),
            (1, 0..8, false, 0),
            (1, 8..16, true, 1),
            (1, 8..16, true, 0),
            (0, 0..8, false, 1),
            (0, 0..8, false, 0),
            (63, 64..72, true, 0),
            (2, 56..72, false, 2),
        ] {
            let mut traffic = Traffic::default();
            caches.begin(context);
            caches.access(bytes.clone(), write, Location::caller());
            caches.end(&mut traffic);
            assert_eq!(traffic.taken.len(), taken, "context {context}, {bytes:?}");
        }
    }
}
