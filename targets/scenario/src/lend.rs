//! Lends closures to timer handlers and to other cores.
//!
//! Firmware usually keeps its domain in a `static`. The scenario has to drop its own to look for
//! leaks, so it keeps it on the stack and lends it out for a scope.

use core::ptr;
use core::sync::atomic::{AtomicPtr, Ordering};

use crate::barrier::Barrier;
use crate::{Board, MAX_CORES, Priority};

/// A timer handler. It returns the nanoseconds until it wants to run again.
type Handler<'a> = &'a mut (dyn FnMut() -> u32 + Send);
type Job<'a> = &'a (dyn Fn() + Sync);

/// For each core and priority, null or a `Handler`. Only that core touches it.
static HANDLERS: [[AtomicPtr<()>; 2]; MAX_CORES] =
    [const { [const { AtomicPtr::new(ptr::null_mut()) }; 2] }; MAX_CORES];
/// The `Job` that core 0 lends, between two meetings at `CREW`.
static JOB: AtomicPtr<()> = AtomicPtr::new(ptr::null_mut());
static CREW: Barrier = Barrier::new();

/// Runs `body`, during which this core's timer of that priority calls `handler`.
pub fn with_handler<B: Board>(priority: Priority, mut handler: Handler, body: impl FnOnce()) {
    let slot = &HANDLERS[B::core()][priority as usize];
    // Release: pairs with the load in `on_timer`.
    slot.store((&raw mut handler).cast(), Ordering::Release);
    body();
    // SeqCst, with the fence: the loan ends before anything that follows reuses what was lent.
    slot.store(ptr::null_mut(), Ordering::SeqCst);
    core::sync::atomic::compiler_fence(Ordering::SeqCst);
}

/// The body of a timer's interrupt handler.
///
/// # Safety
///
/// Only the interrupt handler of that priority on the calling core may call this.
pub unsafe fn on_timer<B: Board>(priority: Priority) {
    // Acquire: pairs with the first store in `with_handler`.
    let lent = HANDLERS[B::core()][priority as usize].load(Ordering::Acquire);
    // SAFETY: a pointer in the slot means that this core was interrupted inside `with_handler`,
    // which cannot return before we do and never unwinds. A handler does not preempt itself, so
    // the borrow is unique.
    let handler = unsafe { lent.cast::<Handler>().as_mut() };
    B::arm_timer(priority, handler.map_or(B::INTERVAL_NANOS, |run| run()));
}

/// Runs `job` on every core at once. Core 0 calls this while the others are in [`follow`].
pub fn on_every_core<B: Board>(job: Job) {
    // Relaxed: the barrier publishes it.
    JOB.store((&raw const job).cast_mut().cast(), Ordering::Relaxed);
    take_part::<B>();
}

/// Runs the jobs of core 0, for ever.
pub fn follow<B: Board>() -> ! {
    loop {
        take_part::<B>();
    }
}

fn take_part<B: Board>() {
    CREW.wait::<B>(B::CORES);
    // SAFETY: core 0 stored the job before it came to the barrier above, which also orders this
    // Relaxed load, and it stays in `on_every_core` until all have come to the one below.
    let job = unsafe { *JOB.load(Ordering::Relaxed).cast::<Job>() };
    job();
    CREW.wait::<B>(B::CORES);
}
