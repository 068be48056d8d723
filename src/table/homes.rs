//! Giving a table's next generation homes: how its segments are allocated.
//!
//! All of them are secured before the generation is installed, so that no migration runs out of
//! them half way. Meanwhile it is the head's *successor*, and each write adds a few. Whoever takes
//! it out of that place by CAS installs it or lets it go, so no one waits for anyone.

use core::ptr;

use super::generation::{Generation, Header};
use super::lifetime::salt_after;
use super::{Access, Keys};
use crate::fset::{FSet, Position};
use crate::memory::Exhausted;
use crate::supply::{GRANTED, Supply};
use crate::sync::{AcqRel, Acquire, Relaxed, Release, saw};
use crate::tuning::{SEGMENT_BUCKETS, SEGMENTS_PER_STEP};

/// The successor of a generation that has been replaced, and can get no other.
const CLOSED: *mut Header = ptr::without_provenance_mut(1);

/// Segments that go back at once after a refusal, so that writes need not wait for a tick.
const RELIEF: usize = 4 * SEGMENTS_PER_STEP;

impl<'a> Generation<'a> {
    /// The generation whose segments are being allocated, if there is one.
    #[inline]
    pub(super) fn successor(self) -> Option<Self> {
        // Acquire: pairs with the CAS in `start_homes`.
        let successor = self.header().successor.get()?.load(Acquire);
        // SAFETY: a successor is retired only after it has left its place.
        unsafe { Self::from_ptr(successor) }.filter(|_| successor != CLOSED)
    }

    /// Takes the successor `next` out of its place. Returns whether this context did.
    fn take_successor(self, next: Self) -> bool {
        // Acquire: on success, as in `successor`.
        self.header().successor.get().is_some_and(|place| {
            place.compare_exchange(next.as_ptr(), ptr::null_mut(), Acquire, Relaxed).is_ok()
        })
    }

    /// For the context that has replaced this generation. Returns its successor, to be retired.
    #[inline]
    pub(super) fn close(self) -> Option<Self> {
        // Acquire: as in `successor`. Release: a late starter reads the new head after this.
        let successor = self.header().successor.get()?.swap(CLOSED, AcqRel);
        // SAFETY: as in `successor`; and only one context closes a generation.
        unsafe { Self::from_ptr(successor) }
    }
}

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
    /// Allocates a generation of `1 << log2` homes to follow `head`, with no segment yet.
    pub(super) fn allocate_homes(
        self,
        head: Option<Generation<'a>>,
        log2: u32,
    ) -> Result<Generation<'a>, Exhausted> {
        let home = F::HOME.ok_or(Exhausted)?;
        if head.is_none() {
            self.open_account()?;
        }
        // SAFETY: the account is open, as it is before a table has a head.
        unsafe { Supply::new(self.cx, &self.table.account) }.allow_loan()?;
        let new = Generation::allocate_with_homes(log2, home, salt_after(head), head, self.cx)?;
        // A heap that is too small for this refuses a segment too, which shows its size.
        // SAFETY: it was allocated just now, which a handler cannot do.
        let _ = unsafe { self.add_cushion(head, new, false) };
        Ok(new)
    }

    /// Begins a generation of `1 << log2` homes to follow `head`, with up to `budget` segments.
    pub(super) fn start_homes(
        self,
        head: Generation<'a>,
        log2: u32,
        budget: usize,
    ) -> Result<(), Exhausted> {
        let place = head.header().successor.get().ok_or(Exhausted)?;
        let next = self.allocate_homes(Some(head), log2)?;
        let is_whole = self.add_segments(next, budget);
        let is_taken = match is_whole {
            Ok(true) => self.install(Some(head), next),
            // Release: publishes the directory to `successor`.
            Ok(false) => {
                place.compare_exchange(ptr::null_mut(), next.as_ptr(), Release, Relaxed).is_ok()
            }
            Err(Exhausted) => false,
        };
        if is_taken {
            self.table.schedule.set_pace(1);
        } else {
            // SAFETY: no one else saw the array, and only a thread could have allocated it.
            unsafe { self.table.domain().destroy_array(next.block()) };
        }
        is_whole.map(drop)
    }

    /// Adds a few segments to the successor of `head`, and installs it if they were the last.
    pub(super) fn continue_homes(self, head: Generation<'a>, next: Generation<'a>) {
        saw!(Pending);
        let is_whole = self.add_segments(next, SEGMENTS_PER_STEP);
        if matches!(is_whole, Ok(false)) || !head.take_successor(next) {
            return;
        }
        saw!(Refused if is_whole.is_err());
        // Handlers may have drained the table since, and a bulk job may have begun.
        let is_held = self.table.bounds.has_jobs() && next.log2() <= head.log2();
        let is_wanted = self.table.len() >= next.buckets() / 2 && !is_held;
        if !(is_whole.is_ok() && is_wanted && self.install(Some(head), next)) {
            // SAFETY: this context's CAS unlinked it, and no other could install it.
            unsafe { self.cx.abandon_array(next.block(), RELIEF) };
        }
    }

    /// Lets the successor of `head` go, since its segments have left no memory for a put. Returns
    /// whether there was one. A handler frees none.
    #[inline]
    pub(super) fn abandon_homes(self, head: Generation<'a>) -> bool {
        let next = head.successor().filter(|_| F::HOME.is_some() && !self.cx.is_interrupt());
        let Some(next) = next else { return false };
        if head.take_successor(next) {
            // SAFETY: this context's CAS unlinked it, and no other could install it.
            unsafe { self.cx.abandon_array(next.block(), RELIEF) };
        }
        true
    }

    /// Tries to get back the spare node that a bucket has left its home for. Returns whether another
    /// may now be lent, and so whether a write that found no memory should try again.
    #[cold]
    pub(super) fn recall_loan(self) -> bool {
        let Some((head, lent)) = self.head().zip(self.table.account.lent.get()) else {
            return false;
        };
        let position = lent.load(Relaxed);
        if position == 0 {
            return false;
        }
        let reading = head.locate::<F>(Position(position));
        // SAFETY: the reading is live.
        let must_wait = unsafe { F::recall(reading, self.supply_of(head)) };
        // A bucket that got the node may have come home by itself. Each such loan was a write that
        // took effect, so contexts that are only asking cannot keep each other trying.
        !must_wait
            && lent.compare_exchange(position, 0, Relaxed, Relaxed).is_ok()
            && (position & GRANTED != 0 || reading.root.has_block())
    }

    /// Returns whether `next` now has all its segments. It is for threads.
    pub(super) fn add_segments(
        self,
        next: Generation<'a>,
        budget: usize,
    ) -> Result<bool, Exhausted> {
        let (segments, home) = next.segments().zip(F::HOME).ok_or(Exhausted)?;
        // SAFETY: each segment is new, with room for these homes. A late helper of a generation
        // that has been installed finds every entry set.
        unsafe {
            let prepare = |segment: ptr::NonNull<u8>| {
                for index in 0..next.segment_buckets() {
                    F::prepare_home(segment.add(index * home.size()).cast());
                }
            };
            segments.add(
                budget.saturating_mul(SEGMENT_BUCKETS / next.segment_buckets()),
                prepare,
                &self.cx.domain.heap,
            )
        }
    }
}
