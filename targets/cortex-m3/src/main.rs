//! Arm's MPS2 board with a Cortex-M3. SysTick is the ordinary timer, and the board's timer 0
//! preempts its handler.

#![no_std]
#![no_main]

use cortex_m::interrupt::InterruptNumber;
use cortex_m::peripheral::scb::SystemHandler;
use cortex_m::peripheral::syst::SystClkSource;
use cortex_m::peripheral::{NVIC, Peripherals, SYST};
use cortex_m_rt::{ExceptionFrame, entry, exception};
use scenario::{Board, Priority};

/// Both timers count a 25 MHz clock.
const NANOS_PER_COUNT: u32 = 40;

#[global_allocator]
static HEAP: floe::Arena<{ 32 * 1024 }> = floe::Arena::new();

struct Mps2;

impl Board for Mps2 {
    const PRIORITIES: &[Priority] = &[Priority::Ordinary, Priority::Urgent];
    const MIN_FLOWS: usize = 1000;
    const INTERVAL_NANOS: u32 = 6000;

    fn arm_timer(priority: Priority, nanos: u32) {
        let counts = nanos / NANOS_PER_COUNT;
        match priority {
            // SAFETY: SysTick's registers are always mapped, and any count is valid in them.
            Priority::Ordinary => unsafe {
                (*SYST::PTR).rvr.write(counts);
                (*SYST::PTR).cvr.write(0);
                cortex_m::peripheral::SCB::clear_pendst();
            },
            Priority::Urgent => Timer0::restart(counts),
        }
    }

    fn wait_for_interrupt() {
        cortex_m::asm::wfi();
    }
}

/// The first CMSDK timer.
#[derive(Clone, Copy)]
struct Timer0;

impl Timer0 {
    const CONTROL: *mut u32 = 0x4000_0000 as _;
    const RELOAD: *mut u32 = 0x4000_0008 as _;
    const CLEAR_INTERRUPT: *mut u32 = 0x4000_000c as _;
    const ENABLE_WITH_INTERRUPT: u32 = 0b1001;

    fn restart(counts: u32) {
        // SAFETY: these are the timer's registers on this board, and no Rust object lives there.
        unsafe {
            Self::RELOAD.write_volatile(counts);
            Self::CLEAR_INTERRUPT.write_volatile(1);
            Self::CONTROL.write_volatile(Self::ENABLE_WITH_INTERRUPT);
        }
        NVIC::unpend(Self);
    }
}

// SAFETY: the type stands for one interrupt, and 8 is its line on the AN385 image.
unsafe impl InterruptNumber for Timer0 {
    fn number(self) -> u16 {
        8
    }
}

#[entry]
fn main() -> ! {
    // SAFETY: this is the only place that takes the peripherals.
    let mut core = unsafe { Peripherals::steal() };
    // SAFETY: no code here relies on a priority or a masked line for mutual exclusion.
    unsafe {
        core.SCB.set_priority(SystemHandler::SysTick, 0x80);
        core.NVIC.set_priority(Timer0, 0x40);
        NVIC::unmask(Timer0);
    }
    core.SYST.set_clock_source(SystClkSource::Core);
    Mps2::arm_timer(Priority::Ordinary, Mps2::INTERVAL_NANOS);
    core.SYST.enable_interrupt();
    core.SYST.enable_counter();
    scenario::run::<Mps2, 4096>(&HEAP)
}

#[exception]
fn SysTick() {
    // SAFETY: this is the ordinary timer's handler.
    unsafe { scenario::on_timer::<Mps2>(Priority::Ordinary) };
}

#[exception]
unsafe fn DefaultHandler(line: i16) {
    assert_eq!(line, Timer0.number() as i16, "unexpected exception");
    // SAFETY: this is the urgent timer's handler.
    unsafe { scenario::on_timer::<Mps2>(Priority::Urgent) };
}

#[exception]
unsafe fn HardFault(frame: &ExceptionFrame) -> ! {
    panic!("hard fault at {:#x}", frame.pc())
}
