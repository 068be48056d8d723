//! A lock-free linked list in the manner of Harris and Michael, made freezable.
//!
//! - **Remove:** mark the node's `next`, then unlink the node. A writer that passes a marked node
//!   unlinks it and seeks again.
//! - **Replace:** the same mark, with `next` swung to the new node in the same CAS.
//! - **Insert:** CAS the *gate*: the root, or in an ordered list the link before the first node
//!   whose position is not lower. All inserts of one key meet there.
//! - **Freeze:** set the frozen mark on the root and then on each `next` in turn. Every write is a
//!   CAS of one such link, so it lands ahead of the freezer, who will see it, or fails. A flag
//!   beside the list could not do that: a writer could test it, stall, and write after the copy.
//!
//! Readers never write or retry, but writers can keep lengthening the list ahead of one.

use core::alloc::Layout;
use core::marker::PhantomData;
use core::mem::offset_of;
use core::ptr::NonNull;

use super::{Bucket, Change, Committed, FSet, Position, Reading, Root, Setback, Spot, Ticket};
use crate::memory::{Block, Exhausted, Link};
use crate::supply::{Class, Secured, Supply};

/// If `ORDERED`, nodes are sorted by position and a search stops early.
pub struct LinkedList<T, const ORDERED: bool>(PhantomData<T>);

#[repr(C)]
struct Node<T> {
    link: Link,
    next: Bucket,
    position: Position,
    item: T,
}

impl<T: Copy> Node<T> {
    /// # Safety
    /// `link` is a value of a link in a list that is live or a draft for `'a`.
    #[inline]
    unsafe fn at<'a>(link: Root) -> Option<&'a Self> {
        // SAFETY: the caller's promise.
        let node = unsafe { link.block::<Self>()?.as_ref() };
        node.link.witness.read();
        Some(node)
    }

    /// # Safety
    /// The caller owns `block`, which has a node's layout.
    #[inline]
    unsafe fn create(block: Block, item: &T, position: Position, next: Root) -> NonNull<Self> {
        let node = block.cast::<Self>();
        // SAFETY: the caller's promise.
        unsafe {
            block.link().witness.write();
            (&raw mut (*node.as_ptr()).next).write(Bucket::new(next));
            (&raw mut (*node.as_ptr()).position).write(position);
            (&raw mut (*node.as_ptr()).item).copy_from_nonoverlapping(item, 1);
        }
        node
    }
}

/// A link, and the value that it was seen to have.
#[derive(Clone, Copy)]
struct Edge {
    link: NonNull<Bucket>,
    value: Root,
}

impl Edge {
    /// # Safety
    /// The link is still allocated.
    #[inline]
    unsafe fn swing(self, new: Root) -> Result<(), Setback> {
        if self.value.is_frozen() {
            return Err(Setback::Frozen);
        }
        // SAFETY: the caller's promise.
        unsafe { self.link.as_ref() }.replace(self.value, new).map_err(|_| Setback::Lost)
    }

    /// Unlinks and retires the marked node that this edge leads to, whose successor is `next`.
    ///
    /// # Safety
    /// The edge is unmarked and in a live list of the map of `supply`.
    unsafe fn bypass(self, next: Root, supply: Supply<'_>) -> Result<(), Setback> {
        // SAFETY: a node has one unmarked link to it, so only one such CAS succeeds. Readers
        // follow `next`, not the block's link.
        unsafe {
            self.swing(next.plain())?;
            if let Some(node) = self.value.block::<Link>() {
                supply.retire(Class::Node, Block::of(node));
            }
        }
        Ok(())
    }
}

pub struct Place {
    gate: Edge,
    /// The edges into and out of the node found.
    hit: Option<(Edge, Edge)>,
    /// The edge into the first marked node that was passed, and that node's successor.
    debris: Option<(Edge, Root)>,
}

// SAFETY: a node's item never changes. A node is retired by the one context whose CAS unlinked it,
// or that migrated the list with the node still in it; a frozen list admits no such CAS.
unsafe impl<T: Copy, const ORDERED: bool> FSet for LinkedList<T, ORDERED> {
    type Item = T;
    type Place = Place;
    type Walk = Root;

    const SLOTS: usize = 1;
    const NODES_PER_WRITE: usize = 2;
    const NODE: Layout = Layout::new::<Node<T>>();

