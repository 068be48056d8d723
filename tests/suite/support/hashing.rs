//! One good hash function and five bad ones, as one type.

use std::hash::{BuildHasher, Hasher};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Hashing {
    #[default]
    Good,
    Constant,
    AllOnes,
    Identity,
    HighBitsOnly,
    /// The key's remainder, which lets a test aim at a bucket.
    SixteenValues,
}

impl Hashing {
    /// The two ends of the range: every key apart, and every key in one bucket.
    pub const EXTREMES: [Self; 2] = [Self::Good, Self::Constant];
}

/// SplitMix64's finaliser.
pub fn mix(word: u64) -> u64 {
    let word = (word ^ (word >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    word ^ (word >> 31)
}

pub struct State(Hashing, u64);

impl BuildHasher for Hashing {
    type Hasher = State;

    fn build_hasher(&self) -> State {
        State(*self, 0)
    }
}

impl Hasher for State {
    fn write(&mut self, bytes: &[u8]) {
        self.1 = bytes.iter().fold(self.1, |word, &byte| word.rotate_left(8) ^ u64::from(byte));
    }

    fn write_u32(&mut self, word: u32) {
        self.1 = word.into();
    }

    fn finish(&self) -> u64 {
        match self.0 {
            Hashing::Good => mix(self.1),
            Hashing::Constant => 0,
            Hashing::AllOnes => u64::MAX,
            Hashing::Identity => self.1,
            Hashing::HighBitsOnly => self.1 << 56,
            Hashing::SixteenValues => mix(self.1 % 16),
        }
    }
}
