//! The domain's clock.

/// Epochs between the filing of a block and its release. The module's table says why.
pub const GRACE: usize = 4;

/// How many epochs there are before they repeat.
///
/// Seen from a context that shows `e`, others file under `e - 1`, `e` and `e + 1`. With this many,
/// `e - GRACE` is none of them. Epochs are only compared for equality, so no counter can overflow.
pub const EPOCHS: usize = GRACE + 2;

/// A number below [`EPOCHS`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Epoch(pub(super) usize);

impl Epoch {
    pub const FIRST: Self = Self(0);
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

    #[inline]
    pub fn index(self) -> usize {
        self.0.min(EPOCHS - 1)
    }
}
