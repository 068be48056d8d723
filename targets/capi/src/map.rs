//! The map handle: making one, entering it and freeing it.

use floe::Sizing;
use portable_atomic::{AtomicUsize, Ordering::Relaxed};

use crate::context::Context;
use crate::domain::Domain;
use crate::extensible::Extensible;
use crate::key::Seed;
use crate::status::{
    FLOE_BAD_LENGTH, FLOE_BUSY, FLOE_OK, FLOE_WRONG_KIND, Result, Status, construct, required,
    status_of,
};
use crate::table::{Kind, Parts, Table};

/// A map from keys of one length to 64-bit values, or of objects, for any number of contexts.
pub struct Map {
    pub(crate) domain: &'static Domain,
    /// Zero in a map of objects, and only there.
    key_len: usize,
    pub(crate) table: Table,
    /// Scans under way. Relaxed: it is there for a scan's own callback, on the same thread.
    pub(crate) scans: AtomicUsize,
}

/// How to make a map. Only `size` and `key_len` must be set.
#[repr(C)]
pub struct MapOptions {
    /// `sizeof(floe_map_options)`.
    pub size: usize,
    /// The bytes in every key, from 1 to FLOE_MAX_KEY_LEN. For integer keys, 8.
    pub key_len: usize,
    /// The buckets to start at and never go below, rounded up to a power of two.
    pub min_buckets: usize,
    /// The buckets never to go above, rounded down; 0 for no limit. It wins over the minimum.
    pub max_buckets: usize,
    /// Varies the hash. Make it random if others choose the keys.
    pub seed: u64,
}

// SAFETY: integers, of which the four words end on a multiple of 8 bytes.
unsafe impl Extensible for MapOptions {}

impl Map {
    /// The body of a constructor. `make` gets the options' key length.
    ///
    /// # Safety
    /// The contract.
    pub(crate) unsafe fn create(
        domain: *mut Domain,
        options: *const MapOptions,
        map: *mut *mut Self,
        make: impl FnOnce(usize, Parts) -> Result<Table>,
    ) -> Status {
        // SAFETY: the contract. The domain outlives its members.
        unsafe {
            construct(map, || {
                let domain: &'static Domain = required(domain)?;
                let MapOptions { key_len, min_buckets, max_buckets, seed, .. } =
                    MapOptions::read(options)?;
                let max_buckets = if max_buckets == 0 { usize::MAX } else { max_buckets };
                let sizing = Sizing::new().min_buckets(min_buckets).max_buckets(max_buckets);
                domain.admit(|inner| {
                    let table = make(key_len, Parts { sizing, seed: Seed(seed), domain: inner })?;
                    Ok(Self { domain, key_len, table, scans: 0.into() })
                })
            })
        }
    }

    #[inline]
    pub(crate) fn check_key_len(&self, key_len: usize) -> Result<()> {
        if key_len == self.key_len {
            return Ok(());
        }
        core::hint::cold_path();
        Err(if self.key_len == 0 { FLOE_WRONG_KIND } else { FLOE_BAD_LENGTH })
    }
}

/// The body of a call that takes a map and a context.
///
/// # Safety
/// The contract.
#[inline]
pub(crate) unsafe fn enter(
    map: *const Map,
    cx: *const Context,
    body: impl FnOnce(&Map, &floe::Context<'static>) -> Result<Status>,
) -> Status {
    status_of(|| {
        // SAFETY: the contract.
        let (map, cx) = unsafe { (required(map)?, required(cx)?) };
        cx.within(map.domain, |cx| body(map, cx))
    })
}

/// Makes an empty map. Call this from a thread.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_new(
    domain: *mut Domain,
    options: *const MapOptions,
    map: *mut *mut Map,
) -> Status {
    let make = |key_len, parts| Kind::LockFree { key_len }.choose(parts);
    // SAFETY: the contract.
    unsafe { Map::create(domain, options, map, make) }
}

/// Makes an empty map whose inserts and removes are wait-free too, and slower: each copies a bucket.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_new_wait_free(
    domain: *mut Domain,
    options: *const MapOptions,
    map: *mut *mut Map,
) -> Status {
    let make = |key_len, parts| Kind::WaitFree { key_len }.choose(parts);
    // SAFETY: the contract.
    unsafe { Map::create(domain, options, map, make) }
}

/// Frees a map and its objects, but nothing that values point to. Call this from a thread.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_free(map: *mut Map) -> Status {
    // SAFETY: the contract, by which no other call on the map is running.
    status_of(|| unsafe {
        if required(map)?.scans.load(Relaxed) != 0 {
            return Err(FLOE_BUSY);
        }
        Domain::dismiss((*map).domain, map);
        Ok(FLOE_OK)
    })
}
