//! A table's life: its first buckets, each change of size, and its end.

use core::ptr;

use super::announce::record_layout;
use super::generation::Generation;
use super::migrate::Migration;
use super::policy::Resize;
use super::sizing::log2_above;
use super::{Access, Effect, GOLDEN, Keys, Open, Policy, Table};
use crate::fset::{FSet, items};
use crate::memory::{Block, Claim, Exhausted};
use crate::reclaim::{Class, Error, Shape};
use crate::sync::{Finally, Relaxed, SeqCst};

/// A different odd number for each table. Under the checks it is fixed, so that runs repeat.
fn next_salt() -> usize {
    static TABLES: portable_atomic::AtomicUsize = portable_atomic::AtomicUsize::new(0);
    if cfg!(any(floe_loom, floe_steps)) {
        return 1;
    }
    // Relaxed: any number will do.
    let mixed = TABLES.fetch_add(1, Relaxed).wrapping_add(1).wrapping_mul(GOLDEN);
    (mixed ^ (mixed >> (usize::BITS / 2))).wrapping_mul(GOLDEN) | 1
}

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
    /// Gives the table its first generation, unless another context does. Returns the head.
    #[cold]
    pub(super) fn create(self, log2: u32) -> Result<Generation<'a>, Exhausted> {
        let shapes = const {
            [
                Some(Shape::Plain(F::NODE)),
                if let Some(layout) = record_layout::<F>() {
                    Some(Shape::Record(layout))
                } else {
                    None
                },
                if let Some(layout) = K::ENTRY { Some(Shape::Finalized(layout)) } else { None },
            ]
        };
        // SAFETY: `enter` checked the domain, and a table has one `F` and one kind of `K`.
        unsafe { self.table.stores.open(&shapes, self.cx) }?;
        self.install(self.table.sizing.limit(log2), None)?;
        self.open().map(|open| open.head).ok_or(Exhausted)
    }

    /// Makes a new generation the head in place of `head`. Returns whether this context did.
    #[inline(never)]
    fn install(self, log2: u32, head: Option<Generation<'a>>) -> Result<bool, Exhausted> {
        let salt = head.map_or_else(next_salt, Generation::salt);
        let new = Generation::allocate(log2, salt, head, self.cx)?;
        let old = head.map_or(ptr::null_mut(), Generation::as_ptr);
        // Release: publishes the generation, and that `head` has no unset bucket.
        let won = self.table.head.compare_exchange(old, new.as_ptr(), SeqCst, SeqCst).is_ok();
        if !won {
            // SAFETY: no one else saw the array, and only a thread could have allocated it.
            unsafe { self.table.stores.destroy_array(new.block()) };
        }
        Ok(won)
    }

    /// One bounded step of resizing. Returns whether another would help.
    pub fn maintain(self) -> bool {
        let Some(open) = self.open().filter(|_| !self.cx.is_interrupt()) else { return false };
        open.help();
        self.cx.catch_up();
        if open.step(|open| open.resize_by_count()).is_err() {
            return false;
        }
        let open = open.refreshed();
        Migration::of(open.head).is_some() || open.resize_by_count().is_some()
    }

    /// Grows to hold `additional` more items, and stays that large until `shrink_to_fit`.
    pub fn reserve(self, additional: usize) -> Result<(), Error> {
        let items = self.table.len().checked_add(additional).ok_or(Error::CapacityOverflow)?;
        let wanted = log2_above(items.div_ceil(F::LOAD));
        if wanted > Generation::MAX_LOG2 {
            return Err(Error::CapacityOverflow);
        }
        let log2 = self.table.sizing.limit(wanted);
        let earlier = self.table.floor.fetch_max(log2 as usize, Relaxed);
        self.grow_to(log2).map_err(|Exhausted| {
            let _ = self.table.floor.compare_exchange(log2 as usize, earlier, Relaxed, Relaxed);
            self.cx.shortage()
        })
    }

    fn grow_to(self, log2: u32) -> Result<(), Exhausted> {
        match self.open() {
            None => drop(self.create(log2)?),
            // Try the last array first, so that a size that cannot be had fills no memory.
            Some(open) if open.head.log2() + 1 < log2 => {
                let trial = Generation::allocate(log2, 1, None, self.cx)?;
                // SAFETY: no one else saw the array, and only a thread could have allocated it.
                unsafe { self.table.stores.destroy_array(trial.block()) };
            }
            Some(_) => {}
        }
        self.resize_while(|open| (open.head.log2() < log2).then_some(Resize::Grow))
    }

    /// Halves for as long as the items fit, and forgets what `reserve` asked for.
    pub fn shrink_to_fit(self) -> Result<(), Exhausted> {
        self.table.floor.store(0, Relaxed);
        let fit = log2_above(self.table.len().div_ceil(F::LOAD)).max(self.table.floor());
        let fit = self.table.sizing.limit(fit);
        // At most once for each size, however fast others grow the table again.
        let mut below = u32::MAX;
        self.resize_while(|open| {
            let log2 = open.head.log2();
            (fit < log2 && log2 < core::mem::replace(&mut below, log2)).then_some(Resize::Shrink)
        })
    }

    /// Finishes each migration and starts the next, until `wanted` asks for none.
    fn resize_while(
        self,
        mut wanted: impl FnMut(Open<'a, F, K>) -> Option<Resize>,
    ) -> Result<(), Exhausted> {
        let mut more = true;
        while let Some(open) = self.open().filter(|_| more) {
            open.help();
            open.step(|open| {
                wanted(open).or_else(|| {
                    more = false;
                    None
                })
            })?;
        }
        Ok(())
    }

    /// Sets this table's part of the interrupt reserve to what `writes` writes may take.
    pub fn reserve_for_interrupts(
        self,
        writes: usize,
        entries_per_write: usize,
    ) -> Result<(), Error> {
        /// Writes' worth of blocks for finishing a migration or an operation that was interrupted.
        const INTERRUPTED: usize = 2;

        let padded = if writes == 0 { 0 } else { writes.saturating_add(INTERRUPTED) };
        let mut blocks = [0; 3];
        blocks[Class::Node as usize] = padded.saturating_mul(F::NODES_PER_WRITE);
        blocks[Class::Record as usize] = padded.saturating_mul(F::RECORDS_PER_WRITE);
        blocks[Class::Entry as usize] = writes.saturating_mul(entries_per_write);
        if blocks.iter().any(|&count| count > Claim::MAX) {
            return Err(Error::CapacityOverflow);
        }
        self.open_or_create().map_err(|Exhausted| self.cx.shortage())?;
        // SAFETY: `enter` checked the domain, and no count, now or earlier, is above the limit.
        let reserve = |blocks| unsafe { self.table.stores.reserve(blocks, self.cx) };
        let earlier = reserve(blocks)?;
        // Handlers cannot resize, so there must be buckets enough that their writes stay cheap.
        let log2 = self.table.sizing.limit(log2_above(writes / (2 * F::LOAD)));
        let earlier_floor = self.table.handlers_floor.swap(log2 as usize, Relaxed);
        if self.open().is_some_and(|open| open.head.log2() < log2) && self.grow_to(log2).is_err() {
            let error = self.cx.shortage();
            self.table.handlers_floor.store(earlier_floor, Relaxed);
            reserve(earlier)?;
            return Err(error);
        }
        Ok(())
    }
}

