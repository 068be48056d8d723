//! Every size and limit, in one place.
//!
//! Each has three values: for 64-bit machines, for smaller ones where RAM and the longest path
//! matter most, and for the checks (`--cfg floe_small`), which want rare paths to be common.

const fn by_machine(wide: usize, narrow: usize, checks: usize) -> usize {
    if cfg!(floe_small) {
        checks
    } else if usize::BITS >= 64 {
        wide
    } else {
        narrow
    }
}

const _: () = assert!(usize::BITS >= 32, "floe needs a target with words of 32 bits or more");

/// Whether common cases get code of their own, which costs flash.
pub const SHORTCUTS: bool = by_machine(1, 0, 1) != 0;

/// Whether buckets can have homes, whose lanes take a word of 64 bits.
pub const HOMES: bool = usize::BITS >= 64;

/// A field that takes no room on targets without homes.
#[derive(Clone, Copy)]
pub struct IfHomes<T>([T; HOMES as usize]);

impl<T> IfHomes<T> {
    #[inline]
    pub const fn new(value: T) -> Self {
        #[cfg(target_pointer_width = "64")]
        return Self([value]);
        #[cfg(not(target_pointer_width = "64"))]
        Self((core::mem::forget(value), []).1)
    }

    #[inline]
    pub fn get(&self) -> Option<&T> {
        self.0.first()
    }
}

/// The most items in one node, and those in a home.
pub const SLOTS: usize = by_machine(7, 7, 2);

/// Items of type `T` in one node. Large ones get fewer, since empty slots and spares cost as much.
pub const fn slots<T>() -> usize {
    match (SLOTS * HOME_ITEM_BYTES).checked_div(size_of::<T>()) {
        Some(0..=2) => 2,
        Some(slots) if slots < SLOTS => slots,
        _ => SLOTS,
    }
}

/// Mean items per bucket above which a table doubles, if a node has `slots`. It halves below a
/// quarter of this.
pub const fn load(slots: usize) -> usize {
    if slots > 2 { slots - 1 } else { 2 }
}

/// Times its usual load that a table bears while the heap has no room for more buckets.
pub const OVERLOAD: usize = 4;
/// The fewest buckets for which a doubling in a heap of unknown size takes a cushion.
pub const LEAST_CUSHIONED: usize = by_machine(16, 16, 4);
/// The nodes that the smallest cushion has room for: those of the first merges, and the spares for them.
/// With fewer `slots`, chains are longer.
pub const fn cushion_nodes(slots: usize) -> usize {
    by_machine(16, if slots < SLOTS { 16 } else { 8 }, 4)
}
/// The most bytes that a cushion has for one further write: two words for each unit that it passes.
pub const MOST_FOR_WRITE: usize = 2 * size_of::<usize>() * AUDITS_PER_STEP;
/// The most bytes of nodes, and of entries, that a bulk load takes before its first item, since its
/// keys may repeat.
pub const MOST_AHEAD: usize = 32 << 20;
/// The most items in a bucket of ordinary length.
pub const ORDINARY_BUCKET: usize = 14;

/// Bits in the lane of each slot.
pub const TAG_BITS: usize = if HOMES { 8 } else { by_machine(4, 4, 2) };
/// Those of them that come from the hash.
pub const TAG_MASK: usize = by_machine(0x7F, 0xF, 0x3);
/// Mean items per bucket above which a table with homes doubles. At 5, one bucket in 7 is away.
pub const HOME_LOAD: usize = by_machine(5, 5, 2);
/// The largest item that gets a home. Empty slots for larger ones would cost too much.
pub const HOME_ITEM_BYTES: usize = 48;
/// The fewest buckets that get homes.
pub const LEAST_HOMES: usize = by_machine(16, 16, 4);
/// The most buckets that a table grows to because its slots are cooling.
pub const HOT_BUCKETS: usize = by_machine(1024, 1024, 8);
/// Buckets with homes in one allocation. Freeing a whole array at once could stall a tick.
pub const SEGMENT_BUCKETS: usize = by_machine(256, 256, 2);
/// The fewest segments of a table, so that it can give up its homes a part at a time.
pub const LEAST_SEGMENTS: usize = by_machine(4, 4, 2);
/// Segments of the largest size that one write or `maintain` call allocates for the next generation.
pub const SEGMENTS_PER_STEP: usize = 2;
/// Nodes that the interrupt reserve allows for one write that copies the front of a list.
pub const LIST_NODES_PER_WRITE: usize = 8;
/// Splits or merges that one write or `maintain` call does ahead of need.
pub const MIGRATIONS_PER_STEP: usize = by_machine(4, 1, 1);
/// Splits or merges that one step checks for having been left undone by a stalled context.
pub const AUDITS_PER_STEP: usize = by_machine(64, 16, 2);
/// Removals from one bucket that `retain` makes in one step.
pub const SIFTED: usize = by_machine(32, 16, 3);
/// Most inserts, or removes, on one stripe between two readings of the whole count.
pub const COUNT_INTERVAL: usize = by_machine(64, 16, 1);
/// Copies of each contended list, and of the count of bytes. A context uses the one that its number selects.
pub const STRIPES: usize = by_machine(8, 1, 2);
/// Contexts that can each count in a line of their own, on 64-bit targets. The rest share one.
pub const INDICES: usize = 256;
/// Where the entry counts start. The checks start next to the wrap.
pub const COUNT_ORIGIN: usize = by_machine(0, 0, usize::MAX - 1);
/// The first epoch, counted back from the wrap. The checks start next to it.
pub const EPOCHS_BEFORE_WRAP: usize = by_machine(0, 0, 3);
/// Keys that a batched lookup has in flight.
pub const BATCH: usize = by_machine(32, 4, 2);

/// Most blocks that one tick frees, and most that it moves into or out of the reserves.
pub const TICK_BUDGET: usize = by_machine(256, 32, 4);
/// Blocks that a write frees while ticks are behind, beyond as many as it retired.
pub const WRITE_BUDGET: usize = by_machine(8, 2, 1);
/// Records of dropped contexts that a tick passes before it takes them out of its way.
pub const VACANT_RECORDS: usize = by_machine(3, 3, 1);
/// Block layouts that one context caches at a time.
pub const CACHE_BINS: usize = by_machine(8, 4, 4);
/// Most blocks of one layout in a context's cache. Sanitizers build with `--cfg floe_no_cache`.
pub const CACHE_BLOCKS: usize = if cfg!(floe_no_cache) { 0 } else { by_machine(64, 4, 2) };
/// Most bytes of one layout in a context's cache.
pub const CACHE_BYTES: usize = by_machine(16 * 1024, 1024, 1024);
/// Blocks of each layout that a domain keeps for removals on a full heap, while chains are short.
pub const SPARE_BLOCKS: usize = by_machine(4, 4, 3);
/// The same, for the entries of boxed maps: replacing one takes a second block for a while.
pub const SPARE_ENTRIES: usize = 2;
/// Ticks for which a context keeps no cache, once the heap has been short. Garbage can take 5.
pub const FRUGAL_TICKS: u8 = 8;
/// Blocks that one shelf of a reserve holds. With its two other words and talc's, that is 12.
pub const SHELF_SLOTS: usize = by_machine(9, 9, 3);
