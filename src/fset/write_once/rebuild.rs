//! Copying a bucket's items to new nodes, when its home or its chain has no slot for a change, or
//! its chain has nodes to spare.

use core::ptr::NonNull;

use super::control::Control;
use super::node::Node;
use super::{Place, WriteOnce, rows};
use crate::fset::lanes::Tag;
use crate::fset::{Committed, FSet, Reading, Root, Setback, discard, nodes_for};
use crate::memory::{Exhausted, Need};
use crate::reclaim::Stamp;
use crate::supply::{Class, Secured, Supply};
use crate::tuning::SHORTCUTS;

/// The stamp for a chain that replaces `root`, whose first word was `control`. If the home is in
/// use or claimed, it begins to cool only now.
#[inline]
fn left(root: Root, control: Control, supply: Supply<'_>) -> Stamp {
    if root.has_block() && !root.is_marked() { control.left() } else { supply.cx.stamp() }
}

/// Swings the bucket's root to a chain that lacks the hit and has `added`: a sealed copy, unless a
/// node in front will do. A home needs no seal: the swing expects its lanes. It leaves for nodes
/// that last, unless they are `lent`.
///
/// # Safety
/// `place` is from a seek of `reading`, by the context of `supply`.
#[inline(always)]
pub unsafe fn rebuild<T: Copy>(
    reading: Reading<'_>,
    Place { control, hit }: Place<T>,
    added: Option<(&T, Tag)>,
    lent: bool,
    supply: Supply<'_>,
) -> Committed<T> {
    if reading.root.is_frozen() {
        return Err(Setback::Frozen);
    }
    // SAFETY: the caller's promise. A lone row holds whatever was found in it.
    unsafe {
        if SHORTCUTS
            && !control.overflows()
            && let Some(added) = added
        {
            let kept = hit.map_or(control, |(_, slot)| control.without(slot));
            if kept.lanes().live().len() < Node::<T>::SLOTS {
                let need =
                    if reading.root.has_block() || lent { Need::Passing } else { Need::Lasting };
                return compact(reading, [control, kept], added, need, supply).map(Some);
            }
        }
        copy_chain(reading, Place { control, hit }, added, supply).map(|put| added.map(|_| put))
    }
}

/// The usual rebuild: of one row, into one node.
///
/// # Safety
/// As for `rebuild`. `kept` is `control` without the item replaced, and has a slot to spare.
#[inline(never)]
unsafe fn compact<T: Copy>(
    reading: Reading<'_>,
    [control, kept]: [Control; 2],
    (item, tag): (&T, Tag),
    need: Need,
    supply: Supply<'_>,
) -> Result<NonNull<T>, Setback> {
    let (root, block) = (reading.root, supply.take(Class::Node, need)?);
    // SAFETY: the root is live. The new node is this context's unless the swing publishes it, and
    // has room for what is kept and one more. The swing unlinks the old one for this context alone.
    unsafe {
        let (old, new) = (Node::<T>::first(root), Node::create(block, None));
        let row = old.map_or(super::home::row(reading), Node::row);
        let mut filled = Control::new(false, left(root, control, supply));
        for slot in kept.lanes().live() {
            new.append(&mut filled, row.item(slot), kept.lanes().tag(slot));
        }
        let put = new.append(&mut filled, item, tag);
        new.finish(filled);
        // Copying first keeps the node sealed for the least time. The seal shows the copy is true.
        if old.is_none_or(|old| old.seal(control))
            && reading.bucket().replace(root, new.root()).is_ok()
        {
            old.inspect(|old| supply.retire(Class::Node, old.block()));
            return Ok(put);
        }
        supply.recycle(Class::Node, block);
    }
    Err(Setback::Lost)
}

