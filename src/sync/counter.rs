//! A wrapping sum on one stripe.

use super::{AtomicUsize, Relaxed, Stripe, const_fn};
use crate::tuning::SHORTCUTS;

/// The stripe's first context has a word to itself, and so adds without a locked instruction.
///
/// Relaxed throughout: a sum orders nothing, and a context's record orders its successive owners.
pub struct Counter {
    shared: AtomicUsize,
    owned: [AtomicUsize; SHORTCUTS as usize],
}

impl Counter {
    const_fn! {
        pub fn new(start: usize) -> Self {
            let owned = super::array_of![AtomicUsize::new(0); SHORTCUTS as usize];
            Self { shared: AtomicUsize::new(start), owned }
        }
    }

    /// Adds `amount` for the context of `stripe`. Returns the new value of the word it went to.
    #[inline]
    pub fn add(&self, amount: usize, stripe: Stripe) -> usize {
        match self.owned.first().filter(|_| stripe.is_owned()) {
            Some(owned) => {
                let sum = owned.load(Relaxed).wrapping_add(amount);
                owned.store(sum, Relaxed);
                sum
            }
            None => self.shared.fetch_add(amount, Relaxed).wrapping_add(amount),
        }
    }

    #[inline]
    pub fn get(&self) -> usize {
        let owned = self.owned.first().map_or(0, |owned| owned.load(Relaxed));
        self.shared.load(Relaxed).wrapping_add(owned)
    }
}
