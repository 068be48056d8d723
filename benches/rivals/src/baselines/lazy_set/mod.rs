//! The table of the "lazy set" draft: chunked, append-only buckets with logical deletion, resized
//! across a grace period.
//!
//! The draft names its parts and specifies none of them. What is filled in here:
//!
//! - A slot's key is written once. Deleting clears only its value, and inserting that key again
//!   reuses the slot. Two keys and two values are reserved.
//! - The draft's *fast remove* is one swap. It would overwrite the mark of a moved value, so during
//!   a resize there are only *slow removes*, which compare and swap.
//! - A resize links a successor and waits for a grace period, after which no fast remove is still
//!   running. Then one thread *backfills*: it moves the live values, seals each bucket, and leaves
//!   the dead slots behind. An operation that meets a moved value or a seal goes to the successor.
//! - A resize starts when the used slots pass a bound, or the live ones fall below one. It is also
//!   the only garbage collection.
//!
//! # Progress
//!
//! The draft claims wait-freedom, and this has less. Lookups, inserts and fast removes never retry
//! on one slot, but they walk a bucket that other threads can keep extending; slow removes and
//! updates do retry. So operations are lock-free. Resizing blocks: a stalled thread holds up the
//! grace period or the backfill, and until it runs again buckets only grow longer.

mod bucket;

use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64};

use bucket::{ABSENT, Chunk, Found, MOVED, RESERVED};
use crossbeam_epoch::Collector;
use floe_bench_table::{Handle, Table};

use super::epoch::Pin;
use crate::hash;
use crate::shared_count::SharedCount;

const LEAST_BUCKETS: usize = 64;
/// Used slots a bucket above which the table is rebuilt.
const MOST_LOAD: usize = 2;
/// Buckets an entry above which it is rebuilt.
const MOST_SPARSITY: usize = 8;

/// Loads of the pointers to generations acquire their contents, and stores release them.
struct Generation {
    buckets: Box<[Chunk]>,
    used: SharedCount,
    /// A `Box`, which becomes the table's current generation after the backfill.
    successor: AtomicPtr<Generation>,
    /// Set by the end of the grace period, and taken by the thread that backfills. It hands over
    /// every fast remove, by release and acquire.
    backfill_due: Arc<AtomicBool>,
}

impl Generation {
    fn with_room_for(entries: usize) -> *mut Self {
        let buckets = entries.max(LEAST_BUCKETS).next_power_of_two();
        Box::into_raw(Box::new(Self {
            buckets: (0..buckets).map(|_| Chunk::default()).collect(),
            used: SharedCount::default(),
            successor: AtomicPtr::default(),
            backfill_due: Arc::default(),
        }))
    }

    #[inline]
    fn bucket(&self, key: u64) -> &Chunk {
        &self.buckets[hash(key) as usize & (self.buckets.len() - 1)]
    }

    #[inline]
    fn successor(&self) -> Option<&Self> {
        // SAFETY: a successor is retired after its predecessor, so the same pin covers both.
        unsafe { self.successor.load(Acquire).as_ref() }
    }

    fn backfill(&self, successor: &Self) {
        let mut used = 0;
        for bucket in &self.buckets {
            bucket.move_out(|key| successor.bucket(key).find_or_append(key, &mut used).value());
        }
        successor.used.settle(&mut used);
    }
}

pub struct LazySet {
    /// A `Box`, retired when it is replaced.
    current: AtomicPtr<Generation>,
    entries: SharedCount,
    collector: Collector,
}

impl Default for LazySet {
    fn default() -> Self {
        let current = Generation::with_room_for(0).into();
        Self { current, entries: SharedCount::default(), collector: Collector::new() }
    }
}

impl Drop for LazySet {
    fn drop(&mut self) {
        let mut generation = *self.current.get_mut();
        while !generation.is_null() {
            // SAFETY: the current generation and its successor are boxes that were not retired.
            generation = unsafe { Box::from_raw(generation) }.successor.into_inner();
        }
    }
}

impl Table for LazySet {
    fn handle(&self) -> impl Handle {
        Thread { table: self, pin: Pin::new(&self.collector), added: 0, appended: 0 }
    }
}

struct Thread<'t> {
    table: &'t LazySet,
    pin: Pin,
    added: isize,
    appended: isize,
}

