//! Lanes: a few bits for each slot, packed in a word and all compared at once.
//!
//! Homes and nodes keep their lanes at the same place in their word, above a few bits of their own.
//!
//! | a lane of 8 bits | the slot |
//! |---|---|
//! | `0` | is free |
//! | `0x80` and 7 bits of hash | holds an item |
//! | `0x40` and 6 bits of an epoch | is *cooling*: it is being written, or may still be read |
//!
//! Only homes have cooling lanes. A narrower lane, on 32-bit targets, is zero or a tag from 2 up.

use crate::reclaim::{COOLING, Stamp};
use crate::tuning::{HOMES, SLOTS, TAG_BITS, TAG_MASK};

/// A key's place in its table's hash order. The top bits choose the bucket, so that a bucket
/// splits into two neighbours; lower ones make the tag.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position(pub usize);

impl Position {
    #[inline]
    pub fn tag(self) -> Tag {
        // Below any index bits, and above the low bits that a multiplication mixes worst.
        const SHIFT: u32 = if usize::BITS >= 64 { 24 } else { 6 };
        let bits = (self.0 >> SHIFT) & TAG_MASK;
        Tag(if HOMES { bits | LIVE } else { bits.max(2) })
    }
}

/// The lane of an item. It is never 0, nor 1, which `matching` would confuse with that.
#[derive(Clone, Copy)]
pub struct Tag(usize);

const LANE: usize = (1 << TAG_BITS) - 1;
const LIVE: usize = 1 << (TAG_BITS - 1);
/// The mark of a cooling lane. The bits below it are the stamp.
const COOL: usize = LIVE >> 1;

/// The bits below the first lane. They are the caller's: every method keeps and ignores them.
pub const OWN_BITS: usize = if HOMES { 8 } else { 4 };
/// The lowest bit of each lane.
const LOWEST: usize = (((1 << (SLOTS * TAG_BITS)) - 1) / LANE) << OWN_BITS;
/// The highest bit of each lane.
const HIGHEST: usize = LOWEST * LIVE;

#[inline]
const fn shift(slot: usize) -> usize {
    OWN_BITS + slot * TAG_BITS
}

/// A word with one lane for each slot.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Lanes(pub usize);

impl Lanes {
    pub const FREE: Self = Self(0);

    /// The slots that hold an item.
    #[inline]
    pub fn live(self) -> Slots {
        // Adding to a lane's lower bits carries into its highest bit, and no further.
        const LOWER: usize = HIGHEST - LOWEST;
        Slots(if HOMES { self.0 } else { ((self.0 & LOWER) + LOWER) | self.0 } & HIGHEST)
    }

    /// Whether no slot holds an item.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 & if HOMES { HIGHEST } else { LOWEST * LANE } == 0
    }

    #[inline]
    pub fn is_live(self, slot: usize) -> bool {
        self.tag(slot).0 & if HOMES { LIVE } else { LANE } != 0
    }

    /// The slots whose tag is `tag`. Above one of them, a borrow may add live slots whose tag
    /// differs in its last bit; leaving those out would cost every lookup two more steps.
    #[inline]
    pub fn matching(self, tag: Tag) -> Slots {
        let differences = self.0 ^ (tag.0 * LOWEST);
        Slots(differences.wrapping_sub(LOWEST) & !differences & HIGHEST)
    }

    /// The tag of a live slot.
    #[inline]
    pub fn tag(self, slot: usize) -> Tag {
        Tag((self.0 >> shift(slot)) & LANE)
    }

    /// With `tag` in a slot that was free.
    #[inline]
    pub fn with(self, slot: usize, tag: Tag) -> Self {
        Self(self.0 | (tag.0 << shift(slot)))
    }

    /// With `slot` free.
    #[inline]
    pub fn without(self, slot: usize) -> Self {
        Self(self.0 & !(LANE << shift(slot)))
    }

    /// With all of `slots` free.
    #[inline]
    pub fn without_all(self, slots: Slots) -> Self {
        Self(self.0 & !(slots.0 / LIVE * LANE))
    }

    /// With a slot that was free cooling from `now`.
    #[inline]
    pub fn cooling(self, slot: usize, now: Stamp) -> Self {
        self.with(slot, Tag(COOL | now.bits(COOL - 1)))
    }

    /// Every slot cooling from `now`.
    #[inline]
    pub fn all_cooling(now: Stamp) -> Self {
        Self((COOL | now.bits(COOL - 1)) * LOWEST)
    }

    /// The slots that a context may write `now`: those that are free, and those that have cooled.
    /// It is [`Stamp::has_cooled`] for every lane at once.
    #[inline]
    pub fn usable(self, now: Stamp) -> Slots {
        const STAMPS: usize = (COOL - 1) * LOWEST;
        // Each lane's top bit absorbs its borrow, and then takes the carry of an age high enough.
        let ages = ((LIVE | now.next().bits(COOL - 1)) * LOWEST - (self.0 & STAMPS)) & STAMPS;
        let cooled = ages + LIVE.wrapping_sub(COOLING + 1).wrapping_mul(LOWEST);
        Slots((cooled | !(self.0 << 1)) & !self.0 & HIGHEST)
    }
}

