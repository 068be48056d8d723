//! One object-safe face for all maps and sets, so that each test is compiled once.

use std::fmt::Debug;

use floe::{Context, Cursor, Error, MapStats};

use super::call::Reply;
use super::{Call, Method, Model};

pub type Entries<'a> = Box<dyn Iterator<Item = (u32, u32)> + 'a>;

pub type Taken<'a> = Box<dyn ExactSizeIterator<Item = (u32, u32)> + 'a>;
pub type ValuesMut<'a> = Box<dyn ExactSizeIterator<Item = (u32, &'a mut u32)> + 'a>;

pub trait Table: Debug + Send + Sync {
    /// Also checks that an error hands back what was passed in. Fit for a handler.
    fn call(&self, call: Call, cx: &Context<'_>) -> Result<Reply, Error>;
    /// The stored value itself.
    fn reference<'a>(&'a self, key: u32, cx: &'a Context<'_>) -> Option<&'a u32>;
    /// Whether a batched lookup finds each key.
    fn batch(&self, keys: &[u32], cx: &Context<'_>) -> Vec<bool>;
    fn iter<'a>(&'a self, cx: &'a Context<'_>) -> Entries<'a>;
    /// The entries by way of `keys`, then by way of `values`. A set has only `iter`.
    fn views<'a>(&'a self, cx: &'a Context<'_>) -> [Entries<'a>; 2];
    fn scan(
        &self,
        cursor: Cursor,
        buckets: usize,
        visit: &mut dyn FnMut(u32, u32),
        cx: &Context<'_>,
    ) -> Option<Cursor>;
    fn retain(&self, keep: &dyn Fn(u32, u32) -> bool, cx: &Context<'_>) -> Result<(), Error>;
    fn extend(&self, entries: &[(u32, u32)], cx: &Context<'_>) -> Result<(), Error>;
    fn clear(&self, cx: &Context<'_>) -> Result<(), Error>;
    fn reserve(&self, additional: usize, cx: &Context<'_>) -> Result<(), Error>;
    fn guarantee(&self, entries: usize, cx: &Context<'_>) -> Result<(), Error>;
    fn shrink_to_fit(&self, cx: &Context<'_>) -> Result<(), Error>;
    fn reserve_for_interrupts(&self, writes: usize, cx: &Context<'_>) -> Result<(), Error>;
    fn maintain(&self, cx: &Context<'_>) -> bool;
    fn buckets(&self, cx: &Context<'_>) -> usize;
    fn stats(&self, cx: &Context<'_>) -> MapStats;
    fn capacity(&self, cx: &Context<'_>) -> usize;
    fn allocation_size(&self, cx: &Context<'_>) -> usize;
    /// The entries of a clone.
    fn cloned(&self, cx: &Context<'_>) -> Result<Vec<(u32, u32)>, Error>;
    /// `None` for a set too.
    fn get_mut(&mut self, key: u32) -> Option<&mut u32>;
    /// By way of `iter_mut` if `with_keys`, or else of `values_mut`. `None` for a set.
    fn values_mut(&mut self, with_keys: bool) -> Option<ValuesMut<'_>>;
    /// A `drain`.
    fn take_all(&mut self) -> Taken<'_>;
    fn into_entries<'a>(self: Box<Self>) -> Taken<'a>
    where
        Self: 'a;
    fn len(&self) -> usize;
    fn is_empty(&self) -> bool;
}

/// Shorthands for tests that expect memory to last.
impl dyn Table + '_ {
    pub fn get(&self, key: u32, cx: &Context<'_>) -> Option<u32> {
        self.call(Method::Get.of(key, 0), cx).unwrap()
    }

    #[track_caller]
    pub fn insert(&self, key: u32, value: u32, cx: &Context<'_>) -> Option<u32> {
        self.call(Method::Insert.of(key, value), cx).unwrap()
    }

    #[track_caller]
    pub fn remove(&self, key: u32, cx: &Context<'_>) -> Option<u32> {
        self.call(Method::Remove.of(key, 0), cx).unwrap()
    }

    /// Inserts absent keys, each as its own value.
    #[track_caller]
    pub fn fill(&self, keys: impl IntoIterator<Item = u32>, cx: &Context<'_>) {
        for key in keys {
            assert_eq!(self.insert(key, key, cx), None, "inserting {key}");
        }
    }

    /// Removes keys that `fill` inserted.
    #[track_caller]
    pub fn drain(&self, keys: impl IntoIterator<Item = u32>, cx: &Context<'_>) {
        for key in keys {
            assert_eq!(self.remove(key, cx), Some(key), "removing {key}");
        }
    }

    /// Inserts keys from 0 up until a table of at least `buckets` begins to double. Returns how many.
    pub fn fill_until_resize(&self, buckets: usize, cx: &Context<'_>) -> u32 {
        let mut keys = 0;
        while self.buckets(cx) <= buckets {
            assert!(keys < 100 * buckets as u32, "the table does not grow");
            self.fill([keys], cx);
            keys += 1;
        }
        keys
    }

    /// Calls `maintain` until it has nothing to do.
    #[track_caller]
    pub fn settle(&self, cx: &Context<'_>) {
        assert!((0..100_000).any(|_| !self.maintain(cx)), "`maintain` never finishes");
    }

    pub fn sorted(&self, cx: &Context<'_>) -> Vec<(u32, u32)> {
        let mut entries: Vec<_> = self.iter(cx).collect();
        entries.sort_unstable();
        entries
    }

    /// The entries in the order of a scan that calls `between` at each pause.
    pub fn scan_all(
        &self,
        buckets: usize,
        cx: &mut Context<'_>,
        mut between: impl FnMut(&mut Context<'_>),
    ) -> Vec<(u32, u32)> {
        let (mut seen, mut next) = (Vec::new(), Some(Cursor::START));
        while let Some(cursor) = next {
            next = self.scan(cursor, buckets, &mut |key, value| seen.push((key, value)), cx);
            assert!(next.is_none_or(|next| next != cursor), "the scan makes no progress");
            between(cx);
        }
        seen
    }

    /// Checks iteration, lookups and the length against `model`.
    #[track_caller]
    pub fn assert_holds(&self, model: &Model, cx: &Context<'_>) {
        let expected = model.sorted();
        assert_eq!(self.sorted(cx), expected, "the entries");
        assert_eq!(
            (self.len(), self.is_empty()),
            (expected.len(), expected.is_empty()),
            "the length"
        );
        for (key, value) in expected {
            assert_eq!(self.get(key, cx), Some(value), "looking up {key}");
        }
    }
}
