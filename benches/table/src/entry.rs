//! A table's line in the benchmark's list.

use crate::AnyTable;

/// Makes an empty table of its smallest size.
pub type Make = fn() -> Box<dyn AnyTable>;

/// Where a table comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// The maps that users of floe pick from.
    Floe,
    /// floe itself, to compare with: its last release, and a second copy that shows the noise.
    Yardstick,
    /// A table whose values are atomics, for counting.
    Counters,
    /// The papers' variants, in floe.
    Variant,
    /// One of floe's tables under another resize policy.
    Policy,
    /// A published library.
    Peer,
    /// An algorithm from the literature, written for this benchmark.
    Baseline,
}

impl Family {
    /// Every family, with the name that selects it on the command line.
    pub const NAMES: [(Self, &str); 7] = [
        (Self::Floe, "own"),
        (Self::Yardstick, "yardsticks"),
        (Self::Counters, "counters"),
        (Self::Variant, "variants"),
        (Self::Policy, "policies"),
        (Self::Peer, "peers"),
        (Self::Baseline, "baselines"),
    ];
}

/// A table, and what the benchmark must know about it.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    /// Its name in the output.
    pub name: &'static str,
    /// Where it comes from.
    pub family: Family,
    /// The table with `u64` keys, or why this build lacks it.
    pub numbers: Result<Make, &'static str>,
    /// The table with `String` keys, if it takes them.
    pub strings: Option<Make>,
    /// Whether two threads can have handles at once.
    pub concurrent: bool,
    /// Whether its memory comes from Rust's global allocator, where it can be counted.
    pub counted: bool,
    /// A defect of its own that shows under races. Such a table is measured with a warning,
    /// where any other that fails a check fails the run.
    pub defect: Option<&'static str>,
}

impl Entry {
    /// A concurrent table in Rust with `u64` keys.
    pub const fn new(name: &'static str, family: Family, make: Make) -> Self {
        Self::optional(name, family, Ok(make))
    }

    /// The same, for a table that a build may lack.
    pub const fn optional(
        name: &'static str,
        family: Family,
        numbers: Result<Make, &'static str>,
    ) -> Self {
        Self { name, family, numbers, strings: None, concurrent: true, counted: true, defect: None }
    }

    /// Adds the table's form with `String` keys.
    pub const fn with_strings(self, make: Make) -> Self {
        Self { strings: Some(make), ..self }
    }
}
