//! Published tables, each used as its documentation advises for speed.

mod dashmap;
mod hashbrown;
mod leapfrog;
mod papaya;
mod scc;

use floe_bench_table::Entry;

pub const ENTRIES: &[Entry] = &[
    papaya::ENTRY,
    dashmap::ENTRY,
    scc::ENTRY,
    leapfrog::ENTRY,
    hashbrown::LOCKED,
    hashbrown::UNSYNCHRONISED,
];
