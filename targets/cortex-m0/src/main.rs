//! The BBC micro:bit: a Cortex-M0 with 16 KiB of RAM. It has no compare-and-swap, so Cargo.toml
//! has portable-atomic use cortex-m's critical section.

#![no_std]
#![no_main]

use cortex_m::peripheral::syst::SystClkSource;
use cortex_m::peripheral::{Peripherals, SCB};
use cortex_m_rt::{ExceptionFrame, entry, exception};
use scenario::{Board, Priority};

const COUNTS_PER_MICROSECOND: u32 = 16;

#[global_allocator]
static HEAP: floe::Arena<{ 8 * 1024 }> = floe::Arena::new();

struct MicroBit;

impl Board for MicroBit {
    const MIN_FLOWS: usize = 200;
    const INTERVAL_NANOS: u32 = 6000;

    fn arm_timer(_: Priority, nanos: u32) {
        // SAFETY: only this function touches SysTick, and never while it is interrupted in turn.
        let mut timer = unsafe { Peripherals::steal() }.SYST;
        timer.set_clock_source(SystClkSource::Core);
        timer.set_reload(nanos * COUNTS_PER_MICROSECOND / 1000);
        timer.clear_current();
        SCB::clear_pendst();
        timer.enable_interrupt();
        timer.enable_counter();
    }

    fn wait_for_interrupt() {
        cortex_m::asm::wfi();
    }
}

#[entry]
fn main() -> ! {
    scenario::run::<MicroBit, 1024>(&HEAP)
}

#[exception]
fn SysTick() {
    // SAFETY: this is the ordinary timer's handler.
    unsafe { scenario::on_timer::<MicroBit>(Priority::Ordinary) };
}

#[exception]
unsafe fn HardFault(frame: &ExceptionFrame) -> ! {
    panic!("hard fault at {:#x}", frame.pc())
}
