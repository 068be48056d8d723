//! All that a domain keeps for blocks of one shape: the retired ones and the reserve.
//!
//! A node has no room to say what it is, so the list that it waits in says so.

use core::alloc::Layout;
use core::any::Any;
use core::ptr::NonNull;

use super::limbo::Limbo;
use super::{Context, Error};
use crate::memory::{
    ArrayHeader, Block, Claim, Exhausted, Heap, Link, Need, Offer, Purpose, Reserve,
};
use crate::sync::{Padded, Stripe, Striped, array_of, const_fn};
use crate::tuning::{SHELF_SLOTS, SPARE_BLOCKS, SPARE_ENTRIES, STRIPES};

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
    /// Starts with an [`ArrayHeader`], and is of this layout or larger. Never cached or reserved.
    Array(Layout),
}

impl Shape {
    /// The layout of every block, unless each records its own.
    #[inline]
    pub const fn layout(self) -> Layout {
        match self {
            Self::Plain(layout)
            | Self::Record(layout)
            | Self::Overflow(layout)
            | Self::Finalized(layout)
            | Self::Array(layout) => layout,
        }
    }
}

/// What a pool has in place of the heap: always its slabs. It is behind a trait so that a program
/// that asks for no guarantee links none of it.
///
/// # Safety
/// It gives out unused blocks of the pool's layout.
pub unsafe trait Backing: Any {
    /// Takes a block of `pool` for a write, which `is_past` the map's guarantee or not.
    fn take(
        &self,
        pool: &Pool,
        need: Need,
        is_past: bool,
        cx: &Context<'_>,
    ) -> Result<Block, Exhausted>;

    /// For a thread, as the allocator would.
    fn allocate(&self, cx: &Context<'_>) -> Option<Block>;

    /// # Safety
    /// The caller owns the block, which is from `allocate` or from `heap`, and is no handler.
    unsafe fn free(&self, memory: NonNull<u8>, heap: &Heap<'_>);

    /// Makes sure of `blocks` blocks for the interrupt reserve, in place of the earlier number.
    fn cover(&self, pool: &Pool, blocks: usize, cx: &Context<'_>) -> Result<(), Error>;

    /// Brings the reserve of `pool` to the targets that have just been covered.
    fn refill(&self, pool: &Pool, cx: &Context<'_>) -> Result<(), Exhausted>;

    /// Notes that its map has gone, or did not come, and forgets all claims on the reserve of `pool`.
    fn disown(&self, pool: &Pool, heap: &Heap<'_>);

    /// Frees all that it has, and returns its own layout.
    ///
    /// # Safety
    /// It is not used again, and `heap` is its domain's.
    unsafe fn destroy(&self, heap: &Heap<'_>) -> Layout;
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
    /// Set if the pool is one map's own. It lives as long as the pool.
    pub backing: Option<NonNull<dyn Backing>>,
    /// If so, that map's claims for its long chains, in place of its account's.
    pub for_chains: [Claim; 2],
}

impl Pool {
    const_fn! {
        pub fn new(shape: Shape, number: usize, backing: Option<NonNull<dyn Backing>>) -> Self {
            let spares = if let Shape::Finalized(_) = shape { SPARE_ENTRIES } else { SPARE_BLOCKS };
            Self {
                backing,
                for_chains: array_of![Claim::new(); 2],
                shape,
                number,
                reserve: Reserve::new(spares),
                limbo: Striped(array_of![Padded(Limbo::new()); STRIPES]),
            }
        }
    }

    #[inline]
    pub fn layout(&self) -> Layout {
        self.shape.layout()
    }

    #[inline]
    pub fn is_of_arrays(&self) -> bool {
        matches!(self.shape, Shape::Array(_))
    }

    #[inline]
    pub fn backing(&self) -> Option<&dyn Backing> {
        // SAFETY: it lives as long as the pool.
        self.backing.map(|backing| unsafe { backing.as_ref() })
    }

    /// Gives a block back to where the pool has its blocks from.
    ///
    /// # Safety
    /// The caller owns `block`, which is of this pool, and is no handler. `heap` is the domain's.
    #[inline(never)]
    pub unsafe fn free(&self, block: Block, heap: &Heap<'_>, stripe: Stripe) {
        // SAFETY: the caller's promise.
        unsafe {
            block.link().witness.write();
            match (self.backing(), self.shape) {
                (Some(backing), _) => backing.free(block.cast(), heap),
                (None, Shape::Array(_)) => ArrayHeader::free(block, heap),
                (None, _) => heap.free(block.cast(), self.layout(), stripe),
            }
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
            Shape::Array(_) => unsafe { ArrayHeader::of(block) }.retired_bytes(),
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
        const SLOTS: usize = 12 * SHELF_SLOTS;

        for &purpose in &Purpose::ALL {
            while *budget > 0 && self.reserve.shortfall(purpose) < 0 {
                let Some(block) = self.reserve.take(purpose) else { break };
                *budget -= 1;
                // SAFETY: taking the block made it ours.
                unsafe {
                    if self.reserve.offer(block) != Offer::Kept {
                        // The last few to go are the highest, so that what stays lies low in the
                        // heap. Loom needs the same steps at any addresses.
                        let chooses = !cfg!(floe_loom)
                            && self.backing.is_none()
                            && self.reserve.level(purpose) < SLOTS;
                        let block =
                            if chooses { self.reserve.keep_lowest(block, SLOTS) } else { block };
                        self.free(block, heap, Stripe::FIRST);
                    }
                }
            }
        }
    }
}
