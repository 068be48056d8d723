//! The domain handle, which counts the handles that borrow it.

use core::cell::UnsafeCell;

use portable_atomic::AtomicUsize;
use portable_atomic::Ordering::{Acquire, Relaxed, Release};

use crate::allocator::{Allocator, Heap};
use crate::buffer::buffer_size;
use crate::extensible::Extensible;
use crate::status::{
    FLOE_BUSY, FLOE_FULL, FLOE_IN_USE, FLOE_NOT_TICKED, FLOE_OK, FLOE_RESERVE_EMPTY,
    FLOE_TOO_LARGE, Result, Status, construct, required, status_of,
};

/// An allocator, and the bookkeeping that says when its blocks can be used again.
pub struct Domain {
    heap: Heap,
    /// The maps and contexts that exist, or [`CLOSING`].
    members: AtomicUsize,
    /// Borrows `heap`. In a cell, since callbacks can reach the handle while this is dropped.
    inner: UnsafeCell<floe::Domain<'static>>,
}

/// The count of a domain that is being freed, and may be running its last deferred callbacks.
const CLOSING: usize = usize::MAX;

impl Domain {
    /// floe's domain, unless it is being dropped.
    pub(crate) fn inner(&self) -> Result<&floe::Domain<'static>> {
        // Relaxed: by the contract, only the thread that frees the domain can see `CLOSING`.
        if self.members.load(Relaxed) == CLOSING {
            return Err(FLOE_BUSY);
        }
        // SAFETY: it is borrowed mutably only while closing.
        Ok(unsafe { &*self.inner.get() })
    }

    /// Allocates a map or context handle. The domain cannot be freed until that is dismissed.
    pub(crate) fn admit<T>(
        &'static self,
        make: impl FnOnce(&'static floe::Domain<'static>) -> Result<T>,
    ) -> Result<*mut T> {
        let inner = self.inner()?;
        // Counted first, so that the allocator's callbacks cannot free the domain under us.
        // Relaxed: by the contract, this call happens before any free that could succeed.
        self.members.fetch_add(1, Relaxed);
        let admitted = self.heap.room_for::<T>().and_then(|room| {
            // SAFETY: the room is ours, and fits a `T`.
            unsafe {
                make(inner)
                    .map(|member| room.write(member))
                    .inspect_err(|_| self.heap.release(room))
            }?;
            Ok(room)
        });
        admitted.inspect_err(|_| self.members.sub(1, Relaxed))
    }

    /// Drops and frees a map or context handle.
    ///
    /// # Safety
    /// `member` is from [`admit`](Self::admit) of `domain`, and is not borrowed or used again.
    pub(crate) unsafe fn dismiss<T>(domain: *const Self, member: *mut T) {
        // SAFETY: the caller gives up the member, whose count keeps the domain until the last step.
        unsafe {
            member.drop_in_place();
            (*domain).heap.release(member);
            // Release: pairs with the exchange in `floe_domain_free`, which then frees the heap.
            (*domain).members.sub(1, Release);
        }
    }

    /// The status for one of floe's errors.
    #[cold]
    pub(crate) fn explain(&self, error: impl Into<floe::Error>) -> Status {
        match error.into() {
            floe::Error::ReserveEmpty => FLOE_RESERVE_EMPTY,
            floe::Error::CapacityOverflow => FLOE_TOO_LARGE,
            floe::Error::NotTicked { .. } => self.heap.blame(FLOE_NOT_TICKED),
            _ => self.heap.blame(FLOE_FULL),
        }
    }
}

/// Makes a domain. The struct is copied, and its callbacks must work until the domain is freed.
///
/// A heap from floe_allocator_init has its buffer's size as the limit. For any other of a fixed size,
/// prefer floe_domain_new_with_limit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_domain_new(
    allocator: *const Allocator,
    domain: *mut *mut Domain,
) -> Status {
    // SAFETY: the conditions are the same.
    unsafe { floe_domain_new_with_limit(allocator, usize::MAX, domain) }
}

/// The same, for a domain that never holds more than `bytes` from the allocator, its handles included.
///
/// It then answers as on a full heap. Maps size their buckets for the limit, and so make the most of it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_domain_new_with_limit(
    allocator: *const Allocator,
    bytes: usize,
    domain: *mut *mut Domain,
) -> Status {
    // SAFETY: the contract. Each field of the new room is written once, and the heap stays in place
    // until the domain that borrows it has been dropped.
    unsafe {
        construct(domain, || {
            let allocator = Allocator::read(allocator)?;
            let heap = Heap::new(&allocator, bytes)?;
            let room = heap.room_for::<Domain>()?;
            let limit = bytes.min(buffer_size(&allocator)) - size_of::<Domain>();
            (&raw mut (*room).heap).write(heap);
            (&raw mut (*room).members).write(AtomicUsize::new(0));
            let inner = floe::Domain::with_limit(&(*room).heap, limit);
            (&raw mut (*room).inner).write(UnsafeCell::new(inner));
            Ok(room)
        })
    }
}

/// Runs the deferred callbacks that still wait, and frees every byte.
///
/// Gives FLOE_IN_USE until the domain's maps and contexts are freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_domain_free(domain: *mut Domain) -> Status {
    // SAFETY: the contract. With no member left and `CLOSING` set, nothing else borrows `inner`.
    // The heap is moved out before it frees the room that it was in.
    status_of(|| unsafe {
        // Acquire: pairs with `dismiss`, so that every member's last use of the domain is over.
        let closed = required(domain)?.members.compare_exchange(0, CLOSING, Acquire, Relaxed);
        closed.map_err(|members| if members == CLOSING { FLOE_BUSY } else { FLOE_IN_USE })?;
        (*domain).inner.get().drop_in_place();
        (&raw const (*domain).heap).read().release(domain);
        Ok(FLOE_OK)
    })
}

/// Where a domain's memory is.
#[repr(C)]
pub struct DomainStats {
    /// Set it to `sizeof(floe_domain_stats)`. It comes back as the number of bytes filled.
    pub size: usize,
    /// All bytes held from the allocator, apart from the handles.
    pub live_bytes: usize,
    /// Of those, the bytes in the contexts' caches, as of each one's last tick.
    pub cached_bytes: usize,
    /// Of those, the bytes that wait for a grace period.
    pub retired_bytes: usize,
    /// Blocks in the interrupt reserve.
    pub reserve_blocks: usize,
    /// Blocks that ticks refill the interrupt reserve to.
    pub reserve_target: usize,
    /// Contexts that exist, online or not.
    pub contexts: usize,
    /// The id of a context that retired bytes are waiting for, or 0.
    pub blocker: usize,
}

// SAFETY: nothing but words.
unsafe impl Extensible for DomainStats {}

/// Fills `stats`, which are exact when nothing is running. Wait-free, and fit for handlers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_domain_get_stats(
    domain: *const Domain,
    stats: *mut DomainStats,
) -> Status {
    status_of(|| {
        // SAFETY: the contract.
        let domain = unsafe { required(domain) }?;
        let now = domain.inner()?.stats();
        let ours = DomainStats {
            size: size_of::<DomainStats>(),
            live_bytes: now.live_bytes + domain.heap.padding(),
            cached_bytes: now.cached_bytes,
            retired_bytes: now.retired_bytes,
            reserve_blocks: now.reserve_blocks,
            reserve_target: now.reserve_target,
            contexts: now.contexts,
            blocker: now.blocker.map_or(0, floe::ContextId::get),
        };
        // SAFETY: the contract.
        unsafe { ours.write(stats) }
    })
}
