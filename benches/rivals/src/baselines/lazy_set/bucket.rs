//! A bucket: a list of chunks whose slots are claimed in order and never given back.
//!
//! Keys and links are loaded with acquire and swapped with release: a link hands over its chunk,
//! and a seal hands over the successor that the backfill has seen.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::atomic::{AtomicPtr, AtomicU64};

/// Keys and values are stored with this added, which frees the words below it.
pub const RESERVED: u64 = 2;
/// As a value: the key is deleted, or not yet inserted.
pub const ABSENT: u64 = 0;
/// As a value: the key's state is in the successor.
pub const MOVED: u64 = 1;
/// As a key: the end of the bucket, so far.
const FREE: u64 = 0;
/// As a key: the end of the bucket, for good. Keys that are not before it are in the successor.
const SEAL: u64 = 1;

#[derive(Default)]
struct Slot {
    key: AtomicU64,
    value: AtomicU64,
}

/// One cache line. A bucket's first chunk lies in the bucket array.
#[derive(Default)]
#[repr(align(64))]
pub struct Chunk {
    slots: [Slot; 3],
    /// A `Box`, which lives as long as this chunk.
    next: AtomicPtr<Chunk>,
}

pub enum Found<'a> {
    Value(&'a AtomicU64),
    Nothing,
    Seal,
}

impl<'a> Found<'a> {
    /// The result of an append to a bucket that cannot be sealed yet.
    pub fn value(self) -> &'a AtomicU64 {
        let Self::Value(value) = self else { unreachable!("the bucket is open") };
        value
    }
}

impl Chunk {
    #[inline]
    fn next(&self) -> Option<&Self> {
        // SAFETY: a linked chunk is freed only with the one before it.
        unsafe { self.next.load(Acquire).as_ref() }
    }

    #[cold]
    fn extend(&self) -> &Self {
        let fresh = Box::into_raw(Box::default());
        if self.next.compare_exchange(std::ptr::null_mut(), fresh, AcqRel, Relaxed).is_err() {
            // SAFETY: it was never shared.
            drop(unsafe { Box::from_raw(fresh) });
        }
        self.next().expect("one thread or another has linked a chunk")
    }

    #[inline]
    pub fn find(&self, key: u64) -> Found<'_> {
        let mut next = Some(self);
        while let Some(chunk) = next {
            for slot in &chunk.slots {
                match slot.key.load(Acquire) {
                    word if word == key + RESERVED => return Found::Value(&slot.value),
                    FREE => return Found::Nothing,
                    SEAL => return Found::Seal,
                    _ => {}
                }
            }
            next = chunk.next();
        }
        Found::Nothing
    }

    /// Finds `key`'s slot, or claims the first free one for it and counts that in `appended`.
    #[inline]
    pub fn find_or_append(&self, key: u64, appended: &mut isize) -> Found<'_> {
        self.append_word(key + RESERVED, appended)
    }

    #[inline]
    fn append_word(&self, wanted: u64, appended: &mut isize) -> Found<'_> {
        let mut chunk = self;
        loop {
            for slot in &chunk.slots {
                let mut word = slot.key.load(Acquire);
                if word == FREE {
                    let claim = slot.key.compare_exchange(FREE, wanted, AcqRel, Acquire);
                    *appended += isize::from(claim.is_ok());
                    word = claim.err().unwrap_or(wanted);
                }
                if word == SEAL {
                    return Found::Seal;
                } else if word == wanted {
                    return Found::Value(&slot.value);
                }
            }
            chunk = chunk.next().unwrap_or_else(|| chunk.extend());
        }
    }

    /// Seals the bucket, and moves each present value to the slot that `target` gives its key.
    /// Only one thread may do this.
    pub fn move_out<'a>(&self, mut target: impl FnMut(u64) -> &'a AtomicU64) {
        self.append_word(SEAL, &mut 0);
        let chunks = std::iter::successors(Some(self), |chunk| chunk.next());
        for slot in chunks.flat_map(|chunk| &chunk.slots) {
            let Some(key) = slot.key.load(Acquire).checked_sub(RESERVED) else { return };
            let mut copy = None;
            // No other thread touches the copy until the mark releases it.
            slot.value.update(AcqRel, Acquire, |value| {
                if value != ABSENT || copy.is_some() {
                    copy.get_or_insert_with(|| target(key)).store(value, Relaxed);
                }
                MOVED
            });
        }
    }
}

impl Drop for Chunk {
    fn drop(&mut self) {
        let mut next = *self.next.get_mut();
        while !next.is_null() {
            // SAFETY: this chunk owns its list. Each link is taken out before its holder is dropped.
            let mut chunk = unsafe { Box::from_raw(next) };
            next = std::mem::take(chunk.next.get_mut());
        }
    }
}
