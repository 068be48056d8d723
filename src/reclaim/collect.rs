//! The work of a tick: moving the epoch on, freeing what has expired, and refilling reserves.

use super::Context;
use super::epoch::GRACE;
use super::limbo::Limbo;
use super::pool::Pool;
use crate::sync::{Finally, Relaxed, Stripe};
use crate::tuning::{STRIPES, TICK_BUDGET, WRITE_BUDGET};

impl Context<'_> {
    /// Shows the current epoch, and moves it on for as long as blocks wait and no one lags.
    ///
    /// With nothing waiting it writes no shared line, so readers' ticks do not slow each other.
    ///
    /// # Safety
    /// The context is online, and nothing that it read from a map is used again.
    pub(super) unsafe fn reclaim(&self) {
        let registry = &self.domain.registry;
        let mut budget = TICK_BUDGET;
        for _ in 0..=GRACE {
            let epoch = registry.epoch();
            if self.epoch.replace(epoch) != epoch {
                self.record.show(epoch);
            }
            if !self.domain.has_garbage(self.stripe) {
                break;
            }
            // Its own stripe first: those blocks are warm here, and refill this context's cache.
            self.collect(Some(self.stripe), &mut budget);
            if registry.laggard(epoch, None).is_some() {
                break;
            }
            // Everyone has had a turn at this epoch, so what is left has no one to see to it.
            self.collect(None, &mut budget);
            if budget == 0 {
                break;
            }
            // SAFETY: the record shows `epoch`, and no one lagged.
            unsafe { registry.advance(epoch) };
        }
        self.behind.set(budget == 0);
        self.retired.set(0);
    }

    /// Whether writes should call [`catch_up`](Self::catch_up).
    #[inline]
    pub(crate) fn is_behind(&self) -> bool {
        self.behind.get()
    }

    /// While ticks are behind, frees more blocks than this context has retired since it last did,
    /// so that rare ticks cannot let garbage pile up. What one call may not free is owed to the next.
    #[inline(never)]
    pub(crate) fn catch_up(&self) {
        // Cleared first, so that a destructor that writes does not recurse into here.
        if self.behind.replace(false) {
            let paid = self.retired.get().min(TICK_BUDGET);
            self.retired.set(self.retired.get() - paid);
            let mut budget = WRITE_BUDGET + paid;
            self.collect(None, &mut budget);
            self.behind.set(budget == 0);
        }
    }

    /// Finalizes and recycles expired blocks, of one stripe or of all that are in use.
    #[inline(never)]
    fn collect(&self, only: Option<Stripe>, budget: &mut usize) {
        let stripes = if only.is_some() { 1 } else { self.domain.registry.len().clamp(1, STRIPES) };
        for pool in self.domain.pools() {
            for number in 0..stripes {
                self.collect_list(pool, &pool.limbo[only.unwrap_or(Stripe::of(number))], budget);
            }
        }
    }

    /// `limbo` is one of `pool`'s.
    #[inline]
    fn collect_list(&self, pool: &Pool, limbo: &Limbo, budget: &mut usize) {
        // SAFETY: the record shows this epoch, and no tick can run inside this call.
        let Some(mut expired) = (unsafe { limbo.expired(self.epoch.get()) }) else { return };
        while *budget > 0 {
            // SAFETY: each block in a pool's limbo is an unfinalized block of that pool, and
            // popping it makes it ours. It is recycled even if its finalizer panics.
            unsafe {
                let Some(block) = expired.pop(|block| pool.layout_of(block).size()) else { break };
                *budget -= 1;
                let _recycle = Finally(|| self.recycle(pool, block));
                self.finalizing.set(true);
                pool.finalize(block);
                self.finalizing.set(false);
            }
        }
    }

    /// Brings the reserves to their targets, and gives up the cache if the heap has run out.
    pub(super) fn tend_reserves(&self) {
        let mut budget = TICK_BUDGET;
        for pool in self.domain.pools() {
            for reserve in pool.reserves() {
                // With a backlog that will refill it, new blocks would only let handlers outrun ticks.
                let backlog = || {
                    pool.retired_bytes() >= reserve.target().saturating_mul(pool.layout().size())
                };
                if reserve.is_short() && !(self.is_behind() && backlog()) {
                    // A refusal is left for a later tick.
                    let _ = self.refill(pool, reserve, &mut budget);
                } else if reserve.level() > reserve.target() {
                    // SAFETY: the pool is the domain's.
                    unsafe { pool.trim(&self.domain.heap, &mut budget) };
                }
            }
        }
        let refusals = self.domain.refusals.load(Relaxed);
        if self.refusals_seen.replace(refusals) != refusals {
            self.flush_cache();
        }
        let cached = self.cache.bytes();
        if self.record.cached_bytes.load(Relaxed) != cached {
            self.record.cached_bytes.store(cached, Relaxed);
        }
    }
}
