//! A meeting point for the cores.

use portable_atomic::{AtomicUsize, Ordering};

use crate::Board;

pub struct Barrier {
    arrived: AtomicUsize,
    round: AtomicUsize,
}

impl Barrier {
    pub const fn new() -> Self {
        Self { arrived: AtomicUsize::new(0), round: AtomicUsize::new(0) }
    }

    /// Sleeps until `cores` cores have called this. All they did before is visible after.
    pub fn wait<B: Board>(&self, cores: usize) {
        // Relaxed: the round cannot end before this core arrives, just below.
        let round = self.round.load(Ordering::Relaxed);
        // AcqRel: the last to arrive collects what the others did.
        if self.arrived.fetch_add(1, Ordering::AcqRel) + 1 == cores {
            // Relaxed, then Release: the new round publishes the reset and all that was collected.
            self.arrived.store(0, Ordering::Relaxed);
            self.round.store(round + 1, Ordering::Release);
        }
        // Acquire: pairs with that store. The timer always runs, so no wake-up is lost.
        while self.round.load(Ordering::Acquire) == round {
            B::wait_for_interrupt();
        }
    }
}
