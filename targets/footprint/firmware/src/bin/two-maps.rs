//! `lock-free` with a second map, of other types. Only its size is measured.

#![no_std]
#![no_main]

use core::hint::black_box;

use floe::{DefaultHashBuilder, HashMap, LockFree};
use footprint::{DOMAIN, Floe, Table};

static FIRST: HashMap<u32, u32> = HashMap::new(&DOMAIN);
static SECOND: HashMap<u16, u64> = HashMap::new(&DOMAIN);

struct Both(Floe<DefaultHashBuilder, LockFree>);

impl Table for Both {
    fn get(&self, key: u32) -> Option<u32> {
        black_box(SECOND.get(&(key as u16), self.0.context()).copied());
        self.0.get(key)
    }

    fn insert(&self, key: u32, value: u32) -> bool {
        black_box(matches!(SECOND.insert(key as u16, value.into(), self.0.context()), Ok(None)));
        self.0.insert(key, value)
    }

    fn remove(&self, key: u32) -> Option<u32> {
        black_box(SECOND.remove(&(key as u16), self.0.context()).ok().flatten().copied());
        self.0.remove(key)
    }

    fn tick(&mut self) {
        self.0.tick();
    }
}

#[cortex_m_rt::entry]
fn main() -> ! {
    footprint::run(Both(Floe::new(&FIRST)))
}
