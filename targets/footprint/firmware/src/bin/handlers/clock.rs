//! Counts instructions, and interrupts after a number of them.
//!
//! Under `-icount shift=10` each instruction takes 1,024 ns, so the board's timers count them
//! exactly. Nothing is traced, so large tables are quick.

use cortex_m::Peripherals;
use cortex_m::peripheral::syst::SystClkSource;

const NANOS_PER_INSTRUCTION: u32 = 1024;
/// Both timers count a 25 MHz clock.
const NANOS_PER_COUNT: u32 = 40;

/// The first CMSDK timer, which counts down.
const CONTROL: *mut u32 = 0x4000_0000 as _;
const VALUE: *mut u32 = 0x4000_0004 as _;
const RELOAD: *mut u32 = 0x4000_0008 as _;

/// A function to measure.
pub type Probe = extern "C" fn(u32) -> u32;

/// Starts the clock, and checks it against a function of known length.
pub fn start() {
    // SAFETY: these are the timer's registers on this board, and no Rust object lives there.
    unsafe {
        RELOAD.write_volatile(u32::MAX);
        CONTROL.write_volatile(1);
    }
    assert!(count(hundred, 0).0 == 100);
}

/// The instructions from `probe`'s first to its return, and its result.
pub fn count(probe: Probe, argument: u32) -> (u32, u32) {
    let (overhead, (all, result)) = (elapsed(one, 0).0 - 1, elapsed(probe, argument));
    (all - overhead, result)
}

#[inline(never)]
fn elapsed(probe: Probe, argument: u32) -> (u32, u32) {
    // SAFETY: as in `start`.
    let (counts, result) = unsafe {
        VALUE.write_volatile(u32::MAX);
        let result = probe(argument);
        (u32::MAX - VALUE.read_volatile(), result)
    };
    ((counts * NANOS_PER_COUNT + NANOS_PER_INSTRUCTION / 2) / NANOS_PER_INSTRUCTION, result)
}

// SAFETY: it returns its argument, and touches nothing.
#[unsafe(naked)]
extern "C" fn one(_: u32) -> u32 {
    core::arch::naked_asm!("bx lr")
}

// SAFETY: as for `one`.
#[unsafe(naked)]
extern "C" fn hundred(_: u32) -> u32 {
    core::arch::naked_asm!(".rept 99", "nop", ".endr", "bx lr")
}

/// Has SysTick fire after this many instructions, and again until it is stopped with `None`.
pub fn set_alarm(instructions: Option<u32>) {
    // SAFETY: the main loop sets the alarm only while it is stopped, and only the handler stops it.
    let mut timer = unsafe { Peripherals::steal() }.SYST;
    timer.disable_counter();
    cortex_m::peripheral::SCB::clear_pendst();
    if let Some(instructions) = instructions {
        timer.set_clock_source(SystClkSource::Core);
        timer.set_reload(instructions * NANOS_PER_INSTRUCTION / NANOS_PER_COUNT);
        timer.clear_current();
        timer.enable_interrupt();
        timer.enable_counter();
    }
}
