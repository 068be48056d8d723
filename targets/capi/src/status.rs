//! What every call returns. The numbers are part of the ABI: add to them, and change none.

use core::ffi::c_char;

/// The outcome of a call. Negative ones are errors, and later versions may add more of those.
pub type Status = i32;

/// Done.
pub const FLOE_OK: Status = 0;
/// The key was not in the map when the call took effect.
pub const FLOE_ABSENT: Status = 1;
/// The key was in the map when the call took effect.
pub const FLOE_PRESENT: Status = 2;
/// Done, and another call has more to do.
pub const FLOE_MORE: Status = 3;
/// The key was in the map with another value than the one expected, so nothing changed.
pub const FLOE_DIFFERENT: Status = 4;

/// The allocator refused, and no memory is waiting to be reclaimed.
pub const FLOE_FULL: Status = -1;
/// The allocator refused while memory waits for a tick, or a flush left some. The domain's stats say whose.
pub const FLOE_NOT_TICKED: Status = -2;
/// An interrupt context found the reserve empty. A thread's tick refills it.
pub const FLOE_RESERVE_EMPTY: Status = -3;
/// The number asked for is beyond what a table or a reserve can hold.
pub const FLOE_TOO_LARGE: Status = -4;
/// A handle, callback or other required pointer is NULL.
pub const FLOE_NULL: Status = -5;
/// A key's length or a struct's `size` is wrong.
pub const FLOE_BAD_LENGTH: Status = -6;
/// This library lacks a field that a struct sets, or was built without this kind of map.
pub const FLOE_UNSUPPORTED: Status = -7;
/// The allocator has returned memory that is not aligned as asked.
pub const FLOE_MISALIGNED: Status = -8;
/// The context belongs to another domain.
pub const FLOE_FOREIGN_CONTEXT: Status = -9;
/// The call needs the other kind of context (thread or interrupt) or of map (keys or objects).
pub const FLOE_WRONG_KIND: Status = -10;
/// The context is offline. An interrupt context is so outside its run.
pub const FLOE_OFFLINE: Status = -11;
/// The context is online already.
pub const FLOE_ONLINE: Status = -12;
/// The handle is in the middle of another call, which this one is nested in.
pub const FLOE_BUSY: Status = -13;
/// The domain still has maps or contexts.
pub const FLOE_IN_USE: Status = -14;

/// A static sentence in English for any status. Fit for handlers.
#[unsafe(no_mangle)]
pub extern "C" fn floe_status_message(status: Status) -> *const c_char {
    let message = match status {
        FLOE_OK => c"done",
        FLOE_ABSENT => c"the key was absent",
        FLOE_PRESENT => c"the key was present",
        FLOE_MORE => c"there is more to do",
        FLOE_DIFFERENT => c"the key had another value",
        FLOE_FULL => c"out of memory: the heap is full",
        FLOE_NOT_TICKED => c"out of memory: a context has not ticked",
        FLOE_RESERVE_EMPTY => c"out of memory: the interrupt reserve is empty",
        FLOE_TOO_LARGE => c"the capacity asked for is too large",
        FLOE_NULL => c"a required pointer is NULL",
        FLOE_BAD_LENGTH => c"a key's length or a struct's size is wrong",
        FLOE_UNSUPPORTED => c"this library lacks the field or the kind of map asked for",
        FLOE_MISALIGNED => c"the allocator ignored the alignment asked for",
        FLOE_FOREIGN_CONTEXT => c"the context belongs to another domain",
        FLOE_WRONG_KIND => c"the context or the map is of the wrong kind",
        FLOE_OFFLINE => c"the context is offline",
        FLOE_ONLINE => c"the context is online already",
        FLOE_BUSY => c"the handle is in the middle of another call",
        FLOE_IN_USE => c"the domain still has maps or contexts",
        _ => c"unknown status",
    };
    message.as_ptr()
}

/// A value, or a negative status.
pub(crate) type Result<T> = core::result::Result<T, Status>;

/// Lets the body of an exported function use `?`.
#[inline]
pub(crate) fn status_of(body: impl FnOnce() -> Result<Status>) -> Status {
    body().unwrap_or_else(|error| error)
}

/// Borrows what a required pointer points to.
///
/// # Safety
/// `pointer` is null, or valid for `'a`.
#[inline]
pub(crate) unsafe fn required<'a, T>(pointer: *const T) -> Result<&'a T> {
    // SAFETY: the caller's promise.
    unsafe { pointer.as_ref() }.ok_or(FLOE_NULL)
}

/// Stores a value in a required output, which may be uninitialised.
///
/// # Safety
/// `output` is null or writable.
#[inline]
pub(crate) unsafe fn put<T>(output: *mut T, value: T) -> Result<Status> {
    if output.is_null() {
        return Err(FLOE_NULL);
    }
    // SAFETY: the caller's promise.
    unsafe { output.write(value) };
    Ok(FLOE_OK)
}

/// The body of a constructor: stores the handle that `make` gives, or null if it fails.
///
/// # Safety
/// `output` is null or writable.
pub(crate) unsafe fn construct<T>(
    output: *mut *mut T,
    make: impl FnOnce() -> Result<*mut T>,
) -> Status {
    // SAFETY: the caller's promise.
    status_of(|| unsafe {
        put(output, core::ptr::null_mut())?;
        put(output, make()?)
    })
}
