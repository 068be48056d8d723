//! Hash tags: a few bits of each item's hash, packed in a word and all compared at once.

use crate::tuning::{SLOTS, TAG_BITS};

/// A key's place in its table's hash order. The top bits choose the bucket, so that a bucket
/// splits into two neighbours; lower ones make the tag.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position(pub usize);

impl Position {
    #[inline]
    pub fn tag(self) -> Tag {
        // Below any index bits, and above the low bits that a multiplication mixes worst.
        const SHIFT: u32 = if usize::BITS >= 64 { 24 } else { 6 };
        Tag(((self.0 >> SHIFT) & LANE).max(2))
    }
}

/// One lane's worth of bits: never 0, which means no item, nor 1, which `matching` would confuse
/// with it.
#[derive(Clone, Copy)]
pub struct Tag(usize);

const LANE: usize = (1 << TAG_BITS) - 1;
/// The bits of a word that the lanes take up. Those above are the caller's, and are ignored.
pub const TAGS_WIDTH: usize = SLOTS * TAG_BITS;
/// The lowest bit of each lane.
const LOWEST: usize = ((1 << TAGS_WIDTH) - 1) / LANE;
/// The highest bit of each lane.
const HIGHEST: usize = LOWEST << (TAG_BITS - 1);

/// One lane for each slot of a node: the item's tag, or zero for no item.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Tags(pub usize);

impl Tags {
    /// The slots that hold an item.
    #[inline]
    pub fn live(self) -> Slots {
        // Adding to a lane's lower bits carries into its highest bit, and no further.
        const LOWER: usize = HIGHEST - LOWEST;
        Slots((((self.0 & LOWER) + LOWER) | self.0) & HIGHEST)
    }

    /// Whether no slot holds an item.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 & (LOWEST * LANE) == 0
    }

    #[inline]
    pub fn is_live(self, slot: usize) -> bool {
        self.get(slot).0 != 0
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
    pub fn get(self, slot: usize) -> Tag {
        Tag((self.0 >> (slot * TAG_BITS)) & LANE)
    }

    /// With `tag` in a slot that had none.
    #[inline]
    pub fn with(self, slot: usize, tag: Tag) -> Self {
        Self(self.0 | (tag.0 << (slot * TAG_BITS)))
    }

    #[inline]
    pub fn without(self, slot: usize) -> Self {
        Self(self.0 & !(LANE << (slot * TAG_BITS)))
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
            ((self.0 >> (TAG_BITS - 1)).wrapping_mul(LOWEST) >> (TAGS_WIDTH - TAG_BITS)) & LANE
        } else {
            self.0.count_ones() as usize
        }
    }

    /// The lowest slot of a set that is not empty.
    #[inline]
    pub fn first(self) -> usize {
        self.0.trailing_zeros() as usize / TAG_BITS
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

    /// A carry between lanes would show with neighbours at the extremes, and any high bits.
    #[test]
    fn matching_finds_every_equal_tag_and_no_empty_slot() {
        let extremes = [0, 2, 3, LANE / 2, LANE / 2 + 1, LANE];
        for mut code in 0..extremes.len().pow(SLOTS as u32) {
            let lanes: [usize; SLOTS] = core::array::from_fn(|_| {
                let lane = extremes[code % extremes.len()];
                code /= extremes.len();
                lane
            });
            let word = lanes.iter().rev().fold(usize::MAX, |word, lane| word << TAG_BITS | lane);
            let tags = Tags(word);
            assert!(tags.live().eq((0..SLOTS).filter(|&slot| lanes[slot] != 0)));
            assert_eq!(tags.live().len(), tags.live().count());
            assert_eq!(tags.is_empty(), tags.live().is_empty());
            for &tag in &extremes[1..] {
                let equal = (0..SLOTS).filter(|&slot| lanes[slot] == tag);
                let matching = tags.matching(Tag(tag));
                assert!(matching.filter(|&slot| lanes[slot] != tag ^ 1).eq(equal));
            }
        }
    }

    #[test]
    fn no_position_has_a_reserved_tag() {
        assert!((0..usize::BITS).all(|bit| Position(1 << bit).tag().0 >= 2));
    }
}
