//! A bucket's own slots, which lie beside its word in the bucket array.
//!
//! - **Put:** a CAS makes a usable lane cooling, which claims it. Write the slot. A second CAS makes
//!   the lane live, and that of the item replaced cooling.
//! - **Remove:** one CAS makes the lane cooling.
//! - **Leave:** with no lane usable, [`rebuild`](super::rebuild) copies the items to nodes. The first
//!   node keeps the epoch at which that was, and each rebuild passes it on.
//! - **Come home:** once that epoch has cooled, a write that finds the items few enough seals the
//!   chain, claims the home by marking the root, copies them, and swings the root to their lanes.
//!
//! No lane cools while its claimer or a reader of it is yet to tick. So a claim that is abandoned
//! expires by itself, and a word that comes back to a value means what it meant before. Nobody waits
//! for a claimed home either: a rival rebuilds the sealed chain, which counts as leaving anew.

use core::alloc::Layout;
use core::hint::cold_path;
use core::mem::offset_of;
use core::ptr::NonNull;

use super::control::Control;
use super::node::Node;
use super::rebuild::rebuild;
use super::row::Row;
use super::{Place, WriteOnce};
use crate::fset::lanes::{Lanes, Slots, Tag};
use crate::fset::{Bucket, Committed, FSet, Position, Reading, Root, Setback};
use crate::reclaim::Context;
use crate::supply::Supply;
use crate::sync::{Slot, saw};
use crate::tuning::{HOME_ITEM_BYTES, HOMES, SLOTS};

#[repr(C)]
struct Fields<T> {
    bucket: Bucket,
    slots: [Slot<T>; SLOTS],
}

/// The room that a bucket with a home takes, if items of this type get homes.
pub const fn layout<T>() -> Option<Layout> {
    if !HOMES || size_of::<T>() > HOME_ITEM_BYTES || align_of::<T>() > HOME_ITEM_BYTES {
        return None;
    }
    // Where a little padding makes it a power of two, a home straddles no more lines than it must.
    let (size, round) = (size_of::<Fields<T>>(), size_of::<Fields<T>>().next_power_of_two());
    let size = if round - size <= size / 8 { round } else { size };
    match Layout::from_size_align(size, align_of::<Fields<T>>()) {
        Ok(layout) => Some(layout),
        Err(_) => None,
    }
}

/// # Safety
/// The caller owns the memory at `bucket`, which has the room of [`layout`].
#[inline]
pub unsafe fn prepare<T>(bucket: NonNull<Bucket>) {
    let fields = bucket.cast::<Fields<T>>().as_ptr();
    // SAFETY: the caller's promise.
    unsafe {
        bucket.write(Bucket::new(Root::UNSET));
        (0..SLOTS).for_each(|slot| Slot::prepare(&raw mut (*fields).slots[slot]));
    }
}

/// The slots beside a bucket's word. In a generation without homes there are none, and no lane of
/// the word is ever live.
#[inline]
pub fn row<T: Copy>(reading: Reading<'_>) -> Row<T> {
    // SAFETY: a reading keeps its bucket allocated, home and all.
    unsafe { Row::at(reading.address(), offset_of!(Fields<T>, slots)) }
}

/// Puts `item` in the first of `usable`, in place of slot `replaced`.
///
/// # Safety
/// The bucket has a home, and the reading is at home and not frozen. `usable` is of its lanes, for
/// `cx`, and is not empty.
#[inline(always)]
pub unsafe fn put<T: Copy>(
    reading: Reading<'_>,
    usable: Slots,
    replaced: Option<usize>,
    (item, tag): (&T, Tag),
    cx: &Context<'_>,
) -> Result<NonNull<T>, Setback> {
    let (sought, slot, now) = (reading.root.lanes(), usable.first(), cx.stamp());
    // Freeing all that have cooled keeps their stamps from wrapping round to look young.
    let mut lanes = sought.without_all(usable).cooling(slot, now);
    if reading.bucket().replace(reading.root, Root::of_lanes(lanes)).is_err() {
        cold_path();
        return Err(Setback::Lost);
    }
    saw!(Cooled if sought.without(slot) != sought);
    // SAFETY: the CAS above claimed this slot, which no one can have been reading.
    let place = unsafe { row(reading).write(slot, item) };
    // Bounded: until this context ticks, each lane changes only a few times.
    loop {
        let mut published = lanes.without(slot).with(slot, tag);
        if let Some(old) = replaced {
            published = published.without(old).cooling(old, now);
            cx.want_cooling();
        }
        let swing = reading.bucket().replace(Root::of_lanes(lanes), Root::of_lanes(published));
        let Err(root) = swing else { return Ok(place) };
        cold_path();
        lanes = root.lanes();
        if !root.is_open_home() || lanes.matching(tag) != sought.matching(tag) {
            return Err(Setback::Lost);
        }
    }
}

