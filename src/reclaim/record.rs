//! What other contexts can see of one context: above all, the epoch that it has seen.

use core::{fmt, ptr};

use super::epoch::{EPOCHS, Epoch};
use crate::sync::{AcqRel, Acquire, AtomicPtr, AtomicUsize, Cas, Relaxed, Release, const_fn};

/// The context is coming online. This equals no epoch, so it stops the epoch until it has read it.
const ARRIVING: usize = EPOCHS;
/// The context holds no pointer, and the epoch moves on without it.
const OFFLINE: usize = EPOCHS + 1;

/// Added to [`Record::cached_bytes`], until its next tick, by a context that caches a block, or
/// takes one that a guarantee counts on.
pub const IN_HAND: usize = 1;

/// Why no context owns a record.
#[derive(Clone, Copy)]
#[repr(usize)]
pub enum Vacancy {
    /// Its context has gone, and scans still pass it.
    Listed = EPOCHS + 2,
    /// It has been taken off the list too.
    Unlisted,
}

/// Names a context in errors and statistics. A dropped context's number is used again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct ContextId(pub(crate) usize);

impl ContextId {
    /// The number itself. Contexts count from 1; 0 is the domain's own, which formats maps.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// assert_eq!(domain.register()?.id().get(), 1);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[must_use]
    #[inline]
    pub const fn get(self) -> usize {
        self.0
    }
}

impl fmt::Display for ContextId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "context {}", self.0)
    }
}

pub struct Record {
    pub id: ContextId,
    /// An epoch, one of the constants above, or a [`Vacancy`].
    state: AtomicUsize,
    /// The size of its cache at its last tick, and never zero while the cache holds a block.
    /// Relaxed: only statistics and errors read it.
    pub cached_bytes: AtomicUsize,
    /// The wait-free operation that it wants help with, or null.
    pub announcement: AtomicPtr<u8>,
    /// The next record on the registry's list.
    pub(crate) next: AtomicPtr<Record>,
}

impl Record {
    const_fn! {
        pub fn new(number: usize, vacancy: Vacancy) -> Self {
            Self {
                id: ContextId(number),
                state: AtomicUsize::new(vacancy as usize),
                cached_bytes: AtomicUsize::new(0),
                announcement: AtomicPtr::new(ptr::null_mut()),
                next: AtomicPtr::new(ptr::null_mut()),
            }
        }
    }

    /// Takes the record, offline, if it has this vacancy.
    #[inline(never)]
    pub fn try_occupy(&self, vacancy: Vacancy) -> bool {
        // Acquire: pairs with `vacate`. The load, relaxed, only spares others' lines a write.
        self.state.load(Relaxed) == vacancy as usize
            && self.state.cas(vacancy as usize, OFFLINE, AcqRel, Relaxed).is_ok()
    }

    /// One reading of the state.
    #[inline]
    pub fn standing(&self) -> Standing {
        // Acquire: pairs with the record's last store.
        Standing(self.state.load(Acquire))
    }

    /// Stops the epoch until [`show`](Self::show).
    #[inline]
    pub fn arrive(&self) {
        // Release: `laggard` may read this in place of the `go_offline` before it.
        self.state.store(ARRIVING, Release);
    }

    /// Shows `epoch`, and so that the context holds no pointer from before it.
    #[inline]
    pub fn show(&self, epoch: Epoch) {
        // Release: the context's reads and unlinks come before the `laggard` load that sees this.
        self.state.store(epoch.0, Release);
    }

    #[inline]
    pub fn go_offline(&self) {
        // Release: as in `show`.
        self.state.store(OFFLINE, Release);
    }

    pub fn vacate(&self, vacancy: Vacancy) {
        // Release: as in `show`.
        self.state.store(vacancy as usize, Release);
    }
}

/// What a record showed.
#[derive(Clone, Copy)]
pub struct Standing(usize);

impl Standing {
    #[inline]
    pub fn is_occupied(self) -> bool {
        self.0 <= OFFLINE
    }

    #[inline]
    pub fn is_online(self) -> bool {
        self.0 < OFFLINE
    }

    /// Whether it keeps the epoch from moving on from `epoch`.
    #[inline]
    pub fn lags(self, epoch: Epoch) -> bool {
        self.is_online() && self.0 != epoch.0
    }
}
