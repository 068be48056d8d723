//! The caller's two callbacks, as an allocator for floe and for the handles.

use core::alloc::{GlobalAlloc, Layout};
use core::ffi::c_void;
use core::ptr;

use portable_atomic::{AtomicBool, Ordering::Relaxed};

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
}

// SAFETY: `Allocator` tells the caller that any thread may call the callbacks.
unsafe impl Sync for Heap {}

impl Heap {
    /// # Safety
    /// The callbacks behave as [`Allocator`] says, for as long as the heap is used.
    pub(crate) unsafe fn new(allocator: &Allocator) -> Result<Self> {
        let (allocate, free) = allocator.allocate.zip(allocator.free).ok_or(FLOE_NULL)?;
        Ok(Self { user: allocator.user, allocate, free, misaligned: AtomicBool::new(false) })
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

// SAFETY: the callbacks promise what this trait does, and the alignment is checked besides.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the promise made to `new`.
        let block =
            unsafe { (self.allocate)(self.user, layout.size(), layout.align()) }.cast::<u8>();
        if block.addr() & (layout.align() - 1) == 0 {
            return block;
        }
        self.misaligned.store(true, Relaxed);
        // SAFETY: the block was allocated just now, with this layout.
        unsafe { self.dealloc(block, layout) };
        ptr::null_mut()
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the promise made to `new`, and the caller's that the block has this layout.
        unsafe { (self.free)(self.user, block.cast(), layout.size(), layout.align()) };
    }
}