/// Moves the items of a home that has no usable lane to nodes, with `item` in place of `replaced`.
///
/// # Safety
/// `bucket` has a home, and is in the map of `supply`. `root` is a live reading of it, at home.
#[inline(never)]
pub unsafe fn leave<T: Copy>(
    bucket: NonNull<Bucket>,
    root: Root,
    replaced: Option<usize>,
    item: T,
    position: Position,
    supply: Supply<'_>,
) -> Committed<T> {
    let is_full = root.lanes().live().len() == SLOTS;
    if !is_full {
        supply.cx.note_crowding(position.0 >> (usize::BITS / 2));
    }
    // SAFETY: the caller's promise. The place is what a seek of this reading gives.
    unsafe {
        let reading = Reading::new(bucket, root, true);
        let hit = replaced.map(|slot| (row(reading), slot));
        let place = Place { control: Control::of_home(root.lanes()), hit };
        let leave = |lent| rebuild(reading, place, Some((&item, position.tag())), lent, supply);
        match leave(false) {
            // Replacing must work on a full heap. The table recalls the bucket, to get the spare back.
            Err(Setback::Exhausted) if is_full && hit.is_some() => {
                supply.lend_to(position.0, || leave(true)).unwrap_or(Err(Setback::Exhausted))
            }
            result => result,
        }
    }
}

/// As [`FSet::copy_home`], for a source that is at home.
///
/// # Safety
/// The same.
#[inline(always)]
pub unsafe fn copy<T: Copy>(
    source: Reading<'_>,
    [low, high]: &mut [Reading<'_>; 2],
    is_high: impl Fn(&T) -> bool,
) -> bool {
    let (from, lanes) = (row::<T>(source), source.root.lanes());
    // Only a merge finds items in a draft, and it has just the one.
    let mut lens = [low.root.lanes().live().len(), 0];
    if !low.has_home() || !low.root.has_no_node() || lens[0] + lanes.live().len() > SLOTS {
        return false;
    }
    let (rows, mut words) = ([row(*low), row(*high)], [low.root.lanes(), high.root.lanes()]);
    for slot in lanes.live() {
        // SAFETY: the slot is live, and the drafts' homes are the caller's, with room for all.
        unsafe {
            let item = from.item(slot);
            let half = usize::from(is_high(item));
            rows[half].write(lens[half], item);
            words[half] = words[half].with(lens[half], lanes.tag(slot));
            lens[half] += 1;
        }
    }
    [low.root, high.root] = words.map(Root::of_lanes);
    true
}

/// Removes the item in `slot`. The reading is at home and not frozen.
#[inline(always)]
pub fn remove(reading: Reading<'_>, slot: usize, cx: &Context<'_>) -> Result<(), Setback> {
    cx.want_cooling();
    let mut root = reading.root;
    loop {
        let lanes = root.lanes().without(slot).cooling(slot, cx.stamp());
        let Err(now) = reading.bucket().replace(root, Root::of_lanes(lanes)) else { return Ok(()) };
        cold_path();
        if !now.is_open_home() || !now.lanes().is_live(slot) {
            return Err(Setback::Lost);
        }
        root = now;
    }
}

/// As [`FSet::empty`], for a bucket that is at home.
pub fn empty(reading: Reading<'_>, cx: &Context<'_>) -> bool {
    let (root, live) = (reading.root, reading.root.lanes().live());
    let lanes = live.fold(root.lanes().without_all(live), |it, slot| it.cooling(slot, cx.stamp()));
    cx.want_cooling();
    root.is_open_home() && reading.bucket().replace(root, Root::of_lanes(lanes)).is_ok()
}

/// What came of a try at coming home.
#[derive(PartialEq, Eq)]
pub enum Homecoming {
    Done,
    /// The items fit, but the home has not cooled.
    TooSoon,
    /// The bucket is not away, has too many items, or is being changed by another.
    Not,
}

/// Brings the bucket home, if it is away with at most `most` items.
///
/// # Safety
/// The bucket has a home, and is in the map of `supply`. `most` is at most `SLOTS`.
#[inline(never)]
pub unsafe fn come_home<T: Copy>(
    reading: Reading<'_>,
    most: usize,
    supply: Supply<'_>,
) -> Homecoming {
    let (bucket, root) = (reading.bucket(), reading.bucket().load());
    // SAFETY: the root was loaded just now, so it is live.
    let Some(first) = (unsafe { Node::<T>::first(root) }) else { return Homecoming::Not };
    let control = first.control();
    let second = first.next(control);
    if root != root.plain() || control.lanes().live().len() + Node::items_from(second) > most {
        return Homecoming::Not;
    }
    if !control.has_cooled(supply.cx.stamp()) {
        supply.cx.want_cooling();
        return Homecoming::TooSoon;
    }
    if !first.seal(control) {
        return Homecoming::Not;
    }
    second.inspect(|second| second.seal_chain());
    if bucket.replace(root, root.marked()).is_err() {
        return Homecoming::Not;
    }
    let (mut lanes, mut slot) = (Lanes::FREE, 0);
    // SAFETY: the mark gives this context the home, whose last user has ticked. The items fit: the
    // seal expected `control`, and later nodes only lose items. The last CAS unlinks the chain.
    unsafe {
        for (node, control) in Node::chain(Some(first)) {
            for from in control.lanes().live() {
                row(reading).write(slot, node.row().item(from));
                (lanes, slot) = (lanes.with(slot, control.lanes().tag(from)), slot + 1);
            }
        }
        if bucket.replace(root.marked(), Root::at_home(lanes)).is_err() {
            return Homecoming::Not;
        }
        WriteOnce::<T>::retire(root, supply);
    }
    saw!(CameHome);
    Homecoming::Done
}
