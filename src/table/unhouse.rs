//! Freeing a source's homes while its items move to nodes, so that the heap need not hold both.
//!
//! Once the audit has passed a segment's last unit, no one is led to that segment any more. It is
//! then stamped with the epoch, as a slot is that has lost its item, and freed when that has cooled.
//! One segment cools at a time; what is left at the end is retired with its array.

use super::generation::Generation;
use super::migrate::Migration;
use super::{Access, Keys};
use crate::fset::FSet;
use crate::reclaim::Stamp;
use crate::sync::{AcqRel, Acquire, saw};

/// In a header's `released`: the segments freed, times `ONE`. With `COOLING`, the next has a stamp.
const STAMP: usize = 0x3F;
const COOLING: usize = STAMP + 1;
const ONE: usize = 2 * COOLING;

impl Generation<'_> {
    /// The segments of its source that have been freed.
    #[inline]
    pub(super) fn released(self) -> usize {
        // Acquire: as in `release_homes`.
        self.header().released.get().map_or(0, |state| state.load(Acquire) / ONE)
    }
}

impl Migration<'_> {
    /// Whether it leads from homes to nodes.
    #[inline]
    pub fn unhouses<F: FSet>(self) -> bool {
        self.source.is_some_and(Generation::has_homes::<F>) && !self.target.has_homes::<F>()
    }
}

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
    /// Frees the segment that has cooled, and stamps the next that the migration has passed. It is
    /// for a thread, and a migration that [`unhouses`](Migration::unhouses).
    pub(super) fn release_homes(self, migration: &Migration<'a>) {
        let (header, now) = (migration.target.header(), self.cx.stamp());
        let (Some(source), Some(state)) = (migration.source, header.released.get()) else { return };
        // Acquire, and Release below: whoever frees a segment has seen the audit pass it.
        let seen = state.load(Acquire);
        let (mut freed, is_cooling) = (seen / ONE, seen & COOLING != 0);
        if is_cooling && !Stamp::new(seen & STAMP).has_cooled(now, STAMP) {
            return self.cx.want_cooling();
        }
        freed += usize::from(is_cooling);
        let units = source.segment_buckets() >> (migration.shift - source.shift());
        let is_passed = header.audited.load(Acquire) >= (freed + 1) * units;
        let next = (freed * ONE) | if is_passed { COOLING | now.bits(STAMP) } else { 0 };
        if next == seen || state.compare_exchange(seen, next, AcqRel, Acquire).is_err() {
            return;
        }
        if is_passed {
            self.cx.want_cooling();
        }
        if let Some(segments) = source.segments().filter(|_| is_cooling) {
            saw!(Released);
            // SAFETY: every bucket that leads away from the segment was set before it was stamped,
            // and whoever saw one unset has ticked since. So has whoever had the source as its head.
            unsafe { segments.free(freed - 1, &self.cx.domain.heap) };
        }
    }
}
