//! The work of a tick: moving the epoch on, freeing what has expired, and refilling reserves.

use super::epoch::{Epoch, GRACE};
use super::limbo::Expired;
use super::pool::Pool;
use super::{Context, ContextId};
use crate::memory::{ArrayHeader, Purpose};
use crate::sync::{Finally, Relaxed, Stripes};
use crate::tuning::{FRUGAL_TICKS, HOMES, TICK_BUDGET, WRITE_BUDGET};

impl Context<'_> {
    /// Shows the current epoch, and moves it on for as long as blocks wait or slots cool, and no one
    /// lags.
    ///
    /// With nothing waiting it writes no shared line, so readers' ticks do not slow each other.
    ///
    /// # Safety
    /// The context is online, and nothing that it read from a map is used again.
    pub(super) unsafe fn reclaim(&self) {
        let registry = &self.domain.registry;
        // Handlers cannot free what they retire, as other writers do once ticks are behind.
        let owed = &self.domain.handlers_garbage;
        let extra = if owed.load(Relaxed) == 0 { 0 } else { owed.swap(0, Relaxed) };
        let (mut budget, mut stripes) = (TICK_BUDGET + extra, self.domain.garbage());
        self.adopt_cooling();
        for _ in 0..=GRACE {
            // SAFETY: the caller's promise.
            let epoch = unsafe { self.show_current_epoch() };
            // Its own stripe first: those blocks are warm here, and refill this context's cache.
            let (own, others, before) =
                (stripes.and(self.stripe), stripes.without(self.stripe), budget);
            let _ = self.collect(own, &mut budget);
            let is_idle = |stripes: Stripes| stripes.is_empty() && !self.awaits_cooling();
            if is_idle(stripes) || registry.laggard(epoch, None).is_some() {
                break;
            }
            // Everyone has had a turn at this epoch, so what is left has no one to see to it.
            let _ = self.collect(others, &mut budget);
            if budget != before {
                stripes = self.domain.garbage();
            }
            if budget == 0 || is_idle(stripes) {
                break;
            }
            // SAFETY: the record shows `epoch`, and no one lagged.
            unsafe { registry.advance(epoch) };
        }
        if extra > 0 && !stripes.is_empty() {
            owed.fetch_add(extra.min(budget.saturating_sub(TICK_BUDGET)), Relaxed);
        }
        self.behind.set(budget == 0);
        self.retired.set(0);
    }

    /// # Safety
    /// As for [`reclaim`](Self::reclaim).
    #[inline]
    pub(super) unsafe fn show_current_epoch(&self) -> Epoch {
        let epoch = self.domain.registry.epoch();
        if self.epoch.replace(epoch) != epoch {
            self.record.show(epoch);
            self.count_cooling();
        }
        epoch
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
            let _ = self.collect(Stripes::ALL, &mut budget);
            self.behind.set(budget == 0);
        }
    }

    /// Finalizes and recycles the expired blocks of `stripes`. Fails, once it has done the rest,
    /// with a context that is at work on some of them.
    #[inline]
    pub(super) fn collect(&self, stripes: Stripes, budget: &mut usize) -> Result<(), ContextId> {
        if stripes.is_empty() { Ok(()) } else { self.collect_stripes(stripes, budget) }
    }

    #[inline(never)]
    fn collect_stripes(&self, stripes: Stripes, budget: &mut usize) -> Result<(), ContextId> {
        let mut result = Ok(());
        for pool in self.domain.pools() {
            for stripe in stripes {
                // SAFETY: the record shows this epoch, and no tick can run inside this call.
                match unsafe { pool.limbo[stripe].expired(self.epoch.get(), self.id()) } {
                    Ok(Some(expired)) => self.collect_list(pool, expired, budget),
                    Ok(None) => {}
                    Err(taker) => result = Err(taker),
                }
            }
        }
        result
    }

    /// `expired` is from a limbo of `pool`.
    #[inline]
    fn collect_list(&self, pool: &Pool, mut expired: Expired<'_>, budget: &mut usize) {
        while *budget > 0 {
            // SAFETY: each block in a pool's limbo is an unfinalized block of that pool, and
            // popping it makes it ours. It is recycled even if its finalizer panics.
            unsafe {
                // Only segments can be many.
                if HOMES
                    && pool.is_of_arrays()
                    && let Some(array) = expired.peek()
                    && !(ArrayHeader::of(array).free_parts(&self.domain.heap, budget)
                        && *budget > 0)
                {
                    break;
                }
                let Some(block) = expired.pop(|block| pool.size_of(block)) else { break };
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
        for pool in self.domain.pools.iter().map(|member| &member.value) {
            if !pool.reserve.is_level() {
                // SAFETY: the pool is the domain's.
                unsafe { pool.trim(&self.domain.heap, &mut budget) };
                // A refusal is left for a later tick.
                let _ = self.fill(pool, Purpose::Handlers);
            }
        }
        let refusals = self.domain.refusals.load(Relaxed);
        let is_new = self.refusals_seen.replace(refusals) != refusals;
        if is_new || self.frugal_ticks.get() > 0 {
            // Garbage that was already waiting must not end up in the cache either.
            let goes_on = is_new || self.is_behind();
            self.frugal_ticks.set(if goes_on { FRUGAL_TICKS } else { self.frugal_ticks.get() - 1 });
            self.flush_cache();
        }
        let cached = self.cache.bytes();
        if self.record.cached_bytes.load(Relaxed) != cached {
            self.record.cached_bytes.store(cached, Relaxed);
        }
    }
}
