//! The tables that floe is measured against: published libraries, and the papers' baselines.
//!
//! This crate does not depend on floe, so a change to floe does not rebuild it.

mod peers;

use floe_bench_table::Entry;

/// Every peer and baseline.
pub fn entries() -> impl Iterator<Item = Entry> {
    peers::ENTRIES.iter().copied()
}
