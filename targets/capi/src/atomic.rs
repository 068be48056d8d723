//! The calls that change a key according to the value that it has.

use core::ffi::c_void;

use floe::{Action, Computed};

use crate::context::Context;
use crate::entries::at_key;
use crate::key::Key;
use crate::map::Map;
use crate::status::{FLOE_ABSENT, FLOE_DIFFERENT, FLOE_PRESENT, Status};
use crate::table::with_keyed;

/// As data, so that all share one copy of each table's write.
#[derive(Clone, Copy)]
enum Change {
    Add(u64),
    Exchange { expected: u64, desired: u64 },
    Remove { expected: u64 },
}

impl Change {
    fn decide(self, current: Option<u64>) -> Action<u64> {
        match self {
            Self::Add(addend) => Action::Put(current.unwrap_or(0).wrapping_add(addend)),
            Self::Exchange { expected, desired } if current == Some(expected) => {
                Action::Put(desired)
            }
            Self::Remove { expected } if current == Some(expected) => Action::Remove,
            _ => Action::Keep,
        }
    }

    /// # Safety
    /// The contract.
    #[inline(never)]
    unsafe fn apply(
        self,
        map: *mut Map,
        cx: *mut Context,
        key: *const c_void,
        key_len: usize,
        found: *mut u64,
    ) -> Status {
        let decide = |current: Option<&u64>| self.decide(current.copied());
        // SAFETY: the contract.
        unsafe {
            at_key(map, cx, key, key_len, found, |map, key, cx| {
                let computed = with_keyed!(
                    &map.table,
                    table => table.compute(Key::new(key), decide, cx).map_err(floe::Error::from)
                );
                Ok(match computed.map_err(|error| map.domain.explain(error))? {
                    Computed::Replaced { old, .. } | Computed::Removed(old) => {
                        (FLOE_PRESENT, Some(*old))
                    }
                    Computed::Unchanged(Some(other)) => (FLOE_DIFFERENT, Some(*other)),
                    Computed::Inserted(_) => (FLOE_ABSENT, Some(0)),
                    _ => (FLOE_ABSENT, None),
                })
            })
        }
    }
}

/// Adds to a key's value, modulo 2^64. Lock-free, also on a wait-free map.
///
/// An absent key counts as 0: it is inserted, and the call gives FLOE_ABSENT and 0 in `*found`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_fetch_add(
    map: *mut Map,
    cx: *mut Context,
    key: *const c_void,
    key_len: usize,
    addend: u64,
    found: *mut u64,
) -> Status {
    // SAFETY: the contract.
    unsafe { Change::Add(addend).apply(map, cx, key, key_len, found) }
}

/// Sets a key's value to `desired` if it is `expected`. Lock-free, also on a wait-free map.
///
/// FLOE_PRESENT means that it did. FLOE_DIFFERENT comes with the other value in `*found`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_compare_exchange(
    map: *mut Map,
    cx: *mut Context,
    key: *const c_void,
    key_len: usize,
    expected: u64,
    desired: u64,
    found: *mut u64,
) -> Status {
    // SAFETY: the contract.
    unsafe { Change::Exchange { expected, desired }.apply(map, cx, key, key_len, found) }
}

/// Removes a key if its value is `expected`. It answers as floe_map_compare_exchange does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_remove_if_equal(
    map: *mut Map,
    cx: *mut Context,
    key: *const c_void,
    key_len: usize,
    expected: u64,
    found: *mut u64,
) -> Status {
    // SAFETY: the contract.
    unsafe { Change::Remove { expected }.apply(map, cx, key, key_len, found) }
}

/// floe_map_fetch_add with the 8 bytes of an integer as the key.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_fetch_add_u64(
    map: *mut Map,
    cx: *mut Context,
    key: u64,
    addend: u64,
    found: *mut u64,
) -> Status {
    // SAFETY: the contract.
    unsafe { floe_map_fetch_add(map, cx, (&raw const key).cast(), size_of::<u64>(), addend, found) }
}

/// floe_map_compare_exchange with the 8 bytes of an integer as the key.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_compare_exchange_u64(
    map: *mut Map,
    cx: *mut Context,
    key: u64,
    expected: u64,
    desired: u64,
    found: *mut u64,
) -> Status {
    let key = (&raw const key).cast();
    // SAFETY: the contract.
    unsafe { floe_map_compare_exchange(map, cx, key, size_of::<u64>(), expected, desired, found) }
}

/// floe_map_remove_if_equal with the 8 bytes of an integer as the key.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_remove_if_equal_u64(
    map: *mut Map,
    cx: *mut Context,
    key: u64,
    expected: u64,
    found: *mut u64,
) -> Status {
    let key = (&raw const key).cast();
    // SAFETY: the contract.
    unsafe { floe_map_remove_if_equal(map, cx, key, size_of::<u64>(), expected, found) }
}
