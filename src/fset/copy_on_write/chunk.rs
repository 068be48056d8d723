//! An immutable chain of small arrays, changed by copying its front.
//!
//! Every chunk but the first is full. With one item to a chunk, the chain is a linked list.

use core::alloc::Layout;
use core::marker::PhantomData;
use core::mem::offset_of;
use core::ptr::NonNull;

use crate::fset::lanes::{Lanes, Tag};
use crate::fset::{Root, with_slots};
use crate::memory::{Block, Exhausted, Link};
use crate::supply::Secured;
use crate::tuning::slots;

/// A chunk, as one reading of it gave it.
pub struct Contents<'a, T> {
    pub next: Root,
    /// Those of the first slots are live.
    pub lanes: Lanes,
    pub items: NonNull<T>,
    chunk: PhantomData<&'a T>,
}

impl<'a, T> Contents<'a, T> {
    #[inline]
    pub fn len(&self) -> usize {
        self.lanes.live().len()
    }

    /// # Safety
    /// The lane of `slot` is live.
    #[inline]
    pub unsafe fn item(&self, slot: usize) -> &'a T {
        // SAFETY: a live slot has been written, and the chunk stays as it is for `'a`.
        unsafe { self.items.add(slot).as_ref() }
    }
}

/// The start of a chunk. Its link is written when it is retired, and nothing else once it is shared.
#[repr(C)]
pub struct Chunk<T, const N: usize> {
    link: Link,
    next: Root,
    lanes: Lanes,
    items: [T; 0],
}

impl<T: Copy, const N: usize> Chunk<T, N> {
    pub const SLOTS: usize = if N < slots::<T>() { N } else { slots::<T>() };
    pub const LAYOUT: Layout = with_slots::<Self, T>(Self::SLOTS);

    /// The contents of the first chunk under `root`.
    ///
    /// # Safety
    /// `root` is a chain, and not a proposal, that stays allocated and unchanged for `'a`.
    #[inline]
    pub unsafe fn open<'a>(root: Root) -> Option<Contents<'a, T>> {
        // SAFETY: the caller's promise.
        root.block::<Self>().map(|chunk| unsafe {
            Block::of(chunk).link().witness.read();
            let (next, lanes) = ((*chunk.as_ptr()).next, (*chunk.as_ptr()).lanes);
            let items = chunk.byte_add(offset_of!(Self, items)).cast();
            Contents { next, lanes, items, chunk: PhantomData }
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
            let front = Self::open(*draft).filter(|it| *draft != tail && it.len() < Self::SLOTS);
            let (next, lanes) =
                front.as_ref().map_or((*draft, Lanes::FREE), |it| (it.next, it.lanes));
            if front.is_none() {
                *draft = Root::of(secured.node()?.cast::<Self>());
            }
            let (chunk, slot) = (draft.block::<Self>().unwrap_unchecked(), lanes.live().len());
            Block::of(chunk).link().witness.write();
            (&raw mut (*chunk.as_ptr()).next).write(next);
            (&raw mut (*chunk.as_ptr()).lanes).write(lanes.with(slot, tag));
            chunk
                .byte_add(offset_of!(Self, items))
                .cast::<T>()
                .add(slot)
                .as_ptr()
                .copy_from_nonoverlapping(item, 1);
        }
        Ok(())
    }
}
