//! QEMU's `virt` board with four RV64IMAC harts.

#![no_std]
#![no_main]

use riscv::interrupt::Interrupt;
use riscv::register::mhartid;
use scenario::{Board, Priority};

/// Each hart's software interrupt, which wakes it from `_mp_hook`.
const WAKE: *mut u32 = 0x0200_0000 as _;

#[global_allocator]
static HEAP: floe::Arena<{ 128 * 1024 }> = floe::Arena::new();

struct Virt;

impl Board for Virt {
    const CORES: usize = 4;
    const MIN_FLOWS: usize = 1000;
    const INTERVAL_NANOS: u32 = 50_000;

    fn core() -> usize {
        mhartid::read()
    }

    fn arm_timer(_: Priority, nanos: u32) {
        clint::arm(nanos);
    }

    fn wait_for_interrupt() {
        riscv::asm::wfi();
    }
}

// See memory.x.
core::arch::global_asm!(r#".section .reset, "ax""#, "tail _start");

// Hart 0 returns true and initialises RAM. The others wait for their software interrupt, and the
// fence pairs with the one in `main`, so that they see RAM initialised.
core::arch::global_asm!(
    r#".section .init.mp_hook, "ax"
    .global _mp_hook
_mp_hook:
    beqz a0, 2f
    csrsi mie, 8
1:  wfi
    csrr t0, mip
    andi t0, t0, 8
    beqz t0, 1b
    csrci mie, 8
    fence
2:  seqz a0, a0
    ret"#
);

#[riscv_rt::entry]
fn main(hart: usize) -> ! {
    if hart == 0 {
        riscv::asm::fence();
        for other in 1..Virt::CORES {
            // SAFETY: the CLINT has one such register for each hart.
            unsafe { WAKE.add(other).write_volatile(1) };
        }
    }
    // SAFETY: no hart has entered a critical section yet.
    unsafe { clint::enable() };
    scenario::run::<Virt, 16384>(&HEAP)
}

#[riscv_rt::core_interrupt(Interrupt::MachineTimer)]
fn timer() {
    // SAFETY: this is the ordinary timer's handler.
    unsafe { scenario::on_timer::<Virt>(Priority::Ordinary) };
}
