//! The default set: rows of slots, each with one word that says which are live.
//!
//! A bucket's items are either in its [`home`], a row in the bucket array, or *away* in a [`chain`]
//! of nodes. A slot is written once until a grace period has passed, and a node's only once at all.
//!
//! - **Look up:** load the word, match every tag at once, compare the keys.
//! - **Put, remove:** by CAS of that word. Removing needs no memory, which is how a full heap drains.
//! - **Freeze:** mark the root, so that it cannot change, then seal the chain.

mod chain;
mod control;
mod home;
mod node;
mod rebuild;
mod row;

use core::alloc::Layout;
use core::hint::{cold_path, select_unpredictable};
use core::marker::PhantomData;
use core::ptr::NonNull;

use self::control::Control;
use self::home::Homecoming;
use self::node::Node;
use self::row::Row;
use super::lanes::{Lanes, Slots};
use super::{Bucket, Change, Committed, FSet, Position, Reading, Root, Setback, Spot, Ticket};
use crate::memory::{Block, Exhausted};
use crate::supply::{Class, Secured, Supply};
use crate::sync::{choose, saw};
use crate::tuning::SLOTS;

pub struct WriteOnce<T>(PhantomData<T>);

#[derive(Clone, Copy)]
pub struct Place<T> {
    /// The word of the first row, as the seek read it.
    control: Control,
    /// The row and the slot of the item found.
    hit: Option<(Row<T>, usize)>,
}

#[derive(Clone, Copy)]
pub struct Walk<T> {
    row: Row<T>,
    left: Slots,
    next: Option<Node<T>>,
}

/// The rows of a bucket, each with a reading of its lanes.
///
/// # Safety
/// The reading is live for as long as the result is used.
#[inline]
unsafe fn rows<T: Copy>(reading: Reading<'_>) -> impl Iterator<Item = (Row<T>, Lanes)> {
    let mut at_home = WriteOnce::<T>::is_home(reading.root).then_some(reading);
    // SAFETY: the caller's promise.
    let mut nodes = Node::chain(unsafe { Node::<T>::first(reading.root) });
    core::iter::from_fn(move || match at_home.take() {
        Some(reading) => Some((home::row(reading), reading.root.lanes())),
        None => nodes.next().map(|(node, control)| (node.row(), control.lanes())),
    })
}

impl<T: Copy> WriteOnce<T> {
    /// Whether the bucket's lanes are in `root` itself.
    #[inline]
    fn is_home(root: Root) -> bool {
        Self::HOME.is_some() && root.has_no_node()
    }

    /// Moves the items of a draft that has filled its home to a node.
    ///
    /// # Safety
    /// As for [`push`](FSet::push).
    #[cold]
    unsafe fn outgrow(draft: &mut Reading<'_>, secured: &mut Secured<'_>) -> Result<(), Exhausted> {
        let (lanes, now) = (draft.root.lanes(), secured.supply.cx.stamp());
        let mut root = Root::EMPTY;
        for slot in lanes.live() {
            // SAFETY: the caller wrote these slots. They fit one node, so only the first can fail.
            unsafe {
                let item = home::row::<T>(*draft).item(slot);
                rebuild::push(&mut root, (item, lanes.tag(slot)), now, secured)?;
            }
        }
        draft.root = root;
        Ok(())
    }
}

// SAFETY: a slot is readable from its publication until its node is freed or its lane has cooled.
// A chain is retired by the one context whose CAS swung the root away from it, or that migrated it
// once frozen.
unsafe impl<T: Copy> FSet for WriteOnce<T> {
    type Item = T;
    type Place = Place<T>;
    type Walk = Walk<T>;

    const SLOTS: usize = Node::<T>::SLOTS;
    const NODES_PER_WRITE: usize = 2;
    const NODE: Layout = Node::<T>::LAYOUT;
    const HOME: Option<Layout> = home::layout::<T>();

    #[inline]
    unsafe fn prepare_home(bucket: NonNull<Bucket>) {
        // SAFETY: the conditions are the same.
        unsafe { home::prepare::<T>(bucket) };
    }

