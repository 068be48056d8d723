//! A count that threads add to once a batch, so that it is no bottleneck.

use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

use crossbeam_utils::CachePadded;

/// It only decides when to resize, so every access is relaxed.
#[derive(Default)]
pub struct SharedCount(CachePadded<AtomicIsize>);

impl SharedCount {
    /// Adds a thread's `pending` changes and clears them. Returns the total if there were any.
    pub fn settle(&self, pending: &mut isize) -> Option<usize> {
        let change = std::mem::take(pending);
        (change != 0).then(|| (self.0.fetch_add(change, Relaxed) + change).max(0) as usize)
    }

    pub fn get(&self) -> usize {
        self.0.load(Relaxed).max(0) as usize
    }
}
