//! States to start from, each one write away from a rare path.
//!
//! Key 0 is in each that has a key, and shares its bucket with 16 and 32. Key 2 parts from them at
//! 4 buckets. How to reach a state depends on floe's constants, so each set has its own scripts.

#[cfg_attr(floe_small, path = "small.rs")]
#[cfg_attr(not(floe_small), path = "real.rs")]
mod scripts;

use fastrand::Rng;

use crate::Op::{Leave, Maintain, ReserveForInterrupts, Tick, Use};
use crate::Which::{Main, Stranger, Twin};
use crate::{Kind, Op, Refusal, Worker, World, insert};

#[derive(Clone, Copy, Debug)]
pub struct Scene {
    pub name: &'static str,
    script: Script,
}

#[derive(Clone, Copy, Debug)]
enum Script {
    /// With the buckets that it must end with, so that new constants cannot make it dull unnoticed.
    Fixed(fn() -> Vec<Op>, usize),
    /// [`CUSHIONED`], so many more splits, and then [`undo`].
    Undoing(usize),
    /// See [`REFUSED_RESERVE`].
    RefusedReserve,
    /// [`RESERVED`], and then [`undo`].
    GivingWay,
    Seeded(u64),
}

macro_rules! scenes {
    ($($(#[$doc:meta])* $name:ident, $buckets:literal: $script:expr;)*) => {
        $($(#[$doc])* pub const $name: Scene =
            Scene { name: stringify!($name), script: Script::Fixed($script, $buckets) };)*

        pub const ALL: &[Scene] = &[$($name),*];
    };
}

#[cfg(floe_small)]
pub mod homes;

/// A table with a cushion is splitting, and has not got to the bucket of key 0.
pub const CUSHIONED: Scene =
    Scene { name: "CUSHIONED", script: Script::Fixed(scripts::cushioned, scripts::CUSHIONED) };
/// The same for a boxed map, which has a cushion only from a `reserve`. That was refused a node.
pub const REFUSED_RESERVE: Scene =
    Scene { name: "REFUSED_RESERVE", script: Script::RefusedReserve };
/// The split of [`CUSHIONED`] is being undone, and the next write hands the bucket of key 0 over.
pub const UNDOING: Scene = Scene { name: "UNDOING", script: Script::Undoing(0) };
/// The same, but that bucket has been split, and is yet to be merged.
pub const UNDOING_LATE: Scene =
    Scene { name: "UNDOING_LATE", script: Script::Undoing(scripts::SPLITS_LEFT) };

/// A table with a cushion is far too large. The buckets of keys 0 and 23 would merge with those of 32
/// and 55, which are empty.
pub const RESERVED: Scene = Scene { name: "RESERVED", script: Script::Fixed(reserved, 64) };
/// It has begun to halve. With the small constants, the next write hands the bucket of key 23 over.
pub const GIVING_WAY: Scene = Scene { name: "GIVING_WAY", script: Script::GivingWay };

fn reserved() -> Vec<Op> {
    vec![Op::Reserve(64 * crate::LOAD), insert(0), insert(23)]
}

/// Has the heap refuse `worker` until a put has spent the cushion. Returns whether the table then
/// began to halve.
pub fn undo<'w>(world: &'w World<'w>, worker: &mut Worker<'w>) -> bool {
    let buckets = world.map(Main).buckets(worker.cx());
    // A new context has no cache.
    worker.run(&[Leave, Tick, Op::Refuse(Refusal::UntilArray)]);
    let is_undoing = (0..8).any(|key| {
        let _ = worker.attempt(insert(256 + 16 * key));
        worker.run(&[Tick]);
        world.map(Main).buckets(worker.cx()) < buckets
    });
    world.heap.relent();
    is_undoing
}

/// The further scenes that a map of this type has in this build.
pub fn further(kind: Kind) -> &'static [Scene] {
    if kind.undoes_splits() { &[UNDOING, UNDOING_LATE, GIVING_WAY] } else { with_homes(kind) }
}

/// Those of them that have homes.
pub fn with_homes(kind: Kind) -> &'static [Scene] {
    #[cfg(floe_small)]
    let all = homes::ALL;
    #[cfg(not(floe_small))]
    let all = &[];
    if kind.has_homes() { all } else { &[] }
}

