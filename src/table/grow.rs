//! Growing to a size on request.
//!
//! A table doubles a step at a time. Every array on the way is allocated before the first step, so a
//! size that cannot be had leaves the table as it was.

use super::generation::Generation;
use super::lifetime::salt_after;
use super::size::Size;
use super::{Access, Keys};
use crate::fset::FSet;
use crate::memory::{Exhausted, Stack};

/// Generations that no one else has seen, each half the one before. Those left are freed on drop.
pub struct Growth<'a, F: FSet, K: Keys<F::Item>> {
    access: Access<'a, F, K>,
    arrays: Stack,
    /// The size of the smallest.
    log2: u32,
    /// The largest, unless the table has its size already.
    last: Option<Generation<'a>>,
}

impl<'a, F: FSet, K: Keys<F::Item>> Growth<'a, F, K> {
    /// Allocates the arrays that take the table from its head to `size`.
    pub fn to(size: Size, access: Access<'a, F, K>) -> Result<Self, Exhausted> {
        let head = access.head();
        let mut growth = Self { access, arrays: Stack::default(), log2: size.log2, last: None };
        if F::HOME.is_some() && size.homes {
            let last = access.allocate_homes(head, size.log2)?;
            growth.last = Some(last);
            growth.push(last);
            access.add_segments(last, usize::MAX)?;
        } else if head.is_none_or(|head| head.log2() < size.log2) {
            let last = Generation::allocate(size.log2, salt_after(head), head, access.cx)?;
            growth.last = Some(last);
            growth.push(last);
        }
        head.map_or(Ok(()), |head| growth.reach(head))?;
        Ok(growth)
    }

    /// Adds a cushion, if the size needs one. It comes after the arrays, since it can do with less. A size
    /// that `is_on_trust` is reserved in a heap of unknown size, and needs one even after a refusal.
    pub fn with_cushion(self, is_on_trust: bool) -> Result<Self, Exhausted> {
        // Homes come with theirs.
        if let Some(last) = self.last.filter(|last| !last.has_homes::<F>()) {
            // SAFETY: a handler is refused an array. Only `run` shares one, and that takes the growth by
            // value, so no one else has seen this.
            unsafe { self.access.add_cushion(self.access.head(), last, is_on_trust) }?;
        }
        Ok(self)
    }

    /// Whether the generation that it leads to has a cushion.
    pub fn ends_with_cushion(&self) -> bool {
        self.last.or_else(|| self.access.head()).is_some_and(Generation::has_cushion)
    }

    fn push(&mut self, new: Generation<'a>) {
        // SAFETY: only generations that this has allocated come here.
        unsafe { self.arrays.push(new.block()) };
        self.log2 = new.log2();
    }

    fn pop(&mut self) -> Option<Generation<'a>> {
        self.log2 += 1;
        // SAFETY: the block is a generation, which stays allocated until it is installed or freed.
        unsafe { Generation::from_ptr(self.arrays.pop()?.cast().as_ptr()) }
    }

    /// Allocates arrays down to the one that doubles `head`.
    fn reach(&mut self, head: Generation<'a>) -> Result<(), Exhausted> {
        while self.log2 > head.log2() + 1 {
            self.push(self.access.allocate_generation(Some(head), self.log2 - 1)?);
        }
        Ok(())
    }

    /// Takes the table through them, as far as its bounds allow. It must have an open account.
    pub fn run(mut self) -> Result<(), Exhausted> {
        let access = self.access;
        loop {
            let head = access.settled_head()?;
            let Some(next) = self.pop() else { return Ok(()) };
            let size = Size::of::<F>(next);
            let is_wanted = head.is_none_or(|head| {
                let gains = head.log2() < size.log2
                    || head.log2() == size.log2 && size.homes && !head.has_homes::<F>();
                gains && access.table.bounds.allow::<F>(head.log2(), size)
            });
            if !is_wanted {
                access.install_or_free(head, next, false);
            } else if let Some(head) = head.filter(|head| head.log2() + 1 < size.log2) {
                // Another context has made or halved the table meanwhile.
                self.push(next);
                self.reach(head)?;
            } else {
                // SAFETY: it is this context's until it is installed.
                head.inspect(|&head| unsafe { next.follow(head) });
                if !access.install(head, next) {
                    self.push(next);
                }
            }
        }
    }
}

impl<F: FSet, K: Keys<F::Item>> Drop for Growth<'_, F, K> {
    fn drop(&mut self) {
        while let Some(unused) = self.pop() {
            self.access.install_or_free(None, unused, false);
        }
    }
}
