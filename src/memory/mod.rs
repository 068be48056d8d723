//! Where blocks come from: the caller's allocator, a context's cache, and lock-free reserves.

#[cfg(feature = "talc")]
mod arena;
mod array;
mod block;
mod cache;
mod claim;
mod heap;
mod list;
mod overhead;
mod reserve;
mod slab;

#[cfg(feature = "critical-section")]
pub use arena::CriticalSectionLock;
#[cfg(feature = "talc")]
pub use arena::{Arena, ArenaLock, RegionArena, SpinLock};
pub use array::{ArrayHeader, SEGMENT_ALIGN, SMALLEST_ARRAY, Segments, Standby};
pub use block::{Block, Link, Stack};
pub use cache::Cache;
pub use claim::Claim;
pub use heap::{Exhausted, Heap, UNLIMITED};
pub use list::{List, Member};
pub use overhead::{ARENA_OVERHEAD, arena_bytes};
pub use reserve::{Need, Offer, Purpose, Reserve};
pub use slab::Slab;
