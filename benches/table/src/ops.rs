//! Operations, the paper's random mix of them, and the sum of their results.

use std::hint::select_unpredictable;
use std::ops::AddAssign;

/// Which method of [`Handle`](crate::Handle) an operation calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Kind {
    /// A lookup.
    Get,
    /// An insert of [`initial_value`], unless the key is present.
    Insert,
    /// A removal.
    Remove,
    /// An update in place.
    Bump,
}

/// One call on a table.
#[derive(Clone, Copy, Debug)]
pub struct Op {
    /// The method.
    pub kind: Kind,
    /// The key's number.
    pub key: u32,
}

/// The value that a key is inserted with. It is never zero. Its low half is, and so counts updates.
#[inline]
pub fn initial_value(key: u64) -> u64 {
    (key + 1) << 32
}

/// Copies the value that a lookup found. Unlike `Option::copied` it does not branch on hit or miss,
/// so the benchmark adds no misprediction to those that the table makes itself.
#[inline]
pub fn copy_found(found: Option<&u64>) -> Option<u64> {
    let value = *select_unpredictable(found.is_some(), found, Some(&0)).unwrap_or(&0);
    // No stored value is zero. Testing `found` again would let the load move under a branch.
    (value != 0).then_some(value)
}

/// An endless stream of operations on uniformly random keys.
#[derive(Clone, Debug)]
pub struct Mix {
    rng: fastrand::Rng,
    keys: u32,
    gets_below: u64,
    inserts_below: u64,
}

impl Mix {
    /// A stream on `0..keys`. What the two percentages leave over is removals.
    pub fn new(seed: u64, keys: u32, get_percent: f64, insert_percent: f64) -> Self {
        let share = |percent: f64| (percent / 100.0 * (1u64 << 32) as f64) as u64;
        Self {
            rng: fastrand::Rng::with_seed(seed),
            keys,
            gets_below: share(get_percent),
            inserts_below: share(get_percent + insert_percent),
        }
    }

    /// The paper's stream: as many inserts as removals, which keeps a table half full.
    pub fn balanced(seed: u64, keys: u32, get_percent: u8) -> Self {
        let gets = f64::from(get_percent);
        Self::new(seed, keys, gets, (100.0 - gets) / 2.0)
    }

    /// The next operation. One random word gives both its key and its kind.
    #[inline]
    pub fn draw(&mut self) -> Op {
        let word = self.rng.u64(..);
        let key = (((word >> 32) * u64::from(self.keys)) >> 32) as u32;
        let kind = match word & u64::from(u32::MAX) {
            die if die < self.gets_below => Kind::Get,
            die if die < self.inserts_below => Kind::Insert,
            _ => Kind::Remove,
        };
        Op { kind, key }
    }
}

/// What a run of operations returned.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    /// Lookups that found their key.
    pub found: u64,
    /// The wrapping sum of the values found.
    pub sum: u64,
    /// Inserts that added their key.
    pub inserted: u64,
    /// Removals that found their key.
    pub removed: u64,
    /// Updates that found their key.
    pub bumped: u64,
}

impl Tally {
    /// Consumes the result of a lookup.
    #[inline]
    pub fn read(&mut self, value: Option<u64>) {
        self.found += u64::from(value.is_some());
        self.sum = self.sum.wrapping_add(value.unwrap_or(0));
    }
}

impl AddAssign for Tally {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.found += other.found;
        self.sum = self.sum.wrapping_add(other.sum);
        self.inserted += other.inserted;
        self.removed += other.removed;
        self.bumped += other.bumped;
    }
}
