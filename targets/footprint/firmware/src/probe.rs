//! The calls that are measured. Each stays a function of its own, which the report finds by name.

use core::hint::black_box;

use crate::Table;

#[inline(never)]
pub(crate) fn get(table: &impl Table, key: u32) -> Option<u32> {
    table.get(key)
}

#[inline(never)]
pub(crate) fn insert(table: &impl Table, key: u32, value: u32) -> bool {
    table.insert(key, value)
}

#[inline(never)]
pub(crate) fn remove(table: &impl Table, key: u32) -> Option<u32> {
    table.remove(key)
}

#[inline(never)]
pub(crate) fn tick(table: &mut impl Table) {
    table.tick();
}

/// Shows the report a number, in the register of the first argument.
#[inline(never)]
pub(crate) extern "C" fn heap_when_full(bytes: usize) {
    black_box(bytes);
}
