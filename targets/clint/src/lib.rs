//! The machine timer of QEMU's RISC-V `virt` board, for 32 and 64 bits.

#![no_std]

use riscv::register::{mcause, mepc, mhartid, mie, mstatus};

/// The 10 MHz clock, as its low and high words.
const TIME: *const u32 = 0x0200_bff8 as _;
/// Each hart's deadline, as its low and high words.
const DEADLINES: *mut u32 = 0x0200_4000 as _;
const NANOS_PER_COUNT: u32 = 100;

fn now() -> u64 {
    // SAFETY: both words are the CLINT's clock register, which reading does not change.
    let word = |index| unsafe { TIME.add(index).read_volatile() };
    loop {
        let (high, low) = (word(1), word(0));
        if high == word(1) {
            return u64::from(high) << 32 | u64::from(low);
        }
    }
}

/// Has the timer interrupt the calling hart once, `nanos` from now.
pub fn arm(nanos: u32) {
    let deadline = now() + u64::from(nanos / NANOS_PER_COUNT);
    // SAFETY: these two words are the calling hart's own deadline register. Should the half-written
    // value fire the timer, its handler only runs early.
    unsafe {
        let words = DEADLINES.add(2 * mhartid::read());
        words.write_volatile(deadline as u32);
        words.add(1).write_volatile((deadline >> 32) as u32);
    }
}

/// Lets the timer interrupt the calling hart.
///
/// # Safety
///
/// The hart must not be inside a critical section.
pub unsafe fn enable() {
    // SAFETY: the caller relies on no masking.
    unsafe {
        mie::set_mtimer();
        mstatus::set_mie();
    }
}

/// riscv-rt calls this for every exception, and would otherwise spin without a word.
#[unsafe(export_name = "ExceptionHandler")]
extern "C" fn exception() -> ! {
    panic!("exception {} at {:#x}", mcause::read().code(), mepc::read())
}
