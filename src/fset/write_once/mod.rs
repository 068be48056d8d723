//! The default set: a node's slots are each written once, and one word says which are live.
//!
//! - **Look up:** load the control word, match every tag at once, compare the keys.
//! - **Put:** claim the next slot by CAS, write it, and publish its tag by a CAS that also clears
//!   the tag of the item replaced.
//! - **Remove:** one CAS clears the tag. It needs no memory, which is how a full heap drains.
//! - **Out of slots:** seal the chain, and swing the root to a copy of its live items and the change
//!   ([`rebuild`]). A writer that meets a sealed node does the same with its own change.
//! - **Freeze:** mark the root, so that it cannot swing, then seal the chain.
//!
//! Only the first node of a chain gains items, so a key that was absent from the others stays
//! absent. And slots are never reused, so a seek holds for as long as the first node's slots with
//! the key's tag stay the same: writes to other keys do not send a writer back to the start.

mod control;
mod node;
mod rebuild;

use core::alloc::Layout;
use core::hint::{cold_path, select_unpredictable};
use core::marker::PhantomData;

use self::control::Control;
use self::node::Node;
use super::tags::{Slots, Tag};
use super::{Bucket, Change, FSet, Outcome, Position, Root, Spot, Ticket};
use crate::memory::{Block, Exhausted};
use crate::reclaim::{Class, Stock, Supply};
use crate::tuning::{ARRAY_LOAD, SLOTS};

pub struct WriteOnce<T>(PhantomData<T>);

pub struct Place<T> {
    /// The first node's control word, as the seek read it.
    control: Control,
    /// The node and the slot of the item found.
    hit: Option<(Node<T>, usize)>,
}

pub struct Walk<T> {
    node: Option<Node<T>>,
    control: Control,
    left: Slots,
}

impl<T: Copy> Walk<T> {
    #[inline]
    fn enter(node: Option<Node<T>>) -> Self {
        let control = node.map_or(Control::new(false), Node::control);
        Self { node, control, left: control.live() }
    }
}

/// Searches the chain from `node`, of which `control` is a reading.
#[cfg_attr(target_pointer_width = "64", inline)]
fn search<T: Copy>(
    mut node: Node<T>,
    mut control: Control,
    tag: Tag,
    matches: impl Fn(&T) -> bool,
) -> Option<(Node<T>, usize)> {
    loop {
        // SAFETY: a slot with a matching tag is live, and the handle keeps the node for the call.
        if let Some(slot) = control.matching(tag).find(|&slot| matches(unsafe { node.item(slot) }))
        {
            return Some((node, slot));
        }
        node = node.next(control)?;
        control = node.control();
    }
}

/// Claims a slot in the first node, writes `item` and publishes it in place of slot `replaced`.
#[inline(always)]
fn put<T: Copy>(
    first: Node<T>,
    sought: Control,
    replaced: Option<usize>,
    item: &T,
    tag: Tag,
) -> Outcome<T> {
    let holds = |now: Control| now.matching(tag) == sought.matching(tag);
    let mut control = sought;
    // Both loops are bounded: a word changes only a few times for each of its slots.
    while let Err(now) = first.update(control, control.claim()) {
        cold_path();
        if !now.can_claim() || !holds(now) {
            return Outcome::Lost;
        }
        control = now;
    }
    let slot = control.claimed();
    // SAFETY: the CAS above claimed this slot.
    let place = unsafe { first.write(slot, item) };
    control = control.claim();
    let publish = |word: Control| replaced.map_or(word, |old| word.without(old)).with(slot, tag);
    while let Err(now) = first.update(control, publish(control)) {
        cold_path();
        if now.is_sealed() || !holds(now) {
            return Outcome::Lost;
        }
        control = now;
    }
    Outcome::Done(Some(place))
}

// SAFETY: a slot is readable from its publication until its node is freed. A chain is retired by
// the one context whose CAS swung the root away from it, or that migrated it once frozen.
unsafe impl<T: Copy> FSet for WriteOnce<T> {
    type Item = T;
    type Place = Place<T>;
    type Walk = Walk<T>;

    const LOAD: usize = ARRAY_LOAD;
    const NODES_PER_WRITE: usize = 2;
    const NODE: Layout = Node::<T>::LAYOUT;

