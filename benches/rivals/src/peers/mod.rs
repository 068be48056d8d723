//! Published tables, each used as its documentation advises for speed.

mod dashmap;
mod hashbrown;
mod leapfrog;
mod papaya;
mod scc;
#[cfg(has_urcu)]
mod urcu;

use floe_bench_table::{Entry, Family, Make};

const URCU: Result<Make, &str> = cfg_select! {
    has_urcu => Ok(urcu::make),
    _ => Err("it needs a C compiler and liburcu (Debian: liburcu-dev)"),
};

pub const ENTRIES: &[Entry] = &[
    papaya::ENTRY,
    dashmap::ENTRY,
    dashmap::COUNTERS,
    scc::ENTRY,
    leapfrog::ENTRY,
    crate::in_c("urcu", Family::Peer, URCU),
    hashbrown::LOCKED,
    hashbrown::UNSYNCHRONISED,
];
