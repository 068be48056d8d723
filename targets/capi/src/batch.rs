//! Many lookups in one call.

use core::ffi::c_void;
use core::mem::MaybeUninit;
use core::slice::from_raw_parts;

use crate::context::Context;
use crate::key::Key;
use crate::map::{Map, enter};
use crate::status::{FLOE_NULL, FLOE_OK, FLOE_TOO_LARGE, Status};
use crate::table::{Keyed, with_keyed};

/// Keys that are padded at a time, on the stack. It is as many as floe has in flight.
const CHUNK: usize = if usize::BITS >= 64 { 32 } else { 4 };

/// # Safety
/// Each key has `key_len` bytes, and each output has room for as many items as there are keys.
#[inline(never)]
unsafe fn look_up<const WORDS: usize, B: floe::Buckets>(
    table: &Keyed<WORDS, B>,
    (keys, key_len): (&[*const c_void], usize),
    (values, present): (*mut u64, *mut u8),
    cx: &floe::Context<'static>,
) {
    let mut padded = [MaybeUninit::<Key<WORDS>>::uninit(); CHUNK];
    for (chunk, first) in keys.chunks(CHUNK).zip((0..).step_by(CHUNK)) {
        // SAFETY: the caller's promise. There is one padded key, and one result, for each key.
        unsafe {
            for (room, key) in padded.iter_mut().zip(chunk) {
                room.write(Key::new(from_raw_parts(key.cast(), key_len)));
            }
            let results = table.get_batch(padded[..chunk.len()].assume_init_ref(), cx);
            for (index, value) in (first..).zip(results) {
                values.add(index).write(*value.unwrap_or(&0));
                present.add(index).write(value.is_some().into());
            }
        }
    }
}

/// Looks up `count` keys, overlapping their cache misses. Wait-free.
///
/// `present[i]` becomes 1 and `values[i]` the value of `keys[i]`, or both become 0. Each lookup is
/// atomic, but the batch is no snapshot. The outputs overlap nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_map_get_batch(
    map: *const Map,
    cx: *mut Context,
    keys: *const *const c_void,
    key_len: usize,
    count: usize,
    values: *mut u64,
    present: *mut u8,
) -> Status {
    // SAFETY: the contract, by which the three arrays have `count` items.
    unsafe {
        enter(map, cx, |map, cx| {
            if keys.is_null() || values.is_null() || present.is_null() {
                return Err(FLOE_NULL);
            }
            map.check_key_len(key_len)?;
            if count > isize::MAX as usize / size_of::<u64>() {
                return Err(FLOE_TOO_LARGE);
            }
            let keys = from_raw_parts(keys, count);
            // With no early exit, this is a few vector instructions.
            if keys.iter().fold(false, |any, key| any | key.is_null()) {
                return Err(FLOE_NULL);
            }
            with_keyed!(
                &map.table,
                table => look_up(table, (keys, key_len), (values, present), cx)
            );
            Ok(FLOE_OK)
        })
    }
}
