//! The number of items, striped so that writers do not share a cache line.

use crate::sync::{AtomicUsize, Padded, Relaxed, Stripe, Striped, array_of, const_fn};
use crate::tuning::{COUNT_ORIGIN, STRIPES};

/// Whether a write changed the number of items.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    Inserted,
    Replaced,
    Removed,
}

/// Inserts and removes are counted apart and only go up, wrapping, so each passes a multiple of
/// an interval at a steady rate. Relaxed throughout: the count orders nothing.
struct Tally {
    inserted: AtomicUsize,
    removed: AtomicUsize,
}

impl Tally {
    const_fn! {
        fn new() -> Self {
            Self { inserted: AtomicUsize::new(COUNT_ORIGIN), removed: AtomicUsize::new(COUNT_ORIGIN) }
        }
    }
}

pub struct Count(Striped<Tally>);

impl Count {
    const_fn! {
        pub fn new() -> Self {
            Self(Striped(array_of![Padded(Tally::new()); STRIPES]))
        }
    }

    /// Counts a write, and returns its number among its kind on this stripe. A replace is 1.
    #[inline]
    pub fn record(&self, effect: Effect, stripe: Stripe) -> usize {
        let tally = &self.0[stripe];
        let counter = match effect {
            Effect::Inserted => &tally.inserted,
            Effect::Removed => &tally.removed,
            Effect::Replaced => return 1,
        };
        counter.fetch_add(1, Relaxed).wrapping_add(1)
    }

    /// The total. A remove can be counted before the insert that it undid, hence the clamp.
    pub fn get(&self) -> usize {
        let net =
            |tally: &Tally| tally.inserted.load(Relaxed).wrapping_sub(tally.removed.load(Relaxed));
        self.0.iter().map(net).fold(0, usize::wrapping_add).cast_signed().max(0).cast_unsigned()
    }

    /// As `get`, but erring upwards if the caller is held up while others write.
    pub fn at_most(&self) -> usize {
        let removed = self.removed();
        let inserted =
            self.0.iter().fold(0, |sum, tally| tally.inserted.load(Relaxed).wrapping_add(sum));
        inserted.wrapping_sub(removed).cast_signed().max(0).cast_unsigned()
    }

    /// How many removes there have been, wrapping.
    pub fn removed(&self) -> usize {
        self.0.iter().fold(0, |sum, tally| tally.removed.load(Relaxed).wrapping_add(sum))
    }
}
