//! Reaching the items of a table that no one else is using. Only adding one takes a
//! context or memory.
//!
//! Every operation borrows the table until it ends, and so does every reference that one returns.
//! A helper reads an announced operation's items only while it borrows that same table. So once the
//! table is borrowed exclusively:
//!
//! - No proposal is installed and no unit is half migrated: whoever began one has finished it. Each
//!   position has one bucket that [`locate`](Generation::locate) leads to, which is the only one
//!   that a later operation or migration reads. It may be frozen or sealed, but that only keeps
//!   writers from changing a copy that others have begun, and no copy is under way.
//! - What waits in the domain is not under those buckets. Retired nodes hold stale copies of items,
//!   which are never read or dropped, and a retired entry has no item left in the table.
//! - No reader is left, so whatever is under a bucket is *live* for the length of the borrow, and
//!   can be freed or used again without a grace period.

use core::ptr::{self, NonNull};

use super::generation::Generation;
use super::size::bears;
use super::walk::advance;
use super::{Access, Keys, Table};
use crate::fset::{FSet, Position, Reading, Root, items};
use crate::memory::{Block, Exhausted, Need};
use crate::supply::{Class, Secured};
use crate::sync::Relaxed;

/// Where each item of a table is, in the order of their positions.
///
/// # Invariants
/// For as long as this is used, the table lives and no operation runs on it.
pub struct Places<'a, F: FSet> {
    head: Option<Generation<'a>>,
    /// The first position after the current bucket.
    next: Option<Position>,
    walk: Option<F::Walk>,
    /// What [`take_next`](Self::take_next) has unlinked from the current bucket, and is yet to free.
    taken: Root,
    /// The items yet to come, by the table's count. Nothing unsafe relies on it.
    pub len: usize,
}

impl<F: FSet> Clone for Places<'_, F> {
    /// The copy visits the same items, but has no part in freeing their nodes.
    fn clone(&self) -> Self {
        Self { taken: Root::EMPTY, ..*self }
    }
}

impl<'a, F: FSet> Places<'a, F> {
    /// The next item. It calls `cross` at each bucket's start, and with `None` at the table's end.
    #[inline]
    fn step(
        &mut self,
        mut cross: impl FnMut(&mut Root, Option<Reading<'a>>),
    ) -> Option<NonNull<F::Item>> {
        loop {
            // SAFETY: by the invariant the walk's root is live. It is freed only further down.
            if let Some(item) = self.walk.as_mut().and_then(|walk| unsafe { F::step(walk) }) {
                self.len = self.len.saturating_sub(1);
                return Some(item);
            }
            let reading = advance::<F>(self.head?, &mut self.next);
            // SAFETY: by the invariant the reading is live.
            self.walk = reading.map(|reading| unsafe { F::walk(reading) });
            cross(&mut self.taken, reading);
            reading?;
        }
    }

    /// The next item, which has left the table and is the caller's. It is there until the next call.
    ///
    /// A bucket is emptied and counted as a whole, before its first item is given out. So the table
    /// is in order between any two calls, and stopping for good only leaks the rest of one bucket.
    ///
    /// # Safety
    /// `table` is the one that this came from, and no other `Places` of it is used after this call.
    #[inline]
    pub unsafe fn take_next<K>(&mut self, table: &Table<'_, F, K>) -> Option<NonNull<F::Item>> {
        let account = &table.account;
        self.step(|taken, reading| {
            let spent = core::mem::replace(taken, Root::EMPTY);
            // SAFETY: it was unlinked below, and its walk is over.
            unsafe { F::blocks(spent, |class, block| account.release(class, block)) };
            let Some(reading) = reading else {
                // No bucket is away now. Relaxed: only a hint.
                account.lent.get().inspect(|lent| lent.store(0, Relaxed));
                return;
            };
            // This also thaws the bucket and frees its home's slots, which no one is reading. It
            // fails only for an unset bucket of a first generation, which has nothing under it.
            if reading.bucket().replace(reading.root, Root::EMPTY).is_ok() {
                *taken = reading.root;
                // SAFETY: nothing under the reading has been freed or written over.
                account.count.record_removes(unsafe { items::<F>(reading) }.count());
            }
        })
    }
}

impl<F: FSet> Iterator for Places<'_, F> {
    type Item = NonNull<F::Item>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.step(|_, _| ())
    }
}

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
    /// Whether the table can take an item more without a resize.
    pub fn can_append(self) -> bool {
        bears::<F>(self.buckets(), self.table.len())
    }

    /// Adds an item in place, and counts it. It runs no user code, and retires nothing.
    ///
    /// # Safety
    /// No one else can reach the table, it has no migration under way, and this has added all its
    /// items. The item has this hash, and no reference into the table is used again.
    pub unsafe fn append(self, hash: usize, item: &F::Item) -> Result<(), Exhausted> {
        let head = self.head().ok_or(Exhausted)?;
        let position = head.position(hash);
        let before = head.read::<F>(position);
        let mut draft = before;
        // SAFETY: the bucket began empty, has only been pushed to, and no one has read it since: it
        // is a draft.
        let pushed = unsafe {
            let supply = self.supply();
            supply.allow_chain(F::nodes(draft) + 1)?;
            if !draft.root.has_block() {
                F::equip(&mut draft.root, supply, Need::Lasting)?;
            }
            F::push(&mut draft, item, position, &mut Secured::new(supply, Need::Lasting))
        };
        // Even a push that fails may have moved the items. With no rival, this cannot fail.
        let _ = draft.bucket().replace(before.root, draft.root);
        pushed.map(|()| _ = self.count(1))
    }
}

impl<F: FSet, K> Table<'_, F, K> {
    /// # Safety
    /// The invariant of the result holds. The table may move meanwhile.
    #[inline]
    pub unsafe fn places<'a>(&mut self) -> Places<'a, F> {
        // SAFETY: only an operation retires a generation, and only the table's drop frees one.
        // Relaxed: whatever gave us `&mut self` ordered all operations before this.
        let head = unsafe { Generation::from_ptr(self.head.load(Relaxed)) };
        Places { head, next: Some(Position(0)), walk: None, taken: Root::EMPTY, len: self.len() }
    }

    /// Where the item with this hash that `matches` is. It stays there until the next operation.
    #[inline]
    pub fn place_of(
        &mut self,
        hash: usize,
        matches: impl Fn(&F::Item) -> bool,
    ) -> Option<NonNull<F::Item>> {
        // SAFETY: `&mut self` keeps the generation and the reading live.
        // Relaxed: as in `places`.
        unsafe {
            let head = Generation::from_ptr(self.head.load(Relaxed))?;
            let position = head.position(hash);
            let reading = head.locate::<F>(position);
            let found = ptr::from_ref(F::seek(reading, position, matches).found?);
            // A pointer that came from a shared reference may not be written through. A walk's may.
            let mut walk = F::walk(reading);
            core::iter::from_fn(|| F::step(&mut walk)).find(|item| ptr::eq(item.as_ptr(), found))
        }
    }

    /// Frees the entry block of an item that [`Places::take_next`] gave, without dropping what it holds.
    ///
    /// # Safety
    /// The item was this table's, and the block is not used again.
    #[inline]
    pub unsafe fn release_entry(&self, block: Block) {
        // SAFETY: the item was the only way to the block.
        unsafe { self.account.release(Class::Entry, block) };
    }
}
