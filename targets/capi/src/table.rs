//! floe's map for a kind and a key length that are known only at run time.
//!
//! Keys lie inline in the buckets, so their size is part of the map's type. A key is padded with
//! zeros to the next of a few sizes, each of which costs one copy of the table's code.

use floe::{Inline, LockFree, Sizing};

use crate::key::{Key, Seed};
use crate::status::{FLOE_BAD_LENGTH, Result};

/// The longest key, in bytes. A library that is built for short keys only refuses sooner.
pub const FLOE_MAX_KEY_LEN: usize = 64;

/// A map from keys of `WORDS` words, on buckets `B`.
pub(crate) type Keyed<const WORDS: usize, B> = floe::Map<'static, Key<WORDS>, u64, Seed, Inline, B>;

pub(crate) enum Table {
    Keys8(Keyed<1, LockFree>),
    #[cfg(feature = "keys-16")]
    Keys16(Keyed<2, LockFree>),
    #[cfg(feature = "keys-40")]
    Keys40(Keyed<5, LockFree>),
    #[cfg(feature = "keys-64")]
    Keys64(Keyed<8, LockFree>),
    #[cfg(feature = "wait-free")]
    WaitFree8(Keyed<1, floe::WaitFree>),
    #[cfg(all(feature = "wait-free", feature = "keys-16"))]
    WaitFree16(Keyed<2, floe::WaitFree>),
    #[cfg(all(feature = "wait-free", feature = "keys-40"))]
    WaitFree40(Keyed<5, floe::WaitFree>),
    #[cfg(all(feature = "wait-free", feature = "keys-64"))]
    WaitFree64(Keyed<8, floe::WaitFree>),
    #[cfg(feature = "objects")]
    Objects(crate::objects::Objects),
}

/// Which of the tables a map has.
#[derive(Clone, Copy)]
pub(crate) enum Kind {
    LockFree { key_len: usize },
    WaitFree { key_len: usize },
}

/// What can be done with the type of a table, before there is one.
pub(crate) trait WithType {
    type Output;

    /// `wrap` makes a [`Table`] of such a map.
    fn with<const WORDS: usize, B: floe::Buckets>(
        self,
        wrap: fn(Keyed<WORDS, B>) -> Table,
    ) -> Self::Output;
}

impl Kind {
    /// Runs `action` for the table with the smallest keys that suit, if this build has one.
    pub(crate) fn choose<A: WithType>(self, action: A) -> Result<A::Output> {
        Ok(match self {
            Self::LockFree { key_len: 0 } | Self::WaitFree { key_len: 0 } => Err(FLOE_BAD_LENGTH)?,
            Self::LockFree { key_len: ..=8 } => action.with(Table::Keys8),
            #[cfg(feature = "keys-16")]
            Self::LockFree { key_len: ..=16 } => action.with(Table::Keys16),
            #[cfg(feature = "keys-40")]
            Self::LockFree { key_len: ..=40 } => action.with(Table::Keys40),
            #[cfg(feature = "keys-64")]
            Self::LockFree { key_len: ..=FLOE_MAX_KEY_LEN } => action.with(Table::Keys64),
            #[cfg(not(feature = "wait-free"))]
            Self::WaitFree { .. } => Err(crate::status::FLOE_UNSUPPORTED)?,
            #[cfg(feature = "wait-free")]
            Self::WaitFree { key_len: ..=8 } => action.with(Table::WaitFree8),
            #[cfg(all(feature = "wait-free", feature = "keys-16"))]
            Self::WaitFree { key_len: ..=16 } => action.with(Table::WaitFree16),
            #[cfg(all(feature = "wait-free", feature = "keys-40"))]
            Self::WaitFree { key_len: ..=40 } => action.with(Table::WaitFree40),
            #[cfg(all(feature = "wait-free", feature = "keys-64"))]
            Self::WaitFree { key_len: ..=FLOE_MAX_KEY_LEN } => action.with(Table::WaitFree64),
            _ => Err(FLOE_BAD_LENGTH)?,
        })
    }
}

/// What every table is made from.
pub(crate) struct Parts {
    pub(crate) sizing: Sizing,
    pub(crate) seed: Seed,
    pub(crate) domain: &'static floe::Domain<'static>,
}

impl WithType for Parts {
    type Output = Table;

    fn with<const WORDS: usize, B: floe::Buckets>(
        self,
        wrap: fn(Keyed<WORDS, B>) -> Table,
    ) -> Table {
        wrap(floe::Map::with_sizing_and_hasher(self.sizing, self.seed, self.domain))
    }
}

/// Evaluates `$body` with `$map` bound to the table's map, whichever type that has. A map of objects
/// can have an arm of its own.
macro_rules! with_map {
    ($table:expr, $map:ident => $body:expr) => {
        with_map!($table, $map => $body, objects => {
            let $map = &objects.map;
            $body
        })
    };
    ($table:expr, $map:ident => $body:expr, $objects:pat => $other:expr) => {
        match $table {
            $crate::table::Table::Keys8($map) => $body,
            #[cfg(feature = "keys-16")]
            $crate::table::Table::Keys16($map) => $body,
            #[cfg(feature = "keys-40")]
            $crate::table::Table::Keys40($map) => $body,
            #[cfg(feature = "keys-64")]
            $crate::table::Table::Keys64($map) => $body,
            #[cfg(feature = "wait-free")]
            $crate::table::Table::WaitFree8($map) => $body,
            #[cfg(all(feature = "wait-free", feature = "keys-16"))]
            $crate::table::Table::WaitFree16($map) => $body,
            #[cfg(all(feature = "wait-free", feature = "keys-40"))]
            $crate::table::Table::WaitFree40($map) => $body,
            #[cfg(all(feature = "wait-free", feature = "keys-64"))]
            $crate::table::Table::WaitFree64($map) => $body,
            #[cfg(feature = "objects")]
            $crate::table::Table::Objects($objects) => $other,
        }
    };
}
pub(crate) use with_map;

/// The same for a map with keys. For one of objects, the enclosing function fails.
macro_rules! with_keyed {
    ($table:expr, $map:ident => $body:expr) => {
        $crate::table::with_map!($table, $map => $body, _ => {
            return Err($crate::status::FLOE_WRONG_KIND);
        })
    };
}
pub(crate) use with_keyed;
