//! An immutable chain of small arrays, changed by copying its front.
//!
//! Every chunk but the first is full. With one item to a chunk, the chain is a linked list.

use core::alloc::Layout;
use core::ptr::NonNull;

use crate::fset::Root;
use crate::fset::lanes::{Lanes, Tag};
use crate::memory::{Block, Exhausted, Link};
use crate::reclaim::Secured;
use crate::tuning::SLOTS;

/// All that follows a chunk's link, which is written when the chunk is retired.
pub struct Contents<T, const N: usize> {
    pub next: Root,
    pub lanes: Lanes,
    pub items: heapless::Vec<T, N, u8>,
}

#[repr(C)]
pub struct Chunk<T, const N: usize> {
    link: Link,
    contents: Contents<T, N>,
}

impl<T: Copy, const N: usize> Chunk<T, N> {
    pub const LAYOUT: Layout = {
        assert!(N <= SLOTS, "a chunk has one lane of tags for each item");
        Layout::new::<Self>()
    };

    /// The contents of the first chunk under `root`.
    ///
    /// # Safety
    /// `root` is a chain, and not a proposal, that stays allocated and unchanged for `'a`.
    #[inline]
    pub unsafe fn open<'a>(root: Root) -> Option<&'a Contents<T, N>> {
        // SAFETY: the caller's promise.
        root.block::<Self>().map(|chunk| unsafe {
            Block::of(chunk).link().witness.read();
            &(*chunk.as_ptr()).contents
        })
    }

    /// The chunks from `root` up to but not including `tail`, which is in the chain or empty.
    /// A chunk is not touched again once it has been yielded.
    ///
    /// # Safety
    /// Each chunk stays allocated until it is yielded.
    #[inline]
    pub unsafe fn blocks(root: Root, tail: Root) -> impl Iterator<Item = Block> {
        let mut next = root.plain();
        core::iter::from_fn(move || {
            let block = Block::of(next.block::<Self>().filter(|_| next != tail)?);
            // SAFETY: the caller's promise.
            next = unsafe { Self::open(next) }?.next;
            Some(block)
        })
    }

    /// Adds an item to the chunks that `draft` has in front of `tail`.
    ///
    /// # Safety
    /// The caller owns those chunks, and `secured` holds blocks of [`Self::LAYOUT`].
    #[inline]
    pub unsafe fn push(
        draft: &mut Root,
        tail: Root,
        item: &T,
        tag: Tag,
        secured: &mut Secured<'_>,
    ) -> Result<(), Exhausted> {
        // SAFETY: the front chunk is the caller's unless it is the tail, and so is a new one.
        // Either way it has room for the item.
        unsafe {
            let has_room = *draft != tail && Self::open(*draft).is_some_and(|c| !c.items.is_full());
            if !has_room {
                let chunk = secured.node()?.cast::<Self>();
                let contents = &raw mut (*chunk.as_ptr()).contents;
                (&raw mut (*contents).next).write(*draft);
                (&raw mut (*contents).lanes).write(Lanes::FREE);
                (&raw mut (*contents).items).write(const { heapless::Vec::new() });
                *draft = Root::of(chunk);
            }
            let chunk: NonNull<Self> = draft.block().unwrap_unchecked();
            Block::of(chunk).link().witness.write();
            let contents = &mut (*chunk.as_ptr()).contents;
            contents.lanes = contents.lanes.with(contents.items.len(), tag);
            contents.items.push_unchecked(*item);
        }
        Ok(())
    }
}