    #[inline(always)]
    unsafe fn seek<'a>(
        reading: Reading<'a>,
        position: Position,
        matches: impl Fn(&T) -> bool,
    ) -> Spot<'a, T, Place<T>> {
        let (root, tag) = (reading.root, position.tag());
        // SAFETY: the reading is live for `'a`, and a slot is taken only if it was seen live.
        unsafe {
            let (control, hit) = if Self::is_home(root) {
                let row = home::row(reading);
                let slot = row.find(root.lanes(), tag, matches);
                (Control::of_home(root.lanes()), slot.map(|slot| (row, slot)))
            } else {
                let first = Node::first(root);
                let control = first.map_or(Control::EMPTY, Node::control);
                (control, first.and_then(|first| chain::search(first, control, tag, matches)))
            };
            let found = hit.map(|(row, slot)| row.item(slot));
            Spot { reading, position, found, place: Place { control, hit } }
        }
    }

    #[inline(always)]
    unsafe fn glance<'a>(
        reading: Reading<'a>,
        position: Position,
        matches: impl Fn(&T) -> bool,
    ) -> Option<&'a T> {
        let (root, tag) = (reading.root, position.tag());
        let (row, lanes, overflow) = if Self::is_home(root) {
            (home::row(reading), root.lanes(), 0)
        } else {
            // SAFETY: the reading is live.
            let first = unsafe { Node::<T>::first(root) }?;
            let control = first.control();
            (first.row(), control.lanes(), control.overflow_bit())
        };
        // Hit or miss can be a coin toss that a branch would get wrong. So compare one live key
        // either way, and branch only on the rare need to look further.
        let tagged = lanes.matching(tag);
        let tried = select_unpredictable(tagged.is_empty(), lanes.live(), tagged);
        // SAFETY: both sets hold only live slots, and the reading is live for `'a`.
        unsafe {
            if tagged.rest_bits() | overflow == 0 && !tried.is_empty() {
                let item = row.item(tried.first());
                return choose(matches(item), item);
            }
            cold_path();
            if overflow == 0 {
                return row.find(lanes, tag, matches).map(|slot| row.item(slot));
            }
            let first = Node::of(row);
            chain::search(first, first.control(), tag, matches).map(|(row, slot)| row.item(slot))
        }
    }

    #[inline]
    fn prefetch_home(reading: Reading<'_>, position: Position) {
        let lanes = reading.root.lanes();
        let tagged = lanes.matching(position.tag());
        let tried = select_unpredictable(tagged.is_empty(), lanes.live(), tagged);
        home::row::<T>(reading).prefetch(tried.first());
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
    ) -> Committed<T> {
        let (reading, place, tag, cx) = (spot.reading, spot.place, spot.position.tag(), supply.cx);
        // SAFETY: these are the spot's own readings, and each call's conditions are tested here.
        unsafe {
            let has_home = Self::HOME.is_some() && reading.has_home();
            if has_home && reading.root.is_open_home() {
                match (change, place.hit.map(|(_, slot)| slot)) {
                    (Change::Put(item), replaced) => {
                        let usable = reading.root.lanes().usable(cx.stamp());
                        if !usable.is_empty() {
                            return home::put(reading, usable, replaced, (item, tag), cx).map(Some);
                        }
                        cold_path();
                        // Apart and by value, so that the usual path keeps nothing in memory.
                        let (bucket, root) = (reading.address(), reading.root);
                        return home::leave(bucket, root, replaced, *item, spot.position, supply);
                    }
                    (_, Some(slot)) => return home::remove(reading, slot, cx).map(|()| None),
                    (_, None) => {}
                }
            }
            let result = chain::commit(reading, place, change, tag, supply);
            // After a put, only with a slot to spare: or the next would leave again.
            let most = SLOTS - usize::from(matches!(change, Change::Put(_)));
            let comes_home =
                || has_home && home::come_home::<T>(reading, most, supply) == Homecoming::Done;
            match result {
                Ok(_) => (comes_home(), result).1,
                Err(Setback::Exhausted) if comes_home() => Err(Setback::Lost),
                Err(_) => result,
            }
        }
    }

    #[inline]
    unsafe fn empty(reading: Reading<'_>, supply: Supply<'_>) -> bool {
        let root = reading.root;
        // SAFETY: the root is live.
        let Some(first) = (unsafe { Node::<T>::first(root) }) else {
            return home::empty(reading, supply.cx);
        };
        if root.is_frozen() {
            return false;
        }
        first.seal_chain();
        let is_done = reading.bucket().replace(root, Self::vacated(supply)).is_ok();
        if is_done {
            // SAFETY: this context's CAS unlinked the chain.
            unsafe { Self::retire(root, supply) };
        }
        is_done
    }

    /// Under a guarantee, no removal may leave a chain with a node to spare.
    #[inline]
    fn can_sift(root: Root, supply: Supply<'_>) -> bool {
        root.has_block() && root == root.plain() && !supply.keeps_compact()
    }

    unsafe fn sift<'a>(
        reading: Reading<'a>,
        picks: impl Fn(&T) -> bool,
        removed: impl FnMut(&'a T),
        supply: Supply<'_>,
    ) -> Result<(), Exhausted>
    where
        T: 'a,
    {
        // SAFETY: the conditions are the same.
        unsafe { chain::sift(reading, picks, removed, supply) };
        Ok(())
    }

    unsafe fn recall(reading: Reading<'_>, supply: Supply<'_>) -> bool {
        // SAFETY: the bucket has a home.
        reading.has_home()
            && unsafe { home::come_home::<T>(reading, SLOTS, supply) } == Homecoming::TooSoon
    }

    #[inline]
    unsafe fn freeze(reading: Reading<'_>, _supply: Supply<'_>) -> Root {
        let root = reading.bucket().freeze();
        saw!(ClaimedFrozen if root.is_marked());
        // SAFETY: the root is live.
        if let Some(first) = unsafe { Node::<T>::first(root) } {
            first.seal_chain();
        }
        root
    }

    /// It needs no seal: what a late writer does to a node, it does to the other bucket's.
    #[inline]
    unsafe fn hand_over(reading: Reading<'_>, _supply: Supply<'_>) -> Root {
        reading.bucket().freeze().plain()
    }

    #[inline]
    unsafe fn walk(reading: Reading<'_>) -> Walk<T> {
        let is_home = Self::is_home(reading.root);
        let lanes = if is_home { reading.root.lanes() } else { Lanes::FREE };
        // SAFETY: the root is live.
        let next = unsafe { Node::first(reading.root) };
        Walk { row: home::row(reading), left: lanes.live(), next }
    }

    #[inline]
    unsafe fn step(walk: &mut Walk<T>) -> Option<NonNull<T>> {
        // The first node is read first, so a key that leaves a later node and comes back in the
        // first is not seen twice.
        while walk.left.is_empty() {
            let node = walk.next?;
            let control = node.control();
            *walk =
                Walk { row: node.row(), left: control.lanes().live(), next: node.next(control) };
        }
        // SAFETY: the slot was live in the reading, and the root is live.
        walk.left.next().map(|slot| unsafe { walk.row.place(slot) })
    }

    #[inline]
    unsafe fn nodes(reading: Reading<'_>) -> usize {
        if reading.has_home() && Self::is_home(reading.root) {
            // As if it were full: inserts that race a migration would take nodes and give none.
            return 1;
        }
        // SAFETY: the root is live.
        super::nodes_for(Node::items_from(unsafe { Node::<T>::first(reading.root) }), Self::SLOTS)
    }

    #[inline]
    fn vacated(supply: Supply<'_>) -> Root {
        match Self::HOME {
            Some(_) => Root::at_home(Lanes::all_cooling(supply.cx.stamp())),
            None => Root::EMPTY,
        }
    }

    #[inline(always)]
    unsafe fn push(
        draft: &mut Reading<'_>,
        item: &T,
        position: Position,
        secured: &mut Secured<'_>,
    ) -> Result<(), Exhausted> {
        let tag = position.tag();
        // SAFETY: the caller's promise. A draft fills its home from the first slot up.
        unsafe {
            if draft.has_home() && Self::is_home(draft.root) {
                let lanes = draft.root.lanes();
                let slot = lanes.live().len();
                if slot < SLOTS {
                    home::row(*draft).write(slot, item);
                    draft.root = Root::of_lanes(lanes.with(slot, tag));
                    return Ok(());
                }
                Self::outgrow(draft, secured)?;
            }
            let now = secured.supply.cx.stamp();
            rebuild::push(&mut draft.root, (item, tag), now, secured).map(drop)
        }
    }

    #[inline(always)]
    unsafe fn copy_home(
        source: Reading<'_>,
        drafts: &mut [Reading<'_>; 2],
        half: impl Fn(&T) -> bool,
    ) -> bool {
        // SAFETY: the conditions are the same.
        Self::is_home(source.root) && unsafe { home::copy(source, drafts, half) }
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
