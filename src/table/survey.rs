//! Looking over the buckets before they merge.
//!
//! The count is only a mean. A scan that removes what it meets leaves all the rest in one stretch of
//! buckets, and each halving would double their length. A merge cannot turn back, so a table first
//! passes over its pairs of buckets, and waits at one that would make a long bucket.

use super::generation::Generation;
use super::schedule::Turn;
use super::{Access, Keys};
use crate::fset::{FSet, Position};
use crate::tuning::{AUDITS_PER_STEP, ORDINARY_BUCKET};

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
    /// The nodes for half a bucket of ordinary length. At a load that calls for a halving, a good hash
    /// all but never gives two neighbours more.
    const SPARSE: usize = (ORDINARY_BUCKET / 2).div_ceil(F::SLOTS);

    /// Looks at a few pairs of buckets from the position `next` on, and moves that past them. It
    /// stops at a pair that both are long: one alone is the hash's fault.
    #[inline]
    pub(super) fn survey(self, head: Generation<'a>, next: &mut usize) -> Turn {
        let bucket = 1 << head.shift();
        for _ in 0..AUDITS_PER_STEP {
            if Self::is_long(head, *next) && Self::is_long(head, *next ^ bucket) {
                return Turn::Never;
            }
            // It stays at the last pair, should the halving have to wait for memory.
            let Some(after) = (*next | bucket | (bucket - 1)).checked_add(1) else {
                return Turn::Now;
            };
            *next = after;
        }
        Turn::Soon
    }

    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    fn is_long(head: Generation<'a>, position: usize) -> bool {
        // SAFETY: the head was loaded through an access, so its readings are live.
        unsafe { F::nodes(head.locate::<F>(Position(position))) > Self::SPARSE }
    }

    /// Whether it gets past every pair. It works in proportion to the table.
    pub(super) fn may_merge(self, head: Generation<'a>) -> bool {
        let mut next = 0;
        loop {
            match self.survey(head, &mut next) {
                Turn::Soon => {}
                turn => return turn == Turn::Now,
            }
        }
    }
}
