//! Which states of a home, and which changes of generation, operations have met.
//!
//! The checks read this to show that they reach all of them. It is in no other build.

use portable_atomic::{AtomicU32, Ordering::Relaxed};

macro_rules! sights {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// Something that an operation can meet.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Sight {
            $($(#[$doc])* $name,)*
        }

        impl Sight {
            /// Every one.
            pub const ALL: &[Self] = &[$(Self::$name),*];
        }
    };
}

sights! {
    /// The word of a home that has not been migrated to.
    Unset,
    /// A free lane.
    Free,
    /// A live lane.
    Live,
    /// A lane with a stamp.
    Cooling,
    /// A put took such a lane.
    Cooled,
    /// Every lane has a stamp.
    Vacated,
    /// At home, and frozen.
    HomeFrozen,
    /// Away, with no mark.
    Away,
    /// Away, and coming home.
    Claimed,
    /// Away, and frozen.
    AwayFrozen,
    /// A migration froze a bucket that was coming home.
    ClaimedFrozen,
    /// A bucket came home.
    CameHome,
    /// A unit with homes was migrated by another than its taker.
    Overtaken,
    /// A table without homes doubled into them.
    SplitIntoHomes,
    /// A table with homes doubled, and kept them.
    SplitHomes,
    /// A table with homes halved, and kept them.
    MergedHomes,
    /// A table with homes doubled or halved into nodes.
    ResizedIntoNodes,
    /// A table got homes at the same size.
    Housed,
    /// A table gave its homes up at the same size.
    Unhoused,
    /// A successor lacked segments.
    Pending,
    /// The heap refused it one.
    Refused,
    /// Another generation was installed in its stead.
    Closed,
    /// The heap refused an array, and the fallback served.
    Fallback,
    /// A segment was freed before its array's migration had ended.
    Released,
    /// A halving finished a unit of the split that it undoes.
    Undone,
    /// A merge has handed over the nodes of a bucket whose neighbour is empty.
    LoneHandedOver,
}

/// Relaxed, and unknown to loom and the step hook: it orders nothing, and is no step.
static SEEN: AtomicU32 = AtomicU32::new(0);

impl Sight {
    /// Its place in the result of [`take`].
    pub const fn bit(self) -> u32 {
        1 << self as u32
    }
}

/// All that has been met since the last call.
pub fn take() -> u32 {
    SEEN.swap(0, Relaxed)
}

pub(crate) fn note(sight: Sight) {
    if SEEN.load(Relaxed) & sight.bit() == 0 {
        SEEN.fetch_or(sight.bit(), Relaxed);
    }
}

/// Each generation is its size, and whether it has homes.
pub(crate) fn change(old: (u32, bool), new: (u32, bool)) {
    use core::cmp::Ordering::{Equal, Greater, Less};

    note(match (old.1, new.1, new.0.cmp(&old.0)) {
        (false, true, Greater) => Sight::SplitIntoHomes,
        (true, true, Greater) => Sight::SplitHomes,
        (true, true, Less) => Sight::MergedHomes,
        (true, false, Greater | Less) => Sight::ResizedIntoNodes,
        (false, true, Equal) => Sight::Housed,
        (true, false, Equal) => Sight::Unhoused,
        _ => return,
    });
}
