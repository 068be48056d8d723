//! floe for C. The doc comments of public items become `include/floe.h`.
//!
//! Each handle wraps one of floe's types, and checks at run time what Rust checks by borrowing.
//!
//! # Safety
//! Every exported function has the same contract, which opens the header (see `cbindgen.toml`).
//! `SAFETY` comments call it *the contract*.

#![no_std]

mod allocator;
mod extensible;
mod key;
mod status;
mod switch;
mod table;
mod turn;

// The header lists the functions in this order.
mod domain;

mod buffer;

mod context;

mod map;

mod whole;

mod entries;

mod atomic;

mod batch;

mod objects;

mod budget;

#[cfg(feature = "critical-section")]
mod critical;

pub use table::FLOE_MAX_KEY_LEN;

/// No argument leads here, only a bug in floe or corrupted memory. It traps, and never unwinds.
#[panic_handler]
fn trap(_: &core::panic::PanicInfo<'_>) -> ! {
    // SAFETY: each instruction raises an exception, and touches no memory.
    unsafe {
        core::cfg_select! {
            any(target_arch = "x86", target_arch = "x86_64") => {
                core::arch::asm!("ud2", options(noreturn, nomem, nostack))
            }
            any(target_arch = "arm", target_arch = "aarch64") => {
                core::arch::asm!("udf #0", options(noreturn, nomem, nostack))
            }
            any(target_arch = "riscv32", target_arch = "riscv64") => {
                core::arch::asm!("unimp", options(noreturn, nomem, nostack))
            }
            _ => loop {},
        }
    }
}
