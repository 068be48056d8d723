//! Replacing a bucket's whole chain: when its slots run out, and when nothing is left in it.

use core::ptr::NonNull;

use super::WriteOnce;
use super::control::Control;
use super::node::Node;
use crate::fset::tags::Tag;
use crate::fset::{Bucket, FSet, Outcome, Root, discard};
use crate::memory::Exhausted;
use crate::reclaim::{Class, Need, Stock, Supply};
use crate::tuning::{SHORTCUTS, SLOTS};

/// Items in the first node of a longer chain. Lookups want it full, and inserts want room.
const FIRST_NODE_ITEMS: usize = SLOTS - SLOTS / 3;

/// Seals the chain and replaces it with a copy that lacks `removed` and has `added`.
///
/// # Safety
/// `root` is live and was loaded from `bucket`. `control` and `removed` are from a seek of it.
#[inline(always)]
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
    // SAFETY: the caller's promise. A lone node holds whatever was found in it.
    unsafe {
        if SHORTCUTS
            && !control.overflows()
            && let Some((item, tag)) = added
        {
            let kept = removed.map_or(control, |(_, slot)| control.without(slot));
            if kept.live().len() < SLOTS {
                return compact(bucket, root, [control, kept], (item, tag), supply);
            }
        }
        copy_chain(bucket, root, control, removed, added, supply)
    }
}

/// The usual rebuild, which is one in three inserts: at most one node, and one is enough.
///
/// # Safety
/// As for `rebuild`. `kept` is `control` without the item replaced, and has a slot to spare.
#[inline(never)]
unsafe fn compact<T: Copy>(
    bucket: &Bucket,
    root: Root,
    [control, kept]: [Control; 2],
    (item, tag): (&T, Tag),
    supply: Supply<'_>,
) -> Outcome<T> {
    let Ok(block) = supply.take(Class::Node, Need::Ordinary) else { return Outcome::Exhausted };
    // SAFETY: the root is live. The new node is this context's unless the swing publishes it, and
    // has room for what is kept and one more. The swing unlinks the old one for this context alone.
    unsafe {
        let (old, new) = (Node::<T>::first(root), Node::create(block, None));
        let mut filled = Control::new(false);
        if let Some(old) = old {
            for slot in kept.live() {
                new.append(&mut filled, old.item(slot), kept.tag(slot));
            }
        }
        let put = new.append(&mut filled, item, tag);
        new.finish(filled);
        // Copying first keeps the node sealed for the least time. The seal shows the copy is true.
        if old.is_none_or(|old| old.seal(control)) && bucket.replace(root, new.root()).is_ok() {
            old.inspect(|old| supply.retire(Class::Node, old.block()));
            return Outcome::Done(Some(put));
        }
        supply.recycle(Class::Node, block);
    }
    Outcome::Lost
}

/// # Safety
/// As for `rebuild`.
#[inline(never)]
unsafe fn copy_chain<T: Copy>(
    bucket: &Bucket,
    root: Root,
    control: Control,
    removed: Option<(Node<T>, usize)>,
    added: Option<(&T, Tag)>,
    supply: Supply<'_>,
) -> Outcome<T> {
    // SAFETY: the root is live.
    let first = unsafe { Node::<T>::first(root) };
    let second = first.and_then(|first| first.next(control));

    // Memory first: a sealed bucket needs some before anything can be removed from it. The count
    // is an upper bound, because the seal expects `control` and later nodes only lose items.
    let items = control.live().len() + Node::items_from(second) + usize::from(added.is_some());
    let nodes = items.div_ceil(SLOTS);
    let mut stock = Stock::new(supply, if added.is_some() { Need::Ordinary } else { Need::Urgent });
    if (added.is_some() && supply.allow_chain(nodes).is_err()) || stock.secure(nodes).is_err() {
        return Outcome::Exhausted;
    }

    if first.is_some_and(|first| !first.seal(control)) {
        return Outcome::Lost;
    }
    if let Some(second) = second {
        second.seal_chain();
    }
    // Another remove can have won the item before its node was sealed. The job must be finished
    // all the same, without the change.
    let holds = removed.is_none_or(|(node, slot)| node.control().is_live(slot));

    let mut draft = Root::EMPTY;
    // SAFETY: the chain is live and sealed, and the draft is this context's.
    let copied = (|| unsafe {
        if nodes > 1 {
            // The copy grows at its front. Leave a gap at its back, so the first node has its share.
            let gap = FIRST_NODE_ITEMS.saturating_sub(items - (nodes - 1) * SLOTS);
            let last = Node::<T>::create(stock.node()?, None);
            last.finish(Control::new(false).skip(gap));
            draft = last.root();
        }
        for (node, control) in Node::chain(first) {
            for slot in control.live().filter(|&slot| removed != Some((node, slot))) {
                push(&mut draft, node.item(slot), control.tag(slot), &mut stock)?;
            }
        }
        added
            .filter(|_| holds)
            .map(|(item, tag)| push(&mut draft, item, tag, &mut stock))
            .transpose()
    })();
    // SAFETY: the draft is published, and the chain unlinked, just if this context's CAS succeeds.
    unsafe {
        let Some(put) = copied.ok().filter(|_| bucket.replace(root, draft).is_ok()) else {
            discard::<WriteOnce<T>>(draft, supply);
            return if copied.is_ok() { Outcome::Lost } else { Outcome::Exhausted };
        };
        WriteOnce::<T>::retire(root, supply);
        if holds { Outcome::Done(put) } else { Outcome::Lost }
    }
}

/// Adds an item to the first node of a draft, or to a new one in front. Returns where it went.
///
/// # Safety
/// `draft` is a draft, and `stock` is for the same map.
#[cfg_attr(target_pointer_width = "64", inline(always))]
#[cfg_attr(not(target_pointer_width = "64"), inline(never))]
pub unsafe fn push<T: Copy>(
    draft: &mut Root,
    item: &T,
    tag: Tag,
    stock: &mut Stock<'_>,
) -> Result<NonNull<T>, Exhausted> {
    // SAFETY: the draft's nodes are the caller's, as is a block from the stock. The item goes to a
    // node with a slot to spare.
    unsafe {
        let first = Node::<T>::first(*draft);
        let (node, mut control) = match first.map(|node| (node, node.control())) {
            Some((node, control)) if control.claimed() < SLOTS => (node, control),
            _ => (Node::create(stock.node()?, first), Control::new(first.is_some())),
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
/// `root` is live and was loaded from `bucket`.
#[inline(never)]
pub unsafe fn drop_if_empty<T: Copy>(bucket: &Bucket, root: Root, supply: Supply<'_>) {
    // SAFETY: the root is live.
    let Some(first) = (unsafe { Node::<T>::first(root) }) else { return };
    let control = first.control();
    if root.is_frozen() || !control.is_empty() || Node::items_from(first.next(control)) > 0 {
        return;
    }
    // Later nodes cannot gain items, so only the first needs the seal. Whoever makes either CAS
    // fail has a use for the bucket.
    if first.seal(control) && bucket.replace(root, Root::EMPTY).is_ok() {
        // SAFETY: this context's CAS unlinked the chain.
        unsafe { WriteOnce::<T>::retire(root, supply) };
    }
}
