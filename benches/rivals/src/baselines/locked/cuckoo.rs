//! The phased cuckoo table: a key is in one of two small probe sets.
//!
//! An insert prefers a set that is below the threshold. If it must use an overflow slot, it then
//! moves the set's oldest entry to that entry's other set, and so on, locking for one move at a
//! time. When that fails, or both sets are full, the table doubles. Doubling splits each set where
//! it stands, which cannot fail, where the book inserts every entry anew.

use floe_bench_table::{Handle, Table};

use super::{Bucket, Pair, Rows};

/// The book's sizes.
const PROBE_SIZE: usize = 4;
const THRESHOLD: usize = 2;

/// Moves that one insert makes before it doubles the table.
const MOST_MOVES: usize = 32;

/// Oldest first.
type ProbeSet = heapless::Vec<Pair, PROBE_SIZE, u8>;

impl Bucket for ProbeSet {
    fn split(&mut self, moves: impl Fn(u64) -> bool) -> Self {
        let moved = self.iter().copied().filter(|&(key, _)| moves(key)).collect();
        self.retain(|&(key, _)| !moves(key));
        moved
    }
}

#[derive(Default)]
pub struct Cuckoo<R>(R);

impl<R: Rows<ProbeSet, 2>> Table for Cuckoo<R> {
    fn handle(&self) -> impl Handle {
        Thread { rows: &self.0, local: self.0.local() }
    }
}

struct Thread<'t, R: Rows<ProbeSet, 2>> {
    rows: &'t R,
    local: R::Local,
}

/// What became of an entry that was offered to a probe set.
enum Placed {
    Settled,
    /// It is in, but its set is above the threshold, so this key should leave this row.
    Crowding {
        oldest: u64,
        row: usize,
    },
    NoRoom,
}

fn place(set: &mut ProbeSet, row: usize, pair: Pair) -> Placed {
    match set.push(pair) {
        Ok(()) if set.len() <= THRESHOLD => Placed::Settled,
        Ok(()) => Placed::Crowding { oldest: set[0].0, row },
        Err(_) => Placed::NoRoom,
    }
}

#[inline]
fn position(set: &ProbeSet, key: u64) -> Option<usize> {
    set.iter().position(|pair| pair.0 == key)
}

impl<R: Rows<ProbeSet, 2>> Thread<'_, R> {
    /// Calls `f` with the locked set that holds `key`, and the key's place in it.
    #[inline]
    fn with<T>(&self, key: u64, f: impl FnOnce(&mut ProbeSet, usize) -> T) -> Option<T> {
        self.rows.with(&self.local, key, |sets, _| {
            let (place, set) = sets.into_iter().find_map(|set| Some((position(set, key)?, set)))?;
            Some(f(set, place))
        })
    }

    /// Moves entries until no set that it touched is crowded. Returns whether that worked.
    fn relocate(&self, mut last: Placed) -> bool {
        for _ in 0..MOST_MOVES {
            let Placed::Crowding { oldest, row } = last else { break };
            last =
                self.rows.with(&self.local, oldest, |sets, _| match position(sets[row], oldest) {
                    _ if sets[row].len() <= THRESHOLD => Placed::Settled,
                    None => Placed::Crowding { oldest: sets[row][0].0, row },
                    Some(_) if sets[1 - row].is_full() => Placed::NoRoom,
                    Some(index) => {
                        let pair = sets[row].remove(index);
                        place(sets[1 - row], 1 - row, pair)
                    }
                });
        }
        matches!(last, Placed::Settled)
    }
}

impl<R: Rows<ProbeSet, 2>> Handle for Thread<'_, R> {
    #[inline]
    fn get(&mut self, key: u64) -> Option<u64> {
        self.with(key, |set, place| set[place].1)
    }

    #[inline]
    fn insert(&mut self, key: u64, value: u64) -> bool {
        loop {
            let offered = self.rows.with(&self.local, key, |sets, width| {
                let absent = sets.iter().all(|set| position(set, key).is_none());
                let row = usize::from(sets[0].len() >= THRESHOLD && sets[1].len() < sets[0].len());
                absent.then(|| (place(sets[row], row, (key, value)), width))
            });
            let Some((placed, width)) = offered else { return false };
            let inserted = !matches!(placed, Placed::NoRoom);
            if !matches!(placed, Placed::Settled) && !self.relocate(placed) {
                self.rows.double(&self.local, width);
            }
            if inserted {
                return true;
            }
        }
    }

    #[inline]
    fn remove(&mut self, key: u64) -> bool {
        self.with(key, |set, place| set.remove(place)).is_some()
    }

    #[inline]
    fn bump(&mut self, key: u64) -> bool {
        self.with(key, |set, place| set[place].1 += 1).is_some()
    }

    fn tick(&mut self) {
        R::tick(&mut self.local);
    }
}
