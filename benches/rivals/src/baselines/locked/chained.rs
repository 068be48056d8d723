//! Closed addressing: a bucket is a growable array, as the book's `ArrayList` is.

use floe_bench_table::{Handle, Table};

use super::{Bucket, Pair, Rows};
use crate::shared_count::SharedCount;

/// The book's policy: the table doubles above this many entries a bucket.
const MOST_LOAD: usize = 4;

impl Bucket for Vec<Pair> {
    fn split(&mut self, moves: impl Fn(u64) -> bool) -> Self {
        self.extract_if(.., |&mut (key, _)| moves(key)).collect()
    }
}

#[derive(Default)]
pub struct Chained<R> {
    rows: R,
    entries: SharedCount,
}

impl<R: Rows<Vec<Pair>, 1>> Table for Chained<R> {
    fn handle(&self) -> impl Handle {
        Thread { table: self, local: self.rows.local(), added: 0 }
    }
}

struct Thread<'t, R: Rows<Vec<Pair>, 1>> {
    table: &'t Chained<R>,
    local: R::Local,
    added: isize,
}

impl<R: Rows<Vec<Pair>, 1>> Thread<'_, R> {
    /// Calls `f` with `key`'s bucket locked, and the key's place in it.
    #[inline]
    fn with<T>(&self, key: u64, f: impl FnOnce(&mut Vec<Pair>, Option<usize>) -> T) -> T {
        self.table.rows.with(&self.local, key, |[bucket], _| {
            let place = bucket.iter().position(|pair| pair.0 == key);
            f(bucket, place)
        })
    }
}

impl<R: Rows<Vec<Pair>, 1>> Handle for Thread<'_, R> {
    #[inline]
    fn get(&mut self, key: u64) -> Option<u64> {
        self.with(key, |bucket, place| Some(bucket[place?].1))
    }

    #[inline]
    fn insert(&mut self, key: u64, value: u64) -> bool {
        let pushed =
            self.with(key, |bucket, place| place.is_none().then(|| bucket.push((key, value))));
        self.added += isize::from(pushed.is_some());
        pushed.is_some()
    }

    #[inline]
    fn remove(&mut self, key: u64) -> bool {
        let removed = self.with(key, |bucket, place| Some(bucket.swap_remove(place?))).is_some();
        self.added -= isize::from(removed);
        removed
    }

    #[inline]
    fn bump(&mut self, key: u64) -> bool {
        self.with(key, |bucket, place| place.map(|place| bucket[place].1 += 1)).is_some()
    }

    fn tick(&mut self) {
        let (Chained { rows, entries }, width) = (self.table, self.table.rows.width());
        if entries.settle(&mut self.added).is_some_and(|entries| entries > MOST_LOAD * width) {
            rows.double(&self.local, width);
        }
        R::tick(&mut self.local);
    }
}
