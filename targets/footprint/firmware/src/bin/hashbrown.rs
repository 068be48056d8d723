//! hashbrown in a critical section, with floe's default hasher.

#![no_std]
#![no_main]

use floe::DefaultHashBuilder;
use footprint::Masked;
use hashbrown::HashMap;

static MAP: Masked<HashMap<u32, u32, DefaultHashBuilder>> =
    Masked::new(HashMap::with_hasher(DefaultHashBuilder::new()));

#[cortex_m_rt::entry]
fn main() -> ! {
    footprint::run(&MAP)
}
