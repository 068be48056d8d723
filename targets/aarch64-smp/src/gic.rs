//! As much of the GICv2 interrupt controller as one timer needs. Each core sees its own copy of
//! every register used here, but for the distributor's switch.

const DISTRIBUTOR_CONTROL: usize = 0x0800_0000;
const SET_ENABLE: usize = 0x0800_0100;
const CPU_CONTROL: usize = 0x0801_0000;
const PRIORITY_MASK: usize = 0x0801_0004;
const ACKNOWLEDGE: usize = 0x0801_000c;
const END_OF_INTERRUPT: usize = 0x0801_0010;

const VIRTUAL_TIMER: u32 = 27;

fn write(register: usize, value: u32) {
    // SAFETY: callers pass one of the addresses above, which the page table maps as a device.
    unsafe { (register as *mut u32).write_volatile(value) }
}

/// Routes the calling core's virtual timer to it.
pub fn enable_timer() {
    write(DISTRIBUTOR_CONTROL, 1);
    write(SET_ENABLE, 1 << VIRTUAL_TIMER);
    write(PRIORITY_MASK, 0xff);
    write(CPU_CONTROL, 1);
}

/// Acknowledges an interrupt, and calls `on_timer` unless it was spurious.
pub fn serve(on_timer: impl FnOnce()) {
    // SAFETY: the register is mapped as a device, and reading it is how an interrupt is taken.
    if unsafe { (ACKNOWLEDGE as *const u32).read_volatile() } == VIRTUAL_TIMER {
        on_timer();
        write(END_OF_INTERRUPT, VIRTUAL_TIMER);
    }
}
