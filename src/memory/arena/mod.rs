//! A fixed heap, on talc.
//!
//! talc keeps pointers into the heap, which is inside a value that safe code can move. To be moved,
//! or borrowed mutably, an arena must have no other borrower, so no block from before is ever used
//! or freed afterwards. But `mem::forget` can leave such blocks allocated, and a move leaves no
//! trace but the address. So each allocation finds one of three cases:
//!
//! - **No block is allocated.** talc starts afresh.
//! - **The address is new.** Every block was leaked, and talc starts afresh.
//! - **The address is the same.** Blocks may be in use, so talc's records must be kept. They are
//!   right even if the arena has been away and come back, since a move keeps every byte of a
//!   `MaybeUninit<[u8; N]>` and a use elsewhere would have changed the address. But their pointers
//!   may then have lost their provenance, which [`renew_pointers`] restores.
//!
//! A block is freed or resized under the borrow that allocated it, so those need no test.

mod blocks;
mod lock;
mod region;

use core::alloc::{GlobalAlloc, Layout};
use core::cell::UnsafeCell;
use core::mem::MaybeUninit;
use core::{fmt, ptr};

use blocks::{Blocks, LEAST_BYTES, relocate};
#[cfg(feature = "critical-section")]
pub use lock::CriticalSectionLock;
use lock::Locked;
pub use lock::{ArenaLock, SpinLock};
pub use region::RegionArena;

/// A heap of `BYTES` bytes inside the value itself.
///
/// As a `static` it lands in `.bss` and costs no flash. `realloc` works in place where there is room.
/// talc keeps its own index in the heap, and an arena too small for that does not compile.
///
/// `L` is the lock, a spin lock by default; [`ArenaLock`] says when to choose another. Interrupt
/// contexts never take it.
///
/// talc links the `alloc` crate, so a `no_std` binary needs a `#[global_allocator]`. In firmware,
/// **an arena in that role needs `CriticalSectionLock`**, or a handler that allocates can deadlock.
///
/// An arena can move while nothing borrows it. Its first allocation at a new address takes back
/// whatever a forgotten map, context or domain had leaked.
///
/// ```
/// use floe::{Arena, Domain, HashMap};
///
/// static HEAP: Arena<{ 32 * 1024 }> = Arena::new();
/// static DOMAIN: Domain = Domain::new(&HEAP);
/// static PORTS: HashMap<u16, u32> = HashMap::new(&DOMAIN);
///
/// PORTS.insert(443, 1, &DOMAIN.register()?)?;
/// assert_eq!(HEAP.used(), DOMAIN.stats().live_bytes);
/// # Ok::<(), floe::Error>(())
/// ```
pub struct Arena<const BYTES: usize, L: ArenaLock = SpinLock> {
    state: Locked<L, State>,
    memory: UnsafeCell<MaybeUninit<[u8; BYTES]>>,
}

struct State {
    blocks: Blocks,
    /// Where the memory was when talc claimed it, or zero before that.
    address: usize,
}

// SAFETY: `memory` is reached only through talc, under the lock, or as blocks that talc gave to
// one owner each. The lock itself is shared, hence the bound.
unsafe impl<const BYTES: usize, L: ArenaLock + Sync> Sync for Arena<BYTES, L> {}

impl<const BYTES: usize, L: ArenaLock> Arena<BYTES, L> {
    /// An arena with nothing allocated.
    #[must_use]
    pub const fn new() -> Self {
        const { assert!(BYTES >= LEAST_BYTES, "this `Arena` is too small to hold talc's index") };
        Self {
            state: Locked::new(State { blocks: Blocks::new(), address: 0 }),
            memory: UnsafeCell::new(MaybeUninit::uninit()),
        }
    }

    /// Bytes asked for and not yet freed, without talc's own overhead. Takes the lock.
    ///
    /// ```
    /// assert_eq!(floe::Arena::<4096>::new().used(), 0);
    /// ```
    pub fn used(&self) -> usize {
        // SAFETY: the closure takes no lock.
        unsafe { self.state.with(|state| state.blocks.used) }
    }
}

impl<const BYTES: usize, L: ArenaLock> Default for Arena<BYTES, L> {
    fn default() -> Self {
        Self::new()
    }
}

impl<const BYTES: usize, L: ArenaLock> fmt::Debug for Arena<BYTES, L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Arena").field("bytes", &BYTES).finish_non_exhaustive()
    }
}

#[cfg(feature = "defmt")]
impl<const BYTES: usize, L: ArenaLock> defmt::Format for Arena<BYTES, L> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Arena {{ bytes: {=usize}, .. }}", BYTES);
    }
}

/// Gives each pointer that talc holds, in itself and in the heap, the provenance of `memory`.
///
/// In Rust that is `*pointer = memory.with_addr(pointer.addr())` for each of them, which changes no
/// bit. So an empty assembly block does it: the compiler must allow for anything that Rust code
/// could have done with the block's operands. Miri and the other architectures get `black_box`,
/// which rustc compiles to the same block, though it does not promise to.
#[inline]
fn renew_pointers(blocks: &mut Blocks, memory: *mut u8) {
    cfg_select! {
        all(
            not(miri),
            any(
                target_arch = "aarch64",
                target_arch = "arm",
                target_arch = "riscv32",
                target_arch = "riscv64",
                target_arch = "x86",
                target_arch = "x86_64",
            ),
        ) => {
            // SAFETY: there is no instruction. What it stands for writes only talc's own records,
            // which the `&mut` covers.
            unsafe {
                core::arch::asm!(
                    "/* {} {} */",
                    in(reg) ptr::from_mut(blocks),
                    in(reg) memory,
                    options(nostack, preserves_flags),
                );
            }
        }
        _ => {
            core::hint::black_box((blocks, memory));
        }
    }
}

// SAFETY: talc hands out disjoint blocks of `memory` with the layout asked for, under the lock.
// The module's opening says why its pointers are valid.
unsafe impl<const BYTES: usize, L: ArenaLock> GlobalAlloc for Arena<BYTES, L> {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let memory = self.memory.get().cast::<u8>();
        let allocate = |state: &mut State| {
            if state.blocks.used == 0 || state.address != memory.addr() {
                *state = State { blocks: Blocks::new(), address: memory.addr() };
                // SAFETY: no block is in use, since none is allocated or the arena has moved since.
                unsafe { state.blocks.talc.claim(memory, BYTES) };
            }
            renew_pointers(&mut state.blocks, memory);
            // SAFETY: the caller's promise.
            unsafe { state.blocks.allocate(layout) }
        };
        // SAFETY: the closure takes no lock.
        unsafe { self.state.with(allocate) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise, and the closure takes no lock.
        unsafe { self.state.with(|state| state.blocks.free(block, layout)) };
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as in `dealloc`. Only a block that grows can fail to stay.
        unsafe {
            let stays = self.state.with(|state| state.blocks.try_resize(block, layout, size));
            if stays { block } else { relocate(self, block, layout, size) }
        }
    }
}
