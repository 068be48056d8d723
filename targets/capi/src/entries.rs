//! The calls on one key. All answer alike: whether the key was there, and with what value.

use core::ffi::c_void;

use crate::context::Context;
use crate::key::Key;
use crate::map::{Map, enter};
use crate::status::{FLOE_ABSENT, FLOE_BAD_LENGTH, FLOE_NULL, FLOE_PRESENT, Status};
use crate::table::{Table, with_map};

/// Checks the arguments, runs `operation`, and reports the value that it found.
///
/// # Safety
/// The contract.
#[inline]
unsafe fn at_key(
    map: *const Map,
    cx: *mut Context,
    key: *const c_void,
    key_len: usize,
    found: *mut u64,
    operation: impl FnOnce(&Table, &[u8], &floe::Context<'static>) -> Result<Option<u64>, floe::Error>,
) -> Status {
    // SAFETY: the contract. The key's borrow ends before `found`, which may overlap it, is written.
    unsafe {
        enter(map, cx, |map, cx| {
            if key.is_null() {
                return Err(FLOE_NULL);
            }
            if key_len != map.key_len {
                return Err(FLOE_BAD_LENGTH);
            }
            let outcome =
                operation(&map.table, core::slice::from_raw_parts(key.cast(), key_len), cx);
            let Some(value) = outcome.map_err(|error| map.domain.explain(error))? else {
                return Ok(FLOE_ABSENT);
            };
            if !found.is_null() {
                found.write(value);
            }
            Ok(FLOE_PRESENT)
        })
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
        at_key(map, cx, key, key_len, found, |table, key, cx| {
            Ok(with_map!(table, map => map.get(&Key::new(key), cx).copied()))
        })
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
        at_key(map, cx, key, key_len, found, |table, key, cx| {
            Ok(with_map!(table, map => map.insert(Key::new(key), value, cx)?.copied()))
        })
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
        at_key(map, cx, key, key_len, found, |table, key, cx| {
            Ok(with_map!(table, map => map.insert_if_absent(Key::new(key), value, cx)?.copied()))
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
        at_key(map, cx, key, key_len, found, |table, key, cx| {
            Ok(with_map!(table, map => map.remove(&Key::new(key), cx)?.copied()))
        })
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
