//! The Harris-Michael list of sentinels and entries, sorted by hash and then by key.
//!
//! Every load of a link acquires and every swap releases, which hands over the node behind it.
//! An entry is retired by the thread that unlinks it. Sentinels are never unlinked.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicPtr, AtomicU64};

use crate::baselines::epoch::Pin;

/// In `next`: this entry is removed. Lookups step over it and writers unlink it.
const REMOVED: usize = 1;
/// In `next`: the next node is an entry. Otherwise it is a sentinel, or null at the end.
const TO_ENTRY: usize = 2;

/// The low bits of `order`, which sort a sentinel before the entries of its bucket.
const STATE: u64 = 3;
/// A sentinel that one thread is linking. Before that its `order` is 0.
const CLAIMED: u64 = 1;
const LINKED: u64 = 2;
const ENTRY: u64 = 3;

/// A sentinel, or the front of an entry.
#[repr(C)]
pub struct Link {
    next: AtomicPtr<Link>,
    order: AtomicU64,
}

#[repr(C)]
struct Entry {
    link: Link,
    key: u64,
    value: AtomicU64,
}

#[inline]
fn has(pointer: *mut Link, flag: usize) -> bool {
    pointer.addr() & flag != 0
}

#[inline]
fn without(pointer: *mut Link, flags: usize) -> *mut Link {
    pointer.map_addr(|address| address & !flags)
}

#[inline]
fn entry_behind(pointer: *mut Link) -> *mut Entry {
    without(pointer, REMOVED | TO_ENTRY).cast()
}

impl Link {
    /// Makes this the first sentinel of an empty list that is not shared yet.
    pub fn begin_list(&self) {
        self.order.store(LINKED, Relaxed);
    }

    /// Acquires the `next` that `link_sentinel` wrote.
    #[inline]
    pub fn is_linked(&self) -> bool {
        self.order.load(Acquire) & LINKED != 0
    }

    /// Puts this sentinel in the list after `parent`, unless another thread has claimed that job.
    pub fn link_sentinel(&self, least: u64, parent: &Link, pin: &Pin) -> bool {
        // Relaxed: linking it releases the order.
        if self.order.compare_exchange(0, least | CLAIMED, Relaxed, Relaxed).is_err() {
            return false;
        }
        let search = Search { start: parent, order: least, key: 0, is_leaf: || false, pin };
        while !search.locate().splice(self, std::ptr::from_ref(self).cast_mut()) {}
        self.order.store(least | LINKED, Release);
        true
    }

    /// Frees every entry after this sentinel.
    ///
    /// # Safety
    ///
    /// Nothing uses the list again.
    pub unsafe fn free_list(&self) {
        let mut pointer = self.next.load(Relaxed);
        // SAFETY: a node that is still linked has not been retired.
        while let Some(node) = unsafe { without(pointer, REMOVED | TO_ENTRY).as_ref() } {
            let passed = std::mem::replace(&mut pointer, node.next.load(Relaxed));
            if has(passed, TO_ENTRY) {
                // SAFETY: entries are boxes, and the walk meets each once.
                drop(unsafe { Box::from_raw(entry_behind(passed)) });
            }
        }
    }
}

/// Where a key is, or belongs.
struct Place<'a> {
    before: &'a Link,
    /// What `before.next` held, without `REMOVED`.
    pointer: *mut Link,
    found: Option<&'a Entry>,
}

impl Place<'_> {
    /// Makes `before` lead to `to`, unless it has changed.
    #[inline]
    fn swing(&self, to: *mut Link) -> bool {
        self.before.next.compare_exchange(self.pointer, to, Release, Relaxed).is_ok()
    }

    /// Tries to put `node` here. `pointer` leads to it, and no other thread can reach it yet.
    #[inline]
    fn splice(&self, node: &Link, pointer: *mut Link) -> bool {
        node.next.store(self.pointer, Relaxed);
        self.swing(pointer)
    }
}

/// One key's operations.
pub struct Search<'a, F> {
    /// A linked sentinel that sorts before the key.
    start: &'a Link,
    order: u64,
    key: u64,
    /// Whether every sentinel seen after `start` is known to sort after the key.
    is_leaf: F,
    pin: &'a Pin,
}

