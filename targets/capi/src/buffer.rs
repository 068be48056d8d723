//! A heap over the caller's buffer, which holds the heap's own state too.

use core::alloc::{GlobalAlloc, Layout};
use core::ffi::c_void;
use core::ptr;

use floe::RegionArena;

use crate::allocator::Allocator;
use crate::extensible::Extensible;
use crate::status::{FLOE_BAD_LENGTH, FLOE_NULL, Status, status_of};

/// The most bytes of a buffer that are not given to its arena.
pub(crate) const STATE_BYTES: usize = size_of::<RegionArena>() + align_of::<RegionArena>();

unsafe extern "C" fn allocate(arena: *mut c_void, bytes: usize, align: usize) -> *mut c_void {
    match Layout::from_size_align(bytes, align) {
        // SAFETY: `arena` is the one that came with this callback, and the size is not zero.
        Ok(layout) if bytes > 0 => unsafe { (*arena.cast::<RegionArena>()).alloc(layout).cast() },
        _ => ptr::null_mut(),
    }
}

unsafe extern "C" fn free(arena: *mut c_void, block: *mut c_void, bytes: usize, align: usize) {
    // SAFETY: `allocate` gave this block for these numbers, so they make a layout.
    unsafe {
        let layout = Layout::from_size_align_unchecked(bytes, align);
        (*arena.cast::<RegionArena>()).dealloc(block.cast(), layout);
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
    // SAFETY: the contract gives us the buffer. The arena lies aligned within its first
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
        let user = buffer.byte_add(buffer.addr().wrapping_neg() % align_of::<RegionArena>());
        user.cast::<RegionArena>().write(arena);
        let size = size_of::<Allocator>();
        Allocator { size, user, allocate: Some(allocate), free: Some(free) }.write(allocator)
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
