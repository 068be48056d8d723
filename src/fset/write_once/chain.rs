//! Writes to a bucket whose items are in a chain of nodes, each slot of which is written once.
//!
//! - **Put:** claim the first node's next slot by CAS, write it, and publish its tag by a CAS that
//!   also clears the tag of the item replaced.
//! - **Remove:** one CAS clears the tag. If that empties a node, or the heap is short, the chain is
//!   tidied.
//! - **A first node full of items:** swing the root to a new one in front of it.
//! - **Out of slots:** seal the chain, and swing the root to a copy of its live items and the change
//!   ([`rebuild`]). A writer that meets a sealed node does the same with its own change.
//!
//! Only the first node of a chain gains items, so a key that was absent from the others stays
//! absent. So a seek holds for as long as the first node's slots with the key's tag stay the same:
//! writes to other keys do not send a writer back to the start.

use core::hint::cold_path;
use core::ptr::NonNull;

use super::control::Control;
use super::node::Node;
use super::row::Row;
use super::{Place, rebuild};
use crate::fset::lanes::Tag;
use crate::fset::{Change, Committed, Reading, Setback};
use crate::supply::Supply;

/// Searches the chain from `node`, of which `control` is a reading.
#[cfg_attr(target_pointer_width = "64", inline)]
pub fn search<T: Copy>(
    mut node: Node<T>,
    mut control: Control,
    tag: Tag,
    matches: impl Fn(&T) -> bool,
) -> Option<(Row<T>, usize)> {
    loop {
        // SAFETY: the reading is this node's, and the handle keeps the node for the call.
        if let Some(slot) = unsafe { node.row().find(control.lanes(), tag, &matches) } {
            return Some((node.row(), slot));
        }
        node = node.next(control)?;
        control = node.control();
    }
}

/// Makes `change` in the chain, or else in a copy of the bucket, which may have been at home.
///
/// # Safety
/// `place` is from a seek of `reading` for `tag`, by the context of `supply`.
#[inline(always)]
pub unsafe fn commit<T: Copy>(
    reading: Reading<'_>,
    place @ Place { control, hit }: Place<T>,
    change: Change<'_, T>,
    tag: Tag,
    supply: Supply<'_>,
) -> Committed<T> {
    // SAFETY: the root is live.
    let first = unsafe { Node::<T>::first(reading.root) };
    // A frozen root is no obstacle here: a migration seals a node before it copies it.
    let added = match (change, first, hit) {
        (Change::Put(item), Some(first), _)
            if control.can_claim(Node::<T>::SLOTS)
                && hit.is_none_or(|(row, _)| row == first.row()) =>
        {
            return put(first, control, hit.map(|(_, slot)| slot), item, tag).map(Some);
        }
        (Change::Put(item), ..) => Some((item, tag)),
        // Under a guarantee, no removal may leave a chain with a node to spare.
        (Change::Remove, Some(first), Some((row, slot)))
            if !(control.overflows() && supply.keeps_compact()) =>
        {
            // SAFETY: in a bucket that has nodes, the row is one of theirs.
            let node = unsafe { Node::of(row) };
            let mut now = if node == first { control } else { node.control() };
            while !now.is_sealed() {
                if !now.lanes().is_live(slot) {
                    return Err(Setback::Lost);
                }
                if let Err(changed) = node.update(now, now.without(slot)) {
                    now = changed;
                    continue;
                }
                if now.without(slot).lanes().is_empty()
                    || control.overflows() && supply.cx.is_frugal()
                {
                    // SAFETY: the root is live.
                    unsafe { rebuild::tidy::<T>(reading, supply) };
                }
                return Ok(None);
            }
            None
        }
        (Change::Remove | Change::Keep, ..) => None,
    };
    // SAFETY: the caller's promise.
    unsafe { rebuild::rebuild(reading, place, added, false, supply) }
}

/// As [`FSet::sift`](crate::fset::FSet::sift): one CAS for each node, and the chain is tidied once.
///
/// # Safety
/// The reading is live for `'a`, in the map of `supply`.
pub unsafe fn sift<'a, T: Copy + 'a>(
    reading: Reading<'a>,
    picks: impl Fn(&T) -> bool,
    mut removed: impl FnMut(&'a T),
    supply: Supply<'_>,
) {
    let mut has_emptied = false;
    // SAFETY: the root is live, and an item is read only from a slot that was seen live.
    unsafe {
        for (node, control) in Node::<T>::chain(Node::first(reading.root)) {
            let picked = || control.lanes().live().filter(|&slot| picks(node.row().item(slot)));
            let rest = picked().fold(control, Control::without);
            if picked().next().is_some()
                && !control.is_sealed()
                && node.update(control, rest).is_ok()
            {
                picked().for_each(|slot| removed(node.row().item(slot)));
                has_emptied |= rest.lanes().is_empty();
            }
        }
        if has_emptied || supply.cx.is_frugal() {
            rebuild::tidy::<T>(reading, supply);
        }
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
) -> Result<NonNull<T>, Setback> {
    let holds = |now| agree(now, sought, tag);
    let mut control = sought;
    // Both loops are bounded: a word changes only a few times for each of its slots.
    while let Err(now) = first.update(control, control.claim(1)) {
        cold_path();
        if !now.can_claim(Node::<T>::SLOTS) || !holds(now) {
            return Err(Setback::Lost);
        }
        control = now;
    }
    let slot = control.claimed();
    // SAFETY: the CAS above claimed this slot.
    let place = unsafe { first.row().write(slot, item) };
    control = control.claim(1);
    let publish = |word: Control| replaced.map_or(word, |old| word.without(old)).with(slot, tag);
    while let Err(now) = first.update(control, publish(control)) {
        cold_path();
        if now.is_sealed() || !holds(now) {
            return Err(Setback::Lost);
        }
        control = now;
    }
    Ok(place)
}

/// Whether the same slots have `tag` in both words.
#[cfg_attr(target_pointer_width = "64", inline)]
#[cfg_attr(not(target_pointer_width = "64"), inline(never))]
fn agree(a: Control, b: Control, tag: Tag) -> bool {
    a.lanes().matching(tag) == b.lanes().matching(tag)
}
