//! Giving a table's next generation homes: when that pays, and how its segments are allocated.
//!
//! All of them are secured before the generation is installed, so that no migration runs out of
//! them half way. Meanwhile it is the head's *successor*, and each write adds a few. Whoever takes
//! it out of that place by CAS installs it or lets it go, so no one waits for anyone.
//!
//! In a heap that is nearly full, nodes alone hold more than homes and nodes together. So a table
//! gets homes only while there is room to give them up again, and does when it finds none for more.

use core::ptr;

use super::generation::{Generation, Header};
use super::{Access, Keys};
use crate::fset::{FSet, Position};
use crate::memory::{Exhausted, arena_bytes};
use crate::supply::GRANTED;
use crate::sync::{AcqRel, Acquire, AtomicPtr, Relaxed, Release, saw};
use crate::tuning::{HOME_LOAD, LARGEST_TRIAL, LEAST_HOMES, SEGMENTS_PER_STEP};

/// The successor of a generation that has been replaced, and can get no other.
const CLOSED: *mut Header = ptr::without_provenance_mut(1);

impl<'a> Generation<'a> {
    /// The generation whose segments are being allocated, if there is one.
    #[inline]
    pub(super) fn successor(self) -> Option<Self> {
        // Acquire: pairs with the CAS in `start_homes`.
        let successor = self.header().successor.get()?.load(Acquire);
        // SAFETY: a successor is retired only after it has left its place.
        unsafe { Self::from_ptr(successor) }.filter(|_| successor != CLOSED)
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
    /// Whether `len` items in `1 << log2` buckets are better off with homes, and may try for them.
    #[inline]
    pub(super) fn suits_homes(self, log2: u32, len: usize) -> bool {
        let buckets = 1usize << log2;
        F::HOME.is_some()
            && buckets >= LEAST_HOMES
            && (buckets..=buckets.saturating_mul(HOME_LOAD)).contains(&len)
            && !self.was_refused_homes(len)
            && !self.table.is_pinned()
    }

    /// Whether the heap had no room for homes when the table held about `len` items.
    #[inline]
    pub(super) fn was_refused_homes(self, len: usize) -> bool {
        let refused = self.table.homes_refused.get().map_or(0, |len| len.load(Relaxed));
        refused != 0 && refused.abs_diff(len) <= refused / 8
    }

    /// Notes a refusal at `len` items, or with 0 forgets the last.
    #[inline]
    pub(super) fn note_homes_refused(self, len: usize) {
        self.table.homes_refused.get().inspect(|refused| refused.store(len, Relaxed));
    }

    /// Whether the heap has room to move `len` items from homes to nodes. `None` if that is too much
    /// to try.
    pub(super) fn has_room_for_nodes(self, len: usize) -> Option<bool> {
        let bytes = len.saturating_mul(F::NODE.size()) / 4;
        (bytes <= LARGEST_TRIAL).then(|| self.cx.has_room(bytes))
    }

    /// Begins a generation of `1 << log2` homes to follow `head`, with up to `budget` segments.
    pub(super) fn start_homes(
        self,
        head: Generation<'a>,
        log2: u32,
        budget: usize,
    ) -> Result<(), Exhausted> {
        let (Some(home), Some(place)) = (F::HOME, head.header().successor.get()) else {
            return Err(Exhausted);
        };
        // The homes, the entries that will fill them, and the nodes that would take over from them.
        let entries = K::ENTRY.map_or(0, arena_bytes).saturating_mul(HOME_LOAD);
        let each = entries.saturating_add(home.size() + arena_bytes(F::NODE) * 3 / 2);
        let bytes = each.saturating_mul(1 << log2);
        if log2 >= head.log2() && bytes <= LARGEST_TRIAL && !self.cx.has_room(bytes) {
            return Err(Exhausted);
        }
        self.supply_of(head).allow_loan()?;
        let next = Generation::allocate_with_homes(log2, home, head, self.cx)?;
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
            self.table.set_pace(1);
        } else {
            // SAFETY: no one else saw the array, and only a thread could have allocated it.
            unsafe { self.table.domain().destroy_array(next.block()) };
        }
        is_whole.map(drop)
    }

    /// Adds a few segments to the successor of `head`, and installs it if they were the last.
    pub(super) fn continue_homes(self, head: Generation<'a>, next: Generation<'a>) {
        /// Segments that go back at once after a refusal, so that writes need not wait for a tick.
        const RELIEF: usize = 4 * SEGMENTS_PER_STEP;

        saw!(Pending);
        let is_whole = self.add_segments(next, SEGMENTS_PER_STEP);
        // Acquire: on success, as in `successor`.
        let takes = |place: &AtomicPtr<Header>| {
            place.compare_exchange(next.as_ptr(), ptr::null_mut(), Acquire, Relaxed).is_ok()
        };
        if matches!(is_whole, Ok(false)) || !head.header().successor.get().is_some_and(takes) {
            return;
        }
        let (len, log2) = (self.table.len(), next.log2());
        if is_whole.is_err() {
            saw!(Refused);
            self.note_homes_refused(len);
        }
        // Handlers may have drained the table since, and `reserve` may have raised its floor.
        let is_wanted = len >= next.buckets() / 2 && log2 >= self.table.floor().min(head.log2());
        if !(is_whole.is_ok() && is_wanted && self.install(Some(head), next)) {
            // SAFETY: this context's CAS unlinked it, and no other could install it.
            unsafe { self.cx.abandon_array(next.block(), RELIEF) };
        }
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

    fn add_segments(self, next: Generation<'a>, budget: usize) -> Result<bool, Exhausted> {
        let (segments, home) = next.segments().zip(F::HOME).ok_or(Exhausted)?;
        // SAFETY: each segment is new, with room for these homes. A late helper of a generation
        // that has been installed finds every entry set.
        unsafe {
            let prepare = |segment: ptr::NonNull<u8>| {
                for index in 0..next.segment_buckets() {
                    F::prepare_home(segment.add(index * home.size()).cast());
                }
            };
            segments.add(budget, prepare, &self.cx.domain.heap)
        }
    }
}
