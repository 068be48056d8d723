//! Visiting every item: all at once, or a few buckets at a time from a cursor.
//!
//! Both go by position, not by bucket. A bucket of any generation covers a range of positions,
//! so a walk that takes each range once takes each key once, whatever the table's size is.

use super::generation::Generation;
use super::migrate::Migration;
use super::{Access, GOLDEN, Keys, Open, mix};
use crate::fset::{FSet, Position, Root, items};
use crate::sync::Relaxed;

/// Where a scan will go on from. It holds no memory, and belongs to the map that made it; with
/// another map it is safe, but meaningless.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Cursor(usize);

impl Cursor {
    /// The start of any map.
    pub const START: Self = Self(0);

    /// The cursor as a number, to pass through C. `START` is 0, and a scan never returns it.
    ///
    /// ```
    /// assert_eq!(floe::Cursor::START.to_bits(), 0);
    /// ```
    #[must_use]
    pub const fn to_bits(self) -> u64 {
        self.0 as u64
    }

    /// The cursor that [`to_bits`](Self::to_bits) gave this number for. Any number is safe.
    ///
    /// ```
    /// assert_eq!(floe::Cursor::from_bits(0), floe::Cursor::START);
    /// ```
    #[must_use]
    pub const fn from_bits(bits: u64) -> Self {
        Self(bits as usize)
    }
}

/// The shape of a map. See [`Map::stats`](crate::Map::stats).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct MapStats {
    /// As `len`.
    pub entries: usize,
    /// As `buckets`.
    pub buckets: usize,
    /// The most entries in one bucket. Far above 20, it points to a poor or attacked hash.
    pub longest_chain: usize,
    /// Times the table has begun to double.
    pub grows: usize,
    /// Times the table has begun to halve.
    pub shrinks: usize,
}

/// The contents of the bucket that holds a position, from that position on.
struct Stretch {
    root: Root,
    /// If the position is not the bucket's first: items before it are someone else's to visit.
    from: Option<Position>,
    /// The first position after the bucket, if there is one.
    next: Option<Position>,
}

impl Stretch {
    fn at(head: Generation<'_>, position: Position) -> Self {
        let (holder, _, root) = head.locate(position);
        let inside = !(usize::MAX << holder.shift());
        let from = (position.0 & inside != 0).then_some(position);
        Self { root, from, next: (position.0 | inside).checked_add(1).map(Position) }
    }
}

/// The root of each bucket that holds items, in order.
pub(super) fn roots(head: Generation<'_>) -> impl Iterator<Item = Root> {
    let mut next = Some(Position(0));
    core::iter::from_fn(move || {
        let stretch = Stretch::at(head, next?);
        next = stretch.next;
        Some(stretch.root)
    })
}

impl<'a, F: FSet, K: Keys<F::Item>> Open<'a, F, K> {
    fn items_of(self, stretch: &Stretch) -> impl Iterator<Item = &'a F::Item> + use<'a, F, K> {
        let from = stretch.from;
        // SAFETY: the root was loaded through an access, so it is live and its items are as
        // `Keys` requires.
        unsafe {
            let position = move |item| self.head.position(self.access.keys().hash(item));
            items::<F>(stretch.root)
                .filter(move |item| from.is_none_or(|from| position(item) >= from))
        }
    }

    /// Where a walk starts: the fullest of a few buckets that `seed` picks.
    ///
    /// Programs drain or evict by removing the first key of a walk. From a fixed start they would
    /// cross ever more emptied buckets, and leave the far ones to grow. From any bucket alike, its
    /// length would have no bearing on its chance, and lengths would drift apart.
    fn start_of_walk(self, seed: usize) -> Position {
        const SAMPLES: usize = 4;

        let mut state = mix(seed);
        let (mut start, mut most) = (Position(0), 0);
        for sample in 0..self.head.buckets().max(SAMPLES) {
            if sample >= SAMPLES && most > 0 {
                break;
            }
            state = mix(state);
            let items = self.items_at(Position(state));
            if items > most {
                (start, most) = (Position(state), items);
            }
        }
        start
    }

    /// Every item, from the generation that is the head now. If that is replaced, its frozen
    /// buckets still hold every key that was present throughout.
    pub fn iter(self) -> impl Iterator<Item = &'a F::Item> {
        self.walk(self.access.table.count.removed())
    }

    /// The same, for removing in bulk: the same job takes the same course, and one that is taken up
    /// again after an error does not first cross the buckets that it has emptied.
    pub fn sweep(self) -> impl Iterator<Item = &'a F::Item> {
        self.walk(self.access.table.len())
    }

    fn walk(self, seed: usize) -> impl Iterator<Item = &'a F::Item> {
        // Ranges that no bucket straddles.
        let shift = Migration::of(self.head).map_or(self.head.shift(), |migration| migration.shift);
        // An odd stride visits each range once, and spreads any run of them evenly. In plain order,
        // a copy into a map that had the same salt would crowd its first buckets.
        let stride = (GOLDEN >> shift | 1) << shift;
        let first = self.start_of_walk(seed).0 >> shift << shift;
        let stretches = (0..1usize << (usize::BITS - shift)).flat_map(move |turn| {
            let start = turn.wrapping_mul(stride).wrapping_add(first);
            core::iter::successors(Some(Stretch::at(self.head, Position(start))), move |last| {
                let next = last.next.filter(|next| next.0 >> shift == start >> shift)?;
                Some(Stretch::at(self.head, next))
            })
        });
        stretches.flat_map(move |stretch| self.items_of(&stretch))
    }
}

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
    /// Visits the items of `buckets` buckets, one at least, from `cursor` on.
    pub fn scan(
        self,
        cursor: Cursor,
        buckets: usize,
        mut visit: impl FnMut(&'a F::Item),
    ) -> Option<Cursor> {
        let mut position = Position(cursor.0);
        for _ in 0..buckets.max(1) {
            let open = self.open()?;
            let stretch = Stretch::at(open.head, position);
            open.items_of(&stretch).for_each(&mut visit);
            position = stretch.next?;
        }
        Some(Cursor(position.0))
    }

    pub fn buckets(self) -> usize {
        self.open().map_or(0, |open| open.head.buckets())
    }

    pub fn stats(self) -> MapStats {
        // SAFETY: the roots are loaded through an access, so they are live.
        let longest = |open: Open<'a, F, K>| unsafe {
            roots(open.head).map(|root| items::<F>(root).count()).max()
        };
        MapStats {
            entries: self.table.len(),
            buckets: self.buckets(),
            longest_chain: self.open().and_then(longest).unwrap_or(0),
            grows: self.table.grows.load(Relaxed),
            shrinks: self.table.shrinks.load(Relaxed),
        }
    }
}
