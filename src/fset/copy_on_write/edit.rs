//! One change to a chain, made in full before anyone agrees to it.

use core::ptr::NonNull;

use super::chunk::Chunk;
use crate::fset::{Change, Position, Root};
use crate::memory::{Exhausted, Need};
use crate::supply::{Class, Secured, Supply};

/// Two chains that share everything from `tail` on.
#[derive(Clone, Copy)]
pub struct Edit {
    pub before: Root,
    pub after: Root,
    tail: Root,
}

impl Edit {
    /// Copies as much of `before` as `change` needs. `hit` is the chunk and index of the item found.
    /// Returns the edit, and where the item put is.
    ///
    /// # Safety
    /// `before` is a live, unmarked chain of `Chunk<T, N>` in the map of `supply`, and holds `hit`.
    #[inline]
    pub unsafe fn prepare<T: Copy, const N: usize>(
        before: Root,
        hit: Option<(Root, usize)>,
        change: Change<'_, T>,
        position: Position,
        supply: Supply<'_>,
    ) -> Result<(Self, Option<NonNull<T>>), Exhausted> {
        // SAFETY: every root opened is in the live chain, or in the draft between two pushes.
        let open = |root| unsafe { Chunk::<T, N>::open(root) };
        // Only a chunk in front of the whole chain makes it longer.
        let mut need = change.need(true);
        let tail = match (change, hit, open(before)) {
            (Change::Keep, ..) => before,
            (_, Some((chunk, _)), _) => open(chunk).map_or(Root::EMPTY, |chunk| chunk.next),
            (_, None, Some(first)) if first.len() < Chunk::<T, N>::SLOTS => first.next,
            (_, None, _) => {
                need = Need::Lasting;
                // SAFETY: the chain is live.
                let chunks = unsafe { Chunk::<T, N>::blocks(before, Root::EMPTY) }.count();
                supply.allow_chain(chunks + 1)?;
                before
            }
        };
        let mut edit = Self { before, after: tail, tail };
        let mut secured = Secured::new(supply, need);
        let mut push = |item: &T, tag| {
            // SAFETY: the chunks in front of the tail are new, and the nodes are the map's.
            unsafe { Chunk::<T, N>::push(&mut edit.after, tail, item, tag, &mut secured) }
        };
        let mut copy = || {
            let mut root = before;
            while let Some(chunk) = open(root).filter(|_| root != tail) {
                for index in chunk.lanes.live().filter(|&index| hit != Some((root, index))) {
                    // SAFETY: the slot is live.
                    push(unsafe { chunk.item(index) }, chunk.lanes.tag(index))?;
                }
                root = chunk.next;
            }
            if let Change::Put(item) = change { push(item, position.tag()) } else { Ok(()) }
        };
        if copy().is_err() {
            // SAFETY: no one else has seen the edit.
            unsafe { edit.abandon::<T, N>(supply) };
            return Err(Exhausted);
        }
        let front = open(edit.after).filter(|_| matches!(change, Change::Put(_)));
        // SAFETY: the item put was pushed last.
        Ok((edit, front.map(|front| NonNull::from(unsafe { front.item(front.len() - 1) }))))
    }

    /// Copies all of `before` but the items that `picks` chooses.
    ///
    /// # Safety
    /// `before` is a live, unmarked chain of `Chunk<T, N>` in the map of `supply`.
    pub unsafe fn without<T: Copy, const N: usize>(
        before: Root,
        picks: impl Fn(&T) -> bool,
        supply: Supply<'_>,
    ) -> Result<Self, Exhausted> {
        let mut edit = Self { before, after: Root::EMPTY, tail: Root::EMPTY };
        let (mut secured, mut root) = (Secured::new(supply, Need::Urgent), before);
        // SAFETY: the chain is live, and so is each slot that is read. The copy is this context's.
        unsafe {
            while let Some(chunk) = Chunk::<T, N>::open(root) {
                for index in chunk.lanes.live().filter(|&index| !picks(chunk.item(index))) {
                    let (item, tag) = (chunk.item(index), chunk.lanes.tag(index));
                    Chunk::<T, N>::push(&mut edit.after, Root::EMPTY, item, tag, &mut secured)
                        .inspect_err(|_| edit.abandon::<T, N>(supply))?;
                }
                root = chunk.next;
            }
        }
        Ok(edit)
    }

    /// Retires the chunks that only `before` has.
    ///
    /// # Safety
    /// The caller's CAS put `after` in the bucket. `T` and `N` are as in `prepare`.
    #[inline]
    pub unsafe fn conclude<T: Copy, const N: usize>(self, supply: Supply<'_>) {
        // SAFETY: that CAS unlinked these chunks, and readers follow `next`, not the link.
        unsafe {
            Chunk::<T, N>::blocks(self.before, self.tail)
                .for_each(|old| supply.retire(Class::Node, old));
        }
    }

    /// Gives back the chunks that only `after` has.
    ///
    /// # Safety
    /// `after` never was and never will be a bucket's root, and only the caller does this.
    /// `T` and `N` are as in `prepare`.
    #[inline]
    pub unsafe fn abandon<T: Copy, const N: usize>(self, supply: Supply<'_>) {
        // SAFETY: chunks are read only through a root, so no one has read these.
        unsafe {
            Chunk::<T, N>::blocks(self.after, self.tail)
                .for_each(|new| supply.recycle(Class::Node, new));
        }
    }
}
