//! What the benchmark asks of a hash table.
//!
//! A table implements [`Table`] and [`Handle`]. The loops that call it are compiled for each
//! table, behind [`AnyTable`] and [`Session`], so workloads and tests are written once and pay for
//! one dynamic call a batch.

mod allocator;
mod entry;
mod keys;
mod ops;
mod session;
mod window;
pub mod zipf;

pub use allocator::Counting;
pub use entry::{Entry, Family, Make};
pub use keys::{Key, install_words};
pub use ops::{Kind, Mix, Op, Tally, copy_found, initial_value};
pub use session::{AnyTable, Session};
pub use window::Window;

/// The hasher of every table.
pub type Hasher = foldhash::fast::FixedState;

/// Operations between two calls of [`Handle::tick`].
pub const BATCH: usize = 128;

/// A concurrent map from keys, which the benchmark names by number, to `u64`.
pub trait Table: Send + Sync + 'static {
    /// Prepares the calling thread. A thread has one handle at a time.
    fn handle(&self) -> impl Handle;
}

/// One thread's access to a [`Table`].
pub trait Handle {
    /// The value of `key`.
    fn get(&mut self, key: u64) -> Option<u64>;

    /// Whether `key` is present.
    #[inline]
    fn contains(&mut self, key: u64) -> bool {
        self.get(key).is_some()
    }

    /// Adds `key` unless it is present, as the paper's sets do. Returns whether it did.
    fn insert(&mut self, key: u64, value: u64) -> bool;

    /// Removes `key`. Returns whether it was present.
    fn remove(&mut self, key: u64) -> bool;

    /// Adds one to the value of `key`, atomically. Returns whether it was present.
    fn bump(&mut self, key: u64) -> bool;

    /// Lets go of what the last batch read, and does the table's housekeeping.
    fn tick(&mut self) {}

    /// Looks up all of `keys`, in whatever way is fastest.
    #[inline]
    fn get_all(&mut self, keys: &[u64], tally: &mut Tally) {
        keys.iter().for_each(|&key| tally.read(self.get(key)));
    }

    /// Applies `ops` in order. Lookups read their values if `READ`, and otherwise call `contains`.
    #[inline]
    fn apply<const READ: bool>(&mut self, ops: impl Iterator<Item = Op>, tally: &mut Tally) {
        for op in ops {
            let key = u64::from(op.key);
            match op.kind {
                Kind::Get if READ => tally.read(self.get(key)),
                Kind::Get => tally.found += u64::from(self.contains(key)),
                Kind::Insert => tally.inserted += u64::from(self.insert(key, initial_value(key))),
                Kind::Remove => tally.removed += u64::from(self.remove(key)),
                Kind::Bump => tally.bumped += u64::from(self.bump(key)),
            }
        }
    }
}
