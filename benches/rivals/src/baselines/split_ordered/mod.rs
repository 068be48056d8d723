//! Shalev and Shavit's split-ordered list: one lock-free sorted list of every entry, with a growing
//! directory of shortcuts into it. It never shrinks.
//!
//! It is the main rival in Liu, Zhang and Spear's paper, so it is tuned:
//!
//! - Buckets are ranges of the hash's high bits, so nothing is bit-reversed.
//! - Sentinels lie in the directory itself, which saves a cache miss.
//! - A link tells whether it leads to a sentinel, so a search that misses need not visit it.
//! - Lookups write nothing, and the count is shared once a batch.

mod directory;
mod list;

use std::sync::atomic::Ordering::Relaxed;

use crossbeam_epoch::Collector;
use directory::Directory;
use floe_bench_table::{Handle, Table};

use super::epoch::Pin;
use crate::hash;
use crate::shared_count::SharedCount;

/// The table doubles above this many entries a bucket.
const MOST_LOAD: usize = 1;

#[derive(Default)]
pub struct SplitOrdered {
    directory: Directory,
    entries: SharedCount,
    collector: Collector,
}

impl Table for SplitOrdered {
    fn handle(&self) -> impl Handle {
        Thread { table: self, pin: Pin::new(&self.collector), added: 0 }
    }
}

struct Thread<'t> {
    table: &'t SplitOrdered,
    pin: Pin,
    added: isize,
}

impl Thread<'_> {
    #[inline]
    fn search(&self, key: u64) -> list::Search<'_, impl Fn() -> bool> {
        self.table.directory.search(hash(key), key, &self.pin)
    }
}

// A value guards no other data, so it is relaxed. An access that races with its entry's removal
// takes effect just before that removal, which does not return the value.
impl Handle for Thread<'_> {
    #[inline]
    fn get(&mut self, key: u64) -> Option<u64> {
        Some(self.search(key).value()?.load(Relaxed))
    }

    #[inline]
    fn contains(&mut self, key: u64) -> bool {
        self.search(key).value().is_some()
    }

    #[inline]
    fn insert(&mut self, key: u64, value: u64) -> bool {
        let inserted = self.search(key).insert(value);
        self.added += isize::from(inserted);
        inserted
    }

    #[inline]
    fn remove(&mut self, key: u64) -> bool {
        let removed = self.search(key).remove();
        self.added -= isize::from(removed);
        removed
    }

    #[inline]
    fn bump(&mut self, key: u64) -> bool {
        self.search(key).value().map(|value| value.fetch_add(1, Relaxed)).is_some()
    }

    fn tick(&mut self) {
        if let Some(entries) = self.table.entries.settle(&mut self.added) {
            self.table.directory.grow_to(entries / MOST_LOAD);
        }
        self.pin.tick();
    }
}
