//! Keys as words, and their hash.

use core::hash::{BuildHasher, Hash, Hasher};

use floe::DefaultHashBuilder;

/// A key's bytes, padded with zeros.
#[derive(Clone, Copy, Eq)]
#[repr(C, align(8))]
pub(crate) struct Key<const WORDS: usize>([u64; WORDS]);

impl<const WORDS: usize> Key<WORDS> {
    /// Pads `bytes`, which are no longer than the key. It goes by words, since a call to memcpy
    /// would cost a good part of a lookup.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub(crate) fn new(bytes: &[u8]) -> Self {
        let (words, rest) = bytes.as_chunks();
        if let Some(words) = words.first_chunk() {
            return Self(words.map(u64::from_ne_bytes));
        }
        let last = match bytes.last_chunk() {
            // Two shifts, since all 64 bits may have to go.
            Some(&end) => u64::from_le_bytes(end) >> 8 >> (56 - 8 * rest.len()),
            None => rest.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        Self(core::array::from_fn(|index| match words.get(index) {
            Some(&word) => u64::from_ne_bytes(word),
            None if index == words.len() => last.to_le(),
            None => 0,
        }))
    }
}

/// By words and with no branch: an array's own comparison calls memcmp.
impl<const WORDS: usize> PartialEq for Key<WORDS> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).fold(0, |bits, (ours, theirs)| bits | (ours ^ theirs)) == 0
    }
}

/// By words: an array's own hash also covers its length.
impl<const WORDS: usize> Hash for Key<WORDS> {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.iter().for_each(|&word| hasher.write_u64(word));
    }
}

/// floe's default hash, with every word of the key masked.
///
/// That hash multiplies pairs of words. Seeding only its start would leave a known word that
/// zeroes the product, whatever the seed and the other word are.
pub(crate) struct Seed(pub(crate) u64);

impl BuildHasher for Seed {
    type Hasher = Masked;

    #[inline]
    fn build_hasher(&self) -> Masked {
        Masked { mask: self.0, inner: DefaultHashBuilder::new().build_hasher() }
    }
}

pub(crate) struct Masked {
    mask: u64,
    inner: <DefaultHashBuilder as BuildHasher>::Hasher,
}

impl Hasher for Masked {
    #[inline]
    fn write_u64(&mut self, word: u64) {
        self.inner.write_u64(word ^ self.mask);
        // With one mask for all, the two factors of a product could be swapped.
        self.mask = self.mask.rotate_left(23);
    }

    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.inner.finish()
    }
}