/// What a search finds behind a pointer.
enum Step<'a> {
    Before(&'a Link),
    Found(&'a Entry),
    Beyond,
}

impl<'a, F: Fn() -> bool> Search<'a, F> {
    #[inline]
    pub fn for_entry(start: &'a Link, hash: u64, key: u64, is_leaf: F, pin: &'a Pin) -> Self {
        Self { start, order: hash | ENTRY, key, is_leaf, pin }
    }

    /// `pointer` was loaded from this list, by this search.
    #[inline]
    fn step(&self, pointer: *mut Link) -> Step<'a> {
        if has(pointer, TO_ENTRY) {
            // SAFETY: the flag says it is an entry, and the pin keeps it allocated.
            let entry = unsafe { &*entry_behind(pointer) };
            return match entry.link.order.load(Relaxed) {
                _ if entry.key == self.key && self.order & STATE == ENTRY => Step::Found(entry),
                order if (order, entry.key) < (self.order, self.key) => Step::Before(&entry.link),
                _ => Step::Beyond,
            };
        }
        if (self.is_leaf)() {
            return Step::Beyond;
        }
        // SAFETY: it is null or a sentinel, which lives as long as the directory.
        match unsafe { without(pointer, REMOVED).as_ref() } {
            Some(sentinel) if sentinel.order.load(Relaxed) < self.order => Step::Before(sentinel),
            _ => Step::Beyond,
        }
    }

    /// The key's value. It writes nothing and never restarts.
    #[inline]
    pub fn value(&self) -> Option<&'a AtomicU64> {
        let mut node = self.start;
        loop {
            match self.step(node.next.load(Acquire)) {
                Step::Before(next) => node = next,
                Step::Found(entry) => {
                    return (!has(entry.link.next.load(Acquire), REMOVED)).then_some(&entry.value);
                }
                Step::Beyond => return None,
            }
        }
    }

    /// The key's place. It unlinks the removed entries on the way.
    #[inline]
    fn locate(&self) -> Place<'a> {
        'restart: loop {
            let pointer = self.start.next.load(Acquire);
            let mut place = Place { before: self.start, pointer, found: None };
            loop {
                let (node, found) = match self.step(place.pointer) {
                    Step::Before(node) => (node, None),
                    Step::Found(entry) => (&entry.link, Some(entry)),
                    Step::Beyond => return place,
                };
                let next = node.next.load(Acquire);
                if has(next, REMOVED) {
                    if !self.unlink(&place, next) {
                        continue 'restart;
                    }
                    place.pointer = without(next, REMOVED);
                } else if found.is_some() {
                    return Place { found, ..place };
                } else {
                    (place.before, place.pointer) = (node, next);
                }
            }
        }
    }

    /// Tries to take out the removed entry at `place`, whose link is `next`.
    #[inline]
    fn unlink(&self, place: &Place<'_>, next: *mut Link) -> bool {
        let unlinked = place.swing(without(next, REMOVED));
        if unlinked {
            // SAFETY: only entries are removed, they are boxes, and one swing unlinks each.
            unsafe { self.pin.retire(entry_behind(place.pointer)) };
        }
        unlinked
    }

    #[inline]
    pub fn insert(&self, value: u64) -> bool {
        let mut place = self.locate();
        if place.found.is_some() {
            return false;
        }
        let link = Link { next: AtomicPtr::default(), order: self.order.into() };
        let entry = Box::into_raw(Box::new(Entry { link, key: self.key, value: value.into() }));
        let pointer = entry.cast::<Link>().map_addr(|address| address | TO_ENTRY);
        // SAFETY: the entry is this thread's until it is spliced in, and under the pin after that.
        while !place.splice(unsafe { &(*entry).link }, pointer) {
            place = self.locate();
            if place.found.is_some() {
                // SAFETY: it was never shared.
                drop(unsafe { Box::from_raw(entry) });
                return false;
            }
        }
        true
    }

    #[inline]
    pub fn remove(&self) -> bool {
        let place = self.locate();
        let Some(entry) = place.found else { return false };
        // If another thread marked it first, the key was absent just after that.
        let next = entry.link.next.fetch_or(REMOVED, AcqRel);
        let removed = !has(next, REMOVED);
        if removed && !self.unlink(&place, next) {
            self.locate();
        }
        removed
    }
}
