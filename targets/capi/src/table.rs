//! floe's map for a key length that is known only at run time.
//!
//! Keys lie inline in the buckets, so their size is part of the map's type. A key is padded with
//! zeros to the next of a few sizes, each of which costs one copy of the table's code.

use floe::{HashMap, Sizing};

use crate::key::{Key, Seed};

/// The longest key, in bytes. A library that is built for short keys only refuses sooner.
pub const FLOE_MAX_KEY_LEN: usize = 64;

pub(crate) enum Table {
    Keys8(HashMap<'static, Key<1>, u64, Seed>),
    #[cfg(feature = "keys-16")]
    Keys16(HashMap<'static, Key<2>, u64, Seed>),
    #[cfg(feature = "keys-40")]
    Keys40(HashMap<'static, Key<5>, u64, Seed>),
    #[cfg(feature = "keys-64")]
    Keys64(HashMap<'static, Key<8>, u64, Seed>),
}

impl Table {
    /// The table with the smallest keys that hold `key_len` bytes, if this build has one.
    pub(crate) fn new(
        key_len: usize,
        sizing: Sizing,
        seed: Seed,
        domain: &'static floe::Domain<'static>,
    ) -> Option<Self> {
        match key_len {
            0 => None,
            len if len <= 8 => {
                Some(Self::Keys8(HashMap::with_sizing_and_hasher(sizing, seed, domain)))
            }
            #[cfg(feature = "keys-16")]
            len if len <= 16 => {
                Some(Self::Keys16(HashMap::with_sizing_and_hasher(sizing, seed, domain)))
            }
            #[cfg(feature = "keys-40")]
            len if len <= 40 => {
                Some(Self::Keys40(HashMap::with_sizing_and_hasher(sizing, seed, domain)))
            }
            #[cfg(feature = "keys-64")]
            len if len <= FLOE_MAX_KEY_LEN => {
                Some(Self::Keys64(HashMap::with_sizing_and_hasher(sizing, seed, domain)))
            }
            _ => None,
        }
    }
}

/// Evaluates `$body` with `$map` bound to the table's map, whichever type that has.
macro_rules! with_map {
    ($table:expr, $map:ident => $body:expr) => {
        match $table {
            $crate::table::Table::Keys8($map) => $body,
            #[cfg(feature = "keys-16")]
            $crate::table::Table::Keys16($map) => $body,
            #[cfg(feature = "keys-40")]
            $crate::table::Table::Keys40($map) => $body,
            #[cfg(feature = "keys-64")]
            $crate::table::Table::Keys64($map) => $body,
        }
    };
}
pub(crate) use with_map;
