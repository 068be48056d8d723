//! Sizing on request: `reserve`, `shrink_to_fit`, and making ready for handlers.

use super::generation::Generation;
use super::migrate::Migration;
use super::policy::Resize;
use super::sizing::log2_above;
use super::{Access, Keys};
use crate::fset::FSet;
use crate::memory::{Claim, Exhausted};
use crate::reclaim::{Class, Error};
use crate::sync::Relaxed;

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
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
        match self.head() {
            None => self.create(log2)?,
            // Try the last array first, so that a size that cannot be had fills no memory.
            Some(head) if head.log2() + 1 < log2 => {
                let trial = Generation::allocate(log2, 1, None, self.cx)?;
                // SAFETY: no one else saw the array, and only a thread could have allocated it.
                unsafe { self.table.domain().destroy_array(trial.block()) };
            }
            Some(_) => {}
        }
        self.resize_while(|head| (head.log2() < log2).then_some(Resize::Grow))
    }

    /// Halves for as long as the items fit, and forgets what `reserve` asked for.
    pub fn shrink_to_fit(self) -> Result<(), Exhausted> {
        self.table.floor.store(0, Relaxed);
        let fit = log2_above(self.table.len().div_ceil(F::LOAD)).max(self.table.floor());
        let fit = self.table.sizing.limit(fit);
        // At most once for each size, however fast others grow the table again.
        let mut below = u32::MAX;
        self.resize_while(|head| {
            let log2 = head.log2();
            (fit < log2 && log2 < core::mem::replace(&mut below, log2)).then_some(Resize::Shrink)
        })
    }

    /// Finishes each migration and starts the next, until `wanted` asks for none.
    fn resize_while(
        self,
        mut wanted: impl FnMut(Generation<'a>) -> Option<Resize>,
    ) -> Result<(), Exhausted> {
        self.note_homes_refused(0);
        while let Some(head) = self.head() {
            self.help();
            match Migration::of(head) {
                Some(_) if self.cx.is_interrupt() => return Err(Exhausted),
                Some(migration) => self.migrate_ahead(&migration)?,
                None => match wanted(head) {
                    Some(resize) => self.start(head, resize, usize::MAX)?,
                    None => break,
                },
            }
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
        self.create(0).map_err(|Exhausted| self.cx.shortage())?;
        // SAFETY: `enter` checked the domain, and no count, now or earlier, is above the limit.
        let reserve = |blocks| unsafe { self.table.account.reserve(blocks, self.cx) };
        let earlier = reserve(blocks)?;
        // Handlers cannot resize, so there must be buckets enough that their writes stay cheap.
        let log2 = self.table.sizing.limit(log2_above(writes / (2 * F::LOAD)));
        let earlier_floor = self.table.handlers_floor.swap(log2 as usize, Relaxed);
        if self.head().is_some_and(|head| head.log2() < log2) && self.grow_to(log2).is_err() {
            let error = self.cx.shortage();
            self.table.handlers_floor.store(earlier_floor, Relaxed);
            reserve(earlier)?;
            return Err(error);
        }
        Ok(())
    }
}
