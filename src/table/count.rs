//! The number of items, striped so that writers do not share a cache line.

use crate::sync::{Counter, Padded, Stripe, Striped, array_of, const_fn};
use crate::tuning::{COUNT_ORIGIN, STRIPES};

/// Whether a write changed the number of items.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    Inserted,
    Replaced,
    Removed,
}

/// Inserts and removes are counted apart and only go up, wrapping, so each passes a multiple of
/// an interval at a steady rate.
struct Tally {
    inserted: Counter,
    removed: Counter,
}

impl Tally {
    const_fn! {
        fn new() -> Self {
            Self { inserted: Counter::new(COUNT_ORIGIN), removed: Counter::new(COUNT_ORIGIN) }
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
        counter.add(1, stripe)
    }

    /// The total. A remove can be counted before the insert that it undid, hence the clamp.
    pub fn get(&self) -> usize {
        let net = |tally: &Tally| tally.inserted.get().wrapping_sub(tally.removed.get());
        self.0.iter().map(net).fold(0, usize::wrapping_add).cast_signed().max(0).cast_unsigned()
    }
}
