//! The domain's clock.

use crate::tuning::{EPOCHS_BEFORE_WRAP, HOMES, IfHomes};

/// Epochs between the filing of a block and its release. The module's table says why.
pub const GRACE: usize = 4;

/// Epochs between the stamping of a slot and its reuse. No stale pointer leads to a slot that can
/// be reused, so the last row of that table does not apply.
pub const COOLING: usize = 3;

/// How many lists retired blocks are filed in, one for each epoch in turn.
///
/// Seen from a context that shows `e`, others file under `e - 1`, `e` and `e + 1`. With this many,
/// `e - GRACE` is none of them.
pub const LISTS: usize = GRACE + 2;

/// How many epochs there are before they repeat: whole rounds of the lists, and of the stamps.
/// Epochs are only compared for equality, so no counter can overflow.
pub const EPOCHS: usize = if HOMES { LISTS * 64 } else { LISTS };

/// A number below [`EPOCHS`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Epoch(pub(super) usize);

impl Epoch {
    pub const FIRST: Self = Self((EPOCHS - EPOCHS_BEFORE_WRAP) % EPOCHS);
    /// One that no context ever shows.
    pub const NONE: Self = Self(usize::MAX);

    #[inline]
    pub fn plus(self, steps: usize) -> Self {
        let sum = self.0 + steps;
        Self(if sum < EPOCHS { sum } else { sum - EPOCHS })
    }

    /// The epoch whose blocks a context that shows this one may free.
    #[inline]
    pub fn expired(self) -> Self {
        self.plus(EPOCHS - GRACE)
    }

    /// The list that blocks are filed in.
    #[inline]
    pub fn index(self) -> usize {
        if HOMES { self.0 % LISTS } else { self.0.min(LISTS - 1) }
    }
}

/// An epoch of which only some low bits are kept, beside the slots that are cooling from it.
#[derive(Clone, Copy)]
pub struct Stamp(IfHomes<usize>);

impl Stamp {
    #[inline]
    pub fn new(bits: usize) -> Self {
        Self(IfHomes::new(bits))
    }

    #[inline]
    pub fn bits(self, mask: usize) -> usize {
        self.0.get().map_or(0, |bits| bits & mask)
    }

    #[inline]
    pub fn next(self) -> Self {
        Self::new(self.bits(usize::MAX) + 1)
    }

    /// Whether this stamp, cut to `mask`, is [`COOLING`] epochs old to a context that shows `now`.
    /// It may be one ahead of that context. One that has wrapped can look young, but never old.
    #[inline]
    pub fn has_cooled(self, now: Self, mask: usize) -> bool {
        now.next().bits(mask).wrapping_sub(self.bits(mask)) & mask > COOLING
    }
}
