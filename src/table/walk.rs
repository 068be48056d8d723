//! Visiting every item: all at once, or a few buckets at a time from a cursor.
//!
//! Both go by position, not by bucket. A bucket of any generation covers a range of positions,
//! so a walk that takes each range once takes each key once, whatever the table's size is.

use super::generation::Generation;
use super::migrate::Migration;
use super::{Access, GOLDEN, Keys, mix};
use crate::fset::{FSet, Position, Reading, items};
use crate::memory::Exhausted;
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
struct Stretch<'a> {
    reading: Reading<'a>,
    /// If the position is not the bucket's first: items before it are someone else's to visit.
    from: Option<Position>,
    /// The first position after the bucket, if there is one.
    next: Option<Position>,
}

impl<'a> Stretch<'a> {
    #[inline]
    fn at<F: FSet>(head: Generation<'a>, position: Position) -> Self {
        let (holder, reading) = head.locate_holder::<F>(position);
        let inside = !(usize::MAX << holder.shift());
        let from = (position.0 & inside != 0).then_some(position);
        Self { reading, from, next: (position.0 | inside).checked_add(1).map(Position) }
    }
}

/// A reading of each bucket that holds items, in order.
pub(super) fn readings<F: FSet>(head: Generation<'_>) -> impl Iterator<Item = Reading<'_>> {
    let mut next = Some(Position(0));
    core::iter::from_fn(move || advance::<F>(head, &mut next))
}

/// Reads the bucket that holds the position `next`, and moves that past it.
#[inline]
pub(super) fn advance<'a, F: FSet>(
    head: Generation<'a>,
    next: &mut Option<Position>,
) -> Option<Reading<'a>> {
    let stretch = Stretch::at::<F>(head, (*next)?);
    *next = stretch.next;
    Some(stretch.reading)
}

/// The stretches of one generation, in ranges of positions that no bucket straddles.
#[derive(Clone, Copy)]
struct Tour<'a> {
    head: Generation<'a>,
    /// A position shifted right by this is its range's number.
    shift: u32,
    /// The first position of the range that it is in.
    start: usize,
    /// The ranges that it has yet to enter.
    ranges: usize,
    /// Where the next stretch of this range begins.
    next: Option<Position>,
}

impl<'a> Tour<'a> {
    /// One that begins with the range of `position`.
    fn new(head: Generation<'a>, position: Position) -> Self {
        let shift = Migration::of(head).map_or(head.shift(), |migration| migration.shift);
        let (start, ranges) = (position.0 >> shift << shift, (1 << (usize::BITS - shift)) - 1);
        Self { head, shift, start, ranges, next: Some(Position(start)) }
    }

    #[inline]
    fn next<F: FSet>(&mut self) -> Option<Stretch<'a>> {
        let Self { head, shift, .. } = *self;
        if self.next.is_none() {
            self.ranges = self.ranges.checked_sub(1)?;
            // An odd stride visits each range once, and spreads any run of them evenly. In plain
            // order, removing as one walks would leave all that remains to merge into a few buckets.
            let stride = (GOLDEN >> shift | 1) << shift;
            self.start = self.start.wrapping_add(stride);
            head.prefetch::<F>(Position(self.start.wrapping_add(stride.wrapping_mul(8))));
        }
        let stretch = Stretch::at::<F>(head, self.next.unwrap_or(Position(self.start)));
        self.next = stretch.next.filter(|next| next.0 >> shift == self.start >> shift);
        Some(stretch)
    }
}

/// Every item of a table, from one generation. If that is replaced, its frozen buckets still hold
/// every key that was present throughout.
pub struct Items<'a, F: FSet, K> {
    access: Access<'a, F, K>,
    /// `None` if the table has no buckets.
    tour: Option<Tour<'a>>,
    /// The place in the current stretch, and that stretch's `from`.
    within: Option<(F::Walk, Option<Position>)>,
}

impl<F: FSet, K> Clone for Items<'_, F, K> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<'a, F: FSet, K: Keys<F::Item>> Items<'a, F, K> {
    #[inline]
    fn next_in_stretch(&mut self) -> Option<&'a F::Item> {
        let (head, (walk, from)) = (self.tour?.head, self.within.as_mut()?);
        loop {
            // SAFETY: the walk began at a reading made through the access, so it is live for `'a`.
            let item = unsafe { F::step(walk)?.as_ref() };
            if self.access.is_from(head, *from, item) {
                return Some(item);
            }
        }
    }
}

impl<'a, F: FSet, K: Keys<F::Item>> Iterator for Items<'a, F, K> {
    type Item = &'a F::Item;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(item) = self.next_in_stretch() {
                return Some(item);
            }
            let Stretch { reading, from, .. } = self.tour.as_mut()?.next::<F>()?;
            // SAFETY: the reading was made through the access, so it is live.
            self.within = Some((unsafe { F::walk(reading) }, from));
        }
    }

    #[inline]
    fn fold<A, G: FnMut(A, Self::Item) -> A>(mut self, first: A, mut f: G) -> A {
        let mut folded = core::iter::from_fn(|| self.next_in_stretch()).fold(first, &mut f);
        let Some(mut tour) = self.tour else { return folded };
        while let Some(stretch) = tour.next::<F>() {
            folded = self.access.items_of(tour.head, stretch).fold(folded, &mut f);
        }
        folded
    }
}

/// A reading of a bucket from which several items can be removed at once.
pub struct Siftable<'a, F, K>(Access<'a, F, K>, Reading<'a>);

