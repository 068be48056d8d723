//! The paper's own sets: immutable contents, replaced by one CAS of the root.
//!
//! Without a ticket a commit is Figure 5. With one it is Figure 6, as [`proposal`] describes.
//! Both kinds of commit work on the same bucket, which is what the fast path needs.

mod chunk;
mod edit;
mod proposal;

use core::alloc::Layout;
use core::marker::PhantomData;
use core::ptr::NonNull;

use self::chunk::Chunk;
use self::edit::Edit;
use self::proposal::Proposal;
use super::{Change, Committed, FSet, Position, Reading, Root, Setback, Spot, Ticket};
use crate::memory::{Block, Exhausted};
use crate::supply::{Class, Secured, Supply};
use crate::tuning::LIST_NODES_PER_WRITE;

/// Chains of chunks of at most `N` items. If `COOPERATIVE`, writes ask for help after `PATIENCE` losses.
pub struct CopyOnWrite<T, const N: usize, const COOPERATIVE: bool, const PATIENCE: usize>(
    PhantomData<T>,
);

impl<T: Copy, const N: usize, const COOPERATIVE: bool, const PATIENCE: usize>
    CopyOnWrite<T, N, COOPERATIVE, PATIENCE>
{
    /// # Safety
    /// `root` is live.
    #[inline]
    unsafe fn chain(root: Root) -> Root {
        // SAFETY: the caller's promise.
        if COOPERATIVE { unsafe { Proposal::look_past(root) } } else { root.plain() }
    }

    /// Installs and settles a proposal of `change` for `ticket`.
    ///
    /// # Safety
    /// As for `commit`; and the spot's root is neither frozen nor marked.
    #[inline(never)]
    unsafe fn propose(
        spot: &Spot<'_, T, Option<(Root, usize)>>,
        change: Change<'_, T>,
        ticket: &Ticket,
        supply: Supply<'_>,
    ) -> Committed<T> {
        let record = supply.take(Class::Record, change.need(spot.found.is_some()))?;
        // SAFETY: the root is a live chain. The record and the edit are this context's unless the
        // CAS installs them, and then they are the settler's.
        unsafe {
            let (edit, put) =
                Edit::prepare::<T, N>(spot.reading.root, spot.place, change, spot.position, supply)
                    .inspect_err(|_| supply.recycle(Class::Record, record))?;
            let proposal = Proposal::create(record, ticket, edit, spot.found, put);
            if spot.reading.bucket().replace(spot.reading.root, proposal).is_err() {
                edit.abandon::<T, N>(supply);
                supply.recycle(Class::Record, record);
                return Err(Setback::Lost);
            }
            Proposal::settle::<T, N>(spot.reading.bucket(), proposal, supply);
        }
        Ok(None)
    }
}

