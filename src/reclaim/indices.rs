//! Small numbers for the contexts that exist now, by which each finds its line of a map's count.
//!
//! A context's id will not do: after a crowd has come and gone, the next may get any of theirs.

use crate::sync::{Acquire, AtomicUsize, Relaxed, Release, Stripe, array_of, const_fn};
use crate::tuning::{HOMES, INDICES};

const BITS: usize = usize::BITS as usize;
const WORDS: usize = if HOMES { INDICES / BITS } else { 0 };

/// A bit for each index that is taken. Taking acquires and leaving releases, which hands on what the
/// last holder counted.
pub struct Indices([AtomicUsize; WORDS]);

impl Indices {
    const_fn! {
        pub fn new() -> Self {
            Self(array_of![AtomicUsize::new(0); WORDS])
        }
    }

    /// The lowest index that is free, from 1 up. With none, a number above them all. Lock-free.
    #[inline]
    pub fn take(&self, id: usize) -> Stripe {
        for (index, word) in self.0.iter().enumerate() {
            let mut taken = word.load(Relaxed);
            while taken != usize::MAX {
                match word.compare_exchange(taken, taken | (taken + 1), Acquire, Relaxed) {
                    Ok(_) => return Stripe::of(1 + index * BITS + taken.trailing_ones() as usize),
                    Err(now) => taken = now,
                }
            }
        }
        Self::beyond(id)
    }

    /// A number that is no index.
    #[inline]
    pub fn beyond(id: usize) -> Stripe {
        Stripe::of(id + 2 * INDICES)
    }

    #[inline]
    pub fn leave(&self, stripe: Stripe) {
        let bit = stripe.number() - 1;
        if let Some(word) = self.0.get(bit / BITS) {
            word.fetch_sub(1 << (bit % BITS), Release);
        }
    }
}
