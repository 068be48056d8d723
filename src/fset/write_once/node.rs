//! A node of write-once slots, and the chain that it heads.

use core::alloc::Layout;
use core::mem::offset_of;
use core::ptr::NonNull;

use super::control::Control;
use super::row::Row;
use crate::fset::lanes::Tag;
use crate::fset::{Root, with_slots};
use crate::memory::{Block, Link};
use crate::sync::{AtomicUsize, Cas, SeqCst, Slot, prefetch};
use crate::tuning::slots;

/// The link is the overflow link while the node is in a bucket, and never changes then.
#[repr(C)]
struct Fields<T> {
    link: Link,
    /// Operations take effect here, so every access is `SeqCst`, as a `Bucket`'s is.
    control: AtomicUsize,
    slots: [Slot<T>; 0],
}

/// # Invariants
/// The node, and each that follows it, stays allocated for as long as this handle is used.
pub struct Node<T>(NonNull<Fields<T>>);

impl<T> Clone for Node<T> {
    #[inline]
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Node<T> {}

impl<T> PartialEq for Node<T> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T: Copy> Node<T> {
    pub const SLOTS: usize = slots::<T>();
    pub const LAYOUT: Layout = with_slots::<Fields<T>, Slot<T>>(Self::SLOTS);

    /// # Safety
    /// `root` is of the write-once set, and is live or a draft for as long as the handle is used.
    #[inline]
    pub unsafe fn first(root: Root) -> Option<Self> {
        root.block().map(Self)
    }

    /// Makes a node in front of `next`. It has no word until [`finish`](Self::finish).
    ///
    /// # Safety
    /// The caller owns `block`, which has [`Self::LAYOUT`].
    #[inline]
    pub unsafe fn create(block: Block, next: Option<Self>) -> Self {
        let fields = block.cast::<Fields<T>>().as_ptr();
        // SAFETY: the block is the caller's, with room for every field.
        unsafe {
            block.set_next(next.map(Self::block));
            for slot in 0..Self::SLOTS {
                Slot::<T>::prepare(
                    fields.byte_add(offset_of!(Fields<T>, slots)).cast::<Slot<T>>().add(slot),
                );
            }
        }
        Self(block.cast())
    }

    /// # Safety
    /// `row` is from a node's [`row`](Self::row).
    #[inline]
    pub unsafe fn of(row: Row<T>) -> Self {
        // SAFETY: the caller's promise.
        Self(unsafe { row.block(offset_of!(Fields<T>, slots)) })
    }

    #[inline]
    pub fn row(self) -> Row<T> {
        // SAFETY: the slots are there, and last as long as the node.
        unsafe { Row::at(self.0, offset_of!(Fields<T>, slots)) }
    }

    #[inline]
    pub fn block(self) -> Block {
        Block::of(self.0)
    }

    #[inline]
    pub fn root(self) -> Root {
        Root::of(self.0)
    }

    #[inline]
    fn fields(&self) -> &Fields<T> {
        // SAFETY: the node is allocated, by the invariant, and every field is a cell or an atomic.
        let fields = unsafe { self.0.as_ref() };
        fields.link.witness.read();
        fields
    }

    #[inline]
    pub fn control(self) -> Control {
        // Acquire: pairs with the `update` that published a slot, and makes the slot readable.
        Control(self.fields().control.load(SeqCst))
    }

    /// Starts loading the slot that has `tag`, and the next node.
    #[inline]
    pub fn prefetch(self, tag: Tag) {
        let control = self.control();
        self.row().prefetch(control.lanes().matching(tag).first());
        if let Some(next) = self.next(control) {
            prefetch(next.0.as_ptr().cast_const().cast());
            next.row().prefetch(Self::SLOTS - 1);
        }
    }

    /// Replaces `old` with `new`, or returns what was there.
    #[inline]
    pub fn update(self, old: Control, new: Control) -> Result<(), Control> {
        // Release: publishes a slot that was just written. Acquire: as in `control`.
        let result = self.fields().control.cas(old.0, new.0, SeqCst, SeqCst);
        result.map(drop).map_err(Control)
    }

    /// Seals this node if its word is still `control`. Returns whether it is sealed with that word.
    #[inline]
    pub fn seal(self, control: Control) -> bool {
        control.is_sealed() || self.update(control, control.seal()).is_ok()
    }

    /// Seals this node and all that follow.
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    pub fn seal_chain(self) {
        let mut next = Some(self);
        while let Some(node) = next {
            // Acquire: as in `control`. Release: whoever finds it sealed sees the freeze before it.
            let control = node.fields().control.fetch_and(Control::SEAL_MASK, SeqCst);
            next = node.next(Control(control));
        }
    }

    /// The node after this one, of which `control` is any reading.
    #[inline]
    pub fn next(self, control: Control) -> Option<Self> {
        if !control.overflows() {
            return None;
        }
        // SAFETY: the node is allocated, and this link was set before the chain was published.
        unsafe { self.block().next() }.map(|block| Self(block.cast()))
    }

    /// The live items in `first` and the nodes that follow.
    #[inline(never)]
    pub fn items_from(first: Option<Self>) -> usize {
        Self::chain(first).map(|(_, control)| control.lanes().live().len()).sum()
    }

    /// `next` and the nodes that follow, each with a reading of its control word.
    /// A node is not touched again once it has been yielded.
    #[inline]
    pub fn chain(mut next: Option<Self>) -> impl Iterator<Item = (Self, Control)> {
        core::iter::from_fn(move || {
            let node = next?;
            let control = node.control();
            next = node.next(control);
            Some((node, control))
        })
    }

    /// Adds an item to a node that is not yet shared, and whose word is `control`.
    /// The word itself is written by [`finish`](Self::finish).
    ///
    /// # Safety
    /// The caller owns the node, and `control` has claimed fewer than its slots.
    #[inline]
    pub unsafe fn append(self, control: &mut Control, item: &T, tag: Tag) -> NonNull<T> {
        let slot = control.claimed();
        *control = control.claim(1).with(slot, tag);
        // SAFETY: the slot was claimed just above.
        unsafe { self.row().write(slot, item) }
    }

    /// # Safety
    /// The caller owns the node, and has written each slot that `control` shows to be live.
    #[inline]
    pub unsafe fn finish(self, control: Control) {
        // SAFETY: no one else can see the node, so a plain write races with nothing.
        unsafe { (&raw mut (*self.0.as_ptr()).control).write(AtomicUsize::new(control.0)) };
    }
}
