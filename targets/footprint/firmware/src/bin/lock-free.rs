//! floe's default map.

#![no_std]
#![no_main]

use floe::HashMap;
use footprint::{DOMAIN, Floe};

static MAP: HashMap<u32, u32> = HashMap::new(&DOMAIN);

#[cortex_m_rt::entry]
fn main() -> ! {
    footprint::run(Floe::new(&MAP))
}
