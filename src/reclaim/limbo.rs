//! Retired blocks, filed by epoch until their grace period ends.
//!
//! They wait in the domain and not in a context, so whoever ticks can free them: a handler, a
//! sleeping core and a dropped context hold nothing back.

use core::ptr;

use super::ContextId;
use super::epoch::{Epoch, LISTS};
use crate::memory::{Block, Link};
use crate::sync::{Acquire, AtomicPtr, AtomicUsize, Cas, Relaxed, Release, array_of, const_fn};

/// In place of a list: a context has taken it, and its number is in the bits above this one.
const TAKEN: usize = 1;

pub struct Limbo {
    lists: [AtomicPtr<Link>; LISTS],
    /// Bytes filed and not yet freed. Lowering it releases and reading it acquires, so that whoever
    /// reads zero has seen every finalizer run.
    bytes: AtomicUsize,
}

impl Limbo {
    const_fn! {
        pub fn new() -> Self {
            Self {
                lists: array_of![AtomicPtr::new(ptr::null_mut()); LISTS],
                bytes: AtomicUsize::new(0),
            }
        }
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        self.bytes.load(Acquire)
    }

    /// Files the blocks that are linked from `first` to `last`. Wait-free.
    ///
    /// # Safety
    /// The caller is online and shows `epoch`. It alone unlinked the blocks, and no reader
    /// follows the link of `last`.
    #[inline]
    pub unsafe fn push(&self, epoch: Epoch, first: Block, last: Block, bytes: usize) {
        self.bytes.fetch_add(bytes, Relaxed);
        // The list is broken between these two steps. Relaxed: no one walks it until this context
        // has shown a later epoch or gone offline, which orders both.
        let older = self.lists[epoch.index()].swap(Block::into_raw(Some(first)), Relaxed);
        // SAFETY: the block is not freed while the caller shows `epoch`.
        unsafe { last.link() }.next.store(older, Relaxed);
    }

    /// Takes for `taker` the list that expired at `epoch`, if it holds anything. Fails with the
    /// context that has it, if one does.
    ///
    /// # Safety
    /// The caller shows `epoch` until it drops the result, or no context is left.
    #[inline]
    pub unsafe fn expired(
        &self,
        epoch: Epoch,
        taker: ContextId,
    ) -> Result<Option<Expired<'_>>, ContextId> {
        let list = &self.lists[epoch.expired().index()];
        // Acquire, here and below: pairs with the store that ends the last taker's turn.
        let mut first = list.load(Acquire);
        // Each round but the last follows another taker's turn, so the list has become shorter.
        while !first.is_null() {
            if first.addr() & TAKEN != 0 {
                return Err(ContextId(first.addr() >> 1));
            }
            let taken = ptr::without_provenance_mut(taker.0 << 1 | TAKEN);
            match list.cas(first, taken, Acquire, Acquire) {
                Ok(_) => {
                    let rest = Block::from_raw(first);
                    return Ok(Some(Expired { limbo: self, list, rest, freed_bytes: 0 }));
                }
                Err(now) => first = now,
            }
        }
        Ok(None)
    }
}

/// Blocks that no one can reach any more. Those not popped go back when this is dropped.
pub struct Expired<'a> {
    limbo: &'a Limbo,
    list: &'a AtomicPtr<Link>,
    rest: Option<Block>,
    freed_bytes: usize,
}

impl Expired<'_> {
    #[inline]
    pub fn peek(&self) -> Option<Block> {
        self.rest
    }

    /// Hands over the next block. `size` gives its size.
    #[inline]
    pub fn pop(&mut self, size: impl FnOnce(Block) -> usize) -> Option<Block> {
        let block = self.rest?;
        // SAFETY: this value owns the list, and the grace period ordered the writes to its links.
        self.rest = unsafe { block.next() };
        self.freed_bytes += size(block);
        Some(block)
    }
}

impl Drop for Expired<'_> {
    #[inline]
    fn drop(&mut self) {
        // Nothing is filed under an expired epoch, so the list is as this context left it.
        // Release: pairs with the loads in `expired`.
        self.list.store(Block::into_raw(self.rest), Release);
        self.limbo.bytes.fetch_sub(self.freed_bytes, Release);
    }
}
