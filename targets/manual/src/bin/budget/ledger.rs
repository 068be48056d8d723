//! One writer's half of the keys. No one else writes them, so it knows every answer.

use fastrand::Rng;
use floe::{Context, Error};

use crate::{ENTRIES, MAP};

const PLACES: usize = ENTRIES / 2;

pub struct Ledger {
    /// The key and value that each place has in the map.
    places: [Option<(u32, u32)>; PLACES],
    /// Its last key. One writer's are even and the other's odd, and none is used twice.
    serial: u32,
    random: Rng,
    /// The place that it last emptied.
    emptied: usize,
}

impl Ledger {
    pub const fn new(writer: u32) -> Self {
        Self {
            places: [None; PLACES],
            serial: writer,
            random: Rng::with_seed(writer as u64),
            emptied: 0,
        }
    }

    /// Makes at most one write. Unless it is draining, each removal is followed by an insert.
    pub fn step(&mut self, is_draining: bool, cx: &Context) -> Result<(), Error> {
        let must_refill = !is_draining && self.places[self.emptied].is_none();
        let index = if must_refill { self.emptied } else { self.random.usize(..PLACES) };
        self.places[index] = match self.places[index] {
            None if is_draining => None,
            None => {
                self.serial += 2;
                assert_eq!(MAP.insert(self.serial, 0, cx)?, None, "mismatch");
                Some((self.serial, 0))
            }
            Some((key, value)) if is_draining || self.random.bool() => {
                assert_eq!(MAP.remove(&key, cx)?, Some(&value), "mismatch");
                self.emptied = index;
                None
            }
            Some((key, value)) => {
                assert_eq!(MAP.insert(key, value + 1, cx)?, Some(&value), "mismatch");
                Some((key, value + 1))
            }
        };
        Ok(())
    }

    /// Checks that the map has all of its entries, and returns how many those are.
    pub fn audit(&self, cx: &Context) -> usize {
        let check =
            |(key, value): &&(u32, u32)| assert_eq!(MAP.get(key, cx), Some(value), "mismatch");
        self.places.iter().flatten().inspect(check).count()
    }
}
