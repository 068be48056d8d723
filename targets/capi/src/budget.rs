//! Sizing a buffer for a map with a guarantee.

use crate::buffer::STATE_BYTES;
use crate::context::Context;
use crate::domain::Domain;
use crate::extensible::Extensible;
use crate::map::Map;
use crate::objects::ObjectMap;
use crate::status::{FLOE_TOO_LARGE, FLOE_UNSUPPORTED, Result, Status, put, status_of};
use crate::table::{Keyed, Kind, Table, WithType};

/// A domain with one map, as floe_budget_bytes sees it.
#[repr(C)]
pub struct Budget {
    /// `sizeof(floe_budget)`.
    pub size: usize,
    /// The most contexts that exist at once, of threads and handlers together.
    pub contexts: usize,
    /// As in the map's options, and so 0 for a map of objects. The objects are not counted.
    pub key_len: usize,
    /// The number for floe_map_guarantee.
    pub entries: usize,
    /// The number for floe_map_reserve_for_interrupts.
    pub handler_writes: usize,
    /// 1 for a map from floe_map_new_wait_free, and otherwise 0.
    pub wait_free: usize,
}

// SAFETY: nothing but words.
unsafe impl Extensible for Budget {}

/// The most of a buffer that a handle takes: with its padding, a gap before it, and the arena's word
/// after it, rounded up to four words.
const fn handle_bytes<T>() -> usize {
    size_of::<T>() + 2 * align_of::<T>() + 5 * size_of::<usize>()
}

impl Budget {
    fn with_map<M: floe::Budgeted>(&self) -> usize {
        let floe = floe::Budget::new().contexts(self.contexts);
        floe.map::<M>(self.entries, self.handler_writes).bytes()
    }

    fn bytes(&self) -> Result<usize> {
        let floe = match (self.key_len, self.wait_free) {
            (0, 0) if cfg!(feature = "objects") => self.with_map::<ObjectMap>(),
            (0, 0) | (_, 2..) => return Err(FLOE_UNSUPPORTED),
            (key_len, 0) => Kind::LockFree { key_len }.choose(self)?,
            (key_len, 1) => Kind::WaitFree { key_len }.choose(self)?,
        };
        let fixed = STATE_BYTES + handle_bytes::<Domain>() + handle_bytes::<Map>();
        let contexts = self.contexts.max(1).saturating_mul(handle_bytes::<Context>());
        let bytes = floe.saturating_add(fixed).saturating_add(contexts);
        if bytes <= isize::MAX as usize { Ok(bytes) } else { Err(FLOE_TOO_LARGE) }
    }
}

impl WithType for &Budget {
    type Output = usize;

    fn with<const WORDS: usize, B: floe::Buckets>(self, _: fn(Keyed<WORDS, B>) -> Table) -> usize {
        self.with_map::<Keyed<WORDS, B>>()
    }
}

/// Gives a size of buffer for floe_allocator_init that holds such a domain and all of its handles.
///
/// The map must get its guarantee before its interrupt reserve or its first entry. For several maps,
/// add up their budgets. Deferred callbacks come on top. The figure may change between releases.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_budget_bytes(budget: *const Budget, bytes: *mut usize) -> Status {
    // SAFETY: the contract.
    status_of(|| unsafe { put(bytes, Budget::read(budget)?.bytes()?) })
}