impl Thread<'_> {
    #[inline]
    fn current(&self) -> &Generation {
        // SAFETY: a generation is freed only through the pin's collector.
        unsafe { &*self.table.current.load(Acquire) }
    }

    /// Calls `access` on the value that `find` finds, in each generation in turn until what it
    /// returns, the value before the access, is not `MOVED`. Returns that, decoded.
    #[inline]
    fn access<'a>(
        &'a self,
        key: u64,
        mut find: impl FnMut(&'a Chunk) -> Found<'a>,
        access: impl Fn(&AtomicU64, &Generation) -> u64,
    ) -> Option<u64> {
        let mut generation = self.current();
        loop {
            let before = match find(generation.bucket(key)) {
                Found::Value(value) => access(value, generation),
                Found::Nothing => ABSENT,
                Found::Seal => MOVED,
            };
            if before != MOVED {
                return before.checked_sub(RESERVED);
            }
            generation = generation.successor().expect("values move only to a successor");
        }
    }

    /// Starts a resize if one is due, or finishes one whose grace period is over.
    fn resize(&self) {
        let (current, entries) = (self.current(), self.table.entries.get());
        let buckets = current.buckets.len();
        if let Some(successor) = current.successor() {
            self.pin.hurry();
            if current.backfill_due.load(Relaxed) && current.backfill_due.swap(false, Acquire) {
                current.backfill(successor);
                let old = self.table.current.swap(current.successor.load(Relaxed), Release);
                // SAFETY: the swap took the link to this box. Its predecessor's link to it is
                // reached only by threads that were pinned before.
                unsafe { self.pin.retire(old) };
            }
        } else if current.used.get() > MOST_LOAD * buckets
            || buckets > LEAST_BUCKETS.max(MOST_SPARSITY * entries)
        {
            let fresh = Generation::with_room_for(entries * 3 / 4);
            if current
                .successor
                .compare_exchange(std::ptr::null_mut(), fresh, Release, Relaxed)
                .is_ok()
            {
                let due = current.backfill_due.clone();
                self.pin.after_grace_period(move || due.store(true, Release));
            } else {
                // SAFETY: it was never shared.
                drop(unsafe { Box::from_raw(fresh) });
            }
        }
    }
}

/// Replaces a present value by what `change` makes of it. Returns the value before.
#[inline]
fn change_present(value: &AtomicU64, change: impl Fn(u64) -> u64) -> u64 {
    let changed = value.try_update(AcqRel, Acquire, |old| (old >= RESERVED).then(|| change(old)));
    changed.unwrap_or_else(|old| old)
}

// Every read of a value acquires, so that `MOVED` hands over the copy in the successor.
impl Handle for Thread<'_> {
    #[inline]
    fn get(&mut self, key: u64) -> Option<u64> {
        self.access(key, |bucket| bucket.find(key), |value, _| value.load(Acquire))
    }

    #[inline]
    fn insert(&mut self, key: u64, value: u64) -> bool {
        let fill = |slot: &AtomicU64, _: &Generation| match slot.load(Acquire) {
            ABSENT => {
                let filled = slot.compare_exchange(ABSENT, value + RESERVED, AcqRel, Acquire);
                filled.unwrap_or_else(|old| old)
            }
            old => old,
        };
        let mut appended = 0;
        let before = self.access(key, |bucket| bucket.find_or_append(key, &mut appended), fill);
        self.appended += appended;
        self.added += isize::from(before.is_none());
        before.is_none()
    }

    #[inline]
    fn remove(&mut self, key: u64) -> bool {
        let clear = |value: &AtomicU64, generation: &Generation| {
            if generation.successor().is_none() && value.load(Acquire) != ABSENT {
                value.swap(ABSENT, AcqRel)
            } else {
                change_present(value, |_| ABSENT)
            }
        };
        let removed = self.access(key, |bucket| bucket.find(key), clear).is_some();
        self.added -= isize::from(removed);
        removed
    }

    #[inline]
    fn bump(&mut self, key: u64) -> bool {
        let add_one = |value: &AtomicU64, _: &Generation| change_present(value, |old| old + 1);
        self.access(key, |bucket| bucket.find(key), add_one).is_some()
    }

    fn tick(&mut self) {
        self.table.entries.settle(&mut self.added);
        // A few slots are counted to the wrong generation around a resize, which does no harm.
        let mut appended = std::mem::take(&mut self.appended);
        self.current().used.settle(&mut appended);
        self.resize();
        self.pin.tick();
    }
}
