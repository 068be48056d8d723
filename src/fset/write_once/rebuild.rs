//! Replacing a bucket's whole chain: when its slots run out, and when nothing is left in it.

use core::ptr::NonNull;

use super::WriteOnce;
use super::control::Control;
use super::node::Node;
use crate::fset::tags::Tag;
use crate::fset::{Bucket, FSet, Outcome, Root, discard};
use crate::memory::Exhausted;
use crate::reclaim::{Need, Stock, Supply};
use crate::tuning::SLOTS;

/// Items in the first node of a longer chain. Lookups want it full, and inserts want room.
const FIRST_NODE_ITEMS: usize = SLOTS - SLOTS / 3;

/// Seals the chain and replaces it with a copy that lacks `removed` and has `added`.
///
/// # Safety
/// `root` is live and was loaded from `bucket`. `control` and `removed` are from a seek of it.
#[inline(never)]
pub unsafe fn rebuild<T: Copy>(
    bucket: &Bucket,
    root: Root,
    control: Control,
    removed: Option<(Node<T>, usize)>,
    added: Option<(&T, Tag)>,
    supply: Supply<'_>,
) -> Outcome<T> {
    if root.is_frozen() {
        return Outcome::Frozen;
    }
    // SAFETY: the root is live.
    let first = unsafe { Node::<T>::first(root) };
    let second = first.and_then(|first| first.next(control));

    // Memory first: a sealed bucket needs some before anything can be removed from it. The count
    // is an upper bound, because the seal expects `control` and later nodes only lose items.
    let later = |second: Node<T>| second.chain().map(|(_, control)| control.live().len()).sum();
    let items = control.live().len() + second.map_or(0, later) + usize::from(added.is_some());
    let nodes = items.div_ceil(SLOTS);
    let mut stock = Stock::new(supply, if added.is_some() { Need::Ordinary } else { Need::Urgent });
    if (added.is_some() && supply.allow_chain(nodes).is_err()) || stock.secure(nodes).is_err() {
        return Outcome::Exhausted;
    }

    if let Some(first) = first
        && !control.is_sealed()
        && first.update(control, control.seal()).is_err()
    {
        return Outcome::Lost;
    }
    if let Some(second) = second {
        second.seal_chain();
    }
    // Another remove can have won the item before its node was sealed. The job must be finished
    // all the same, without the change.
    let holds = removed.is_none_or(|(node, slot)| node.control().live().contains(slot));

    let mut copy = Copier::new(stock, items);
    // SAFETY: the chain is live and sealed.
    let Ok(put) = (unsafe { copy.fill(first, removed, added.filter(|_| holds)) }) else {
        return Outcome::Exhausted;
    };
    if bucket.replace(root, copy.finish()).is_err() {
        return Outcome::Lost;
    }
    copy.first = None;
    // SAFETY: this context's CAS unlinked the chain.
    unsafe { WriteOnce::<T>::retire(root, supply) };
    if holds { Outcome::Done(put) } else { Outcome::Lost }
}

/// Unlinks the chain if it has no item, so that removing frees memory without needing any.
///
/// # Safety
/// `root` is live and was loaded from `bucket`.
#[inline(never)]
pub unsafe fn drop_if_empty<T: Copy>(bucket: &Bucket, root: Root, supply: Supply<'_>) {
    // SAFETY: the root is live.
    let Some(first) = (unsafe { Node::<T>::first(root) }) else { return };
    let control = first.control();
    let second = first.next(control);
    let is_empty = |node: Node<T>| node.chain().all(|(_, control)| control.live().is_empty());
    if root.is_frozen() || !control.live().is_empty() || !second.is_none_or(is_empty) {
        return;
    }
    // Later nodes cannot gain items, so only the first needs the seal. Whoever makes either CAS
    // fail has a use for the bucket.
    if first.update(control, control.seal()).is_ok() && bucket.replace(root, Root::EMPTY).is_ok() {
        // SAFETY: this context's CAS unlinked the chain.
        unsafe { WriteOnce::<T>::retire(root, supply) };
    }
}

/// A new chain, written from its first node on. It is given back on drop unless `first` is taken.
struct Copier<'a, T: Copy> {
    stock: Stock<'a>,
    first: Option<Node<T>>,
    /// The node being filled, its word so far, and how many more items it takes.
    last: Option<Node<T>>,
    control: Control,
    room: usize,
    /// How many the next node takes.
    next_room: usize,
}

impl<'a, T: Copy> Copier<'a, T> {
    /// A copier of at most `items`, which uses no more nodes than they could fill.
    #[inline]
    fn new(stock: Stock<'a>, items: usize) -> Self {
        let remainder = items - items.saturating_sub(1) / SLOTS * SLOTS;
        let next_room = remainder.max(FIRST_NODE_ITEMS);
        Self { stock, first: None, last: None, control: Control::new(false), room: 0, next_room }
    }

    /// Writes `added`, then all of the chain but `removed`. Returns where `added` went.
    ///
    /// # Safety
    /// The chain is allocated.
    #[inline]
    unsafe fn fill(
        &mut self,
        chain: Option<Node<T>>,
        removed: Option<(Node<T>, usize)>,
        added: Option<(&T, Tag)>,
    ) -> Result<Option<NonNull<T>>, Exhausted> {
        let put = added.map(|(item, tag)| self.push(item, tag)).transpose()?;
        for (node, mut control) in chain.into_iter().flat_map(Node::chain) {
            if let Some((_, slot)) = removed.filter(|&(holder, _)| holder == node) {
                control = control.without(slot);
            }
            for slot in control.live() {
                // SAFETY: the slot is live.
                self.push(unsafe { node.item(slot) }, control.tag(slot))?;
            }
        }
        Ok(put)
    }

    #[inline]
    fn push(&mut self, item: &T, tag: Tag) -> Result<NonNull<T>, Exhausted> {
        let node = match self.last {
            Some(node) if self.room > 0 => node,
            _ => self.extend()?,
        };
        self.room -= 1;
        // SAFETY: the node is the copier's, and `room` never exceeds its free slots.
        Ok(unsafe { node.append(&mut self.control, item, tag) })
    }

    #[inline]
    fn extend(&mut self) -> Result<Node<T>, Exhausted> {
        // SAFETY: the block is a node that was just taken, and the nodes before it are the
        // copier's, with their live slots written.
        let node = unsafe {
            let node = Node::create(self.stock.node()?, None);
            if let Some(last) = self.last {
                last.block().set_next(Some(node.block()));
                last.finish(Control(self.control.0 | Control::new(true).0));
            }
            node
        };
        self.first.get_or_insert(node);
        (self.last, self.control) = (Some(node), Control::new(false));
        self.room = core::mem::replace(&mut self.next_room, SLOTS);
        Ok(node)
    }

    #[inline]
    fn finish(&mut self) -> Root {
        if let Some(last) = self.last {
            // SAFETY: the node is the copier's, and `push` wrote its live slots.
            unsafe { last.finish(self.control) };
        }
        self.first.map_or(Root::EMPTY, Node::root)
    }
}

impl<T: Copy> Drop for Copier<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if let Some(first) = self.first {
            // SAFETY: the chain was never published.
            unsafe { discard::<WriteOnce<T>>(first.root(), self.stock.supply) };
        }
    }
}
