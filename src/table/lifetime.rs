//! Making a table's generations, and freeing the table.

use core::alloc::Layout;
use core::ptr;

use super::announce::record_layout;
use super::generation::Generation;
use super::size::Size;
use super::{Access, Keys, Table, mix};
use crate::fset::{FSet, items};
use crate::memory::{Block, Exhausted};
use crate::reclaim::Shape;
use crate::supply::Class;
use crate::sync::{Cas, Finally, Relaxed, SeqCst, saw};

/// The salt of `head`, or a different odd number for each table. Under the checks that is fixed, so
/// that runs repeat.
///
/// Out of line, or a target that masks interrupts for the count may spill registers meanwhile.
#[inline(never)]
pub(super) fn salt_after(head: Option<Generation<'_>>) -> usize {
    static TABLES: portable_atomic::AtomicUsize = portable_atomic::AtomicUsize::new(0);
    match head {
        Some(head) => head.salt(),
        None if cfg!(any(floe_loom, floe_steps)) => 1,
        // Relaxed: any number will do.
        None => mix(TABLES.fetch_add(1, Relaxed)) | 1,
    }
}

/// The pools that a table of `F` uses, by class, if its entries have blocks of the layout `entry`.
pub(super) const fn shapes<F: FSet>(entry: Option<Layout>) -> [Option<Shape>; 3] {
    [
        Some(if F::HOME.is_some() { Shape::Overflow(F::NODE) } else { Shape::Plain(F::NODE) }),
        if let Some(layout) = record_layout::<F>() { Some(Shape::Record(layout)) } else { None },
        if let Some(layout) = entry { Some(Shape::Finalized(layout)) } else { None },
    ]
}

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
    /// Gives the table its first generation, unless it has one.
    #[cold]
    pub fn create(self) -> Result<(), Exhausted> {
        if self.head().is_some() {
            return Ok(());
        }
        self.open_account()?;
        self.install_without_homes(None, self.table.bounds.clamp::<F>(0))
    }

    #[inline]
    pub(super) fn open_account(self) -> Result<(), Exhausted> {
        let only_nodes = K::ENTRY.is_none() && record_layout::<F>().is_none();
        let shapes: &[_] = if only_nodes {
            &const { [shapes::<F>(None)[0]] }
        } else {
            &const { shapes::<F>(K::ENTRY) }
        };
        // SAFETY: `enter` checked the domain, and a table has one `F` and one kind of `K`.
        unsafe { self.table.account.open(shapes, self.cx) }
    }

    /// Replaces `head` with `1 << log2` new buckets, as [`install`](Self::install) does.
    #[inline(never)]
    pub(super) fn install_without_homes(
        self,
        head: Option<Generation<'a>>,
        log2: u32,
    ) -> Result<(), Exhausted> {
        self.install_or_free(head, self.allocate_generation(head, log2)?, true);
        Ok(())
    }

    #[inline]
    pub(super) fn allocate_generation(
        self,
        head: Option<Generation<'a>>,
        log2: u32,
    ) -> Result<Generation<'a>, Exhausted> {
        let new = Generation::allocate(log2, salt_after(head), head, self.cx)?;
        // SAFETY: it was allocated just now, which a handler cannot do.
        let cushioned = unsafe { self.add_cushion(head, new, false) };
        cushioned.map(|()| new).inspect_err(|_| _ = self.install_or_free(None, new, false))
    }

    /// Installs a generation that only this context has seen, if it still `is_wanted`, or frees it.
    #[inline]
    pub(super) fn install_or_free(
        self,
        head: Option<Generation<'a>>,
        new: Generation<'a>,
        is_wanted: bool,
    ) -> bool {
        let is_installed = is_wanted && self.install(head, new);
        if !is_installed {
            // SAFETY: no one else saw the array, and only a thread could have allocated it.
            unsafe { self.table.domain().destroy_array(new.block()) };
        }
        is_installed
    }

    /// Makes `new`, whose source it is, the head in place of `head`, unless another context has
    /// replaced that, or the bounds have changed since the size was chosen. Returns whether it did.
    #[inline]
    pub(super) fn install(self, head: Option<Generation<'a>>, new: Generation<'a>) -> bool {
        let (table, merges) = (self.table, head.is_some_and(|head| Self::merges(head, new)));
        let allows = |head: Generation<'a>| {
            // One step at most, up or down: a migration would lose the items of all but two buckets.
            (head.log2() + 1).wrapping_sub(new.log2()) <= 2
                && table.bounds.allow::<F>(head.log2(), Size::of::<F>(new))
        };
        if !head.is_none_or(allows) {
            return false;
        }
        if merges {
            table.account.begin_merges();
        }
        let old = head.map_or(ptr::null_mut(), Generation::as_ptr);
        // Release: publishes the generation, and the buckets of `head` that were seen set.
        if table.head.cas(old, new.as_ptr(), SeqCst, SeqCst).is_err() {
            if merges {
                table.account.end_merges();
            }
            return false;
        }
        table.schedule.reset();
        let Some(head) = head else { return true };
        saw!(change((head.log2(), head.has_homes::<F>()), (new.log2(), new.has_homes::<F>())));
        if let Some(successor) = head.close() {
            saw!(Closed);
            // SAFETY: closing unlinked it for this context alone.
            unsafe { self.cx.retire_array(successor.block(), 0) };
        }
        // Only homes can come or go with no change of size.
        if F::HOME.is_none() || head.log2() != new.log2() {
            if new.log2() <= table.bounds.sizing.clamp(0) {
                table.domain().call_in_caches(false);
            }
            let started = if head.log2() < new.log2() {
                // The table has outgrown what was taken on trust, and must not go back and forth.
                table.giving_way.forbid();
                &table.grows
            } else {
                &table.shrinks
            };
            started.fetch_add(1, Relaxed);
            #[cfg(feature = "defmt")]
            defmt::trace!(
                "floe: resizing from 2^{=u32} to 2^{=u32} buckets",
                head.log2(),
                new.log2()
            );
        }
        true
    }
}

