//! Telling a caller why there was no memory, and whose tick would find some.

use crate::memory::Purpose;
use crate::reclaim::{Context, ContextId, DomainCore, Epoch, Error};
use crate::sync::Relaxed;

impl DomainCore<'_> {
    /// Why the allocator has just refused `asker`, given whether garbage waits that would be of use.
    #[cold]
    pub(crate) fn shortage(&self, asker: Option<ContextId>, garbage_waits: bool) -> Error {
        self.count_refusal();
        let registry = &self.registry;
        let has_surplus = || {
            let mut reserves = self.pools.iter().map(|pool| &pool.value.reserve);
            reserves.any(|it| {
                it.shortfall(Purpose::Removals) < 0 || it.shortfall(Purpose::Handlers) < 0
            })
        };
        let context = if garbage_waits || has_surplus() {
            // If no one lags, any online context's tick would help.
            let laggard = registry.laggard(registry.epoch(), asker).filter(|_| garbage_waits);
            laggard.or(asker).or_else(|| registry.anyone_online())
        } else {
            // A tick that follows a refusal empties its context's cache, and its hands.
            let mut online = registry.records().filter(|record| record.standing().is_online());
            online.find(|record| record.cached_bytes.load(Relaxed) != 0).map(|record| record.id)
        };
        #[cfg(feature = "defmt")]
        if let Some(context) = context {
            defmt::trace!("floe: out of memory, waiting for {} to tick", context);
        }
        context.map_or(Error::Full, |context| Error::NotTicked { context })
    }
}

impl Context<'_> {
    /// Why this context has just failed to get a block.
    #[cold]
    pub(crate) fn shortage(&self) -> Error {
        self.shortage_given(self.awaits_cooling() || self.domain.has_garbage())
    }

    /// The same for a removal. Spares that are neither there nor retired are in another context's
    /// hands, or stand in for a home that it was filling: either way, its write must end first.
    #[cold]
    pub(crate) fn shortage_of_removal(&self) -> Error {
        let error = self.shortage();
        let other = || self.domain.registry.laggard(Epoch::NONE, Some(self.id()));
        let context = (error == Error::Full).then(other).flatten();
        context.map_or(error, |context| Error::NotTicked { context })
    }

    /// The same, given whether a tick would free anything of use.
    #[inline]
    pub(super) fn shortage_given(&self, garbage_waits: bool) -> Error {
        if self.is_interrupt() {
            return Error::ReserveEmpty;
        }
        // What the failed write gave back must not have others wait for this context in turn.
        self.flush_cache();
        match (self.domain.shortage(Some(self.id()), garbage_waits), self.is_promised.take()) {
            (Error::Full, true) => Error::NotTicked { context: self.id() },
            (error, _) => error,
        }
    }
}
