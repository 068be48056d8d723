//! The lock-based tables of Herlihy and Shavit's chapter 13, on spin locks.
//!
//! A table is a way of storing entries, [`Chained`] or [`Cuckoo`], over a way of locking,
//! [`Striped`] or [`Refinable`]. The coarse table is the striped one with a single stripe. As in
//! the book, they grow and never shrink.

mod chained;
mod cuckoo;
mod refinable;
mod striped;

pub use chained::Chained;
pub use cuckoo::Cuckoo;
pub use refinable::Refinable;
pub use striped::Striped;

/// A key and its value.
type Pair = (u64, u64);

/// The entries of one row whose hashes agree in their low bits.
pub trait Bucket: Default + Send + 'static {
    /// Moves the entries whose keys `moves` accepts to a new bucket.
    fn split(&mut self, moves: impl Fn(u64) -> bool) -> Self;
}

/// `ROWS` rows of buckets, all of one width, and the locks over them. A key has one bucket in
/// each row.
pub trait Rows<T: Bucket, const ROWS: usize>: Default + Send + Sync + 'static {
    /// What each thread keeps.
    type Local;

    fn local(&self) -> Self::Local;

    fn tick(_local: &mut Self::Local) {}

    /// Calls `f` with `key`'s buckets locked, and with the width of a row.
    fn with<R>(
        &self,
        local: &Self::Local,
        key: u64,
        f: impl FnOnce([&mut T; ROWS], usize) -> R,
    ) -> R;

    /// The width of a row, unless it has just grown.
    fn width(&self) -> usize;

    /// Doubles the rows, unless another thread has since they were `width` wide.
    fn double(&self, local: &Self::Local, width: usize);
}

/// The hash that places `key` in each row. The rows use different halves of one hash.
#[inline]
fn row_hashes<const ROWS: usize>(key: u64) -> [usize; ROWS] {
    let hash = crate::hash(key);
    std::array::from_fn(|row| hash.rotate_right(32 * row as u32) as usize)
}

/// Takes from `bucket`, in a row that was `width` wide, what belongs in the new half.
fn upper_half<T: Bucket>(bucket: &mut T, row: usize, width: usize) -> T {
    bucket.split(|key| row_hashes::<2>(key)[row] & width != 0)
}