impl<F: FSet, K> Table<'_, F, K> {
    /// An empty table with the same sizing and domain.
    pub fn empty_like(&self, keys: K) -> Self {
        Self::new(self.bounds.sizing, keys, self.domain())
    }

    /// Frees the table, and each item's entry block if `entry` gives one.
    ///
    /// # Safety
    /// The table is not used again, and `entry` gives only blocks that the item alone owns.
    pub unsafe fn destroy(&mut self, entry: impl Fn(&F::Item) -> Option<Block>) {
        // SAFETY: `&mut self` shows that no operation is running, and none left a unit half done.
        // Relaxed: whatever gave us `&mut self` ordered them all before this.
        let Some(head) = (unsafe { Generation::from_ptr(self.head.load(Relaxed)) }) else { return };
        let account = &self.account;
        let mut roots = super::walk::readings::<F>(head).peekable();
        let mut walk = None;
        // It can be resumed, so that a destructor's panic leaks nothing.
        let mut free_contents = || {
            while let Some(&reading) = roots.peek() {
                // SAFETY: each root comes once, and nothing else refers to what is under it.
                unsafe {
                    for block in walk.get_or_insert_with(|| items::<F>(reading)).filter_map(&entry)
                    {
                        account.destroy(Class::Entry, block);
                    }
                    F::blocks(reading.root, |class, block| account.destroy(class, block));
                }
                (walk, _) = (None, roots.next());
            }
        };
        // SAFETY: the arrays are the table's, and nothing reads them after their contents.
        let _arrays = Finally(|| unsafe {
            for array in head.successor().into_iter().chain(head.and_sources()) {
                account.domain.destroy_array(array.block());
            }
        });
        let rest = Finally(&mut free_contents);
        (rest.0)();
    }
}
