//! The calls on one key. All answer alike: whether the key was there, and with what value.

use core::ffi::c_void;

use crate::context::Context;
use crate::key::Key;
use crate::map::{Map, enter};
use crate::status::{FLOE_ABSENT, FLOE_NULL, FLOE_PRESENT, Result, Status};
use crate::table::with_keyed;

/// A status, and what goes in `*found`.
type Answer = Result<(Status, Option<u64>)>;

/// Checks the arguments, runs `operation`, and passes on its answer.
///
/// # Safety
/// The contract.
#[inline]
pub(crate) unsafe fn at_key(
    map: *const Map,
    cx: *mut Context,
    key: *const c_void,
    key_len: usize,
    found: *mut u64,
    operation: impl FnOnce(&Map, &[u8], &floe::Context<'static>) -> Answer,
) -> Status {
    // SAFETY: the contract. The key's borrow ends before `found`, which may overlap it, is written.
    unsafe {
        enter(map, cx, |map, cx| {
            if key.is_null() {
                return Err(FLOE_NULL);
            }
            map.check_key_len(key_len)?;
            let (status, value) =
                operation(map, core::slice::from_raw_parts(key.cast(), key_len), cx)?;
            if let (Some(value), false) = (value, found.is_null()) {
                found.write(value);
            }
            Ok(status)
        })
    }
}

/// The answer of a call that found `value`.
#[inline]
fn had(value: Option<&u64>) -> Answer {
    Ok(value.map_or((FLOE_ABSENT, None), |&value| (FLOE_PRESENT, Some(value))))
}

impl Map {
    /// The same for a write, which may have failed.
    #[inline]
    fn wrote(&self, result: core::result::Result<Option<&u64>, impl Into<floe::Error>>) -> Answer {
        had(result.map_err(|error| self.domain.explain(error.into()))?)
    }
}

/// Looks up a key. Wait-free.
///
/// This and the three writes below give FLOE_ABSENT, or FLOE_PRESENT and the value that the key
/// had in `*found`, which is optional. `key_len` must be the map's. `key` needs no alignment.
#[unsafe(no_mangle)]
#[inline(never)]
pub unsafe extern "C" fn floe_map_get(
    map: *const Map,
    cx: *mut Context,
    key: *const c_void,
    key_len: usize,
    found: *mut u64,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        at_key(
            map,
            cx,
            key,
            key_len,
            found,
            |map, key, cx| with_keyed!(&map.table, table => had(table.get(&Key::new(key), cx))),
        )
    }
}

/// Sets a key's value, whether or not it has one. Lock-free.
#[unsafe(no_mangle)]
#[inline(never)]
pub unsafe extern "C" fn floe_map_insert(
    map: *mut Map,
    cx: *mut Context,
    key: *const c_void,
    key_len: usize,
    value: u64,
    found: *mut u64,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        at_key(
            map,
            cx,
            key,
            key_len,
            found,
            |map, key, cx| with_keyed!(&map.table, table => map.wrote(table.insert(Key::new(key), value, cx))),
        )
    }
}

/// Sets a key's value unless it has one, so FLOE_ABSENT means that `value` went in. Lock-free.
#[unsafe(no_mangle)]
#[inline(never)]
pub unsafe extern "C" fn floe_map_insert_if_absent(
    map: *mut Map,
    cx: *mut Context,
    key: *const c_void,
    key_len: usize,
    value: u64,
    found: *mut u64,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        at_key(map, cx, key, key_len, found, |map, key, cx| {
            with_keyed!(
                &map.table,
                table => map.wrote(table.insert_if_absent(Key::new(key), value, cx))
            )
        })
    }
}

/// Removes a key. Of calls that race to remove one entry, one gets FLOE_PRESENT. Lock-free.
#[unsafe(no_mangle)]
#[inline(never)]
pub unsafe extern "C" fn floe_map_remove(
    map: *mut Map,
    cx: *mut Context,
    key: *const c_void,
    key_len: usize,
    found: *mut u64,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        at_key(
            map,
            cx,
            key,
            key_len,
            found,
            |map, key, cx| with_keyed!(&map.table, table => map.wrote(table.remove(&Key::new(key), cx))),
        )
    }
}

/// floe_map_get with the 8 bytes of an integer as the key.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_get_u64(
    map: *const Map,
    cx: *mut Context,
    key: u64,
    found: *mut u64,
) -> Status {
    // SAFETY: the contract.
    unsafe { floe_map_get(map, cx, (&raw const key).cast(), size_of::<u64>(), found) }
}

/// floe_map_insert with the 8 bytes of an integer as the key.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_insert_u64(
    map: *mut Map,
    cx: *mut Context,
    key: u64,
    value: u64,
    found: *mut u64,
) -> Status {
    // SAFETY: the contract.
    unsafe { floe_map_insert(map, cx, (&raw const key).cast(), size_of::<u64>(), value, found) }
}

/// floe_map_insert_if_absent with the 8 bytes of an integer as the key.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_insert_if_absent_u64(
    map: *mut Map,
    cx: *mut Context,
    key: u64,
    value: u64,
    found: *mut u64,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        floe_map_insert_if_absent(map, cx, (&raw const key).cast(), size_of::<u64>(), value, found)
    }
}

/// floe_map_remove with the 8 bytes of an integer as the key.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_remove_u64(
    map: *mut Map,
    cx: *mut Context,
    key: u64,
    found: *mut u64,
) -> Status {
    // SAFETY: the contract.
    unsafe { floe_map_remove(map, cx, (&raw const key).cast(), size_of::<u64>(), found) }
}
