//! The caller's two callbacks, as an allocator for floe and for the handles.

use core::alloc::{GlobalAlloc, Layout};
use core::ffi::c_void;
use core::ptr;

use portable_atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use crate::extensible::Extensible;
use crate::status::{FLOE_FULL, FLOE_MISALIGNED, FLOE_NULL, Result, Status};

/// Where a domain gets all of its memory, the handles included.
///
/// Any thread that uses the domain may call these, several at once. Interrupt contexts never do.
#[repr(C)]
pub struct Allocator {
    /// `sizeof(floe_allocator)`.
    pub size: usize,
    /// The callbacks' first argument.
    pub user: *mut c_void,
    /// Returns `bytes` bytes, never 0, aligned to `align`, a power of two up to 64. NULL refuses.
    pub allocate:
        Option<unsafe extern "C" fn(user: *mut c_void, bytes: usize, align: usize) -> *mut c_void>,
    /// Takes back a block, with the `bytes` and `align` that it was allocated with.
    pub free: Option<
        unsafe extern "C" fn(user: *mut c_void, block: *mut c_void, bytes: usize, align: usize),
    >,
}

// SAFETY: four words, of which the pointers may be null.
unsafe impl Extensible for Allocator {}

/// An [`Allocator`] that has both callbacks.
pub(crate) struct Heap {
    user: *mut c_void,
    allocate: unsafe extern "C" fn(*mut c_void, usize, usize) -> *mut c_void,
    free: unsafe extern "C" fn(*mut c_void, *mut c_void, usize, usize),
    /// Whether a block was ever misaligned. Relaxed: it only chooses between two errors.
    misaligned: AtomicBool,
    /// Bytes held only to align blocks. Relaxed: only statistics read it.
    padding: AtomicUsize,
    /// The bytes that the callbacks may still be asked for, if there is a limit. Unlike floe's own, it
    /// covers the handles and the padding. Relaxed: it guards no data.
    allowance: Option<AtomicUsize>,
}

// SAFETY: `Allocator` tells the caller that any thread may call the callbacks.
unsafe impl Sync for Heap {}

impl Heap {
    /// # Safety
    /// The callbacks behave as [`Allocator`] says, for as long as the heap is used.
    pub(crate) unsafe fn new(allocator: &Allocator, limit: usize) -> Result<Self> {
        let (allocate, free) = allocator.allocate.zip(allocator.free).ok_or(FLOE_NULL)?;
        let (misaligned, padding) = (false.into(), 0.into());
        let allowance = (limit != usize::MAX).then(|| limit.into());
        Ok(Self { user: allocator.user, allocate, free, misaligned, padding, allowance })
    }

    /// Calls `allocate`, within the limit.
    fn take(&self, bytes: usize, align: usize) -> *mut c_void {
        let spend = |left: &AtomicUsize| {
            left.fetch_update(Relaxed, Relaxed, |it| it.checked_sub(bytes)).is_ok()
        };
        if !self.allowance.as_ref().is_none_or(spend) {
            return ptr::null_mut();
        }
        // SAFETY: the promise made to `new`.
        let block = unsafe { (self.allocate)(self.user, bytes, align) };
        if block.is_null() {
            self.refund(bytes);
        }
        block
    }

    /// # Safety
    /// `block` is from [`take`](Self::take) with these numbers, and is not used again.
    unsafe fn give_back(&self, block: *mut c_void, bytes: usize, align: usize) {
        // SAFETY: the promise made to `new`, and the caller's.
        unsafe { (self.free)(self.user, block, bytes, align) };
        self.refund(bytes);
    }

    fn refund(&self, bytes: usize) {
        self.allowance.as_ref().inspect(|left| left.add(bytes, Relaxed));
    }

    /// The bytes that the callbacks have given beyond what was asked of this heap.
    pub(crate) fn padding(&self) -> usize {
        self.padding.load(Relaxed)
    }

    /// The status for a refusal, which is `otherwise` unless the allocator is at fault.
    pub(crate) fn blame(&self, otherwise: Status) -> Status {
        if self.misaligned.load(Relaxed) { FLOE_MISALIGNED } else { otherwise }
    }

    /// Uninitialised room for a handle.
    pub(crate) fn room_for<T>(&self) -> Result<*mut T> {
        const { assert!(size_of::<T>() > 0) };
        // SAFETY: the size is not zero.
        let room = unsafe { self.alloc(Layout::new::<T>()) };
        if room.is_null() { Err(self.blame(FLOE_FULL)) } else { Ok(room.cast()) }
    }

    /// # Safety
    /// `room` is from this heap's [`room_for`](Self::room_for), and is not used again.
    pub(crate) unsafe fn release<T>(&self, room: *mut T) {
        // SAFETY: the caller's promise.
        unsafe { self.dealloc(room.cast(), Layout::new::<T>()) };
    }
}

/// The most that the callbacks are asked for. floe pads the few blocks that need more.
const MAX_ALIGN: usize = 64;

/// What to ask the callbacks for: `layout`, or room to find it in behind a word.
fn padded(layout: Layout) -> (usize, usize) {
    match layout.align() {
        align @ ..=MAX_ALIGN => (layout.size(), align),
        // No overflow: neither is above half of the address space.
        align => (layout.size() + align, MAX_ALIGN),
    }
}

// SAFETY: the callbacks promise what this trait does, and the alignment is checked besides.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let (bytes, align) = padded(layout);
        let start = self.take(bytes, align);
        if start.addr() & (align - 1) != 0 {
            self.misaligned.store(true, Relaxed);
            // SAFETY: the block was allocated just now, with these numbers.
            unsafe { self.give_back(start, bytes, align) };
            return ptr::null_mut();
        }
        if start.is_null() || align == layout.align() {
            return start.cast();
        }
        self.padding.add(layout.align(), Relaxed);
        // SAFETY: the step is from `MAX_ALIGN` to the padding, so the word and the block both fit.
        unsafe {
            let block = start.byte_add(layout.align() - (start.addr() & (layout.align() - 1)));
            block.cast::<*mut c_void>().sub(1).write(start);
            block.cast()
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let (bytes, align) = padded(layout);
        // SAFETY: the caller's promise that the block is from `alloc` with this layout. So a padded
        // one has its start in the word before it.
        unsafe {
            let mut start = block.cast();
            if align != layout.align() {
                self.padding.sub(layout.align(), Relaxed);
                start = *block.cast::<*mut c_void>().sub(1);
            }
            self.give_back(start, bytes, align);
        }
    }
}
