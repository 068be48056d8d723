//! The directory: segments of sentinels, each as large as all before it.
//!
//! With `2^level` buckets, a hash's bucket is its top `level` bits. A doubling adds a bucket in the
//! middle of each old one, and segment `n` holds those that level `n` added. A sentinel joins the
//! list when its bucket is first used. Until then its parent serves, so nobody waits for it.

use std::alloc::{Layout, alloc_zeroed, dealloc, handle_alloc_error};
use std::ptr::null_mut;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicPtr, AtomicU32};

use super::list::{Link, Search};
use crate::baselines::epoch::Pin;

const LEVELS: usize = 48;

/// # Invariants
///
/// Segments `0..=level` are allocated. None is freed before the directory is dropped.
pub struct Directory {
    level: AtomicU32,
    segments: [AtomicPtr<Link>; LEVELS],
}

fn layout(segment: usize) -> Layout {
    Layout::array::<Link>(1 << segment.saturating_sub(1)).expect("a segment fits in memory")
}

impl Default for Directory {
    fn default() -> Self {
        let directory =
            Self { level: 0.into(), segments: [(); LEVELS].map(|()| AtomicPtr::default()) };
        directory.allocate(0);
        // SAFETY: bucket 0 exists at level 0.
        unsafe { directory.sentinel(0) }.begin_list();
        directory.grow_to(16);
        directory
    }
}

impl Directory {
    fn allocate(&self, segment: usize) {
        // Acquires a rival's zeroed segment, so that raising the level releases it in turn.
        if !self.segments[segment].load(Acquire).is_null() {
            return;
        }
        // SAFETY: a segment is not empty.
        let fresh = unsafe { alloc_zeroed(layout(segment)) };
        if fresh.is_null() {
            handle_alloc_error(layout(segment));
        }
        let slot = &self.segments[segment];
        if slot.compare_exchange(null_mut(), fresh.cast(), AcqRel, Acquire).is_err() {
            // SAFETY: it was allocated above, and never shared.
            unsafe { dealloc(fresh, layout(segment)) };
        }
    }

    /// Doubles until there are at least `buckets`.
    pub fn grow_to(&self, buckets: usize) {
        // Acquire and release on the level hand over the segments, here and in `search`.
        let mut level = self.level.load(Acquire);
        while 1 << level < buckets {
            level += 1;
            self.allocate(level as usize);
            self.level.fetch_max(level, Release);
        }
    }

    /// The sentinel of the bucket whose least hash is `least`.
    ///
    /// # Safety
    ///
    /// This thread has seen a level at which there is such a bucket.
    #[inline]
    unsafe fn sentinel(&self, least: u64) -> &Link {
        let zeros = least.trailing_zeros();
        let (segment, index) = (64 - zeros as usize, (least >> 1).wrapping_shr(zeros) as usize);
        // SAFETY: the bucket's segment is at most that level, so it is allocated, and the level
        // was acquired. The index has `segment - 1` bits. Zeroes are a valid `Link`.
        unsafe { &*self.segments.get_unchecked(segment).load(Relaxed).add(index) }
    }

    /// A search for `key`, from the nearest sentinel that is in the list.
    #[inline]
    pub fn search<'a>(
        &'a self,
        hash: u64,
        key: u64,
        pin: &'a Pin,
    ) -> Search<'a, impl Fn() -> bool> {
        let level = self.level.load(Acquire);
        let least = hash & !(u64::MAX >> level);
        // SAFETY: `least` is a bucket of `level`.
        let own = unsafe { self.sentinel(least) };
        let direct = own.is_linked();
        // SAFETY: the same.
        let start = if direct { own } else { unsafe { self.link(least, pin) } };
        // A sentinel within this bucket is linked only by a thread that has seen a higher level.
        // Whoever acquires a link to it then sees that level too, even by a relaxed load.
        let is_leaf = move || direct && self.level.load(Relaxed) == level;
        Search::for_entry(start, hash, key, is_leaf, pin)
    }

    /// Links a bucket's sentinel, unless another thread is doing so. Returns it, or else its
    /// nearest ancestor that is linked.
    ///
    /// # Safety
    ///
    /// As for [`sentinel`](Self::sentinel).
    #[cold]
    unsafe fn link(&self, least: u64, pin: &Pin) -> &Link {
        // SAFETY: the caller's promise.
        let own = unsafe { self.sentinel(least) };
        if own.is_linked() {
            return own;
        }
        // SAFETY: a parent exists at every level that its child does. Bucket 0 is always linked.
        let parent = unsafe { self.link(least & (least - 1), pin) };
        if own.link_sentinel(least, parent, pin) { own } else { parent }
    }
}

impl Drop for Directory {
    fn drop(&mut self) {
        // SAFETY: bucket 0 always exists and starts the list, which nobody else can reach now.
        unsafe { self.sentinel(0).free_list() };
        for (index, segment) in self.segments.iter_mut().enumerate() {
            if !segment.get_mut().is_null() {
                // SAFETY: `allocate` made it with this layout.
                unsafe { dealloc(segment.get_mut().cast(), layout(index)) };
            }
        }
    }
}
