//! What the timer handlers do.

use fastrand::Rng;
use floe::{Buckets, Context};
use portable_atomic::Ordering;

use super::Waves;
use crate::flows::Caller;
use crate::options::Fault;
use crate::place::Place;
use crate::traffic::Phase;
use crate::{Board, Priority, lend};

impl<B: Board, K: Buckets> Waves<'_, B, K> {
    /// Runs `body` with a handler, which has its own interrupt context, at each of `priorities`.
    pub(super) fn with_handlers(
        &self,
        priorities: &[Priority],
        rng: &mut Rng,
        body: &mut dyn FnMut(),
    ) {
        let Some((&priority, rest)) = priorities.split_first() else {
            return body();
        };
        let mut irq = self.domain.register_interrupt().expect("no room for a context");
        let mut own_rng = rng.fork();
        let mut handler = move || {
            self.landings.record(B::core());
            Place::Handler.during(B::core(), || irq.run(|cx| self.serve(&mut own_rng, cx)));
            // An irregular interval, so that interrupts land on ever different instructions.
            own_rng.u32(B::INTERVAL_NANOS / 4..B::INTERVAL_NANOS * 7 / 4)
        };
        lend::with_handler::<B>(priority, &mut handler, || self.with_handlers(rest, rng, body));
    }

    fn serve(&self, rng: &mut Rng, cx: &Context) {
        let (core, place) = (B::core(), Place::HandlerOperation);
        let phase = self.cores[core].phase();
        if phase == Phase::Draining {
            assert!(!self.has_fault(Fault::Panic), "a seeded panic");
            if self.has_fault(Fault::Hang) {
                semihosting::eprintln!("a seeded hang");
                loop {
                    core::hint::spin_loop();
                }
            }
        }
        // A handler that finds no memory drops its packet, as a real one would.
        let outcome = self.traffic.step(&self.flows, phase, rng, Caller { cx, core, place });
        if outcome.is_ok() && phase != Phase::Quiet {
            self.cores[core].handler_writes.fetch_add(1, Ordering::Relaxed);
        }
    }
}
