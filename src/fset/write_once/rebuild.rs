//! Copying a bucket's items to new nodes, when its home or its chain has no slot for a change, and
//! unlinking a chain that has no item left.

use core::ptr::NonNull;

use super::control::Control;
use super::node::Node;
use super::{Place, WriteOnce, rows};
use crate::fset::lanes::Tag;
use crate::fset::{Committed, FSet, Reading, Root, Setback, discard};
use crate::memory::Exhausted;
use crate::reclaim::{Class, Need, Secured, Stamp, Supply};
use crate::tuning::{SHORTCUTS, SLOTS};

/// Items in the first node of a longer chain. Lookups want it full, and inserts want room.
const FIRST_NODE_ITEMS: usize = SLOTS - SLOTS / 3;

/// The stamp for a chain that replaces `root`, whose first word was `control`. If the home is in
/// use or claimed, it begins to cool only now.
#[inline]
fn left(root: Root, control: Control, supply: Supply<'_>) -> Stamp {
    if root.has_block() && !root.is_marked() { control.left() } else { supply.cx.stamp() }
}

/// Seals the bucket's chain, and swings its root to a copy that lacks the hit and has `added`.
/// A home needs no seal: the swing expects its lanes.
///
/// # Safety
/// `place` is from a seek of `reading`, by the context of `supply`.
#[inline(always)]
pub unsafe fn rebuild<T: Copy>(
    reading: Reading<'_>,
    Place { control, hit }: Place<T>,
    added: Option<(&T, Tag)>,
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
            if kept.lanes().live().len() < SLOTS {
                return compact(reading, [control, kept], added, supply).map(Some);
            }
        }
        copy_chain(reading, Place { control, hit }, added, supply)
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
    supply: Supply<'_>,
) -> Result<NonNull<T>, Setback> {
    let (root, block) = (reading.root, supply.take(Class::Node, Need::Ordinary)?);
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

/// # Safety
/// As for `rebuild`.
#[inline(never)]
unsafe fn copy_chain<T: Copy>(
    reading: Reading<'_>,
    Place { control, hit }: Place<T>,
    added: Option<(&T, Tag)>,
    supply: Supply<'_>,
) -> Committed<T> {
    let root = reading.root;
    // SAFETY: the root is live.
    let first = unsafe { Node::<T>::first(root) };
    let second = first.and_then(|first| first.next(control));

    // Memory first: a sealed bucket needs some before anything can be removed from it. The count
    // is an upper bound, because the seal expects `control` and later nodes only lose items.
    let items =
        control.lanes().live().len() + Node::items_from(second) + usize::from(added.is_some());
    let nodes = items.div_ceil(SLOTS);
    let mut secured = Secured::new(supply, added.map_or(Need::Urgent, |_| Need::Ordinary));
    if added.is_some() {
        supply.allow_chain(nodes)?;
    }
    secured.top_up(nodes)?;

    if first.is_some_and(|first| !first.seal(control)) {
        return Err(Setback::Lost);
    }
    second.inspect(|second| second.seal_chain());

    let (mut draft, left) = (WriteOnce::<T>::vacated(supply), left(root, control, supply));
    // Another remove can have won the item before its node was sealed. The job must be finished
    // all the same, without the change.
    let mut holds = hit.is_none();
    // SAFETY: the rows are live and their words final, and the draft is this context's.
    let copied = (|| unsafe {
        if nodes > 1 {
            // The copy grows at its front. Leave a gap at its back, so the first node has its share.
            let gap = FIRST_NODE_ITEMS.saturating_sub(items - (nodes - 1) * SLOTS);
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
        added.filter(|_| holds).map(|added| push(&mut draft, added, left, &mut secured)).transpose()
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
            Some((node, control)) if control.claimed() < SLOTS => (node, control),
            _ => (Node::create(secured.node()?, first), Control::new(first.is_some(), left)),
        };
        let place = node.append(&mut control, item, tag);
        node.finish(control);
        *draft = node.root();
        Ok(place)
    }
}

/// Unlinks the chain if it has no item, so that removing frees memory without needing any.
///
/// # Safety
/// The reading is live, in the map of `supply`.
#[inline(never)]
pub unsafe fn drop_if_empty<T: Copy>(reading: Reading<'_>, supply: Supply<'_>) {
    let root = reading.root;
    // SAFETY: the root is live.
    let Some(first) = (unsafe { Node::<T>::first(root) }) else { return };
    let control = first.control();
    if root.is_frozen() || !control.lanes().is_empty() || Node::items_from(first.next(control)) > 0
    {
        return;
    }
    // Later nodes cannot gain items, so only the first needs the seal. Whoever makes either CAS
    // fail has a use for the bucket.
    if first.seal(control)
        && reading.bucket().replace(root, WriteOnce::<T>::vacated(supply)).is_ok()
    {
        // SAFETY: this context's CAS unlinked the chain.
        unsafe { WriteOnce::<T>::retire(root, supply) };
    }
}
