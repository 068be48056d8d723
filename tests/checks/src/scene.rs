//! States to start from, each one write away from a rare path.
//!
//! They are for `--cfg floe_small`: a node has 2 slots, a table of 2 buckets doubles at 5 entries,
//! and one of 4 halves at 1. Key 0 is in each that has a key, and shares its bucket with 16 and 32.
//! Key 2 parts from them at 4 buckets.

use std::borrow::Cow;

use fastrand::Rng;

use crate::Op::{Maintain, Reserve, ShrinkToFit, Tick};
use crate::{Op, Worker, World, insert, remove};

#[derive(Clone, Debug)]
pub struct Scene {
    pub name: &'static str,
    script: Cow<'static, [Op]>,
    /// The buckets that it must end with, so that new constants cannot make it dull unnoticed.
    buckets: Option<usize>,
}

macro_rules! scenes {
    ($($(#[$doc:meta])* $name:ident, $buckets:literal: $($op:expr),*;)*) => {
        $($(#[$doc])* pub const $name: Scene = Scene {
            name: stringify!($name),
            script: Cow::Borrowed(&[$($op),*]),
            buckets: Some($buckets),
        };)*

        pub const ALL: &[Scene] = &[$($name),*];
    };
}

scenes! {
    /// No bucket array yet.
    UNUSED, 0: ;
    /// A node with a slot to spare.
    ROOMY, 2: insert(0), Maintain, Maintain;
    /// The next put compacts the node or chains another.
    FULL_NODE, 2: insert(0), insert(16), Maintain;
    /// Two nodes in one bucket, and the next insert starts to double the table.
    CHAIN, 2: insert(0), insert(16), insert(2), insert(32), Maintain;
    /// The next write's upkeep splits the bucket of key 0.
    SPLITTING, 4: insert(0), insert(2), insert(16), insert(1), insert(3), Maintain;
    /// The next write's upkeep ends the migration, and retires the old array.
    SPLIT, 4: insert(0), insert(2), insert(16), insert(1), insert(3), Maintain, Maintain;
    /// The next remove starts to halve the table.
    SPARSE, 4: Reserve(8), insert(0), insert(2), insert(1), insert(3), insert(5), ShrinkToFit,
        remove(1), remove(3), remove(5);
    /// The next write's upkeep merges the buckets of keys 0 and 2.
    MERGING, 2: Reserve(8), insert(0), insert(2), insert(1), insert(3), insert(5), ShrinkToFit,
        remove(1), remove(3), remove(5), remove(2), insert(2);
    /// More is retired than one tick frees, so writes free blocks too.
    BACKLOG, 2: insert(0), insert(0), insert(0), insert(0), insert(0), insert(0), insert(0),
        insert(0), insert(0), insert(0), insert(0), insert(0), insert(0), insert(0), Tick;
}

impl Scene {
    pub fn random(rng: &mut Rng) -> Self {
        let script = (0..rng.usize(..40)).map(|_| Op::random(rng, Op::KEYS.len())).collect();
        Self { name: "random", script, buckets: None }
    }

    /// Sets the scene, and returns the thread that did.
    pub fn play<'w>(&self, world: &'w World<'w>) -> Worker<'w> {
        self.play_after(&[], world)
    }

    /// The same, after `prelude`. Reserving goes there, since it may finish a migration.
    pub fn play_after<'w>(&self, prelude: &[Op], world: &'w World<'w>) -> Worker<'w> {
        let mut worker = Worker::thread(world);
        worker.run(prelude);
        worker.run(&self.script);
        if let Some(buckets) = self.buckets.filter(|_| cfg!(floe_small)) {
            assert_eq!(
                world.map.buckets(worker.cx()),
                buckets,
                "scene {} is out of date",
                self.name
            );
        }
        worker
    }
}
