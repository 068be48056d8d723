use floe::Arena;

pub static ENOUGH: Arena<4096> = Arena::new();
pub static EMPTY: Arena<0> = Arena::new();
pub static TINY: Arena<64> = Arena::new();