    #[inline]
    unsafe fn seek<'a>(
        bucket: &'a Bucket,
        root: Root,
        position: Position,
        matches: impl Fn(&T) -> bool,
    ) -> Spot<'a, T, Place<T>> {
        // SAFETY: the root is live for `'a`.
        let first = unsafe { Node::first(root) };
        let control = first.map_or(Control::new(false), Node::control);
        let hit = first.and_then(|first| search(first, control, position.tag(), matches));
        // SAFETY: `search` saw the slot live.
        let found = hit.map(|(node, slot)| unsafe { node.item(slot) });
        Spot { bucket, root, position, found, place: Place { control, hit } }
    }

    #[inline]
    unsafe fn holds(
        _bucket: &Bucket,
        root: Root,
        position: Position,
        matches: impl Fn(&T) -> bool,
    ) -> bool {
        // SAFETY: the root is live while the bucket is borrowed.
        let Some(first) = (unsafe { Node::<T>::first(root) }) else { return false };
        let control = first.control();
        // Hit or miss can be a coin toss that a branch would get wrong. So compare one live key
        // either way, and branch only on the rare need to look further.
        let tagged = control.matching(position.tag());
        let tried = select_unpredictable(tagged.is_empty(), control.live(), tagged);
        if tagged.rest_bits() | control.overflow_bit() == 0 && !tried.is_empty() {
            // SAFETY: both sets hold only live slots.
            return matches(unsafe { first.item(tried.first()) });
        }
        cold_path();
        search(first, control, position.tag(), matches).is_some()
    }

    #[inline]
    unsafe fn prefetch(root: Root, position: Position) {
        // SAFETY: a root with a node is live.
        if let Some(first) = unsafe { Node::<T>::first(root) } {
            first.prefetch(position.tag());
        }
    }

    #[inline(always)]
    unsafe fn commit(
        spot: &Spot<'_, T, Place<T>>,
        change: Change<'_, T>,
        _ticket: Option<&Ticket>,
        supply: Supply<'_>,
    ) -> Outcome<T> {
        let Place { control, hit } = spot.place;
        let tag = spot.position.tag();
        // SAFETY: the spot's root is live.
        let first = unsafe { Node::<T>::first(spot.root) };
        // A frozen root is no obstacle here: a migration seals a node before it copies it.
        let added = match (change, hit) {
            (Change::Put(item), _) => {
                if let Some(first) = first
                    && control.can_claim()
                    && hit.is_none_or(|(node, _)| node == first)
                {
                    return put(first, control, hit.map(|(_, slot)| slot), item, tag);
                }
                Some((item, tag))
            }
            (Change::Remove, Some((node, slot))) => {
                let mut now = if Some(node) == first { control } else { node.control() };
                while !now.is_sealed() {
                    if !now.is_live(slot) {
                        return Outcome::Lost;
                    }
                    match node.update(now, now.without(slot)) {
                        Ok(()) if now.without(slot).is_empty() => {
                            // SAFETY: the spot's root is live.
                            unsafe { rebuild::drop_if_empty::<T>(spot.bucket, spot.root, supply) };
                            return Outcome::Done(None);
                        }
                        Ok(()) => return Outcome::Done(None),
                        Err(changed) => now = changed,
                    }
                }
                None
            }
            (Change::Remove | Change::Keep, _) => return Outcome::Done(None),
        };
        // SAFETY: these are the spot's own readings.
        unsafe { rebuild::rebuild(spot.bucket, spot.root, control, hit, added, supply) }
    }

    unsafe fn freeze(bucket: &Bucket, _supply: Supply<'_>) -> Root {
        let root = bucket.freeze();
        // SAFETY: the root is live.
        if let Some(first) = unsafe { Node::<T>::first(root) } {
            first.seal_chain();
        }
        root
    }

    #[inline]
    unsafe fn walk(root: Root) -> Walk<T> {
        // SAFETY: the root is live. The first node is read first, so a key that leaves a later
        // node and comes back in the first is not seen twice.
        Walk::enter(unsafe { Node::first(root) })
    }

    #[inline]
    unsafe fn step<'a>(walk: &mut Walk<T>) -> Option<&'a T> {
        loop {
            let node = walk.node?;
            if let Some(slot) = walk.left.next() {
                // SAFETY: the slot was live in the reading, and the root is live for `'a`.
                return Some(unsafe { node.item(slot) });
            }
            *walk = Walk::enter(node.next(walk.control));
        }
    }

    unsafe fn nodes(root: Root) -> usize {
        // SAFETY: the root is live.
        Node::items_from(unsafe { Node::<T>::first(root) }).div_ceil(SLOTS)
    }

    #[inline]
    unsafe fn push(
        draft: &mut Root,
        item: &T,
        position: Position,
        stock: &mut Stock<'_>,
    ) -> Result<(), Exhausted> {
        // SAFETY: the caller's promise.
        unsafe { rebuild::push(draft, item, position.tag(), stock) }.map(drop)
    }

    unsafe fn blocks(root: Root, mut each: impl FnMut(Class, Block)) {
        // SAFETY: the nodes are allocated until `each` has them, and `chain` is done with them then.
        let first = unsafe { Node::<T>::first(root) };
        Node::chain(first).for_each(|(node, _)| each(Class::Node, node.block()));
    }

    #[inline(never)]
    unsafe fn retire(root: Root, supply: Supply<'_>) {
        // SAFETY: the root is live.
        let Some(first) = (unsafe { Node::<T>::first(root) }) else { return };
        let (last, count) =
            Node::chain(Some(first)).fold((first, 0), |(_, count), (node, _)| (node, count + 1));
        // SAFETY: the caller unlinked the chain. Its overflow links already make it a list, and
        // readers do not follow the last one.
        unsafe { supply.retire_chain(first.block(), last.block(), count) };
    }
}