    #[inline]
    unsafe fn seek<'a>(
        reading: Reading<'a>,
        position: Position,
        matches: impl Fn(&T) -> bool,
    ) -> Spot<'a, T, Place> {
        let mut edge = Edge { link: reading.address(), value: reading.root };
        let mut place = Place { gate: edge, hit: None, debris: None };
        let mut found = None;
        // SAFETY: the root is live, and so is whatever was linked from it since.
        while let Some(node) = unsafe { Node::<T>::at(edge.value) }
            && !(ORDERED && node.position > position)
        {
            let next = Edge { link: NonNull::from(&node.next), value: node.next.load() };
            if next.value.is_marked() {
                place.debris.get_or_insert((edge, next.value));
            } else if node.position == position && matches(&node.item) {
                (found, place.hit) = (Some(&node.item), Some((edge, next)));
                break;
            }
            if ORDERED && node.position < position {
                place.gate = next;
            }
            edge = next;
        }
        Spot { reading, position, found, place }
    }

    unsafe fn commit(
        spot: &Spot<'_, T, Place>,
        change: Change<'_, T>,
        _ticket: Option<&Ticket>,
        supply: Supply<'_>,
    ) -> Committed<T> {
        let Place { gate, hit, debris } = spot.place;
        if spot.reading.root.is_frozen() {
            return Err(Setback::Frozen);
        }
        // SAFETY: the edges are in a live list, and none before the debris is marked. The new node
        // is this context's unless the swing links it.
        unsafe {
            if let Some((edge, next)) = debris {
                return edge.bypass(next, supply).and(Err(Setback::Lost));
            }
            let edge = hit.map_or(gate, |(_, out)| out);
            let mut new = None;
            if let Change::Put(item) = change {
                // A list needs no spares to be removed from, unless a migration is left half done.
                if hit.is_none() {
                    supply.allow_chain(Self::nodes(spot.reading) + 1)?;
                }
                let block = supply.take(Class::Node, change.need(hit.is_some()))?;
                new = Some(Node::create(block, item, spot.position, edge.value));
            }
            let next = new.map_or(edge.value, Root::of);
            if let Err(setback) = edge.swing(if hit.is_some() { next.marked() } else { next }) {
                if let Some(node) = new {
                    supply.recycle(Class::Node, Block::of(node));
                }
                return Err(setback);
            }
            if let Some((into, _)) = hit {
                // If this fails, the node is left as debris for the next writer.
                let _ = into.bypass(next, supply);
            }
            Ok(new.map(|node| NonNull::from(&node.as_ref().item)))
        }
    }

    unsafe fn freeze(reading: Reading<'_>, _supply: Supply<'_>) -> Root {
        let root = reading.bucket().freeze();
        let mut link = root;
        // SAFETY: the root is live, and so is each node that a frozen link leads to.
        while let Some(node) = unsafe { Node::<T>::at(link) } {
            link = node.next.freeze();
        }
        root
    }

    #[inline]
    unsafe fn walk(reading: Reading<'_>) -> Root {
        reading.root
    }

    #[inline]
    unsafe fn step(link: &mut Root) -> Option<NonNull<T>> {
        loop {
            // SAFETY: the walk's root is live.
            let (node, block) = (unsafe { Node::<T>::at(*link) }?, link.block::<Node<T>>()?);
            // One load says both that the node is live and what follows it, so the walk never
            // meets the node that later replaces this one.
            *link = node.next.load();
            if !link.is_marked() {
                // SAFETY: the field is inside the node.
                return Some(unsafe { block.byte_add(offset_of!(Node<T>, item)) }.cast());
            }
        }
    }

    unsafe fn nodes(reading: Reading<'_>) -> usize {
        // SAFETY: the root is live.
        unsafe { super::items::<Self>(reading) }.count()
    }

    unsafe fn push(
        draft: &mut Reading<'_>,
        item: &T,
        position: Position,
        secured: &mut Secured<'_>,
    ) -> Result<(), Exhausted> {
        let block = secured.node()?;
        let (mut before, mut after) = (None, draft.root);
        // SAFETY: the draft and the block are the caller's, so plain writes race with nothing.
        unsafe {
            while let Some(node) =
                Node::<T>::at(after).filter(|node| ORDERED && node.position < position)
            {
                (before, after) = (after.block::<Node<T>>(), node.next.load());
            }
            let new = Root::of(Node::create(block, item, position, after));
            match before {
                Some(node) => (&raw mut (*node.as_ptr()).next).write(Bucket::new(new)),
                None => draft.root = new,
            }
        }
        Ok(())
    }

    unsafe fn blocks(mut link: Root, mut each: impl FnMut(Class, Block)) {
        while let Some(node) = link.block::<Node<T>>() {
            // SAFETY: the node is allocated until `each` has it.
            link = unsafe { node.as_ref() }.next.load();
            each(Class::Node, Block::of(node));
        }
    }
}
