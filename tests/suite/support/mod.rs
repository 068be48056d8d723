//! What the tests share: a watched heap, counted keys and values, and one face for every table.

mod call;
mod facade;
mod hashing;
mod heap;
pub mod hook;
mod item;
mod maps;
mod rig;
#[cfg(target_os = "linux")]
pub mod signal;
mod step;
mod subjects;
mod table;

use std::panic::{AssertUnwindSafe, catch_unwind};

pub use call::{Call, Method, Model};
pub use hashing::Hashing;
pub use heap::Heap;
pub use item::{Item, Ledger, Owned};
pub(crate) use maps::each_map;
pub use maps::{fill, fill_until_full, insert, median, usually};
pub use rig::{Rig, assert_backlog_is_bounded, with_domain};
pub use step::Step;
pub use subjects::{Subject, each_rig, each_subject};
pub use table::Table;

/// Rounds of ticks within which the manual says that a removed entry is dropped.
pub const GRACE_ROUNDS: usize = 5;

/// The seed of every random test: `FLOE_SEED` if set. Printed, so that a failure shows it.
pub fn seed() -> u64 {
    let seed = std::env::var("FLOE_SEED")
        .map_or(2014, |text| text.parse().expect("FLOE_SEED must be a whole number"));
    println!("FLOE_SEED={seed}");
    seed
}

/// A generator that starts from [`seed`].
pub fn rng() -> fastrand::Rng {
    fastrand::Rng::with_seed(seed())
}

/// Fails unless `f` panics with a message that contains `words`.
#[track_caller]
pub fn assert_panics(what: &str, words: &str, f: impl FnOnce()) {
    let Err(payload) = catch_unwind(AssertUnwindSafe(f)) else { panic!("{what} did not panic") };
    let message = payload.downcast_ref::<String>().map(String::as_str);
    let message = message.or(payload.downcast_ref::<&str>().copied()).unwrap_or_default();
    assert!(message.contains(words), "{what} panicked with {message:?}");
}
