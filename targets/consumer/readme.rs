//! Firmware that runs the README's first example, and tells QEMU how it ended.

#![no_std]
#![no_main]

mod readme {
    include!("example.rs");

    pub fn run() -> Result<(), floe::Error> {
        main()
    }
}

#[cortex_m_rt::entry]
fn start() -> ! {
    readme::run().unwrap();
    semihosting::process::exit(0)
}
