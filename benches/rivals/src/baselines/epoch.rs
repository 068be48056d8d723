//! Reclamation for the baselines: crossbeam's epochs, pinned once a batch.

use crossbeam_epoch::{Collector, Guard, LocalHandle};

/// Retirements that a thread gathers before it tries to free any.
const GATHER: usize = 48;

/// A thread that is pinned except for a moment in each [`tick`](Self::tick). What it reads from
/// its table stays allocated for as long as this is borrowed.
pub struct Pin {
    guard: Guard,
    _registration: LocalHandle,
    retired: std::cell::Cell<usize>,
}

impl Pin {
    pub fn new(collector: &Collector) -> Self {
        let registration = collector.register();
        Self { guard: registration.pin(), _registration: registration, retired: 0.into() }
    }

    /// Drops `boxed` once every thread that is pinned now has ticked.
    ///
    /// # Safety
    ///
    /// `boxed` comes from a `Box`, is retired once, and can no longer be reached from its table.
    #[inline]
    pub unsafe fn retire<T: Send + 'static>(&self, boxed: *mut T) {
        self.retired.set(self.retired.get() + 1);
        // SAFETY: only pinned threads can still hold the pointer, and any thread may drop a `T`.
        unsafe { self.guard.defer_unchecked(move || drop(Box::from_raw(boxed))) }
    }

    /// Calls `callback`, on some thread, once every thread that is pinned now has ticked.
    pub fn after_grace_period(&self, callback: impl FnOnce() + Send + 'static) {
        self.guard.defer(callback);
        self.hurry();
    }

    /// Makes the next tick try to end a grace period, however little was retired.
    pub fn hurry(&self) {
        self.retired.set(GATHER);
    }

    pub fn tick(&mut self) {
        self.guard.repin();
        if self.retired.get() >= GATHER {
            self.retired.set(0);
            self.guard.flush();
        }
    }
}
