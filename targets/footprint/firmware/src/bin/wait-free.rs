//! floe's wait-free map.

#![no_std]
#![no_main]

use floe::WaitFreeHashMap;
use footprint::{DOMAIN, Floe};

static MAP: WaitFreeHashMap<u32, u32> = WaitFreeHashMap::new(&DOMAIN);

#[cortex_m_rt::entry]
fn main() -> ! {
    footprint::run(Floe::new(&MAP))
}
