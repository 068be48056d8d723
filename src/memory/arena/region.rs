//! A heap over memory that lies elsewhere. That memory never moves, so talc's pointers stay valid.

use core::alloc::{GlobalAlloc, Layout};
use core::fmt;
use core::mem::MaybeUninit;

use super::blocks::{Blocks, relocate};
use super::lock::{ArenaLock, Locked, SpinLock};

/// An [`Arena`](super::Arena) over memory that the linker or the caller supplies at run time.
///
/// It fails every allocation until it has been given a region. `L` is the lock, as for `Arena`.
///
/// ```
/// use floe::{Domain, HashMap, RegionArena};
///
/// static HEAP: RegionArena = RegionArena::new();
/// static DOMAIN: Domain = Domain::new(&HEAP);
///
/// HEAP.add(Box::leak(Box::new_uninit_slice(32 * 1024))).unwrap();
/// HashMap::new(&DOMAIN).insert(443, 1, &DOMAIN.register()?)?;
/// # Ok::<(), floe::Error>(())
/// ```
///
/// For a region between two symbols of a linker script:
///
/// ```no_run
/// # use core::mem::MaybeUninit;
/// # static HEAP: floe::RegionArena = floe::RegionArena::new();
/// # mod script {
/// #     #[unsafe(no_mangle)] static mut __heap_start: u8 = 0;
/// #     #[unsafe(no_mangle)] static mut __heap_end: u8 = 0;
/// # }
/// unsafe extern "C" {
///     static mut __heap_start: MaybeUninit<u8>;
///     static mut __heap_end: MaybeUninit<u8>;
/// }
/// let (start, end) = (&raw mut __heap_start, &raw mut __heap_end);
/// // SAFETY: the script sets this memory aside, and this line runs once.
/// let region = unsafe { core::slice::from_raw_parts_mut(start, end.addr() - start.addr()) };
/// HEAP.add(region).unwrap();
/// ```
pub struct RegionArena<L: ArenaLock = SpinLock>(Locked<L, Blocks>);

impl<L: ArenaLock> RegionArena<L> {
    /// An arena with no memory yet.
    #[must_use]
    pub const fn new() -> Self {
        Self(Locked::new(Blocks::new()))
    }

    /// Gives the arena `region`, for good. It can take any number, such as one for each bank of RAM,
    /// but no block spans two. Takes the lock.
    ///
    /// # Errors
    /// Hands back a region that is too small. The first must hold talc's index, as an `Arena` must.
    pub fn add(
        &self,
        region: &'static mut [MaybeUninit<u8>],
    ) -> Result<(), &'static mut [MaybeUninit<u8>]> {
        let (start, bytes) = (region.as_mut_ptr().cast(), region.len());
        // SAFETY: the borrow is exclusive and never ends. It goes back only if talc has refused it.
        // The closure takes no lock.
        let claimed = unsafe { self.0.with(|blocks| blocks.talc.claim(start, bytes)) };
        if claimed.is_some() { Ok(()) } else { Err(region) }
    }

    /// Bytes asked for and not yet freed, without talc's own overhead. Takes the lock.
    pub fn used(&self) -> usize {
        // SAFETY: the closure takes no lock.
        unsafe { self.0.with(|blocks| blocks.used) }
    }
}

impl<L: ArenaLock> Default for RegionArena<L> {
    fn default() -> Self {
        Self::new()
    }
}

impl<L: ArenaLock> fmt::Debug for RegionArena<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RegionArena").finish_non_exhaustive()
    }
}

#[cfg(feature = "defmt")]
impl<L: ArenaLock> defmt::Format for RegionArena<L> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "RegionArena {{ .. }}");
    }
}

// SAFETY: talc hands out disjoint blocks of the regions with the layout asked for, under the lock.
unsafe impl<L: ArenaLock> GlobalAlloc for RegionArena<L> {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise, and the closure takes no lock.
        unsafe { self.0.with(|blocks| blocks.allocate(layout)) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as in `alloc`.
        unsafe { self.0.with(|blocks| blocks.free(block, layout)) };
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as in `alloc`. Only a block that grows can fail to stay.
        unsafe {
            let stays = self.0.with(|blocks| blocks.try_resize(block, layout, size));
            if stays { block } else { relocate(self, block, layout, size) }
        }
    }
}
