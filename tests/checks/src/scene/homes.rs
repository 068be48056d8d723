//! Scenes for maps with homes, under `--cfg floe_small`: a home has 2 slots, and a table has homes
//! from 4 buckets, with 1 or 2 entries to each. A write adds half the segments of 8 buckets.

use super::{Scene, Script, scripts};
use crate::Op::{self, Leave, Maintain, Refuse, Reserve, Tick};
use crate::Refusal::{NextArray, NextSegment};
use crate::{insert, remove};

fn then(mut script: Vec<Op>, more: &[Op]) -> Vec<Op> {
    script.extend(more);
    script
}

/// Key 0 is alone in its home. With so few entries, leaving a home does not double the table.
fn at_home() -> Vec<Op> {
    let settled = then([0, 2, 1, 3, 5].map(insert).into(), &[Maintain; 3]);
    then(settled, &[remove(5), remove(3), Tick, Tick])
}

/// Nine entries, of which key 0 is alone in its home.
fn pending() -> Vec<Op> {
    then(at_home(), &[6, 5, 3, 7, 9, 11].map(insert))
}

/// `pending`, installed, and then migrated up to the bucket of key 0.
fn splitting(script: Vec<Op>) -> Vec<Op> {
    then(script, &[Maintain; 4])
}

/// Keys 0 and 16 are in a node, and their home has cooled.
fn returning() -> Vec<Op> {
    then(at_home(), &[insert(0), insert(16), Tick, Tick])
}

/// The size is reserved, and has 3 entries.
fn almost_housed() -> Vec<Op> {
    then(vec![Reserve(8)], &[2, 1, 3].map(insert))
}

fn almost_unhoused() -> Vec<Op> {
    let housed = then(almost_housed(), &[insert(0)]);
    then(then(housed, &[Maintain; 5]), &[2, 1, 3].map(remove))
}

scenes! {
    /// One lane is live, and one free.
    AT_HOME, 4: at_home;
    /// Both lanes have cooled.
    EMPTY_HOME, 4: || then(at_home(), &[insert(0), remove(0), Tick, Tick]);
    /// One lane is live and one cooling, so the next put leaves.
    COOLING, 4: || then(at_home(), &[insert(0)]);
    /// Key 0 is alone in a node, and its home has just been left.
    AWAY, 4: || then(at_home(), &[insert(0), insert(0)]);
    /// The next remove brings the bucket home.
    RETURNING, 4: returning;
    /// The same, while the next write's upkeep splits that bucket.
    RETURNING_IN_A_SPLIT, 8: || splitting(then(returning(), &[6, 5, 3, 7, 9].map(insert)));
    /// The next write's upkeep completes the successor, and installs it.
    PENDING, 4: pending;
    /// The same, but the heap will refuse it a segment.
    STARVED, 4: || then(pending(), &[Refuse(NextSegment)]);
    /// The next write's upkeep splits the home of key 0, which is alone in it and has a free lane.
    SPLITTING, 8: || splitting(pending());
    /// `shrink_to_fit` would merge homes into homes.
    OVERSIZED, 8: || then(splitting(pending()), &[Maintain, Maintain, remove(9), remove(11), remove(7)]);
    /// The next insert gives the table homes at the same size.
    ALMOST_HOUSED, 4: almost_housed;
    /// The next remove has it give them up.
    ALMOST_UNHOUSED, 4: almost_unhoused;
    /// It is giving them up. The next write's upkeep passes the segment of key 0, and the one after
    /// stamps it.
    UNHOUSING, 4: || then(almost_unhoused(), &[remove(0), insert(0)]);
    /// That segment has cooled, and the next write's upkeep frees it.
    RELEASING, 4: || then(almost_unhoused(), &[remove(0), insert(0), Maintain, Maintain, Tick]);
    /// The next remove starts to halve the table, and the heap will refuse the array. A context with
    /// a cache would empty that and ask again. Another map has used up the array that the domain keeps.
    CORNERED, 4: || then(scripts::sparse(), &[Leave, Op::ScratchMap, Leave, Tick, Refuse(NextArray)]);
}
