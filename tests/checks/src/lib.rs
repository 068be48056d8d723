//! The rig that every check, and the fuzzer, runs floe in. `tests/verify` builds it with
//! `--cfg floe_loom` or `--cfg floe_steps`.
//!
//! A check makes a [`World`], gives [`Op`]s to [`Worker`]s, and decides only how they interleave.
//! The world is the judge: it ends by checking that each map's history is linearizable and its
//! `len` right, that each key and value was dropped once, and that every byte came back untouched.

#[cfg(floe_steps)]
pub mod bytes;
mod heap;
mod history;
mod op;
pub mod reach;
pub mod scene;
#[cfg(floe_steps)]
pub mod steps;
mod subject;
mod values;
mod worker;
mod world;

pub use heap::{Heap, Refusal};
pub use op::{Call, Op, Which, get, insert, remove};
pub use subject::{Kind, Subject};
pub use values::LIAR;
pub use worker::Worker;
pub use world::{Setup, World, describe, exit_on_panic};

/// The items in one of floe's nodes.
pub const SLOTS: usize = if cfg!(floe_small) { 2 } else { 7 };
/// The entries to a bucket above which floe doubles a table.
pub const LOAD: usize = if cfg!(floe_small) { 2 } else { 6 };
