//! QEMU's `virt` board with one RV32IMC hart. It has no atomics extension, so Cargo.toml has
//! portable-atomic mask interrupts instead. Nothing links `alloc`: there is no global allocator.

#![no_std]
#![no_main]

use riscv::interrupt::Interrupt;
use scenario::{BitmapHeap, Board, Priority};

static HEAP: BitmapHeap<{ 8 * 1024 }> = BitmapHeap::new();

struct Virt;

impl Board for Virt {
    const MIN_FLOWS: usize = 200;
    const INTERVAL_NANOS: u32 = 5000;

    fn arm_timer(_: Priority, nanos: u32) {
        clint::arm(nanos);
    }

    fn wait_for_interrupt() {
        riscv::asm::wfi();
    }
}

#[riscv_rt::entry]
fn main() -> ! {
    // SAFETY: start-up is in no critical section.
    unsafe { clint::enable() };
    scenario::run::<Virt, 1024>(&HEAP)
}

#[riscv_rt::core_interrupt(Interrupt::MachineTimer)]
fn timer() {
    // SAFETY: this is the ordinary timer's handler.
    unsafe { scenario::on_timer::<Virt>(Priority::Ordinary) };
}
