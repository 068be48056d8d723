//! Keys and values that notice misuse, and the hasher that places them.

use std::cell::Cell;
use std::hash::{Hash, Hasher};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Dropped values and freed memory read as this or more. No real key or value does.
const DEAD: u64 = 1 << 60;

/// A key with the hash of key 0, whose `Eq` says that it is key 2.
pub const LIAR: u64 = 1 << 41;

/// Relaxed, so that counting orders nothing and hides no race.
static UNDROPPED: AtomicUsize = AtomicUsize::new(0);

#[cfg(not(floe_loom))]
thread_local!(static IN_HANDLER: Cell<bool> = const { Cell::new(false) });
#[cfg(floe_loom)]
loom::thread_local!(static IN_HANDLER: Cell<bool> = Cell::new(false));

/// Whether floe is running for a handler, which may neither allocate nor drop.
pub fn in_handler() -> bool {
    IN_HANDLER.with(Cell::get)
}

/// Runs `f` with [`in_handler`] saying `inside`.
pub fn as_handler<R>(inside: bool, f: impl FnOnce() -> R) -> R {
    let outer = IN_HANDLER.with(|flag| flag.replace(inside));
    let result = f();
    IN_HANDLER.with(|flag| flag.set(outer));
    result
}

/// How many boxed keys and values, and deferred callbacks, exist.
pub fn undropped() -> usize {
    UNDROPPED.load(Relaxed)
}

/// A key or a value.
pub trait Number: Hash + Eq + Send + Sync + 'static {
    fn new(number: u64) -> Self;
    fn get(&self) -> &u64;
}

/// For inline maps.
#[derive(Clone, Copy, Eq)]
pub struct Plain(u64);

impl Number for Plain {
    fn new(number: u64) -> Self {
        Self(number)
    }

    fn get(&self) -> &u64 {
        assert!(self.0 < DEAD, "floe used a key or a value that was dropped or freed");
        &self.0
    }
}

impl PartialEq for Plain {
    fn eq(&self, other: &Self) -> bool {
        let pair = [*self.get(), *other.get()];
        pair[0] == pair[1] || pair.contains(&LIAR) && pair.contains(&2)
    }
}

impl Hash for Plain {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(*self.get());
    }
}

/// For boxed maps.
#[derive(PartialEq, Eq, Hash)]
pub struct Owned(Plain);

impl Number for Owned {
    fn new(number: u64) -> Self {
        UNDROPPED.fetch_add(1, Relaxed);
        Self(Plain(number))
    }

    fn get(&self) -> &u64 {
        self.0.get()
    }
}

impl Drop for Owned {
    fn drop(&mut self) {
        assert!(!in_handler(), "a handler ran a destructor");
        assert!(self.0.0 < DEAD, "a key or a value was dropped twice");
        // SAFETY: the field is this value's. Volatile, or the store would be optimised away.
        unsafe { (&raw mut self.0.0).write_volatile(DEAD) };
        UNDROPPED.fetch_sub(1, Relaxed);
    }
}

/// Keys that are equal modulo the number of buckets share one, and key 0 is in the last, which is
/// the last to be migrated. Keys that differ only from bit 40 up have the very same hash.
#[derive(Default)]
pub struct Placer(usize);

impl Hasher for Placer {
    fn write(&mut self, _: &[u8]) {
        unreachable!("keys are hashed as one u64");
    }

    fn write_u64(&mut self, key: u64) {
        /// Where floe takes a tag from.
        const TAG_SHIFT: u32 = if usize::BITS >= 64 { 24 } else { 6 };

        let key = (key % (1 << 40)) as usize;
        self.0 = !key.reverse_bits() ^ ((key / 3 % 251) << TAG_SHIFT);
    }

    /// floe uses a hash that fits in a word as it is.
    fn finish(&self) -> u64 {
        self.0 as u64
    }
}
