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
//! A block is freed under the borrow that allocated it, so freeing needs no test.

use core::alloc::{GlobalAlloc, Layout};
use core::cell::UnsafeCell;
use core::fmt;
use core::mem::MaybeUninit;
use core::ptr::{self, NonNull};

use lock_api::{Mutex, RawMutex};
use talc::DefaultBinning;
use talc::base::Talc;
use talc::source::Manual;

/// A heap of `BYTES` bytes inside the value itself.
///
/// As a `static` it lands in `.bss`, costs no flash, and can be the `#[global_allocator]` too.
/// talc links the `alloc` crate, so a `no_std` binary needs a global allocator of some kind.
/// talc keeps its own index in the heap; an arena too small for that fails every allocation.
///
/// `L` is the lock, a spin lock by default. Under a priority scheduler a spinning task can starve
/// the lock's holder for ever: give it a [`lock_api::RawMutex`] over the scheduler's own mutex.
/// Interrupt contexts never take the lock.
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
pub struct Arena<const BYTES: usize, L: RawMutex = SpinLock> {
    state: Mutex<L, State>,
    memory: UnsafeCell<MaybeUninit<[u8; BYTES]>>,
}

/// The lock that an [`Arena`] has unless it is given another.
pub struct SpinLock(spin::mutex::SpinMutex<()>);

// SAFETY: every call goes to spin's own `RawMutex`.
unsafe impl RawMutex for SpinLock {
    const INIT: Self = Self(RawMutex::INIT);

    type GuardMarker = lock_api::GuardSend;

    #[inline]
    fn lock(&self) {
        RawMutex::lock(&self.0);
    }

    #[inline]
    fn try_lock(&self) -> bool {
        RawMutex::try_lock(&self.0)
    }

    #[inline]
    unsafe fn unlock(&self) {
        // SAFETY: the caller holds the lock.
        unsafe { RawMutex::unlock(&self.0) };
    }
}

impl fmt::Debug for SpinLock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SpinLock").finish_non_exhaustive()
    }
}

struct State {
    talc: Talc<Manual, DefaultBinning>,
    /// Where the memory was when talc claimed it, or zero before that.
    address: usize,
    used: usize,
}

// SAFETY: `memory` is reached only through talc, under the lock, or as blocks that talc gave to
// one owner each. The lock itself is shared, hence the bound.
unsafe impl<const BYTES: usize, L: RawMutex + Sync> Sync for Arena<BYTES, L> {}

impl<const BYTES: usize, L: RawMutex> Arena<BYTES, L> {
    /// An arena with nothing allocated.
    #[must_use]
    pub const fn new() -> Self {
        Self {
            state: Mutex::new(State { talc: Talc::new(Manual), address: 0, used: 0 }),
            memory: UnsafeCell::new(MaybeUninit::uninit()),
        }
    }

    /// Bytes asked for and not yet freed, without talc's own overhead. Takes the lock.
    ///
    /// ```
    /// assert_eq!(floe::Arena::<4096>::new().used(), 0);
    /// ```
    pub fn used(&self) -> usize {
        self.state.lock().used
    }
}

impl<const BYTES: usize, L: RawMutex> Default for Arena<BYTES, L> {
    fn default() -> Self {
        Self::new()
    }
}

impl<const BYTES: usize, L: RawMutex> fmt::Debug for Arena<BYTES, L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Arena").field("bytes", &BYTES).finish_non_exhaustive()
    }
}

#[cfg(feature = "defmt")]
impl<const BYTES: usize, L: RawMutex> defmt::Format for Arena<BYTES, L> {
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
fn renew_pointers(talc: &mut Talc<Manual, DefaultBinning>, memory: *mut u8) {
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
                    in(reg) ptr::from_mut(talc),
                    in(reg) memory,
                    options(nostack, preserves_flags),
                );
            }
        }
        _ => {
            core::hint::black_box((talc, memory));
        }
    }
}

// SAFETY: talc hands out disjoint blocks of `memory` with the layout asked for, under the lock.
// The module's opening says why its pointers are valid.
unsafe impl<const BYTES: usize, L: RawMutex> GlobalAlloc for Arena<BYTES, L> {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let mut state = self.state.lock();
        let memory = self.memory.get().cast::<u8>();
        if state.used == 0 || state.address != memory.addr() {
            *state = State { talc: Talc::new(Manual), address: memory.addr(), used: 0 };
            // SAFETY: no block is in use, since none is allocated or the arena has moved since.
            // If the claim fails, so does the allocation below.
            unsafe { state.talc.claim(memory, BYTES) };
        }
        renew_pointers(&mut state.talc, memory);
        // SAFETY: `GlobalAlloc` rules out a size of zero.
        let Some(block) = (unsafe { state.talc.allocate(layout) }) else {
            return ptr::null_mut();
        };
        state.used += layout.size();
        NonNull::as_ptr(block)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let mut state = self.state.lock();
        state.used -= layout.size();
        // SAFETY: `GlobalAlloc` promises that `alloc` returned this block for this layout.
        unsafe { state.talc.deallocate(block, layout) };
    }
}
