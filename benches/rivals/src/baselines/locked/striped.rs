//! Lock striping: a fixed number of locks, each over the buckets with one remainder.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crossbeam_utils::CachePadded;
use spin::mutex::SpinMutex;

use super::{Bucket, Rows, row_hashes, upper_half};

/// Bucket `n` of a row is element `n / STRIPES` of stripe `n % STRIPES`. Locks are taken in the
/// order of their rows and then of their stripes, so there is no deadlock.
pub struct Striped<T, const ROWS: usize, const STRIPES: usize> {
    rows: [[CachePadded<SpinMutex<Vec<T>>>; STRIPES]; ROWS],
    /// Written under all the locks. Without one it is only a hint, so it is relaxed.
    width: AtomicUsize,
}

impl<T: Bucket, const ROWS: usize, const STRIPES: usize> Default for Striped<T, ROWS, STRIPES> {
    fn default() -> Self {
        let stripe = |_| SpinMutex::new(vec![T::default()]).into();
        Self { rows: [(); ROWS].map(|()| std::array::from_fn(stripe)), width: STRIPES.into() }
    }
}

impl<T: Bucket, const ROWS: usize, const STRIPES: usize> Rows<T, ROWS>
    for Striped<T, ROWS, STRIPES>
{
    type Local = ();

    fn local(&self) {}

    #[inline]
    fn with<R>(&self, _: &(), key: u64, f: impl FnOnce([&mut T; ROWS], usize) -> R) -> R {
        let hashes = row_hashes::<ROWS>(key);
        let mut stripes: [_; ROWS] = std::array::from_fn(|row| {
            (self.rows[row][hashes[row] % STRIPES].lock(), hashes[row] / STRIPES)
        });
        let length = stripes[0].0.len();
        f(
            stripes.each_mut().map(|(stripe, hash)| &mut stripe[*hash & (length - 1)]),
            length * STRIPES,
        )
    }

    fn width(&self) -> usize {
        self.width.load(Relaxed)
    }

    fn double(&self, _: &(), width: usize) {
        let mut rows = self.rows.each_ref().map(|row| row.each_ref().map(|stripe| stripe.lock()));
        if self.width() != width {
            return;
        }
        for (row, stripes) in rows.iter_mut().enumerate() {
            for stripe in stripes {
                let length = stripe.len();
                stripe.reserve_exact(length);
                for index in 0..length {
                    let upper = upper_half(&mut stripe[index], row, width);
                    stripe.push(upper);
                }
            }
        }
        self.width.store(2 * width, Relaxed);
    }
}
