//! How much a table has room for, and how much memory it holds.

use super::generation::Generation;
use super::size::Size;
use super::walk::readings;
use super::{Access, Keys};
use crate::fset::FSet;
use crate::supply::Class;

impl<F: FSet, K: Keys<F::Item>> Access<'_, F, K> {
    pub fn capacity(self) -> usize {
        let bounds = &self.table.bounds;
        let by_load = |head: Generation<'_>| bounds.capacity::<F>(Size::of::<F>(head));
        let room = match self.table.account.guaranteed() {
            0 => self.head().map_or(0, by_load),
            guaranteed => guaranteed,
        };
        room.min(bounds.sizing.max_entries).max(self.table.len())
    }

    /// The bytes of its arrays, and of the blocks that it has in use or set aside.
    pub fn bytes(self) -> usize {
        let Some(head) = self.head() else { return 0 };
        let mut blocks = [0; 3];
        blocks[Class::Entry as usize] = self.table.len();
        for reading in readings::<F>(head) {
            // SAFETY: the reading was made through an access, so it is live.
            unsafe { F::survey(reading.root, |class| blocks[class as usize] += 1) };
        }
        let arrays = head.successor().into_iter().chain(head.and_sources());
        arrays.map(|it| it.header().array.bytes()).sum::<usize>() + self.table.account.bytes(blocks)
    }
}
