//! floe's last release, through the same adapter as the working tree.
//!
//! It is a crate of its own so that a change to floe does not rebuild it.

#[path = "../../src/adapter.rs"]
mod adapter;

use adapter::Floe;
use floe::{Boxed, Inline, LockFree, Policy};
use floe_bench_table::{Entry, Family};

/// Its `HashMap`, and its `BoxedHashMap` for strings.
pub const ENTRY: Entry = Entry::new("release", Family::Yardstick, || {
    Floe::<u64, u64, Inline, LockFree>::make(Policy::GlobalCount)
})
.with_strings(|| Floe::<String, u64, Boxed, LockFree>::make(Policy::GlobalCount));
