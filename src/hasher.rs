//! The default hasher, wrapped so that its algorithm is not part of the API.

use core::fmt;
use core::hash::{BuildHasher, Hasher};

use foldhash::fast::{FixedState, FoldHasher};

/// The hasher that maps use unless given another: fast, with a fixed seed.
///
/// Someone who chooses the keys can make them collide, which makes a map slow, though never wrong.
/// For such keys use `with_hasher` and a keyed hasher. Hashes may change between releases.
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

macro_rules! forward {
    ($($method:ident($type:ty))*) => {$(
        #[inline(always)]
        fn $method(&mut self, value: $type) {
            self.0.$method(value);
        }
    )*};
}

impl Hasher for DefaultHasher {
    forward! {
        write(&[u8]) write_u8(u8) write_u16(u16) write_u32(u32) write_u64(u64) write_u128(u128)
        write_usize(usize)
    }

    #[inline(always)]
    fn finish(&self) -> u64 {
        self.0.finish()
    }
}

impl fmt::Debug for DefaultHasher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DefaultHasher").finish_non_exhaustive()
    }
}
