//! Refinable locking: a lock for every bucket, so the locks double with the table.
//!
//! A resizer raises a flag, takes each old lock in turn to empty its bucket, publishes the new rows
//! and lowers the flag. Everyone else checks, with their locks held, that the flag is down and the
//! rows are current. The book leaves the old locks to its garbage collector; here epochs free them.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize};

use crossbeam_epoch::Collector;
use spin::mutex::SpinMutex;

use super::{Bucket, Rows, row_hashes, upper_half};
use crate::baselines::epoch::Pin;

const FIRST_WIDTH: usize = 16;

type Generation<T, const ROWS: usize> = [Vec<SpinMutex<T>>; ROWS];

pub struct Refinable<T, const ROWS: usize> {
    /// A `Box`, retired when it is replaced.
    current: AtomicPtr<Generation<T, ROWS>>,
    resizing: AtomicBool,
    /// Written by the thread that raised `resizing`. To others it is a hint, so it is relaxed.
    width: AtomicUsize,
    collector: Collector,
}

impl<T: Bucket, const ROWS: usize> Default for Refinable<T, ROWS> {
    fn default() -> Self {
        let rows = [(); ROWS].map(|()| empty_row(FIRST_WIDTH));
        Self {
            current: Box::into_raw(Box::new(rows)).into(),
            resizing: false.into(),
            width: FIRST_WIDTH.into(),
            collector: Collector::new(),
        }
    }
}

fn empty_row<T: Bucket>(width: usize) -> Vec<SpinMutex<T>> {
    (0..width).map(|_| SpinMutex::default()).collect()
}

impl<T: Bucket, const ROWS: usize> Refinable<T, ROWS> {
    #[inline]
    fn current<'p>(&'p self, _: &'p Pin) -> &'p Generation<T, ROWS> {
        // SAFETY: a generation is freed only through the pin's collector. The load acquires the
        // contents that `double` released.
        unsafe { &*self.current.load(Acquire) }
    }
}

impl<T: Bucket, const ROWS: usize> Rows<T, ROWS> for Refinable<T, ROWS> {
    type Local = Pin;

    fn local(&self) -> Pin {
        Pin::new(&self.collector)
    }

    fn tick(pin: &mut Pin) {
        pin.tick();
    }

    #[inline]
    fn with<R>(&self, pin: &Pin, key: u64, f: impl FnOnce([&mut T; ROWS], usize) -> R) -> R {
        let hashes = row_hashes::<ROWS>(key);
        loop {
            let rows = self.current(pin);
            let width = rows[0].len();
            let mut buckets: [_; ROWS] =
                std::array::from_fn(|row| rows[row][hashes[row] & (width - 1)].lock());
            // A resizer that has emptied one of these buckets raised the flag before it released
            // that lock. So this sees the flag up, or acquires its lowering and the new rows.
            if !self.resizing.load(Acquire) && std::ptr::eq(rows, self.current(pin)) {
                return f(buckets.each_mut().map(|bucket| &mut **bucket), width);
            }
            drop(buckets);
            while self.resizing.load(Relaxed) {
                std::hint::spin_loop();
            }
        }
    }

    fn width(&self) -> usize {
        self.width.load(Relaxed)
    }

    fn double(&self, pin: &Pin, width: usize) {
        // Acquires the last resizer's width and rows, which it released with the flag.
        if self.resizing.swap(true, Acquire) {
            return;
        }
        if self.width() == width {
            let old = self.current(pin);
            let doubled: Generation<T, ROWS> = std::array::from_fn(|row| {
                let mut fresh = empty_row(2 * width);
                for (index, bucket) in old[row].iter().enumerate() {
                    let mut lower = std::mem::take(&mut *bucket.lock());
                    *fresh[index + width].get_mut() = upper_half(&mut lower, row, width);
                    *fresh[index].get_mut() = lower;
                }
                fresh
            });
            let old = self.current.swap(Box::into_raw(Box::new(doubled)), Release);
            // SAFETY: the swap took the only link to this box.
            unsafe { pin.retire(old) };
            pin.hurry();
            self.width.store(2 * width, Relaxed);
        }
        self.resizing.store(false, Release);
    }
}

impl<T, const ROWS: usize> Drop for Refinable<T, ROWS> {
    fn drop(&mut self) {
        // SAFETY: the current generation is a box that has not been retired.
        drop(unsafe { Box::from_raw(*self.current.get_mut()) });
    }
}
