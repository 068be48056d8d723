//! What an `Arena` spends beyond the bytes asked of it. A budget has to know without the feature.

use core::alloc::Layout;

const WORD: usize = size_of::<usize>();
/// talc deals in multiples of this.
const UNIT: usize = 4 * WORD;

/// The index of free lists at an arena's start, and what aligning its two ends can lose.
pub const ARENA_OVERHEAD: usize = if WORD == 8 { 512 } else { 384 } + 3 * UNIT;

/// The most that an allocation takes: a word follows it, and aligning it can leave a gap.
pub const fn arena_bytes(layout: Layout) -> usize {
    (layout.size() + WORD)
        .next_multiple_of(UNIT)
        .saturating_add(layout.align().saturating_sub(UNIT))
}