/// A set of slot numbers, as the highest bit of each one's lane. It iterates from the lowest.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Slots(usize);

impl Slots {
    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub fn len(self) -> usize {
        // The product's top lane sums the lanes: cheaper than `count_ones` without an instruction.
        if SLOTS <= LANE {
            ((self.0 / LIVE).wrapping_mul(LOWEST >> OWN_BITS) >> shift(SLOTS - 1)) & LANE
        } else {
            self.0.count_ones() as usize
        }
    }

    /// The lowest slot of a set that is not empty.
    #[inline]
    pub fn first(self) -> usize {
        (self.0.trailing_zeros() as usize / TAG_BITS).wrapping_sub(OWN_BITS / TAG_BITS)
    }

    /// All but the lowest, as bits.
    #[inline]
    pub fn rest_bits(self) -> usize {
        self.0 & self.0.wrapping_sub(1)
    }
}

impl Iterator for Slots {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        let slot = (!self.is_empty()).then(|| self.first())?;
        self.0 = self.rest_bits();
        Some(slot)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every word whose lanes are from `values`, with all other bits set.
    fn words(values: &[usize]) -> impl Iterator<Item = ([usize; SLOTS], Lanes)> {
        (0..values.len().pow(SLOTS as u32)).map(|mut code| {
            let lanes: [usize; SLOTS] = core::array::from_fn(|_| {
                let lane = values[code % values.len()];
                code /= values.len();
                lane
            });
            let put = |word: Lanes, slot| word.without(slot).with(slot, Tag(lanes[slot]));
            (lanes, (0..SLOTS).fold(Lanes(usize::MAX), put))
        })
    }

    /// A carry between lanes would show with neighbours at the extremes.
    #[test]
    fn matching_finds_every_equal_tag_and_no_empty_slot() {
        let least = if HOMES { LIVE } else { 2 };
        let extremes = [0, least, least + 1, LANE / 2, LANE / 2 + 2, LANE];
        for (lanes, word) in words(&extremes) {
            assert!(word.live().eq((0..SLOTS).filter(|&slot| lanes[slot] >= least)));
            assert!(word.live().eq((0..SLOTS).filter(|&slot| word.is_live(slot))));
            assert_eq!(word.live().len(), word.live().count());
            assert_eq!(word.is_empty(), word.live().is_empty());
            for &tag in extremes.iter().filter(|&&tag| tag >= least) {
                let equal = (0..SLOTS).filter(|&slot| lanes[slot] == tag);
                let matching = word.matching(Tag(tag));
                assert!(matching.filter(|&slot| lanes[slot] != tag ^ 1).eq(equal));
            }
        }
    }

    #[test]
    #[cfg(target_pointer_width = "64")]
    fn a_lane_is_usable_if_free_or_three_epochs_old() {
        for epoch in [0, 1, 2, 3, 62, 63, 64, 191] {
            let aged = |age: usize| COOL | (epoch + 64 - age) & (COOL - 1);
            let (free, ahead) = (0, aged(63));
            for (lanes, word) in words(&[free, aged(3), aged(62), aged(2), ahead, LIVE | aged(3)]) {
                let usable = |&slot: &usize| [free, aged(3), aged(62)].contains(&lanes[slot]);
                assert!(word.usable(Stamp::new(epoch)).eq((0..SLOTS).filter(usable)));
            }
        }
    }

    #[test]
    fn no_position_has_a_reserved_tag() {
        assert!((0..usize::BITS).all(|bit| Position(1 << bit).tag().0 >= 2));
    }
}
