//! No table at all. The size of this binary is subtracted from the others', and it is never run.

#![no_std]
#![no_main]

use core::hint::black_box;

struct Nothing;

impl footprint::Table for Nothing {
    fn get(&self, key: u32) -> Option<u32> {
        black_box(Some(key))
    }

    fn insert(&self, key: u32, value: u32) -> bool {
        black_box(key == value)
    }

    fn remove(&self, key: u32) -> Option<u32> {
        self.get(key)
    }
}

#[cortex_m_rt::entry]
fn main() -> ! {
    footprint::run(Nothing)
}
