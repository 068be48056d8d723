//! What one map, or one user of `defer`, asks a reserve to hold.

use super::{Purpose, Reserve};
use crate::sync::{AtomicUsize, Cas, Relaxed, const_fn};

/// One user's part of a reserve's target. Always used with the same reserve and purpose.
///
/// Relaxed throughout: each change is one atomic step on the claim, and the difference that it
/// saw is then added to the target, so the target ends as the sum in any order.
pub struct Claim(AtomicUsize);

impl Claim {
    /// The largest claim. It keeps the sum of all claims from wrapping.
    pub const MAX: usize = 1 << 24;

    const_fn! {
        pub fn new() -> Self {
            Self(AtomicUsize::new(0))
        }
    }

    #[inline]
    pub fn blocks(&self) -> usize {
        self.0.load(Relaxed)
    }

    /// Returns the claim that this replaces.
    pub fn set(&self, reserve: &Reserve, purpose: Purpose, blocks: usize) -> usize {
        let old = self.0.swap(blocks, Relaxed);
        reserve.adjust(purpose, blocks.wrapping_sub(old).cast_signed());
        old
    }

    /// Sets a claim for each [`Purpose`] to zero.
    pub fn withdraw(claims: &[Self; 2], reserve: &Reserve) {
        for purpose in Purpose::ALL {
            claims[purpose as usize].set(reserve, purpose, 0);
        }
    }

    /// Makes the claim `blocks`, unless it has changed since it was seen to be `seen`.
    /// Returns whether it did.
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    pub fn change(&self, reserve: &Reserve, purpose: Purpose, seen: usize, blocks: usize) -> bool {
        let is_changed = self.0.cas(seen, blocks, Relaxed, Relaxed).is_ok();
        if is_changed {
            reserve.adjust(purpose, blocks.wrapping_sub(seen).cast_signed());
        }
        is_changed
    }
}
