//! `heapless::IndexMap` in a critical section, with its own default hasher. Its size is fixed.

#![no_std]
#![no_main]

use footprint::{KEYS, Masked};
use heapless::index_map::FnvIndexMap;

static MAP: Masked<FnvIndexMap<u32, u32, { KEYS.next_power_of_two() as usize }>> =
    Masked::new(FnvIndexMap::new());

#[cortex_m_rt::entry]
fn main() -> ! {
    footprint::run(&MAP)
}
