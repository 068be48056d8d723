//! What main loops and handlers do to the table, one random step at a time.

use fastrand::Rng;
use floe::{Buckets, Error};
use portable_atomic::{AtomicUsize, Ordering};

use crate::flows::{Caller, Flows, PINNED};

/// How many of the newest flows everybody fights over.
const HOT: usize = 4;

/// The traffic that a core and its handlers make.
#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    /// Lookups alone, so that the table can be audited.
    Quiet,
    /// New flows arrive faster than old ones expire.
    Filling,
    /// Only the pinned flows get packets.
    Draining,
}

impl Phase {
    pub const ALL: [Self; 3] = [Self::Quiet, Self::Filling, Self::Draining];
}

/// Picks flows so that all callers meet on the same few.
#[derive(Default)]
pub struct Traffic {
    /// Counts the flows opened. Any value will do, so accesses are Relaxed.
    opened: AtomicUsize,
}

impl Traffic {
    /// One lookup and, unless `phase` is quiet, one write.
    pub fn step<K: Buckets>(
        &self,
        flows: &Flows<K>,
        phase: Phase,
        rng: &mut Rng,
        by: Caller,
    ) -> Result<(), Error> {
        let unpinned = |serial: usize| PINNED + serial % (flows.range() - PINNED);
        let pinned = rng.usize(..PINNED);
        let hot = unpinned(self.opened.load(Ordering::Relaxed).wrapping_sub(rng.usize(..HOT)));
        flows.look_up(if rng.bool() { pinned } else { hot }, by);
        match (phase, rng.u8(..8)) {
            (Phase::Quiet, _) => Ok(()),
            (Phase::Filling, 0..4) => {
                flows.count_packet(unpinned(self.opened.fetch_add(1, Ordering::Relaxed) + 1), by)
            }
            (Phase::Filling, 4..6) => flows.count_packet(hot, by),
            (Phase::Filling, 6) | (Phase::Draining, 0..4) => flows.count_packet(pinned, by),
            _ => flows.expire(hot, by),
        }
    }
}