scenes! {
    /// No bucket array yet.
    UNUSED, 0: Vec::new;
    /// A node with a slot to spare.
    ROOMY, 2: || vec![insert(0), Maintain, Maintain];
    /// The next put compacts the node or chains another.
    FULL_NODE, 2: scripts::full_node;
    /// Two nodes in one bucket, and the next insert starts to double the table.
    CHAIN, 2: scripts::chain;
    /// The next write's upkeep splits the bucket of key 0.
    SPLITTING, 4: scripts::splitting;
    /// The next write's upkeep ends the migration, and retires the old array.
    SPLIT, 4: || [scripts::splitting(), vec![Maintain]].concat();
    /// The next remove starts to halve the table.
    SPARSE, 4: scripts::sparse;
    /// The next write's upkeep merges the buckets of keys 0 and 2.
    MERGING, 2: scripts::merging;
    /// More is retired than one tick frees, so writes free blocks too.
    BACKLOG, 2: scripts::backlog;
    /// A full node, beside two maps that have garbage and reserves of their own.
    NEIGHBOURS, 2: || {
        let beside = |map| vec![Use(map), ReserveForInterrupts(2), insert(0), insert(0)];
        [scripts::full_node(), beside(Twin), beside(Stranger)].concat()
    };
}

impl Scene {
    pub fn random(rng: &mut Rng) -> Self {
        Self { name: "random", script: Script::Seeded(rng.u64(..)) }
    }

    /// Sets the scene, and returns the thread that did, which is on the main map.
    pub fn play<'w>(&self, world: &'w World<'w>) -> Worker<'w> {
        self.play_after(&[], world)
    }

    /// The same, after `prelude`. Reserving goes there, since it may finish a migration.
    pub fn play_after<'w>(&self, prelude: &[Op], world: &'w World<'w>) -> Worker<'w> {
        let mut worker = Worker::thread(world);
        worker.run(prelude);
        match self.script {
            Script::Fixed(script, buckets) => {
                worker.run(&script());
                let now = world.map(Main).buckets(worker.cx());
                assert_eq!(now, buckets, "scene {} is out of date", self.name);
            }
            Script::Undoing(splits) => {
                worker.run(&[scripts::cushioned(), vec![Maintain; splits]].concat());
                assert!(undo(world, &mut worker), "scene {} is out of date", self.name);
            }
            Script::RefusedReserve => {
                let (buckets, keys) = (scripts::CUSHIONED, [0, 16, 2].map(insert));
                worker.run(&[Op::Reserve(buckets / 2 * crate::LOAD)]);
                worker.run(&keys);
                // Each try is given one block more, until it has those that start the split.
                let starts = |given: &usize| {
                    worker.run(&[Leave, Tick, Op::Refuse(Refusal::From(*given))]);
                    let result = worker.attempt(Op::Reserve(buckets * crate::LOAD - keys.len()));
                    result.is_err() && world.map(Main).buckets(worker.cx()) == buckets
                };
                assert!((0..8).find(starts).is_some(), "scene {} is out of date", self.name);
                world.heap.relent();
            }
            Script::GivingWay => {
                worker.run(&reserved());
                assert!(undo(world, &mut worker), "scene {} is out of date", self.name);
            }
            Script::Seeded(seed) => {
                let rng = &mut Rng::with_seed(seed);
                (0..rng.usize(..40)).for_each(|_| worker.run(&[Op::random(rng, Op::KEYS.len())]));
            }
        }
        worker.run(&[Use(Main)]);
        worker
    }
}
