//! The connection table that every bare-metal platform runs, first on the lock-free map and then
//! on the wait-free one.
//!
//! Timer handlers count packets into flows, while each core's main loop counts some too, looks
//! flows up, expires them and ticks. In each *wave* the table grows until the heap is full, is
//! compared with an independent ledger, drains and shrinks. Any failed check panics, and a panic
//! ends QEMU with a non-zero status.
//!
//! A platform implements [`Board`], calls [`run`] on every core and [`on_timer`] from its handlers.

#![no_std]

mod barrier;
mod bitmap_heap;
mod console;
mod flows;
mod lend;
mod options;
mod place;
mod traffic;
mod watched_heap;
mod waves;

use core::alloc::GlobalAlloc;

use floe::{Buckets, Domain, LockFree, WaitFree};
use portable_atomic::AtomicU16;

pub use bitmap_heap::BitmapHeap;
pub use lend::on_timer;
use options::{Fault, Options};
use watched_heap::WatchedHeap;
use waves::Waves;

/// The most cores a board may have.
const MAX_CORES: usize = 4;

/// What the scenario needs from a platform.
pub trait Board: 'static {
    /// How many cores call [`run`].
    const CORES: usize = 1;
    /// The priorities at which each core has a timer.
    const PRIORITIES: &[Priority] = &[Priority::Ordinary];
    /// How many flows the heap must hold in every wave.
    const MIN_FLOWS: usize;
    /// The mean time from the end of a handler to its next interrupt.
    const INTERVAL_NANOS: u32;

    /// The calling core, counted from 0.
    fn core() -> usize {
        0
    }

    /// Clears the calling core's timer and has it call [`on_timer`] `nanos` from now.
    fn arm_timer(priority: Priority, nanos: u32);

    /// Sleeps until a handler has run.
    fn wait_for_interrupt();
}

/// The priority of a timer.
#[derive(Clone, Copy)]
pub enum Priority {
    /// Interrupts the main loop.
    Ordinary,
    /// Interrupts the ordinary handler too.
    Urgent,
}

/// Runs the scenario in `heap` and ends QEMU. Every core calls this, with interrupts enabled.
///
/// `FLOWS` is the number of distinct keys, which must be more than `heap` can hold.
pub fn run<B: Board, const FLOWS: usize>(heap: &'static (dyn GlobalAlloc + Sync)) -> ! {
    const { assert!(B::CORES <= MAX_CORES) };
    for &priority in B::PRIORITIES {
        B::arm_timer(priority, B::INTERVAL_NANOS);
    }
    if B::core() != 0 {
        lend::follow::<B>();
    }
    let options = Options::from_command_line();
    defmt::info!("seed {}", options.seed);
    static WATCHED: spin::Once<WatchedHeap> = spin::Once::new();
    let heap = WATCHED.call_once(|| WatchedHeap::new(heap, B::core));
    let ledger = [const { AtomicU16::new(0) }; FLOWS];
    exercise::<B, LockFree>("lock-free", heap, &ledger, options);
    exercise::<B, WaitFree>("wait-free", heap, &ledger, options);
    defmt::info!("passed");
    semihosting::process::exit(0)
}

/// Runs the waves on one kind of map, then checks that every byte came back.
#[inline(never)] // Two domains in one frame would crowd the Cortex-M0's stack.
fn exercise<B: Board, K: Buckets>(
    name: &str,
    heap: &'static WatchedHeap,
    ledger: &[AtomicU16],
    options: Options,
) {
    defmt::info!("the {=str} map", name);
    {
        let domain = Domain::new(heap);
        let waves = Waves::<B, K>::new(&domain, heap, ledger, options);
        lend::on_every_core::<B>(&|| waves.run());
        if options.fault == Some(Fault::Leak) {
            core::mem::forget(waves);
        }
    }
    let leaked = heap.live_bytes();
    assert!(leaked == 0, "leak: {leaked} bytes are still allocated");
    defmt::info!("dropped the map and its domain: 0 bytes live");
}
