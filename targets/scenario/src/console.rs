//! Output through semihosting: defmt frames on standard output, a panic on standard error.
//!
//! defmt-semihosting would need a critical section that spans cores. Handlers here never log, so a
//! plain lock serves, and interrupts stay enabled.

use core::panic::PanicInfo;

use portable_atomic::{AtomicBool, Ordering};
use semihosting::io::{self, Write};
use spin::mutex::SpinMutex;

/// Set from the start of a frame to its end.
static IN_FRAME: AtomicBool = AtomicBool::new(false);
static ENCODER: SpinMutex<defmt::Encoder> = SpinMutex::new(defmt::Encoder::new());
static STDOUT: SpinMutex<Option<io::Stdout>> = SpinMutex::new(None);

fn send(bytes: &[u8]) {
    let mut stdout = STDOUT.lock();
    let stdout = stdout.get_or_insert_with(|| io::stdout().expect("no standard output"));
    stdout.write_all(bytes).expect("the log was not written");
}

#[defmt::global_logger]
struct Logger;

// SAFETY: `IN_FRAME` admits one caller from `acquire` to `release`, so frames never interleave.
unsafe impl defmt::Logger for Logger {
    fn acquire() {
        // Acquire: pairs with the store in `release`.
        while IN_FRAME.swap(true, Ordering::Acquire) {
            core::hint::spin_loop();
        }
        ENCODER.lock().start_frame(send);
    }

    unsafe fn write(bytes: &[u8]) {
        ENCODER.lock().write(bytes, send);
    }

    unsafe fn flush() {}

    unsafe fn release() {
        ENCODER.lock().end_frame(send);
        // Release: the next frame starts after this one has ended.
        IN_FRAME.store(false, Ordering::Release);
    }
}

#[panic_handler]
fn panic(info: &PanicInfo) -> ! {
    semihosting::eprintln!("{info}");
    semihosting::process::exit(101)
}