// SAFETY: a published chunk never changes. It is retired by the one context whose CAS replaced the
// last chain that had it, or that migrated the chain once frozen. A root that comes back to an
// earlier value has the same contents, since a chunk is not reused while a writer has seen it.
unsafe impl<T: Copy, const N: usize, const COOPERATIVE: bool, const PATIENCE: usize> FSet
    for CopyOnWrite<T, N, COOPERATIVE, PATIENCE>
{
    type Item = T;
    /// The chunk and the index of the item found.
    type Place = Option<(Root, usize)>;
    /// The chunk and the index of the next item.
    type Walk = (Root, usize);

    const SLOTS: usize = Chunk::<T, N>::SLOTS;
    const NODES_PER_WRITE: usize = if N == 1 { LIST_NODES_PER_WRITE } else { 2 };
    const RECORDS_PER_WRITE: usize = if COOPERATIVE { 2 } else { 0 };
    const NODE: Layout = Chunk::<T, N>::LAYOUT;
    const RECORD: Option<Layout> = if COOPERATIVE { Some(Proposal::LAYOUT) } else { None };
    const PATIENCE: Option<usize> = if COOPERATIVE { Some(PATIENCE) } else { None };

    #[inline]
    unsafe fn seek<'a>(
        reading: Reading<'a>,
        position: Position,
        matches: impl Fn(&T) -> bool,
    ) -> Spot<'a, T, Self::Place> {
        // SAFETY: the root is live.
        let mut next = unsafe { Self::chain(reading.root) };
        // SAFETY: so is each chunk under it, for `'a`.
        while let Some(chunk) = unsafe { Chunk::<T, N>::open(next) } {
            for index in chunk.lanes.matching(position.tag()) {
                // SAFETY: only the lanes of items have tags.
                let item = unsafe { chunk.item(index) };
                if matches(item) {
                    return Spot {
                        reading,
                        position,
                        found: Some(item),
                        place: Some((next, index)),
                    };
                }
            }
            next = chunk.next;
        }
        Spot { reading, position, found: None, place: None }
    }

    #[inline(always)]
    unsafe fn commit(
        spot: &Spot<'_, T, Self::Place>,
        change: Change<'_, T>,
        ticket: Option<&Ticket>,
        supply: Supply<'_>,
    ) -> Committed<T> {
        if spot.reading.root.is_frozen() {
            return Err(Setback::Frozen);
        }
        // SAFETY: the spot's root is live, and past the first test it is a plain chain. The edit
        // is concluded only if this context's CAS installed it, and abandoned only if not.
        unsafe {
            if COOPERATIVE && spot.reading.root.is_marked() {
                Self::settle(spot.reading, supply);
                return Err(Setback::Lost);
            }
            if let Some(ticket) = ticket.filter(|_| COOPERATIVE) {
                return Self::propose(spot, change, ticket, supply);
            }
            let (edit, put) = Edit::prepare::<T, N>(
                spot.reading.root,
                spot.place,
                change,
                spot.position,
                supply,
            )?;
            if spot.reading.bucket().replace(edit.before, edit.after).is_err() {
                edit.abandon::<T, N>(supply);
                return Err(Setback::Lost);
            }
            edit.conclude::<T, N>(supply);
            Ok(put)
        }
    }

    unsafe fn empty(reading: Reading<'_>, supply: Supply<'_>) -> bool {
        let root = reading.root;
        let is_done = root == root.plain() && reading.bucket().replace(root, Root::EMPTY).is_ok();
        if is_done {
            // SAFETY: the root was a plain chain, which this context's CAS unlinked.
            unsafe { Self::retire(root, supply) };
        }
        is_done
    }

    #[inline]
    fn can_sift(root: Root, _supply: Supply<'_>) -> bool {
        root == root.plain()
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
        // SAFETY: the root is a live, plain chain. The edit is concluded only if this context's CAS
        // installed it, and abandoned only if not.
        unsafe {
            let edit = Edit::without::<T, N>(reading.root, &picks, supply)?;
            if reading.bucket().replace(edit.before, edit.after).is_ok() {
                super::items::<Self>(reading).filter(|item| picks(item)).for_each(removed);
                edit.conclude::<T, N>(supply);
            } else {
                edit.abandon::<T, N>(supply);
            }
        }
        Ok(())
    }

    #[inline]
    unsafe fn settle(reading: Reading<'_>, supply: Supply<'_>) {
        if COOPERATIVE {
            // SAFETY: the conditions are the same.
            unsafe { Proposal::settle::<T, N>(reading.bucket(), reading.root, supply) };
        }
    }

    unsafe fn freeze(reading: Reading<'_>, supply: Supply<'_>) -> Root {
        // SAFETY: the root is live. No proposal can follow the one that this settles.
        unsafe { Self::settle(reading.with(reading.bucket().freeze()), supply) };
        reading.bucket().load()
    }

    #[inline]
    unsafe fn walk(reading: Reading<'_>) -> Self::Walk {
        // SAFETY: the root is live.
        (unsafe { Self::chain(reading.root) }, 0)
    }

    #[inline]
    unsafe fn step((root, index): &mut Self::Walk) -> Option<NonNull<T>> {
        loop {
            // SAFETY: the chain is live.
            let chunk = unsafe { Chunk::<T, N>::open(*root) }?;
            if *index < chunk.len() {
                *index += 1;
                // SAFETY: the items fill a chunk from its start.
                return Some(unsafe { chunk.items.add(*index - 1) });
            }
            (*root, *index) = (chunk.next, 0);
        }
    }

    unsafe fn nodes(reading: Reading<'_>) -> usize {
        // SAFETY: the chain is live.
        unsafe { Chunk::<T, N>::blocks(Self::chain(reading.root), Root::EMPTY) }.count()
    }

    #[inline]
    unsafe fn push(
        draft: &mut Reading<'_>,
        item: &T,
        position: Position,
        secured: &mut Secured<'_>,
    ) -> Result<(), Exhausted> {
        // SAFETY: a draft shares no tail, so all of it is the caller's.
        unsafe { Chunk::<T, N>::push(&mut draft.root, Root::EMPTY, item, position.tag(), secured) }
    }

    unsafe fn blocks(root: Root, mut each: impl FnMut(Class, Block)) {
        // SAFETY: none of the three kinds of root is a proposal: freezing settles one, and so does
        // its proposer before it lets go of the map.
        unsafe { Chunk::<T, N>::blocks(root, Root::EMPTY) }
            .for_each(|block| each(Class::Node, block));
    }

    unsafe fn survey(root: Root, mut each: impl FnMut(Class)) {
        // SAFETY: the root is live, and so is the chain that its readers read.
        unsafe { Chunk::<T, N>::blocks(Self::chain(root), Root::EMPTY) }
            .for_each(|_| each(Class::Node));
    }
}
