//! The rig that every check, and the fuzzer, runs floe in. `tests/verify` builds it with
//! `--cfg floe_loom` or `--cfg floe_steps`.
//!
//! A check makes a [`World`], gives [`Op`]s to [`Worker`]s, and decides only how they interleave.
//! The world is the judge: it ends by checking that the history is linearizable, that `len` is
//! right, that each key and value was dropped once, and that every byte came back untouched.

mod heap;
mod history;
mod op;
pub mod scene;
#[cfg(floe_steps)]
pub mod steps;
mod subject;
mod values;
mod worker;
mod world;

pub use heap::{Heap, Refusal};
pub use op::{Call, Op, get, insert, remove};
pub use subject::{Kind, Subject};
pub use values::LIAR;
pub use worker::Worker;
pub use world::{Setup, World, describe, exit_on_panic};
