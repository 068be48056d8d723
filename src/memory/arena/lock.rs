//! The locks that an arena can have.

use core::cell::UnsafeCell;
use core::fmt;

use lock_api::RawMutex;

use crate::sync::Finally;

/// What can guard an arena: any [`lock_api::RawMutex`], or `CriticalSectionLock`.
///
/// | who allocates | lock |
/// |---|---|
/// | one main loop, or threads and cores that take fair turns | [`SpinLock`], the default |
/// | tasks under a priority scheduler | a `RawMutex` over the scheduler's own mutex |
/// | interrupt handlers too, as they may from a global allocator | `CriticalSectionLock` |
pub trait ArenaLock: Exclusion {}

impl<L: RawMutex> ArenaLock for L {}

/// Seals [`ArenaLock`]. It takes a closure, since critical sections must nest and guards need not.
///
/// # Safety
/// Closures given to one lock run one after another, unless one calls the lock again.
pub unsafe trait Exclusion {
    const UNLOCKED: Self;

    fn exclusively<R>(&self, f: impl FnOnce() -> R) -> R;
}

// SAFETY: `RawMutex` promises exclusion.
unsafe impl<L: RawMutex> Exclusion for L {
    const UNLOCKED: Self = L::INIT;

    #[inline]
    fn exclusively<R>(&self, f: impl FnOnce() -> R) -> R {
        self.lock();
        // SAFETY: this thread took the lock just above.
        let _unlock = Finally(|| unsafe { self.unlock() });
        f()
    }
}

/// A value under a lock.
pub struct Locked<L, T> {
    lock: L,
    value: UnsafeCell<T>,
}

// SAFETY: the lock gives the value to one thread at a time, and is itself shared.
unsafe impl<L: ArenaLock + Sync, T: Send> Sync for Locked<L, T> {}

impl<L: ArenaLock, T> Locked<L, T> {
    pub const fn new(value: T) -> Self {
        Self { lock: L::UNLOCKED, value: UnsafeCell::new(value) }
    }

    /// # Safety
    /// `f` does not use this lock: a critical section would let it in again.
    #[inline]
    pub unsafe fn with<R>(&self, f: impl FnOnce(&mut T) -> R) -> R {
        // SAFETY: the lock keeps others out, and the caller's promise keeps `f` out.
        self.lock.exclusively(|| f(unsafe { &mut *self.value.get() }))
    }
}

/// The lock that an [`Arena`](super::Arena) has unless it is given another.
///
/// A handler that allocates while the code it interrupted holds this lock spins for ever.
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

/// A lock for an arena that interrupt handlers allocate from too, such as the global allocator.
///
/// Each allocation runs in a section of the `critical-section` crate, whose implementation the
/// program must link. On one core that masks interrupts meanwhile, so no handler or task can find
/// the lock taken. An NMI or a fault is not masked, and must not allocate.
///
/// ```
/// use floe::{Arena, CriticalSectionLock, Domain};
///
/// static HEAP: Arena<{ 8 * 1024 }, CriticalSectionLock> = Arena::new();
/// static DOMAIN: Domain = Domain::new(&HEAP);
/// DOMAIN.register()?;
/// # Ok::<(), floe::Error>(())
/// ```
#[cfg(feature = "critical-section")]
#[derive(Debug)]
pub struct CriticalSectionLock(());

#[cfg(feature = "critical-section")]
impl ArenaLock for CriticalSectionLock {}

// SAFETY: critical sections exclude each other.
#[cfg(feature = "critical-section")]
unsafe impl Exclusion for CriticalSectionLock {
    const UNLOCKED: Self = Self(());

    #[inline]
    fn exclusively<R>(&self, f: impl FnOnce() -> R) -> R {
        critical_section::with(|_| f())
    }
}