/// Returns where `added` went, if there is one.
///
/// # Safety
/// As for `rebuild`.
#[inline(never)]
unsafe fn copy_chain<T: Copy>(
    reading: Reading<'_>,
    Place { control, hit }: Place<T>,
    added: Option<(&T, Tag)>,
    supply: Supply<'_>,
) -> Result<NonNull<T>, Setback> {
    let root = reading.root;
    // SAFETY: the root is live.
    let first = unsafe { Node::<T>::first(root) };
    let second = first.and_then(|first| first.next(control));

    let (slots, in_first) = (Node::<T>::SLOTS, control.lanes().live().len());

    // Memory first: a sealed bucket needs some before anything can be removed from it. The count
    // is an upper bound, because the seal expects `control` and later nodes only lose items.
    let before = in_first + Node::items_from(second);
    let after = (before + usize::from(added.is_some())).saturating_sub(usize::from(hit.is_some()));
    let nodes = nodes_for(after, slots);
    // A chain that is all items stays as it is, behind a new node.
    let had = if first.is_some() { nodes_for(before, slots) } else { 0 };
    let stays = first.filter(|_| nodes > had && in_first == slots && !control.is_sealed());
    let mut secured = Secured::new(supply, Need::Urgent);
    if nodes > had {
        supply.allow_chain(nodes)?;
        secured.top_up(nodes - had, Need::Lasting)?;
    }
    let (mut draft, left) = (WriteOnce::<T>::vacated(supply), left(root, control, supply));
    if let Some((first, added)) = stays.zip(added) {
        // SAFETY: the new node is this context's unless the swing publishes it.
        unsafe {
            let (node, mut filled) =
                (Node::create(secured.node()?, Some(first)), Control::new(true, left));
            let put = node.append(&mut filled, added.0, added.1);
            node.finish(filled);
            if reading.bucket().replace(root, node.root()).is_ok() {
                return Ok(put);
            }
            supply.recycle(Class::Node, node.block());
        }
        return Err(Setback::Lost);
    }
    secured.top_up(nodes, if after < before { Need::Urgent } else { Need::Passing })?;

    if first.is_some_and(|first| !first.seal(control)) {
        return Err(Setback::Lost);
    }
    second.inspect(|second| second.seal_chain());

    // Another remove can have won the item before its node was sealed. The job must be finished
    // all the same, without the change.
    let mut holds = hit.is_none();
    // SAFETY: the rows are live and their words final, and the draft is this context's.
    let copied = (|| unsafe {
        if SHORTCUTS && nodes > 1 {
            // Lookups want the first node full, and inserts want room in it. The copy grows at its
            // front, so leave a gap at its back.
            let gap = (slots - slots / 3).saturating_sub(after - (nodes - 1) * slots);
            let last = Node::<T>::create(secured.node()?, None);
            last.finish(Control::new(false, left).claim(gap));
            draft = last.root();
        }
        for (row, lanes) in rows::<T>(reading) {
            for slot in lanes.live() {
                if hit == Some((row, slot)) {
                    holds = true;
                } else {
                    push(&mut draft, (row.item(slot), lanes.tag(slot)), left, &mut secured)?;
                }
            }
        }
        added
            .filter(|_| holds)
            .map_or(Ok(NonNull::dangling()), |added| push(&mut draft, added, left, &mut secured))
    })();
    // SAFETY: the draft is published, and the chain unlinked, just if this context's CAS succeeds.
    unsafe {
        if copied.is_err() || reading.bucket().replace(root, draft).is_err() {
            discard::<WriteOnce<T>>(draft, supply);
            holds = false;
        } else {
            WriteOnce::<T>::retire(root, supply);
        }
    }
    copied.map_err(Setback::from).and_then(|put| if holds { Ok(put) } else { Err(Setback::Lost) })
}

/// Adds an item to the first node of a draft, or to a new one in front. Returns where it went.
///
/// # Safety
/// `draft` is a draft with no item at home, and `secured` is for the same map.
#[cfg_attr(target_pointer_width = "64", inline(always))]
#[cfg_attr(not(target_pointer_width = "64"), inline(never))]
pub unsafe fn push<T: Copy>(
    draft: &mut Root,
    (item, tag): (&T, Tag),
    left: Stamp,
    secured: &mut Secured<'_>,
) -> Result<NonNull<T>, Exhausted> {
    // SAFETY: the draft's nodes are the caller's, as is a secured block. The item goes to a node
    // with a slot to spare.
    unsafe {
        let first = Node::<T>::first(*draft);
        let (node, mut control) = match first.map(|node| (node, node.control())) {
            Some((node, control)) if control.claimed() < Node::<T>::SLOTS => (node, control),
            _ => (Node::create(secured.node()?, first), Control::new(first.is_some(), left)),
        };
        let place = node.append(&mut control, item, tag);
        node.finish(control);
        *draft = node.root();
        Ok(place)
    }
}

/// Gives up the nodes that a chain does not need. If it has no item, that takes no memory,
/// so removing frees memory without needing any.
///
/// # Safety
/// The reading is live, in the map of `supply`.
#[inline(never)]
pub unsafe fn tidy<T: Copy>(reading: Reading<'_>, supply: Supply<'_>) {
    // SAFETY: the root is live, and with no hit any reading of its first word is a place.
    unsafe {
        let Some(first) = Node::<T>::first(reading.root) else { return };
        // A handler keeps its reserve for its own writes. Whoever makes this fail has a use for the
        // bucket, or else the next removal that empties a node tries again.
        let needed = nodes_for(Node::items_from(Some(first)), Node::<T>::SLOTS);
        if Node::chain(Some(first)).nth(needed).is_some()
            && (needed == 0 || !supply.cx.is_interrupt())
        {
            let place = Place::<T> { control: first.control(), hit: None };
            let _ = rebuild(reading, place, None, false, supply);
        }
    }
}
