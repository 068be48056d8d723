//! A hash map and set that threads, cores and interrupt handlers share without locks, and that
//! grow and shrink inside the caller's allocator.
//!
//! ```
//! use floe::{Domain, HashMap};
//!
//! static DOMAIN: Domain = Domain::new(&std::alloc::System); // any `GlobalAlloc + Sync`
//! static FLOWS: HashMap<u32, u64> = HashMap::new(&DOMAIN);
//!
//! let mut cx = DOMAIN.register()?; // one for each thread or core
//! FLOWS.insert(7, 1500, &cx)?;
//! assert_eq!(FLOWS.get(&7, &cx), Some(&1500));
//! cx.tick(); // references end here, and memory is reclaimed
//!
//! FLOWS.reserve_for_interrupts(16, &cx)?;
//! let mut irq = DOMAIN.register_interrupt()?; // move it into the handler
//! assert!(irq.run(|cx| FLOWS.insert(8, 60, cx).is_ok()));
//! # Ok::<(), floe::Error>(())
//! ```
//!
//! A [`Domain`] holds the allocator. Each thread has a [`Context`], which it must tick, and each
//! handler an [`InterruptContext`]. The methods of the maps are on [`Map`], and of the sets on
//! [`Set`].
//!
//! | map, set | holds | writes |
//! |---|---|---|
//! | [`HashMap`], [`HashSet`] | `Copy` types, in the bucket | lock-free |
//! | [`BoxedHashMap`], [`BoxedHashSet`] | any `Send + Sync` types | lock-free |
//! | [`WaitFreeHashMap`], [`WaitFreeHashSet`] | `Copy` types | wait-free |
//!
//! Reads are wait-free in all. With no features the crate links neither `std` nor `alloc`.
//!
//! | feature | adds |
//! |---|---|
//! | `std` | `Domain::global`, on the system allocator; `Default`, `FromIterator`, `Extend`, `Clone` and `PartialEq` |
//! | `talc` | `Arena` and `RegionArena`, fixed heaps |
//! | `critical-section` | `talc`, and `CriticalSectionLock`, for an arena that handlers allocate from |
//! | `keyed` | `KeyedHashBuilder`, a hasher for keys that come from outside |
//! | `defmt` | `Format` for public types, and traces of resizes and stalls from thread contexts |
//! | `serde` | `Serialize`, and `loader` to deserialize into a map or set |
//! | `variants` | the sets of the papers, to compare with |

#![no_std]

#[cfg(any(feature = "std", test, floe_steps))]
extern crate std;

// Each module imports only from those below it.
mod integrations;

mod budget;

mod set;

mod map;

mod raw;

mod buckets;
mod hasher;
mod storage;

mod table;

mod fset;

mod supply;

mod count;

mod reclaim;

mod memory;

mod sync;

mod tuning;

#[cfg(feature = "variants")]
pub mod variants;

pub use buckets::{Buckets, LockFree, WaitFree};
pub use budget::{Budget, Budgeted};
pub use equivalent::Equivalent;
pub use hasher::{DefaultHashBuilder, DefaultHasher};
#[cfg(feature = "keyed")]
pub use hasher::{KeyedHashBuilder, KeyedHasher, SecretError};
pub use map::iter as hash_map;
pub use map::{
    Action, BoxedHashMap, Computed, HashMap, InsertError, Map, Offered, WaitFreeHashMap,
};
#[cfg(feature = "critical-section")]
pub use memory::CriticalSectionLock;
pub use reclaim::{
    Context, ContextId, Domain, DomainStats, EnterError, Error, InterruptContext, OfflineContext,
    StaticInterruptContext,
};
pub use set::iter as hash_set;
pub use set::{BoxedHashSet, HashSet, Set, WaitFreeHashSet};
pub use storage::{Boxed, Inline, Outlives, Storage};
pub use supply::DeferError;
pub use table::{Cursor, MapStats, Policy, Sizing};
#[cfg(feature = "talc")]
pub use {
    lock_api,
    memory::{Arena, ArenaLock, RegionArena, SpinLock},
};

/// The hook of the step-by-step checks. Not part of the API.
#[cfg(floe_steps)]
#[doc(hidden)]
pub mod steps {
    pub use crate::sync::instrumented::{Step, set_hook};
}

#[cfg(any(floe_loom, floe_steps))]
#[doc(hidden)]
pub use sync::sights;

/// Compiles and runs the snippets of the README and the manual.
#[cfg(all(doctest, feature = "talc"))]
mod manual {
    macro_rules! pages {
        ($($name:ident $path:literal)*) => {$(
            #[doc = include_str!($path)]
            mod $name {}
        )*};
    }
    pages! {
        readme "../README.md"
        design "../docs/design.md"
        guarantees "../docs/guarantees.md"
        performance "../docs/performance.md"
        memory "../docs/memory.md"
        platforms "../docs/platforms.md"
        porting "../docs/porting.md"
        c_api "../docs/c-api.md"
    }
}
