//! A heap over the caller's buffer, which holds the heap's own state too.

use core::alloc::{GlobalAlloc, Layout};
use core::ffi::c_void;
use core::ptr;

use floe::RegionArena;
use portable_atomic::{AtomicUsize, Ordering::Relaxed};

use crate::allocator::Allocator;
use crate::extensible::Extensible;
use crate::status::{FLOE_BAD_LENGTH, FLOE_NULL, Status, status_of};

/// What a heap's `user` points to.
struct State {
    arena: RegionArena,
    /// Of the arena's region.
    bytes: usize,
}

/// The most bytes of a buffer that are not given to its arena.
pub(crate) const STATE_BYTES: usize = size_of::<State>() + align_of::<State>();

/// The `allocate` of every such heap, once there is one. Naming the function would link the arena
/// into every program. Relaxed: whatever passed a heap on has passed this on too.
static ALLOCATE: AtomicUsize = AtomicUsize::new(0);

/// The size of the region, if `allocator` is a heap over a buffer; or else `usize::MAX`.
///
/// # Safety
/// `allocator` can be used.
pub(crate) unsafe fn buffer_size(allocator: &Allocator) -> usize {
    match allocator.allocate {
        // SAFETY: that callback works only with such a `user`.
        Some(it) if it as usize == ALLOCATE.load(Relaxed) => unsafe {
            (*allocator.user.cast::<State>()).bytes
        },
        _ => usize::MAX,
    }
}

unsafe extern "C" fn allocate(state: *mut c_void, bytes: usize, align: usize) -> *mut c_void {
    match Layout::from_size_align(bytes, align) {
        // SAFETY: `state` is the one that came with this callback, and the size is not zero.
        Ok(layout) if bytes > 0 => unsafe { (*state.cast::<State>()).arena.alloc(layout).cast() },
        _ => ptr::null_mut(),
    }
}

unsafe extern "C" fn free(state: *mut c_void, block: *mut c_void, bytes: usize, align: usize) {
    // SAFETY: `allocate` gave this block for these numbers, so they make a layout.
    unsafe {
        let layout = Layout::from_size_align_unchecked(bytes, align);
        (*state.cast::<State>()).arena.dealloc(block.cast(), layout);
    }
}

/// Fills `allocator`, whose `size` must be set, with a heap over `bytes` bytes at `buffer`.
///
/// The buffer needs no alignment, and is floe's until every domain on it is freed. One too small for
/// the heap's own index gives FLOE_BAD_LENGTH. The heap takes a spin lock, so under a priority
/// scheduler it must be called with preemption off. Interrupt contexts never call it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_allocator_init(
    allocator: *mut Allocator,
    buffer: *mut c_void,
    bytes: usize,
) -> Status {
    // SAFETY: the contract gives us the buffer. The state lies aligned within its first
    // `STATE_BYTES`, and the region is the rest.
    status_of(|| unsafe {
        Allocator::size_at(allocator)?;
        if buffer.is_null() {
            return Err(FLOE_NULL);
        }
        if !(STATE_BYTES..=isize::MAX as usize).contains(&bytes) {
            return Err(FLOE_BAD_LENGTH);
        }
        let region = buffer.byte_add(STATE_BYTES).cast();
        let arena: RegionArena = RegionArena::new();
        arena
            .add(core::slice::from_raw_parts_mut(region, bytes - STATE_BYTES))
            .or(Err(FLOE_BAD_LENGTH))?;
        let user = buffer.byte_add(buffer.addr().wrapping_neg() % align_of::<State>());
        user.cast::<State>().write(State { arena, bytes: bytes - STATE_BYTES });
        let size = size_of::<Allocator>();
        let heap = Allocator { size, user, allocate: Some(allocate), free: Some(free) };
        ALLOCATE.store(heap.allocate.map_or(0, |it| it as usize), Relaxed);
        heap.write(allocator)
    })
}

/// The arena's crate links `alloc`, which wants a global allocator. Nothing calls it.
struct NoHeap;

#[global_allocator]
static NO_HEAP: NoHeap = NoHeap;

// SAFETY: it gives no block.
unsafe impl GlobalAlloc for NoHeap {
    unsafe fn alloc(&self, _: Layout) -> *mut u8 {
        ptr::null_mut()
    }

    unsafe fn dealloc(&self, _: *mut u8, _: Layout) {}
}
