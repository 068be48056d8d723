//! floe's default map with a hasher that needs no wide multiply, to show what the default costs.

#![no_std]
#![no_main]

use floe::HashMap;
use footprint::{DOMAIN, Floe};
use rustc_hash::FxBuildHasher;

static MAP: HashMap<u32, u32, FxBuildHasher> = HashMap::with_hasher(FxBuildHasher, &DOMAIN);

#[cortex_m_rt::entry]
fn main() -> ! {
    footprint::run(Floe::new(&MAP))
}
