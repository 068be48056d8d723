//! The map handle, and the calls on a whole map.

use core::ffi::c_void;
use core::ptr;

use floe::{Cursor, Sizing};
use portable_atomic::{AtomicUsize, Ordering::Relaxed};

use crate::context::Context;
use crate::domain::Domain;
use crate::extensible::Extensible;
use crate::key::Seed;
use crate::status::{
    FLOE_BAD_LENGTH, FLOE_BUSY, FLOE_MORE, FLOE_NULL, FLOE_OK, Result, Status, construct, put,
    required, status_of,
};
use crate::table::{Table, with_map};

/// A map from keys of one length to 64-bit values, which any number of contexts use at once.
pub struct Map {
    pub(crate) domain: &'static Domain,
    pub(crate) key_len: usize,
    pub(crate) table: Table,
    /// Scans under way. Relaxed: it is there for a scan's own callback, on the same thread.
    scans: AtomicUsize,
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

/// The shape of a map.
#[repr(C)]
pub struct MapStats {
    /// Set it to `sizeof(floe_map_stats)`. It comes back as the number of bytes filled.
    pub size: usize,
    /// As floe_map_len.
    pub entries: usize,
    /// The size of the bucket array, which is 0 until the first write.
    pub buckets: usize,
    /// The most entries in one bucket. Far above 20, it points to an attacked hash.
    pub longest_chain: usize,
    /// Times the table has begun to double.
    pub grows: usize,
    /// Times the table has begun to halve.
    pub shrinks: usize,
}

// SAFETY: nothing but words.
unsafe impl Extensible for MapStats {}

/// Sees one entry of a scan. `key` is aligned to 8 bytes, and valid until the visitor returns.
pub type Visitor = Option<unsafe extern "C" fn(user: *mut c_void, key: *const c_void, value: u64)>;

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
    // SAFETY: the contract. The domain outlives its members.
    unsafe {
        construct(map, || {
            let domain: &'static Domain = required(domain)?;
            let MapOptions { key_len, min_buckets, max_buckets, seed, .. } =
                MapOptions::read(options)?;
            let max_buckets = if max_buckets == 0 { usize::MAX } else { max_buckets };
            let sizing = Sizing::new().min_buckets(min_buckets).max_buckets(max_buckets);
            domain.admit(|inner| {
                let table = Table::new(key_len, sizing, Seed(seed), inner);
                Ok(Map { domain, key_len, table: table.ok_or(FLOE_BAD_LENGTH)?, scans: 0.into() })
            })
        })
    }
}

/// Frees a map, but nothing that its values point to. Call this from a thread.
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

/// Gives the number of entries, which is exact when no write is running. Fit for handlers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_len(map: *const Map, len: *mut usize) -> Status {
    // SAFETY: the contract.
    status_of(|| unsafe { put(len, with_map!(&required(map)?.table, map => map.len())) })
}

/// Visits the entries of the next `buckets` buckets, one at least, and moves `*cursor` on.
///
/// Start with `*cursor` 0, and call again while it gives FLOE_MORE; at the end it is 0 again. A key
/// that is present throughout is visited exactly once, whatever resizes or ticks come between.
/// The visitor may use `cx` for anything but to tick, go offline or free it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_scan(
    map: *const Map,
    cx: *mut Context,
    cursor: *mut u64,
    buckets: usize,
    visitor: Visitor,
    user: *mut c_void,
) -> Status {
    // SAFETY: the contract. `enter` has checked `cx`, taken its turn and passed on its context.
    unsafe {
        enter(map, cx, |map, inner| {
            let (from, visitor) =
                (Cursor::from_bits(*required(cursor)?), visitor.ok_or(FLOE_NULL)?);
            let visit = |key, value| (*cx).turns.lend(inner, || visitor(user, key, value));
            map.scans.add(1, Relaxed);
            let next = with_map!(&map.table, map => {
                map.scan(from, buckets, |key, &value| visit(ptr::from_ref(key).cast(), value), inner)
            });
            map.scans.sub(1, Relaxed);
            cursor.write(next.unwrap_or(Cursor::START).to_bits());
            Ok(if next.is_some() { FLOE_MORE } else { FLOE_OK })
        })
    }
}

/// Does one bounded step of resizing, and gives FLOE_MORE while another would help.
///
/// Threads' writes do this by themselves. Call it from a thread if mostly handlers write.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_maintain(map: *mut Map, cx: *mut Context) -> Status {
    // SAFETY: the contract.
    unsafe {
        enter(map, cx, |map, cx| {
            Ok(if with_map!(&map.table, map => map.maintain(cx)) { FLOE_MORE } else { FLOE_OK })
        })
    }
}

/// Sets aside room for handlers to make `writes` writes between ticks.
///
/// It replaces the map's earlier number. Call it from a thread.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_reserve_for_interrupts(
    map: *mut Map,
    cx: *mut Context,
    writes: usize,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        enter(map, cx, |map, cx| {
            let reserved = with_map!(&map.table, map => map.reserve_for_interrupts(writes, cx));
            reserved.map(|()| FLOE_OK).map_err(|error| map.domain.explain(error))
        })
    }
}

/// Fills `stats`. It walks the whole table.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_get_stats(
    map: *const Map,
    cx: *mut Context,
    stats: *mut MapStats,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        enter(map, cx, |map, cx| {
            let floe::MapStats { entries, buckets, longest_chain, grows, shrinks, .. } =
                with_map!(&map.table, map => map.stats(cx));
            let size = size_of::<MapStats>();
            MapStats { size, entries, buckets, longest_chain, grows, shrinks }.write(stats)
        })
    }
}
