//! What a guarantee takes: its buckets and blocks, and their bytes in an `Arena`.
//!
//! A guaranteed table keeps its chains compact. So with `s` slots to a node, `n` items in `b`
//! buckets take at most `b + (n - b) / s` nodes, and a copy of one bucket at most `n / s` more.

use core::alloc::Layout;

use super::generation::Generation;
use super::lifetime::shapes;
use crate::fset::FSet;
use crate::memory::{ARENA_OVERHEAD, Claim, arena_bytes};
use crate::reclaim::{RECORD, Shape};
use crate::supply::{Class, Portion};
use crate::tuning::{SPARE_BLOCKS, SPARE_ENTRIES};

/// What a plan needs to know of a map's types.
#[derive(Clone, Copy)]
pub struct Build {
    pub(super) shapes: [Option<Shape>; 3],
    /// Items to a node, and to a bucket.
    slots: usize,
    load: usize,
    /// Whether each bucket keeps a record.
    has_objects: bool,
    /// Blocks of each class that one write in a handler may take.
    per_write: [usize; 3],
    /// The bytes that an entry should cost at most, if that is worth longer chains.
    bytes_per_entry: Option<usize>,
}

impl Build {
    /// For a table of `F`, whose entries have blocks of the layout `entry`, if any.
    pub const fn of<F: FSet>(entry: Option<Layout>, entries_per_write: usize) -> Self {
        let is_plain = entry.is_none() && F::PATIENCE.is_none();
        Self {
            shapes: shapes::<F>(entry),
            slots: F::SLOTS,
            load: F::LOAD,
            has_objects: F::HAS_OBJECTS,
            per_write: [F::NODES_PER_WRITE, F::RECORDS_PER_WRITE, entries_per_write],
            bytes_per_entry: if is_plain { Some(4 * size_of::<F::Item>()) } else { None },
        }
    }

    /// The blocks of each class that `writes` writes by handlers may take, in buckets of this `load`.
    pub(super) const fn for_handlers(&self, writes: usize, load: usize) -> [usize; 3] {
        /// Writes' worth of blocks for finishing a migration or an operation that was interrupted.
        const INTERRUPTED: usize = 2;

        let padded = if writes == 0 { 0 } else { writes.saturating_add(INTERRUPTED) };
        let [mut nodes, records, entries] = self.per_write;
        let chain = (load + load / 2).div_ceil(self.slots);
        if chain > nodes {
            nodes = chain;
        }
        [
            padded.saturating_mul(nodes),
            padded.saturating_mul(records),
            writes.saturating_mul(entries),
        ]
    }
}

/// A guarantee of some entries, one at least, in a table of one size.
#[derive(Clone, Copy)]
pub struct Plan {
    build: Build,
    entries: usize,
    pub(super) log2: u32,
}

impl Plan {
    /// With as many buckets as suit. `None` if no guarantee can be that large.
    pub const fn new(build: Build, entries: usize) -> Option<Self> {
        /// What is left of 3 KiB for one map's bookkeeping, in an arena with two contexts.
        const ALLOWANCE: usize = 3072 - ARENA_OVERHEAD - 2 * arena_bytes(RECORD);
        /// Entries to a bucket that no saving is worth.
        const LONGEST: usize = 160;

        if entries / build.slots > Claim::MAX {
            return None;
        }
        let roomy = Self { build, entries, log2: ((entries * 3 / (2 * build.load)) | 2).ilog2() };
        let Some(each) = build.bytes_per_entry else { return Some(roomy) };
        let most = each.saturating_mul(entries).saturating_add(ALLOWANCE);
        let mut plan = roomy;
        while plan.bytes(0) > most && plan.log2 > 1 {
            plan.log2 -= 1;
            if plan.load() > LONGEST {
                // The entries are too small for any size to do.
                return Some(Self {
                    log2: if roomy.log2 > 2 { roomy.log2 - 2 } else { 1 },
                    ..roomy
                });
            }
        }
        Some(plan)
    }

    /// The same guarantee in a table of another size.
    pub(super) const fn at(self, log2: u32) -> Self {
        Self { log2, ..self }
    }

    const fn load(&self) -> usize {
        self.entries >> self.log2
    }

    pub(super) const fn portion(&self, class: Class) -> Option<Portion> {
        let Some(shape) = self.build.shapes[class as usize] else { return None };
        let (entries, slots) = (self.entries, self.build.slots);
        let buckets = if self.load() == 0 { entries } else { 1 << self.log2 };
        let (live, spares) = match class {
            Class::Node => (buckets + (entries - buckets) / slots, entries.div_ceil(slots)),
            // An announced write needs two records, and the spares alone would see it through. The
            // rest let several contexts announce between ticks. Some variants keep one in each bucket.
            Class::Record if self.build.has_objects => {
                (SPARE_BLOCKS + (1 << self.log2), SPARE_BLOCKS)
            }
            Class::Record => (SPARE_BLOCKS, SPARE_BLOCKS),
            // Each replacement keeps a second block until a tick.
            Class::Entry => (entries + entries / 16, SPARE_ENTRIES),
        };
        Some(Portion { shape, blocks: live + spares, spares })
    }

    /// The bytes that it takes of an `Arena`, with a reserve for `writes` writes by handlers.
    pub const fn bytes(&self, writes: usize) -> usize {
        const CLASSES: [Class; 3] = [Class::Node, Class::Record, Class::Entry];

        let for_handlers = self.build.for_handlers(writes, self.load());
        let mut bytes = match Generation::layout(self.log2) {
            Some(array) => arena_bytes(array),
            None => usize::MAX,
        };
        let mut class = 0;
        while class < CLASSES.len() {
            if let Some(portion) = self.portion(CLASSES[class]) {
                let (allocations, mut kind) = (portion.allocations(for_handlers[class]), 0);
                while kind < allocations.len() {
                    bytes = bytes.saturating_add(match allocations[kind] {
                        (Some(layout), count) => arena_bytes(layout).saturating_mul(count),
                        (None, _) => usize::MAX,
                    });
                    kind += 1;
                }
            }
            class += 1;
        }
        bytes
    }
}
