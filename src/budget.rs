//! Sizing a fixed heap at compile time.

use crate::buckets::Buckets;
use crate::map::Map;
use crate::memory::{ARENA_OVERHEAD, arena_bytes};
use crate::reclaim::RECORD;
use crate::set::Set;
use crate::storage::Storage;
use crate::table::{Build, Plan};

/// The bytes that a domain needs for its contexts, and for maps with a
/// [`guarantee`](Map::guarantee). An `Arena` of that size is enough, if each map is given its
/// guarantee before its interrupt reserve or its first entry.
///
/// ```
/// use floe::{Arena, Budget, Domain, HashMap};
///
/// const BUDGET: Budget = Budget::new()
///     .contexts(2) // threads and handlers together
///     .map::<HashMap<u32, u32>>(500, 16); // entries, and handlers' writes between two ticks
/// static HEAP: Arena<{ BUDGET.bytes() }> = Arena::new();
/// static DOMAIN: Domain = Domain::new(&HEAP);
/// static FLOWS: HashMap<u32, u32> = HashMap::new(&DOMAIN);
///
/// let cx = DOMAIN.register()?;
/// FLOWS.guarantee(500, &cx)?;
/// FLOWS.reserve_for_interrupts(16, &cx)?;
/// # Ok::<(), floe::Error>(())
/// ```
///
/// The figure depends on the target and may change between releases. Other uses of the heap,
/// `defer` among them, come on top.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[must_use]
pub struct Budget {
    contexts: usize,
    maps: usize,
}

impl Budget {
    /// A budget for one context and no map.
    pub const fn new() -> Self {
        Self { contexts: 1, maps: 0 }
    }

    /// Sets the most contexts that exist at once, those of threads and of handlers together.
    pub const fn contexts(mut self, contexts: usize) -> Self {
        self.contexts = contexts;
        self
    }

    /// Adds a map or a set of type `M`, with a guarantee of `entries`, and a reserve for `writes`
    /// writes by handlers. With no entries, it is as with one.
    pub const fn map<M: Budgeted>(mut self, entries: usize, writes: usize) -> Self {
        self.maps = match Plan::new(M::BUILD, if entries == 0 { 1 } else { entries }) {
            Some(plan) => self.maps.saturating_add(plan.bytes(writes)),
            None => usize::MAX,
        };
        self
    }

    /// The size of the heap. It is `usize::MAX` if no heap can be that large.
    #[must_use]
    pub const fn bytes(self) -> usize {
        let contexts = self.contexts.saturating_mul(arena_bytes(RECORD));
        self.maps.saturating_add(contexts).saturating_add(ARENA_OVERHEAD)
    }
}

impl Default for Budget {
    fn default() -> Self {
        Self::new()
    }
}

/// A [`Map`] or a [`Set`], as a [`Budget`] sees it. It is sealed.
pub trait Budgeted: Built {}

/// Seals [`Budgeted`], since it cannot be named outside the crate.
pub trait Built {
    #[doc(hidden)]
    const BUILD: Build;
}

impl<K, V, S, St: Storage<K, V>, B: Buckets> Budgeted for Map<'_, K, V, S, St, B> {}

impl<K, V, S, St: Storage<K, V>, B: Buckets> Built for Map<'_, K, V, S, St, B> {
    const BUILD: Build = crate::raw::build::<K, V, St, B>();
}

impl<K, S, St: Storage<K, ()>, B: Buckets> Budgeted for Set<'_, K, S, St, B> {}

impl<K, S, St: Storage<K, ()>, B: Buckets> Built for Set<'_, K, S, St, B> {
    const BUILD: Build = crate::raw::build::<K, (), St, B>();
}
