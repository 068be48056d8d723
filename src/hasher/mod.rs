//! From a key to a word: the hashers, wrapped so that their algorithms are not part of the API,
//! and the reduction of any hasher's output.

use core::fmt;
use core::hash::{BuildHasher, Hasher};

use foldhash::fast::{FixedState, FoldHasher};

/// Makes a hasher of a struct that wraps one. Its `Debug` shows none of the state.
macro_rules! opaque_hasher {
    ($name:ident) => {
        impl Hasher for $name {
            opaque_hasher! {
                write(&[u8]) write_u8(u8) write_u16(u16) write_u32(u32) write_u64(u64)
                write_u128(u128) write_usize(usize)
            }

            #[inline(always)]
            fn finish(&self) -> u64 {
                self.0.finish()
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
    ($($method:ident($type:ty))*) => {$(
        #[inline(always)]
        fn $method(&mut self, value: $type) {
            self.0.$method(value);
        }
    )*};
}

#[cfg(feature = "keyed")]
mod keyed;
#[cfg(feature = "keyed")]
mod secret;

#[cfg(feature = "keyed")]
pub use keyed::{KeyedHashBuilder, KeyedHasher, SecretError};

/// A hash as a word that each of its bits bears on. A hash that fits in the word is unchanged.
///
/// The halves of a hash are often related, so they must not be treated alike. On 32-bit targets
/// foldhash gives equal halves for one whole family of keys, and swaps its halves when those of the
/// input swap; other hashers widen 32 bits by repeating them.
#[inline]
pub(crate) fn to_word(hash: u64) -> usize {
    /// Odd, so that the high half alone loses nothing. It is 5 modulo 8, so equal halves lose only
    /// one bit, and opposite ones two.
    const WEIGHT: u32 = 0x915F_77F5;
    if usize::BITS >= 64 {
        return hash as usize;
    }
    ((hash >> 32) as u32).wrapping_mul(WEIGHT).wrapping_add(hash as u32) as usize
}

/// The hasher that maps use unless given another: fast, with a fixed seed.
///
/// Someone who chooses the keys can make them collide, which makes a map slow, though never wrong.
/// For such keys give `with_hasher` a `KeyedHashBuilder`, from the `keyed` feature. Hashes may
/// change between releases.
///
/// ```
/// use core::hash::BuildHasher;
///
/// let hasher = floe::DefaultHashBuilder::new();
/// assert_ne!(hasher.hash_one(1), hasher.hash_one(2));
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct DefaultHashBuilder(());

impl DefaultHashBuilder {
    /// The same as `default`, for a `const`.
    #[must_use]
    pub const fn new() -> Self {
        Self(())
    }
}

impl BuildHasher for DefaultHashBuilder {
    type Hasher = DefaultHasher;

    #[inline]
    fn build_hasher(&self) -> DefaultHasher {
        DefaultHasher(FixedState::with_seed(0).build_hasher())
    }
}

/// What [`DefaultHashBuilder`] builds.
#[derive(Clone)]
pub struct DefaultHasher(FoldHasher<'static>);

opaque_hasher!(DefaultHasher);
