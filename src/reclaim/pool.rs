//! All that a domain keeps for blocks of one shape: the retired ones and the reserve.
//!
//! A node has no room to say what it is, so the list that it waits in says so.

use core::alloc::Layout;

use super::array::ArrayHeader;
use super::limbo::Limbo;
use crate::memory::{Block, Heap, Link, Purpose, Reserve};
use crate::sync::{Padded, Stripe, Striped, array_of, const_fn};
use crate::tuning::STRIPES;

/// What a block is, as far as freeing it goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// Needs only to be freed.
    Plain(Layout),
    /// The same, but kept apart from nodes of its size, so that errors can tell them apart.
    Record(Layout),
    /// The same, for nodes that stand in for homes. A bucket that has to leave its home can keep a
    /// spare for long, so these are kept apart from the nodes of sets whose every removal needs one.
    Overflow(Layout),
    /// Starts with a [`FinalizedHeader`].
    Finalized(Layout),
    /// Starts with an [`ArrayHeader`]. Never cached or reserved.
    Array,
}

/// Drops or calls what a block holds, and leaves the block allocated.
pub type Finalizer = unsafe fn(Block);

/// The start of a block whose contents must be dropped or called before it is freed.
#[repr(C)]
pub struct FinalizedHeader {
    pub link: Link,
    pub finalize: Finalizer,
}

impl FinalizedHeader {
    /// # Safety
    /// The caller owns `block`, which has room for this header.
    #[inline]
    pub unsafe fn arm(block: Block, finalize: Finalizer) {
        // SAFETY: the caller's promise.
        unsafe {
            block.link().witness.write();
            (&raw mut (*block.cast::<Self>().as_ptr()).finalize).write(finalize);
        }
    }
}

pub struct Pool {
    pub shape: Shape,
    /// Selects the pool's bin in every cache.
    pub number: usize,
    /// Freed blocks come here first.
    pub reserve: Reserve,
    pub limbo: Striped<Limbo>,
}

impl Pool {
    const_fn! {
        pub fn new(shape: Shape, number: usize) -> Self {
            Self {
                shape,
                number,
                reserve: Reserve::new(),
                limbo: Striped(array_of![Padded(Limbo::new()); STRIPES]),
            }
        }
    }

    /// The layout of every block, unless each records its own.
    #[inline]
    pub fn layout(&self) -> Layout {
        match self.shape {
            Shape::Plain(layout)
            | Shape::Record(layout)
            | Shape::Overflow(layout)
            | Shape::Finalized(layout) => layout,
            Shape::Array => Layout::new::<ArrayHeader>(),
        }
    }

    /// The bytes that a block counts for while it is retired.
    ///
    /// # Safety
    /// `block` is an allocated block of this pool.
    #[inline]
    pub unsafe fn size_of(&self, block: Block) -> usize {
        match self.shape {
            // SAFETY: the caller's promise.
            Shape::Array => unsafe { ArrayHeader::of(block) }.retired_bytes(),
            _ => self.layout().size(),
        }
    }

    /// Runs the block's finalizer, if it has one.
    ///
    /// # Safety
    /// `block` is of this pool, is the caller's, and has not been finalized.
    #[inline]
    pub unsafe fn finalize(&self, block: Block) {
        if let Shape::Finalized(_) = self.shape {
            // SAFETY: the block starts with a header, whose finalizer suits its contents.
            unsafe {
                block.link().witness.write();
                let finalize = block.cast::<FinalizedHeader>().as_ref().finalize;
                finalize(block);
            }
        }
    }

    /// Makes finalizing an unused block do nothing.
    ///
    /// # Safety
    /// `block` is of this pool and is the caller's.
    pub unsafe fn disarm(&self, block: Block) {
        if let Shape::Finalized(_) = self.shape {
            // SAFETY: the block has room for a header.
            unsafe { FinalizedHeader::arm(block, |_| ()) };
        }
    }

    /// Removing an entry takes no entry, so maps need spares only of the other shapes.
    pub fn has_spares(&self) -> bool {
        !matches!(self.shape, Shape::Finalized(_))
    }

    /// Counts one more map that uses this pool, or one fewer.
    pub fn count_user(&self, change: isize) {
        if self.has_spares() {
            self.reserve.count_user(change);
        }
    }

    #[inline]
    pub fn retired_bytes(&self) -> usize {
        self.limbo.iter().map(Limbo::bytes).sum()
    }

    /// Lets go of up to `budget` blocks that a purpose has beyond its target: to the other purpose
    /// if that lacks any, and otherwise to the heap.
    ///
    /// # Safety
    /// This pool's blocks come from `heap`.
    #[inline(never)]
    pub unsafe fn trim(&self, heap: &Heap<'_>, budget: &mut usize) {
        for purpose in Purpose::ALL {
            while *budget > 0 && self.reserve.shortfall(purpose) < 0 {
                let Some(block) = self.reserve.take(purpose) else { break };
                *budget -= 1;
                // SAFETY: taking the block made it ours.
                unsafe {
                    if self.reserve.offer(block).is_err() {
                        heap.free_block(block, self.layout(), Stripe::FIRST);
                    }
                }
            }
        }
    }
}
