//! Callbacks that run after a grace period.

use core::alloc::Layout;

use super::stock::Stock;
use crate::memory::Need;
use crate::memory::{Block, Claim, Exhausted, Purpose};
use crate::reclaim::{Context, Domain, Error, FinalizedHeader, Shape, wraps_error};
use crate::tuning::SPARE_BLOCKS;

#[repr(C)]
struct Deferred<F> {
    header: FinalizedHeader,
    callback: F,
}

/// The block that small callbacks share, so that one reserve serves them all.
const SMALL: Layout = Layout::new::<Deferred<[u64; size_of::<usize>() / 2]>>();

impl<F: FnOnce()> Deferred<F> {
    const IS_SMALL: bool = size_of::<Self>() <= SMALL.size() && align_of::<Self>() <= SMALL.align();
    const SHAPE: Shape =
        Shape::Finalized(if Self::IS_SMALL { SMALL } else { Layout::new::<Self>() });

    /// # Safety
    /// `block` holds a `Deferred<F>`, whose callback is not used again.
    unsafe fn call(block: Block) {
        // SAFETY: the caller gives up the callback.
        let callback = unsafe { (&raw const (*block.cast::<Self>().as_ptr()).callback).read() };
        callback();
    }
}

impl Context<'_> {
    /// Runs `callback` once every context that is online now has ticked or gone offline.
    ///
    /// Use it to free what a removed value points to. The callback runs in some thread context's
    /// tick, write, `defer` or drop, or when the domain is dropped; never in a handler. Lock-free.
    ///
    /// In a handler it is wait-free, needs [`Domain::reserve_deferrals`], and takes only
    /// callbacks that capture at most four words.
    ///
    /// # Errors
    /// If there is no memory to keep the callback in. The error hands it back.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// let (done, freed) = std::sync::mpsc::channel();
    /// let handles = floe::HashMap::new(&domain);
    /// let mut cx = domain.register()?;
    /// handles.insert("eth0", 3, &cx)?;
    ///
    /// if let Some(&handle) = handles.remove("eth0", &cx)? {
    ///     cx.defer(move || done.send(handle).unwrap())?;
    /// }
    /// cx.tick();
    /// assert_eq!(freed.try_recv(), Ok(3));
    /// # Ok::<(), floe::Error>(())
    /// ```
    pub fn defer<F: FnOnce() + Send + 'static>(&self, callback: F) -> Result<(), DeferError<F>> {
        let taken = self.pool(Deferred::<F>::SHAPE).and_then(|pool| {
            // Callbacks are how users free memory, so from the first on they have spares.
            if Deferred::<F>::IS_SMALL && self.domain.deferral_spare.blocks() == 0 {
                self.domain.deferral_spare.set(&pool.reserve, Purpose::Removals, SPARE_BLOCKS);
                // A refusal is left for a later tick.
                let _ = self.fill(pool, Purpose::Removals);
            }
            Ok((pool, self.take(pool, Need::Urgent)?))
        });
        let Ok((pool, block)) = taken else {
            return Err(DeferError { error: self.shortage(), callback });
        };
        // SAFETY: the block is ours, with room for a `Deferred<F>`. The callback is `Send` and
        // `'static`, so any context may call it at any later time.
        unsafe {
            FinalizedHeader::arm(block, Deferred::<F>::call);
            (&raw mut (*block.cast::<Deferred<F>>().as_ptr()).callback).write(callback);
            self.retire(pool, block, block, 1);
        }
        self.catch_up();
        Ok(())
    }
}

impl Domain<'_> {
    /// Sets aside room for `calls` calls of [`Context::defer`] from handlers, which ticks top up.
    ///
    /// It replaces the earlier number. Call it from a thread. Lock-free.
    ///
    /// # Errors
    /// If the memory cannot be had, or `calls` is in the millions. The earlier number then stands.
    ///
    /// # Panics
    /// If `cx` belongs to another domain.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// domain.reserve_deferrals(8, &domain.register()?)?;
    /// domain.register_interrupt()?.run(|cx| cx.defer(|| println!("later")))?;
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn reserve_deferrals(&self, calls: usize, cx: &Context<'_>) -> Result<(), Error> {
        let domain = self.core();
        cx.check(domain);
        if calls > Claim::MAX {
            return Err(Error::CapacityOverflow);
        }
        let reserved = cx.pool(Shape::Finalized(SMALL)).and_then(|pool| {
            let stock =
                Stock::new(cx, pool, calls.saturating_sub(domain.deferral_reserve.blocks()), 0)?;
            let earlier = domain.deferral_reserve.set(&pool.reserve, Purpose::Handlers, calls);
            stock.deliver();
            cx.fill(pool, Purpose::Handlers).inspect_err(|_| {
                domain.deferral_reserve.set(&pool.reserve, Purpose::Handlers, earlier);
            })
        });
        reserved.map_err(|Exhausted| cx.shortage())
    }
}

/// A callback that [`Context::defer`] could not keep.
#[non_exhaustive]
pub struct DeferError<F> {
    /// Why.
    pub error: Error,
    /// The callback, not yet called.
    pub callback: F,
}

wraps_error!(DeferError<F>);
