//! The slots of one home or node.

use core::ptr::NonNull;

use crate::fset::lanes::{Lanes, Tag};
use crate::sync::{Slot, prefetch};

/// # Invariants
/// It points to the slots of a home or a node, which stay allocated for as long as this handle is used.
pub struct Row<T>(NonNull<Slot<T>>);

impl<T> Clone for Row<T> {
    #[inline]
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Row<T> {}

impl<T> PartialEq for Row<T> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T: Copy> Row<T> {
    /// The row that lies `offset` bytes into `block`.
    ///
    /// # Safety
    /// The invariant holds for it, or it is used only with lanes that have no slot live.
    #[inline]
    pub unsafe fn at<B>(block: NonNull<B>, offset: usize) -> Self {
        // SAFETY: no block lies so near the end of the address space that this wraps to zero.
        Self(unsafe { NonNull::new_unchecked(block.as_ptr().wrapping_byte_add(offset).cast()) })
    }

    /// The block that [`at`](Self::at) was given with this offset.
    ///
    /// # Safety
    /// It was that offset, and the invariant holds.
    #[inline]
    pub unsafe fn block<B>(self, offset: usize) -> NonNull<B> {
        // SAFETY: the caller's promise.
        unsafe { self.0.byte_sub(offset).cast() }
    }

    /// The slot whose item has `tag` and `matches`.
    ///
    /// # Safety
    /// `lanes` is a reading of this row's word, by a context that has not ticked since.
    #[inline(always)]
    pub unsafe fn find(
        self,
        lanes: Lanes,
        tag: Tag,
        matches: impl Fn(&T) -> bool,
    ) -> Option<usize> {
        for slot in lanes.matching(tag) {
            // SAFETY: a slot with a matching tag is live.
            if matches(unsafe { self.item(slot) }) {
                return Some(slot);
            }
            core::hint::cold_path();
        }
        None
    }

    /// # Safety
    /// A reading of the word showed `slot` to be live, and its reader does not tick for `'a`.
    #[inline]
    #[cfg_attr(floe_steps, track_caller)]
    pub unsafe fn item<'a>(self, slot: usize) -> &'a T {
        // SAFETY: a live slot is in range and written, and is not written again before that tick.
        unsafe { self.place(slot).as_ref() }
    }

    /// Where that item is.
    ///
    /// # Safety
    /// A reading of the word showed `slot` to be live.
    #[inline]
    #[cfg_attr(floe_steps, track_caller)]
    pub unsafe fn place(self, slot: usize) -> NonNull<T> {
        // SAFETY: a live slot is in range, and a cell's address is not null.
        unsafe { NonNull::new_unchecked(self.0.add(slot).as_ref().for_reading().cast_mut()) }
    }

    /// # Safety
    /// The caller has claimed `slot`, or owns the row.
    #[inline]
    #[cfg_attr(floe_steps, track_caller)]
    pub unsafe fn write(self, slot: usize, item: &T) -> NonNull<T> {
        // SAFETY: a claimed slot is in range, and no one else touches it until it is published.
        unsafe {
            let place = NonNull::new_unchecked(self.0.add(slot).as_ref().for_writing());
            place.as_ptr().copy_from_nonoverlapping(item, 1);
            place
        }
    }

    /// Starts loading a slot, which need not exist.
    #[inline]
    pub fn prefetch(self, slot: usize) {
        let start = self.0.as_ptr().wrapping_add(slot).cast_const().cast::<u8>();
        prefetch(start);
        if size_of::<T>() > align_of::<T>() {
            prefetch(start.wrapping_add(size_of::<T>() - 1));
        }
    }
}
