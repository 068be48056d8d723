//! QEMU's `virt` board with four Cortex-A53 cores, at EL1.

#![no_std]
#![no_main]

mod gic;

use aarch64_cpu::registers::{
    CNTFRQ_EL0, CNTV_CTL_EL0, CNTV_TVAL_EL0, DAIF, MPIDR_EL1, ReadWriteable, Readable, Writeable,
};
use aarch64_rt::{ExceptionHandlers, InitialPagetable, RegisterStateRef, Stack, entry};
use scenario::{Board, Priority};

#[global_allocator]
static HEAP: floe::Arena<{ 128 * 1024 }> = floe::Arena::new();

struct Virt;

impl Board for Virt {
    const CORES: usize = 4;
    const MIN_FLOWS: usize = 1000;
    const INTERVAL_NANOS: u32 = 50_000;

    fn core() -> usize {
        MPIDR_EL1.read(MPIDR_EL1::Aff0) as usize
    }

    fn arm_timer(_: Priority, nanos: u32) {
        CNTV_TVAL_EL0.set(CNTFRQ_EL0.get() * u64::from(nanos) / 1_000_000_000);
        CNTV_CTL_EL0.write(CNTV_CTL_EL0::ENABLE::SET);
    }

    fn wait_for_interrupt() {
        aarch64_cpu::asm::wfi();
    }
}

impl ExceptionHandlers for Virt {
    extern "C" fn irq_current(_: RegisterStateRef) {
        // SAFETY: this is the timer's handler, and interrupts stay masked in it.
        gic::serve(|| unsafe { scenario::on_timer::<Virt>(Priority::Ordinary) });
    }
}

aarch64_rt::exception_handlers!(Virt);

// Atomics need RAM mapped as normal, shareable memory, so the MMU is on: the first GiB is devices
// and the second is RAM, both at their physical addresses.
aarch64_rt::initial_pagetable!({
    const ACCESSED_BLOCK: usize = 1 << 10 | 1;
    const NORMAL_INNER_SHAREABLE: usize = 3 << 8 | 1 << 2;
    let mut blocks = [0; 512];
    blocks[0] = ACCESSED_BLOCK;
    blocks[1] = 1 << 30 | ACCESSED_BLOCK | NORMAL_INNER_SHAREABLE;
    InitialPagetable(blocks)
});

entry!(main);

fn main(_: u64, _: u64, _: u64, _: u64) -> ! {
    static mut STACKS: [Stack<16>; Virt::CORES - 1] = [const { Stack::new() }; _];
    for core in 1..Virt::CORES {
        // SAFETY: each stack is a static in mapped RAM, and is given to one core, once.
        unsafe {
            let stack = &raw mut STACKS[core - 1];
            aarch64_rt::start_core::<smccc::Hvc, _, _>(core as u64, stack, || run_core())
        }
        .expect("the core did not start");
    }
    run_core()
}

fn run_core() -> ! {
    gic::enable_timer();
    DAIF.modify(DAIF::I::Unmasked);
    scenario::run::<Virt, 16384>(&HEAP)
}
