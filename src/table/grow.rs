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
    /// Whether they get cushions. A table that is not to halve again needs none.
    has_cushions: bool,
}

/// What a table could not get for a size.
pub enum Refused {
    /// Only the block that would let it halve again.
    Cushion,
    Other,
}

impl From<Exhausted> for Refused {
    fn from(Exhausted: Exhausted) -> Self {
        Self::Other
    }
}

impl<'a, F: FSet, K: Keys<F::Item>> Growth<'a, F, K> {
    /// Allocates the arrays that take the table from its head to `1 << log2` buckets without homes,
    /// which its bounds will keep it at.
    pub fn for_good(log2: u32, access: Access<'a, F, K>) -> Result<Self, Exhausted> {
        let mut growth = Self { access, arrays: Stack::default(), log2, has_cushions: false };
        growth.allocate(Size::without_homes(log2))?;
        Ok(growth)
    }

    /// Allocates the arrays that take the table from its head to `size`, and the cushions that they need.
    /// A size that `is_on_trust` is reserved in a heap of unknown size, and gets a larger one.
    ///
    /// It also returns whether the table will end with a cushion.
    pub fn to(
        size: Size,
        is_on_trust: bool,
        access: Access<'a, F, K>,
    ) -> Result<(Self, bool), Refused> {
        let mut growth =
            Self { access, arrays: Stack::default(), log2: size.log2, has_cushions: true };
        let (head, last) = (access.head(), growth.allocate(size)?);
        // It comes after the arrays, since it can do with less. Homes have come with theirs.
        if let Some(last) = last.filter(|_| !size.homes) {
            // SAFETY: a handler is refused an array, and no one has seen one before `run`.
            unsafe { access.add_cushion(head, last, is_on_trust) }.or(Err(Refused::Cushion))?;
        }
        Ok((growth, last.or(head).is_some_and(Generation::has_cushion)))
    }

    /// Returns the largest array, unless the table has that `size` already.
    #[inline]
    fn allocate(&mut self, size: Size) -> Result<Option<Generation<'a>>, Exhausted> {
        let (access, head) = (self.access, self.access.head());
        let mut last = None;
        if F::HOME.is_some() && size.homes {
            let new = *last.insert(access.allocate_homes(head, size.log2)?);
            self.push(new);
            access.add_segments(new, usize::MAX)?;
        } else if head.is_none_or(|head| head.log2() < size.log2) {
            let new = Generation::allocate(size.log2, salt_after(head), head, access.cx)?;
            self.push(*last.insert(new));
        }
        head.map_or(Ok(()), |head| self.reach(head))?;
        Ok(last)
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
            let (access, log2) = (self.access, self.log2 - 1);
            self.push(match self.has_cushions {
                true => access.allocate_generation(Some(head), log2)?,
                false => Generation::allocate(log2, head.salt(), Some(head), access.cx)?,
            });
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
