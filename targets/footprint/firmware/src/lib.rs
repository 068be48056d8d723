//! One workload, for each table that the footprint report compares.
//!
//! The firmware measures nothing itself. The report follows QEMU's trace of every instruction, and
//! finds the calls to measure by the names of the functions in `probe` and `heap`.

#![no_std]

mod heap;
mod probe;
mod tables;

use core::hint::black_box;
use core::panic::PanicInfo;

// It provides the critical section.
use cortex_m as _;

pub use tables::{DOMAIN, Floe, Masked};

/// How many keys the table grows to. It is well short of the next power of two, since a
/// `heapless::IndexMap` that is nearly full is slow.
pub const KEYS: u32 = 200;

/// A map from `u32` to `u32` that a main loop can share with interrupt handlers.
pub trait Table {
    /// The key's value.
    fn get(&self, key: u32) -> Option<u32>;
    /// Returns whether the key was new and there was room for it.
    fn insert(&self, key: u32, value: u32) -> bool;
    /// Returns the key's value.
    fn remove(&self, key: u32) -> Option<u32>;
    /// What the main loop owes the table once a turn.
    fn tick(&mut self) {}
}

/// Grows the table from empty, drains it, and ends QEMU. A wrong answer is a failure.
pub fn run(mut table: impl Table) -> ! {
    heap::link();
    // Distinct, and in no pattern that would favour a weak hash.
    let key = |serial: u32| {
        let spread = serial.wrapping_mul(0x2c1b_3c6d);
        black_box(spread ^ spread >> 15)
    };
    for serial in 0..KEYS {
        assert!(probe::insert(&table, key(serial), black_box(serial)));
        assert!(probe::get(&table, key(serial / 2)) == Some(serial / 2));
        probe::tick(&mut table);
    }
    probe::heap_when_full(heap::used());
    for serial in 0..KEYS {
        assert!(probe::remove(&table, key(serial)) == Some(serial));
        assert!(probe::get(&table, key(serial / 2)).is_none());
        probe::tick(&mut table);
    }
    semihosting::process::exit(0)
}

/// Prints nothing, so that no table is charged for formatting code.
#[panic_handler]
fn panic(_: &PanicInfo) -> ! {
    semihosting::process::exit(101)
}
