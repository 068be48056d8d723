//! A node's control word.
//!
//! ```text
//! | overflows: 1 | claimed: 3 | a tag for each slot |
//! ```
//!
//! A node that takes inserts is made with one item at least, so a claimed count of zero is free to
//! mean *sealed*. That is what fits the word in 32 bits.

use crate::fset::tags::{Slots, TAGS_WIDTH, Tag, Tags};
use crate::tuning::SLOTS;

const ONE_CLAIM: usize = 1 << TAGS_WIDTH;
const CLAIMS: usize = 0b111 * ONE_CLAIM;
/// Another node follows. Without this bit the link is not for readers: it may chain garbage.
const OVERFLOWS: usize = 0b1000 * ONE_CLAIM;

const _: () = assert!(SLOTS <= CLAIMS / ONE_CLAIM);

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Control(pub usize);

impl Control {
    /// Clears the claims, which seals the word.
    pub const SEAL_MASK: usize = !CLAIMS;

    /// The word of a node that has no item yet, and is not yet shared.
    #[inline]
    pub fn new(overflows: bool) -> Self {
        Self(if overflows { OVERFLOWS } else { 0 })
    }

    #[inline]
    pub fn live(self) -> Slots {
        Tags(self.0).live()
    }

    #[inline]
    pub fn is_live(self, slot: usize) -> bool {
        Tags(self.0).is_live(slot)
    }

    /// Whether no slot of this node is live.
    #[inline]
    pub fn is_empty(self) -> bool {
        Tags(self.0).is_empty()
    }

    #[inline]
    pub fn matching(self, tag: Tag) -> Slots {
        Tags(self.0).matching(tag)
    }

    #[inline]
    pub fn tag(self, slot: usize) -> Tag {
        Tags(self.0).get(slot)
    }

    /// Slots that have been handed out, whether they are being written, live or dead.
    #[inline]
    pub fn claimed(self) -> usize {
        (self.0 & CLAIMS) / ONE_CLAIM
    }

    /// A sealed word never changes again.
    #[inline]
    pub fn is_sealed(self) -> bool {
        self.0 & CLAIMS == 0
    }

    #[inline]
    pub fn can_claim(self) -> bool {
        (1..SLOTS).contains(&self.claimed())
    }

    #[inline]
    pub fn overflows(self) -> bool {
        self.overflow_bit() != 0
    }

    #[inline]
    pub fn overflow_bit(self) -> usize {
        self.0 & OVERFLOWS
    }

    #[inline]
    pub fn claim(self) -> Self {
        Self(self.0 + ONE_CLAIM)
    }

    /// With `slots` more slots used up, and no item in them.
    #[inline]
    pub fn skip(self, slots: usize) -> Self {
        Self(self.0 + slots * ONE_CLAIM)
    }

    #[inline]
    pub fn seal(self) -> Self {
        Self(self.0 & Self::SEAL_MASK)
    }

    #[inline]
    pub fn with(self, slot: usize, tag: Tag) -> Self {
        Self(Tags(self.0).with(slot, tag).0)
    }

    #[inline]
    pub fn without(self, slot: usize) -> Self {
        Self(Tags(self.0).without(slot).0)
    }
}
