//! The scripts for the real constants: a node has 7 slots, a table of 2 buckets doubles at 13
//! entries, one of 4 halves at 5, and a write migrates both units of either.

use crate::Op::{self, Defer, Maintain, Reserve, ShrinkToFit, Tick};
use crate::{insert, remove};

/// Even, so they share a bucket of 2.
const KEYS: [u64; 13] = [0, 16, 2, 32, 64, 66, 80, 82, 96, 98, 112, 114, 128];

fn inserts(keys: usize) -> Vec<Op> {
    KEYS[..keys].iter().copied().map(insert).collect()
}

pub fn full_node() -> Vec<Op> {
    inserts(7)
}

pub fn chain() -> Vec<Op> {
    inserts(12)
}

pub fn splitting() -> Vec<Op> {
    inserts(13)
}

pub fn sparse() -> Vec<Op> {
    let thin = KEYS[6..].iter().copied().map(remove).collect();
    [vec![Reserve(24)], inserts(13), vec![ShrinkToFit], thin].concat()
}

pub fn merging() -> Vec<Op> {
    [sparse(), vec![remove(KEYS[5])]].concat()
}

pub fn backlog() -> Vec<Op> {
    let tick_frees = if usize::BITS >= 64 { 256 } else { 32 };
    [vec![insert(0), Maintain], vec![Defer; tick_frees + 10], vec![Tick]].concat()
}

pub fn cushioned() -> Vec<Op> {
    [inserts(3), (512..561).map(insert).collect()].concat()
}
/// Its buckets, and the splits that it has yet to do on a 32-bit target.
pub const CUSHIONED: usize = 16;
pub const SPLITS_LEFT: usize = 8;
