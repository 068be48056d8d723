//! The calls on a whole map.

use core::ffi::c_void;
use core::ptr;

use floe::Cursor;
use portable_atomic::Ordering::Relaxed;

use crate::context::Context;
use crate::extensible::Extensible;
use crate::map::{Map, enter};
use crate::status::{FLOE_MORE, FLOE_NULL, FLOE_OK, Status, put, required, status_of};
use crate::table::{Table, with_map};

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
///
/// In a map of objects, `key` is the object's own, and `value` is the object's address.
pub type Visitor = Option<unsafe extern "C" fn(user: *mut c_void, key: *const c_void, value: u64)>;

/// The body of a call that has nothing to report but an error.
///
/// # Safety
/// The contract.
#[inline]
unsafe fn change(
    map: *const Map,
    cx: *const Context,
    body: impl FnOnce(&Table, &floe::Context<'static>) -> Result<(), floe::Error>,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        enter(map, cx, |map, cx| {
            body(&map.table, cx).map(|()| FLOE_OK).map_err(|error| map.domain.explain(error))
        })
    }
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
            let next = with_map!(
                &map.table,
                map => map.scan(from, buckets, |key, &value| {
                    visit(ptr::from_ref(key).cast(), value);
                }, inner),
                objects => objects.map.scan(from, buckets, |key, held| {
                    visit(key.key, held.object.expose_provenance() as u64);
                }, inner)
            );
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
        change(map, cx, |table, cx| with_map!(table, map => map.reserve_for_interrupts(writes, cx)))
    }
}

/// Grows the table to suit `additional` more entries, and keeps it so. Call it from a thread.
///
/// Inserts may still need memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_reserve(
    map: *mut Map,
    cx: *mut Context,
    additional: usize,
) -> Status {
    // SAFETY: the contract.
    unsafe { change(map, cx, |table, cx| with_map!(table, map => map.reserve(additional, cx))) }
}

/// Sets aside the memory for `entries` entries. Call it from a thread.
///
/// While the map has no more than that, no thread's write gives FLOE_FULL or calls the allocator,
/// whatever the keys. FLOE_NOT_TICKED can still come. It replaces the earlier number; 0 ends it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_guarantee(
    map: *mut Map,
    cx: *mut Context,
    entries: usize,
) -> Status {
    // SAFETY: the contract.
    unsafe { change(map, cx, |table, cx| with_map!(table, map => map.guarantee(entries, cx))) }
}

/// Shrinks the table to the least that suits its entries. Call it from a thread.
///
/// It undoes floe_map_reserve. The memory returns at later ticks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_shrink_to_fit(map: *mut Map, cx: *mut Context) -> Status {
    // SAFETY: the contract.
    unsafe { change(map, cx, |table, cx| with_map!(table, map => map.shrink_to_fit(cx))) }
}

/// Removes every entry, one by one. Those that others add meanwhile may stay.
///
/// What it has removed before an error stays removed: tick, and call it again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_clear(map: *mut Map, cx: *mut Context) -> Status {
    // SAFETY: the contract.
    unsafe { change(map, cx, |table, cx| with_map!(table, map => map.clear(cx))) }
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
