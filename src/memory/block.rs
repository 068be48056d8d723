//! A block: an allocation whose first word can chain it into a list.
//!
//! That word is why retiring and caching never need memory of their own.

use core::cell::Cell;
use core::ptr::{self, NonNull};

use crate::sync::{AtomicPtr, Relaxed, Witness};

/// The first field of everything that floe retires.
#[repr(C)]
pub struct Link {
    pub next: AtomicPtr<Link>,
    pub witness: Witness,
}

/// The address of a block. Who owns it is stated wherever one is passed.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub struct Block(NonNull<Link>);

impl Block {
    /// Turns raw memory into a block.
    ///
    /// # Safety
    /// `memory` is the caller's, with the size and alignment of a [`Link`] at least.
    #[inline]
    pub unsafe fn format(memory: NonNull<u8>) -> Self {
        let link = Link { next: AtomicPtr::new(ptr::null_mut()), witness: Witness::new() };
        // SAFETY: the caller owns room for a link.
        unsafe { memory.cast().write(link) };
        Self(memory.cast())
    }

    /// The block of a `#[repr(C)]` value that starts with a [`Link`].
    #[inline]
    pub fn of<T>(value: NonNull<T>) -> Self {
        Self(value.cast())
    }

    #[inline]
    pub fn from_raw(link: *mut Link) -> Option<Self> {
        NonNull::new(link).map(Self)
    }

    #[inline]
    pub fn into_raw(block: Option<Self>) -> *mut Link {
        block.map_or(ptr::null_mut(), |block| block.0.as_ptr())
    }

    #[inline]
    pub fn cast<T>(self) -> NonNull<T> {
        self.0.cast()
    }

    /// # Safety
    /// The block stays allocated for `'a`.
    #[inline]
    pub unsafe fn link<'a>(self) -> &'a Link {
        // SAFETY: `format` wrote the link, and the caller keeps it allocated.
        unsafe { self.0.as_ref() }
    }

    /// The block that this one links to.
    ///
    /// # Safety
    /// The block is allocated, and the last write to its link happened before this call.
    #[inline]
    pub unsafe fn next(self) -> Option<Self> {
        // SAFETY: the caller keeps the block allocated. Relaxed: it also orders the write.
        Self::from_raw(unsafe { self.link() }.next.load(Relaxed))
    }

    /// Sets the link of a block that no one else can see.
    ///
    /// # Safety
    /// The caller owns the block.
    #[inline]
    pub unsafe fn set_next(self, next: Option<Self>) {
        // SAFETY: the caller owns the block, so a plain write of its link races with nothing.
        unsafe {
            self.link().witness.write();
            (&raw mut (*self.0.as_ptr()).next).write(AtomicPtr::new(Self::into_raw(next)));
        }
    }
}

/// Unused blocks that one context owns. Whoever fills it must empty it.
#[derive(Default)]
pub struct Stack(Cell<Option<Block>>);

impl Stack {
    /// # Safety
    /// The caller owns `block`, and gives it up.
    #[inline]
    pub unsafe fn push(&self, block: Block) {
        // SAFETY: the block is now this stack's.
        unsafe { block.set_next(self.0.replace(Some(block))) };
    }

    #[inline]
    pub fn pop(&self) -> Option<Block> {
        let block = self.0.get()?;
        // SAFETY: the stack owns its blocks, and `push` wrote the link.
        self.0.set(unsafe { block.next() });
        Some(block)
    }
}