impl<F: FSet, K: Keys<F::Item>> Open<'_, F, K> {
    /// Counts a write that took effect. Returns what [`upkeep`](Self::upkeep) needs.
    #[inline]
    pub fn count(self, effect: Effect) -> usize {
        self.access.table.count.record(effect, self.access.cx.stripe)
    }

    /// A write's share of resizing and freeing, once it has been counted. It may run user code.
    #[inline]
    pub fn upkeep(self, effect: Effect, hash: usize, number: usize) {
        if self.head.wants_upkeep(number) | self.access.cx.is_behind() {
            self.access.upkeep(effect, hash, number);
        }
    }

    /// Migrates a few units or, with none left, starts the resize that `wanted` asks for.
    #[inline]
    fn step(self, wanted: impl FnOnce(Self) -> Option<Resize>) -> Result<(), Exhausted> {
        match Migration::of(self.head) {
            Some(_) if self.access.cx.is_interrupt() => Err(Exhausted),
            Some(migration) => self.migrate_ahead(&migration),
            None => wanted(self).map_or(Ok(()), |resize| self.start(resize)),
        }
    }

    /// The head has been seen to have no migration under way.
    #[inline(never)]
    fn start(&self, resize: Resize) -> Result<(), Exhausted> {
        let table = self.access.table;
        let (log2, started) = match resize {
            Resize::Grow => (self.head.log2() + 1, &table.grows),
            Resize::Shrink => (self.head.log2() - 1, &table.shrinks),
        };
        let installed = self.access.install(log2, Some(self.head));
        if installed.is_err() && resize == Resize::Shrink {
            // Removals are freeing memory, and may soon stop: let the very next write try again.
            self.head.set_pace(1);
        }
        if installed? {
            started.fetch_add(1, Relaxed);
            #[cfg(feature = "defmt")]
            defmt::trace!(
                "floe: resizing from 2^{=u32} to 2^{=u32} buckets",
                self.head.log2(),
                log2
            );
        }
        Ok(())
    }
}

