//! A node's control word.
//!
//! ```text
//! | a lane for each slot | left home: 4, on 64-bit targets | overflows: 1 | claimed: 3 |
//! ```
//!
//! A node that takes inserts is made with one item at least, so a claimed count of zero is free to
//! mean *sealed*. That is what fits the word in 32 bits.

use crate::fset::lanes::{Lanes, OWN_BITS, Tag};
use crate::reclaim::Stamp;
use crate::tuning::SLOTS;

const CLAIMS: usize = 0b111;
/// Another node follows. Without this bit the link is not for readers: it may chain garbage.
const OVERFLOWS: usize = 0b1000;
/// In a chain's first node: the stamp from which the bucket's home is cooling.
const LEFT: usize = (1 << OWN_BITS) - (1 << LEFT_SHIFT);
const LEFT_SHIFT: usize = 4;

const _: () = assert!(SLOTS <= CLAIMS);

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Control(pub usize);

impl Control {
    /// Clears the claims, which seals the word.
    pub const SEAL_MASK: usize = !CLAIMS;
    /// No item, and no node after it.
    pub const EMPTY: Self = Self(0);

    /// The word of a node that has no item yet, and is not yet shared.
    #[inline]
    pub fn new(overflows: bool, left: Stamp) -> Self {
        Self(if overflows { OVERFLOWS } else { 0 } | left.bits(LEFT >> LEFT_SHIFT) << LEFT_SHIFT)
    }

    /// A home's lanes, as if they were those of a lone, sealed node.
    #[inline]
    pub fn of_home(lanes: Lanes) -> Self {
        Self(lanes.0 >> OWN_BITS << OWN_BITS)
    }

    #[inline]
    pub fn lanes(self) -> Lanes {
        Lanes(self.0)
    }

    #[inline]
    pub fn left(self) -> Stamp {
        Stamp::new((self.0 & LEFT) >> LEFT_SHIFT)
    }

    /// Whether the bucket's home may be written `now`.
    #[inline]
    pub fn has_cooled(self, now: Stamp) -> bool {
        self.left().has_cooled(now, LEFT >> LEFT_SHIFT)
    }

    /// Slots that have been handed out, whether they are being written, live or dead.
    #[inline]
    pub fn claimed(self) -> usize {
        self.0 & CLAIMS
    }

    /// A sealed word never changes again.
    #[inline]
    pub fn is_sealed(self) -> bool {
        self.claimed() == 0
    }

    #[inline]
    pub fn can_claim(self, slots: usize) -> bool {
        (1..slots).contains(&self.claimed())
    }

    #[inline]
    pub fn overflows(self) -> bool {
        self.overflow_bit() != 0
    }

    #[inline]
    pub fn overflow_bit(self) -> usize {
        self.0 & OVERFLOWS
    }

    /// With `slots` more slots handed out.
    #[inline]
    pub fn claim(self, slots: usize) -> Self {
        Self(self.0 + slots)
    }

    #[inline]
    pub fn seal(self) -> Self {
        Self(self.0 & Self::SEAL_MASK)
    }

    #[inline]
    pub fn with(self, slot: usize, tag: Tag) -> Self {
        Self(self.lanes().with(slot, tag).0)
    }

    #[inline]
    pub fn without(self, slot: usize) -> Self {
        Self(self.lanes().without(slot).0)
    }
}
