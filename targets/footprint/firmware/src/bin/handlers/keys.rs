//! Keys that share the map's first bucket, and keys that stay out of it.
//!
//! This repeats floe's private sum for a key's position. `main` checks the bucket's length, so a
//! change to that sum fails the run.

use core::hash::BuildHasher;

use floe::DefaultHashBuilder;

/// The top bits of the result choose the key's bucket, in the first map that a program uses.
fn position(key: u32) -> u32 {
    const GOLDEN: u32 = 0x9E37_79B9;
    const SALT: u32 = (GOLDEN ^ GOLDEN >> 16).wrapping_mul(GOLDEN) | 1;
    let hash = DefaultHashBuilder::new().hash_one(key);
    ((hash >> 32) as u32).wrapping_mul(0x915F_77F5).wrapping_add(hash as u32).wrapping_mul(SALT)
}

/// Keys of the first bucket, in any table of up to 8,192.
pub fn crowd() -> impl Iterator<Item = u32> {
    (0..).filter(|&key| position(key) >> 19 == 0)
}

/// Keys of other buckets, in any table of 32 or more.
pub fn others() -> impl Iterator<Item = u32> {
    (0..).filter(|&key| position(key) >> 27 != 0)
}
