//! The scripts for `--cfg floe_small`: a node has 2 slots, a table of 2 buckets doubles at 5 entries,
//! one of 4 halves at 1, and a write migrates one unit.

use crate::Op::{self, Maintain, Reserve, ShrinkToFit, Tick};
use crate::{insert, remove};

pub fn full_node() -> Vec<Op> {
    vec![insert(0), insert(16), Maintain]
}

pub fn chain() -> Vec<Op> {
    vec![insert(0), insert(16), insert(2), insert(32), Maintain]
}

pub fn splitting() -> Vec<Op> {
    vec![insert(0), insert(2), insert(16), insert(1), insert(3), Maintain]
}

pub fn sparse() -> Vec<Op> {
    let (fill, thin) = ([0, 2, 1, 3, 5].map(insert), [1, 3, 5].map(remove));
    [&[Reserve(8)][..], &fill, &[ShrinkToFit], &thin].concat()
}

pub fn merging() -> Vec<Op> {
    [sparse(), vec![remove(2), insert(2)]].concat()
}

pub fn backlog() -> Vec<Op> {
    [vec![insert(0); 14], vec![Tick]].concat()
}

pub use splitting as cushioned;
/// Its buckets, and the splits that it has yet to do.
pub const CUSHIONED: usize = 4;
pub const SPLITS_LEFT: usize = 1;