impl<F: FSet, K: Keys<F::Item>> Access<'_, F, K> {
    #[inline(never)]
    fn upkeep(self, effect: Effect, hash: usize, number: usize) {
        let Some(open) = self.open() else { return };
        let head = open.head;
        if self.cx.is_interrupt() {
            if open.resize_by_count().is_some() {
                head.set_due(true);
                head.set_pace(1);
            }
            return;
        }
        if effect == Effect::Removed {
            // No bucket has more nodes than the table has items.
            open.supply().limit_chains(|| self.table.count.at_most());
        }
        // With no memory for it, the table carries on at its size and a later write tries again.
        let _ = open.step(|open| {
            let due = head.is_due();
            if due {
                head.set_due(false);
            }
            let counts = self.table.sizing.policy == Policy::GlobalCount;
            if counts {
                head.set_pace(head.count_interval());
            }
            if due || counts {
                open.resize_by_count()
            } else {
                open.resize_by_buckets(effect, head.position(hash), number)
            }
        });
        self.cx.catch_up();
    }
}

impl<F: FSet, K> Table<'_, F, K> {
    /// Frees the table, and each item's entry block if `entry` gives one.
    ///
    /// # Safety
    /// The table is not used again, and `entry` gives only blocks that the item alone owns.
    pub unsafe fn destroy(&mut self, entry: impl Fn(&F::Item) -> Option<Block>) {
        // SAFETY: `&mut self` shows that no operation is running, and none left a unit half done.
        // Relaxed: whatever gave us `&mut self` ordered them all before this.
        let Some(head) = (unsafe { Generation::from_ptr(self.head.load(Relaxed)) }) else { return };
        let stores = &self.stores;
        let migration = Migration::of(head);
        let mut roots = super::walk::roots(head).peekable();
        let mut walk = None;
        // It can be resumed, so that a destructor's panic leaks nothing.
        let mut free_contents = || {
            while let Some(&root) = roots.peek() {
                // SAFETY: each root comes once, and nothing else refers to what is under it.
                unsafe {
                    for block in walk.get_or_insert_with(|| items::<F>(root)).filter_map(&entry) {
                        stores.destroy(Class::Entry, block);
                    }
                    F::blocks(root, |class, block| stores.destroy(class, block));
                }
                (walk, _) = (None, roots.next());
            }
        };
        // SAFETY: the arrays are the table's, and nothing reads them after their contents.
        let _arrays = Finally(|| unsafe {
            if let Some(source) = migration.and_then(|migration| migration.source) {
                stores.destroy_array(source.block());
            }
            stores.destroy_array(head.block());
        });
        let rest = Finally(&mut free_contents);
        (rest.0)();
    }
}
