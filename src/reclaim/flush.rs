//! Freeing all that waits: on request, and when the last context goes.

use super::epoch::LISTS;
use super::{Context, ContextId, Error};
use crate::sync::Stripes;

/// Times that a dropped context comes back for garbage that appeared as it was leaving. There is a
/// limit because a callback may defer itself again.
const FAREWELLS: usize = 8;

impl Context<'_> {
    /// Ticks until all that was retired or deferred before this call is freed or run. Use it in
    /// tests, at shutdown, and before unloading code that a destructor or callback is part of.
    ///
    /// It never waits, but unlike [`tick`](Self::tick) it works in proportion to the garbage.
    ///
    /// # Errors
    /// [`Error::NotTicked`], if another online context holds some of it back. Have that one tick or
    /// go offline, and call this again. What could be freed has been.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// let map = floe::BoxedHashMap::new(&domain);
    /// let (mut cx, other) = (domain.register()?, domain.register()?);
    /// map.try_extend((0..1000).map(|key| (key, key.to_string())), &cx)?;
    /// map.clear(&cx)?;
    /// assert_eq!(cx.flush(), Err(floe::Error::NotTicked { context: other.id() }));
    /// drop(other);
    /// cx.flush()?;
    /// assert_eq!(domain.stats().retired_bytes, 0);
    /// # Ok::<(), floe::Error>(())
    /// ```
    pub fn flush(&mut self) -> Result<(), Error> {
        // SAFETY: `&mut self` shows that no reference is left, and users see only online contexts.
        let result = unsafe { self.reclaim_all() };
        self.tend_reserves();
        result.map_err(|context| Error::NotTicked { context })
    }

    /// Goes once round the epochs, and empties the lists that expire at each.
    ///
    /// # Safety
    /// As for [`reclaim`](Self::reclaim).
    unsafe fn reclaim_all(&self) -> Result<(), ContextId> {
        let registry = &self.domain.registry;
        for later in (0..LISTS).rev() {
            // SAFETY: the caller's promise. The epoch waits for this context, so it misses none.
            let epoch = unsafe { self.show_current_epoch() };
            self.collect(Stripes::ALL, &mut { usize::MAX })?;
            if later == 0 || !self.domain.has_garbage() {
                break;
            }
            registry.laggard(epoch, None).map_or(Ok(()), Err)?;
            // SAFETY: the record shows `epoch`, and no one lagged.
            unsafe { registry.advance(epoch) };
        }
        Ok(())
    }

    /// Reclaims, or contexts that come and go without a tick would never free anything, and goes
    /// offline for good. If no online context is left to free what waits, it frees all of that.
    ///
    /// # Safety
    /// This is a thread's context, it is online, and nothing that it read from a map is used again.
    pub(super) unsafe fn leave(&self) {
        // SAFETY: the caller's promise.
        unsafe { self.reclaim() };
        for _ in 0..FAREWELLS {
            // Offline first, or two that leave together could each count on the other.
            self.record.go_offline();
            if self.domain.registry.anyone_online().is_some() || !self.domain.has_garbage() {
                break;
            }
            self.go_online();
            // SAFETY: as above.
            let _ = unsafe { self.reclaim_all() };
        }
    }
}