impl<'a, F: FSet, K: Keys<F::Item>> Siftable<'a, F, K> {
    /// As [`FSet::sift`]. It leaves the counting to `removed`, and resizes nothing.
    pub fn remove(
        self,
        picks: impl Fn(&F::Item) -> bool,
        removed: impl FnMut(&'a F::Item),
    ) -> Result<(), Exhausted> {
        let Self(access, reading) = self;
        access.help();
        // SAFETY: the reading was made through the access, so it is live, and can be sifted.
        unsafe { F::sift(reading, picks, removed, access.supply()) }
    }
}

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
    fn items_of(
        self,
        head: Generation<'a>,
        Stretch { reading, from, .. }: Stretch<'a>,
    ) -> impl Iterator<Item = &'a F::Item> {
        // SAFETY: the reading was made through an access, so it is live.
        unsafe { items::<F>(reading) }.filter(move |item| self.is_from(head, from, item))
    }

    /// Whether an item that came out of the table through this access lies at `from` or after.
    #[inline]
    fn is_from(self, head: Generation<'a>, from: Option<Position>, item: &F::Item) -> bool {
        // SAFETY: such an item is as `Keys` requires.
        from.is_none_or(|from| head.position(unsafe { self.keys().hash(item) }) >= from)
    }

    /// Where a walk starts: the fullest of a few buckets that `seed` picks.
    ///
    /// Programs drain or evict by removing the first key of a walk. From a fixed start they would
    /// cross ever more emptied buckets, and leave the far ones to grow. From any bucket alike, its
    /// length would have no bearing on its chance, and lengths would drift apart.
    fn start_of_walk(head: Generation<'a>, seed: usize) -> Position {
        const SAMPLES: usize = 4;

        let mut state = mix(seed);
        let (mut start, mut most) = (Position(0), 0);
        for sample in 0..head.buckets().max(SAMPLES) {
            if sample >= SAMPLES && most > 0 {
                break;
            }
            state = mix(state);
            // SAFETY: the head was loaded through this access.
            let items = unsafe { super::sample::items_at::<F>(head, Position(state)) };
            if items > most {
                (start, most) = (Position(state), items);
            }
        }
        start
    }

    /// Every item, from the generation that is the head now.
    pub fn items(self) -> Items<'a, F, K> {
        let start = |head| Self::start_of_walk(head, self.table.account.count.removed());
        Items {
            access: self,
            tour: self.head().map(|head| Tour::new(head, start(head))),
            within: None,
        }
    }

    /// The same a bucket at a time, for removing in bulk. `each` says whether it removed anything.
    ///
    /// It starts where the last sweep last did. So one that evicts the first items that it meets
    /// empties every bucket in turn, and one that is taken up after an error does not first cross
    /// those emptied.
    pub fn sweep<E>(
        self,
        mut each: impl FnMut(
            Option<Siftable<'a, F, K>>,
            &mut dyn Iterator<Item = &'a F::Item>,
        ) -> Result<bool, E>,
    ) -> Result<(), E> {
        let schedule = &self.table.schedule;
        let Some(head) = self.head() else { return Ok(()) };
        let (mut tour, supply) =
            (Tour::new(head, Position(schedule.swept())), self.supply_of(head));
        let mut swept = tour.start;
        let mut result = Ok(());
        while result.is_ok()
            && let Some(stretch) = tour.next::<F>()
        {
            let reading = stretch.reading;
            let bucket = F::can_sift(reading.root, supply).then_some(Siftable(self, reading));
            let has_removed = each(bucket, &mut self.items_of(head, stretch));
            if !matches!(has_removed, Ok(false)) {
                swept = tour.start;
            }
            result = has_removed.map(drop);
        }
        schedule.set_swept(swept);
        result
    }

    /// Empties each bucket in turn, in one step if it can, and tells `each` of every item that was
    /// in it and whether that step took it out. It leaves the counting to `each`, and resizes nothing.
    pub fn empty_buckets<E>(
        self,
        mut each: impl FnMut(&'a F::Item, bool) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut next = Some(Position(0));
        while let Some((head, position)) = self.head().zip(next) {
            self.help();
            let stretch = Stretch::at::<F>(head, position);
            next = stretch.next;
            // SAFETY: the reading was made through an access, so it is live.
            unsafe {
                let items = || items::<F>(stretch.reading);
                if items().next().is_some() {
                    let is_emptied = F::empty(stretch.reading, self.supply_of(head));
                    items().try_for_each(|item| each(item, is_emptied))?;
                }
            }
        }
        Ok(())
    }

    /// Visits the items of `buckets` buckets, one at least, from `cursor` on.
    pub fn scan_items(
        self,
        cursor: Cursor,
        buckets: usize,
        mut visit: impl FnMut(&'a F::Item),
    ) -> Option<Cursor> {
        let mut position = Position(cursor.0);
        for _ in 0..buckets.max(1) {
            let head = self.head()?;
            let stretch = Stretch::at::<F>(head, position);
            let next = stretch.next;
            self.items_of(head, stretch).for_each(&mut visit);
            position = next?;
        }
        Some(Cursor(position.0))
    }

    pub fn buckets(self) -> usize {
        self.head().map_or(0, Generation::buckets)
    }

    pub fn stats(self) -> MapStats {
        // SAFETY: the readings are made through an access, so they are live.
        let longest = |head| unsafe { readings::<F>(head).map(|it| items::<F>(it).count()).max() };
        MapStats {
            entries: self.table.len(),
            buckets: self.buckets(),
            longest_chain: self.head().and_then(longest).unwrap_or(0),
            grows: self.table.grows.load(Relaxed) as usize,
            shrinks: self.table.shrinks.load(Relaxed) as usize,
        }
    }
}
