//! The tables that floe is measured against: published libraries, and the papers' baselines.
//!
//! This crate does not depend on floe, so a change to floe does not rebuild it.

mod baselines;
mod peers;
mod shared_count;

use std::hash::BuildHasher;

use floe_bench_table::{Entry, Family, Hasher, Make};

/// Every peer and baseline.
pub fn entries() -> impl Iterator<Item = Entry> {
    peers::ENTRIES.iter().chain(baselines::ENTRIES).copied()
}

#[inline]
fn hash(key: u64) -> u64 {
    Hasher::default().hash_one(key)
}

/// The entry of a table in C, which allocates where Rust cannot count it.
const fn in_c(name: &'static str, family: Family, make: Result<Make, &'static str>) -> Entry {
    Entry { counted: false, ..Entry::optional(name, family, make) }
}
