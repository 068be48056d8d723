//! 128 bits that are written once, by any number of rivals, with no waiting.
//!
//! A flag that said "being written" would make a handler wait for the code that it interrupted. So
//! each word stands alone: it goes from zero to its final value in one CAS, and the secret is set
//! once no word is zero. Every writer tries every word, so it leaves the secret set, whatever its
//! rivals do. Their words may mix, and a mix of secrets is as secret.
//!
//! All accesses are `Relaxed`. A word publishes no other memory, and has only one value besides
//! zero, so all who see a set secret see the same one, and by coherence go on seeing it.

use crate::sync::{AtomicUsize, Relaxed, array_of, const_fn};

const WORDS: usize = (u128::BITS / usize::BITS) as usize;

pub struct Secret([AtomicUsize; WORDS]);

impl Secret {
    const_fn! {
        pub fn new() -> Self {
            Self(array_of![AtomicUsize::new(0); WORDS])
        }
    }

    #[inline]
    pub fn get(&self) -> Option<u128> {
        self.0.iter().rev().try_fold(0, |high: u128, word| match word.load(Relaxed) {
            0 => None,
            low => Some(high << usize::BITS | low as u128),
        })
    }

    /// Fills the words that are still zero. Returns whether this was the first offer.
    pub fn offer(&self, bits: u128) -> bool {
        let is_first = self.offer_word(0, bits);
        for index in 1..WORDS {
            self.offer_word(index, bits);
        }
        is_first
    }

    fn offer_word(&self, index: usize, bits: u128) -> bool {
        // Zero is taken, so a word has one value fewer to choose from.
        let word = ((bits >> (index as u32 * usize::BITS)) as usize).max(1);
        self.0[index].compare_exchange(0, word, Relaxed, Relaxed).is_ok()
    }
}

#[cfg(test)]
mod tests {
    use super::{Secret, WORDS};

    #[test]
    fn a_handler_finishes_the_secret_wherever_it_interrupts_the_setter() {
        let [setters, handlers] = [0x11, 0x22].map(|byte| u128::from_le_bytes([byte; 16]));
        for written in 0..WORDS {
            let secret = Secret::new();
            (0..written).for_each(|index| assert!(secret.offer_word(index, setters)));
            assert_eq!(secret.get(), None, "part of a secret is a weak one");

            assert_eq!(secret.offer(handlers), written == 0);
            let low = (1 << (written as u32 * usize::BITS)) - 1;
            let mixed = Some(setters & low | handlers & !low);
            assert_eq!(secret.get(), mixed);

            (written..WORDS).for_each(|index| assert!(!secret.offer_word(index, setters)));
            assert_eq!(secret.get(), mixed);
        }
    }
}
