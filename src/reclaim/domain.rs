//! The domain: an allocator, and the contexts that take turns with its memory.

use core::alloc::{GlobalAlloc, Layout};
use core::fmt;
use core::marker::PhantomData;
use core::ptr::{self, NonNull};

use super::context::Role;
use super::epoch::{Epoch, LISTS};
use super::indices::Indices;
use super::pool::{Pool, Shape};
use super::record::{IN_HAND, Record};
use super::registry::Registry;
use super::{Context, ContextId, Error, InterruptContext};
use crate::memory::{
    ArrayHeader, Block, Claim, Exhausted, Heap, Link, List, Purpose, SMALLEST_ARRAY, UNLIMITED,
};
use crate::sync::{
    Acquire, AtomicPtr, AtomicUsize, Cas, Finally, Relaxed, Release, Stripe, Stripes, const_fn,
};
use crate::tuning::IfHomes;

/// An allocator, with the bookkeeping that says when its blocks can be used again.
///
/// Any number of maps share one domain, and each thread, core or handler needs one context for
/// them all. A domain works in a `static` and on the stack. Dropping it runs the destructors and
/// callbacks that still wait, and frees every byte.
///
/// `'a` is the borrow of the allocator. What a boxed map stores must outlive it too, since the
/// domain may be the one to drop it. Functions should take `&Domain<'_>`.
///
/// ```
/// use floe::{Domain, HashMap};
///
/// let domain = Domain::new(&std::alloc::System);
/// let map = HashMap::new(&domain);
/// let cx = domain.register()?;
/// map.insert(1, 'a', &cx)?;
/// # Ok::<(), floe::Error>(())
/// ```
pub struct Domain<'a> {
    core: DomainCore<'a>,
    /// If `'a` could shrink, a map could leave a value here that the domain's drop outlives.
    invariant: PhantomData<fn(&'a ()) -> &'a ()>,
}

/// A domain without its invariance: what maps and contexts point to.
pub struct DomainCore<'a> {
    pub(crate) heap: Heap<'a>,
    pub(crate) registry: Registry,
    pub(crate) indices: Indices,
    pub(crate) arrays: Pool,
    /// See [`keep_array`](Self::keep_array).
    pub(crate) kept_array: AtomicPtr<Link>,
    pub(crate) pools: List<Pool>,
    /// Counts the times that the heap was short. A context that sees it change gives up its cache.
    /// Relaxed: it guards no data.
    pub(crate) refusals: AtomicUsize,
    /// Blocks that handlers have retired and no tick has yet made up for. Relaxed: only a budget.
    pub(crate) handlers_garbage: AtomicUsize,
    /// Not zero if a handler has left slots cooling. Relaxed: a writer that finds them so asks again.
    pub(crate) cooling: IfHomes<AtomicUsize>,
    pub(crate) deferral_reserve: Claim,
    pub(crate) deferral_spare: Claim,
}

impl<'a> Domain<'a> {
    const_fn! {
        /// A domain on `allocator`. It allocates nothing until it is used.
        ///
        /// It can tell the size of an `Arena`. For any other heap of a fixed size, prefer
        /// [`with_limit`](Self::with_limit).
        ///
        /// ```
        /// static DOMAIN: floe::Domain = floe::Domain::new(&std::alloc::System);
        /// assert_eq!(DOMAIN.stats().live_bytes, 0);
        /// ```
        pub fn new(allocator: &'a (dyn GlobalAlloc + Sync)) -> Self {
            Self::with_limit(allocator, UNLIMITED)
        }
    }

    const_fn! {
        /// A domain that never holds more than `bytes` from `allocator`, and then answers as on a
        /// full heap. The allocator may still refuse sooner.
        ///
        /// The limit is on [`DomainStats::live_bytes`], so it bounds garbage too. Maps size their
        /// buckets for it, and so make the most of it.
        ///
        /// ```
        /// use floe::{Domain, HashMap};
        ///
        /// static DOMAIN: Domain = Domain::with_limit(&std::alloc::System, 48 * 1024);
        ///
        /// let (map, cx) = (HashMap::new(&DOMAIN), DOMAIN.register()?);
        /// assert!((0..10_000u32).any(|key| map.insert(key, key, &cx).is_err()));
        /// assert!(DOMAIN.stats().live_bytes <= 48 * 1024);
        /// # Ok::<(), floe::Error>(())
        /// ```
        pub fn with_limit(allocator: &'a (dyn GlobalAlloc + Sync), bytes: usize) -> Self {
            let core = DomainCore {
                heap: Heap::new(allocator, bytes),
                registry: Registry::new(),
                indices: Indices::new(),
                arrays: Pool::new(Shape::Array(SMALLEST_ARRAY), 0, None),
                kept_array: AtomicPtr::new(ptr::null_mut()),
                pools: List::new(),
                refusals: AtomicUsize::new(0),
                handlers_garbage: AtomicUsize::new(0),
                cooling: IfHomes::new(AtomicUsize::new(0)),
                deferral_reserve: Claim::new(),
                deferral_spare: Claim::new(),
            };
            Self { core, invariant: PhantomData }
        }
    }

    /// Makes a context for a thread or core. It starts online. Lock-free, and not for handlers.
    ///
    /// # Errors
    /// If more contexts now exist than ever before, and the new one's record cannot be allocated.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// let mut cx = domain.register()?;
    /// cx.tick();
    /// # Ok::<(), floe::Error>(())
    /// ```
    pub fn register(&self) -> Result<Context<'_>, Error> {
        self.core.register()
    }

    /// Makes a context to move into one interrupt handler. Call this from a thread.
    ///
    /// # Errors
    /// As for [`register`](Self::register).
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// let map = floe::HashMap::<u8, u8>::new(&domain);
    /// let mut irq = domain.register_interrupt()?;
    /// assert!(!irq.run(|cx| map.contains_key(&1, cx)));
    /// # Ok::<(), floe::Error>(())
    /// ```
    pub fn register_interrupt(&self) -> Result<InterruptContext<'_>, Error> {
        Ok(InterruptContext::new(Context::new(&self.core, self.core.occupy()?, Role::Interrupt)))
    }

    /// Where the memory is. Wait-free, and fit for handlers. Exact when nothing is running.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// let cx = domain.register()?;
    /// assert_eq!(domain.stats().contexts, 1);
    /// # Ok::<(), floe::Error>(())
    /// ```
    pub fn stats(&self) -> DomainStats {
        let core = &self.core;
        let mut stats = DomainStats { live_bytes: core.heap.bytes(), ..DomainStats::default() };
        for record in core.registry.listed() {
            stats.contexts += usize::from(record.standing().is_occupied());
            stats.cached_bytes += record.cached_bytes.load(Relaxed) & !IN_HAND;
        }
        for pool in core.pools() {
            stats.retired_bytes += pool.retired_bytes();
            stats.reserve_blocks += pool.reserve.level(Purpose::Handlers);
            stats.reserve_target += pool.reserve.target(Purpose::Handlers);
        }
        if core.has_garbage() {
            stats.blocker = core.registry.laggard(core.registry.epoch(), None);
        }
        stats
    }

    pub(crate) const fn core(&self) -> &DomainCore<'a> {
        &self.core
    }
}

#[cfg(all(feature = "std", not(floe_loom)))]
impl Domain<'static> {
    /// The process's ready-made domain, on the system allocator.
    ///
    /// ```
    /// use floe::{Domain, HashSet};
    ///
    /// static SEEN: HashSet<u64> = HashSet::new(Domain::global());
    /// SEEN.insert(7, &Domain::global().register()?)?;
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[must_use]
    pub const fn global() -> &'static Self {
        static GLOBAL: Domain = Domain::new(&std::alloc::System);
        &GLOBAL
    }
}

// SAFETY: the allocator is `Sync`. The rest is atomics, list members that never change once
// published, and retired blocks, whose contents were required to be `Send`.
unsafe impl Sync for DomainCore<'_> {}
// SAFETY: as for `Sync`; nothing in a domain is tied to a thread.
unsafe impl Send for DomainCore<'_> {}

impl DomainCore<'_> {
    #[inline]
    fn occupy(&self) -> Result<&Record, Error> {
        match self.registry.occupy(&self.heap) {
            Ok(record) => Ok(record),
            Err(Exhausted) => Err(self.shortage(None, self.has_garbage())),
        }
    }

    /// Has every context give up its cache, so that the heap is in one piece. Unless it is
    /// `always`, that is only worth it in a heap that has been short.
    #[inline]
    pub(crate) fn call_in_caches(&self, always: bool) {
        if always || self.refusals.load(Relaxed) != 0 {
            self.count_refusal();
        }
    }

    /// Relaxed: each context gives up its cache when a tick sees a new count, sooner or later.
    #[inline(never)]
    pub(crate) fn count_refusal(&self) {
        self.refusals.fetch_add(1, Relaxed);
    }

    pub(crate) fn register(&self) -> Result<Context<'_>, Error> {
        Ok(Context::online(self, self.occupy()?, Role::Thread))
    }

    /// An online context that never enters the allocator, if a record is vacant.
    pub(crate) fn visitor(&self) -> Option<Context<'_>> {
        Some(Context::online(self, self.registry.borrow_record()?, Role::Interrupt))
    }

    #[inline]
    pub(crate) fn pools(&self) -> impl Iterator<Item = &Pool> {
        let mut members = self.pools.iter();
        let mut arrays = Some(&self.arrays);
        core::iter::from_fn(move || {
            members.next().map(|member| &member.value).or_else(|| arrays.take())
        })
    }

    /// The stripes in which a block waits.
    #[inline(never)]
    pub(crate) fn garbage(&self) -> Stripes {
        let waiting = |pool: &Pool| pool.limbo.select(|limbo| limbo.bytes() != 0);
        self.pools().map(waiting).fold(Stripes::NONE, Stripes::or)
    }

    #[inline]
    pub(crate) fn has_garbage(&self) -> bool {
        !self.garbage().is_empty()
    }

    /// Keeps the first array of the smallest layout that is freed. A table that has filled the heap
    /// and shrunk again gets it back, where a new one could land anywhere and cut the heap in two.
    ///
    /// # Safety
    /// The caller owns `array`, and gives it up if this returns `true`. One of the smallest layout has
    /// no further allocations left.
    #[inline]
    pub(crate) unsafe fn keep_array(&self, array: Block) -> bool {
        // SAFETY: the array is allocated. Release: pairs with `take_kept_array`.
        !cfg!(floe_no_cache)
            && unsafe { ArrayHeader::of(array) }.size == SMALLEST_ARRAY.size()
            && self
                .kept_array
                .cas(ptr::null_mut(), Block::into_raw(Some(array)), Release, Relaxed)
                .is_ok()
    }

    /// That array, zeroed, if it has this layout.
    #[inline]
    pub(crate) fn take_kept_array(&self, layout: Layout) -> Option<Block> {
        let take = || NonNull::new(self.kept_array.swap(ptr::null_mut(), Acquire));
        let memory = (layout == SMALLEST_ARRAY).then(take)??.cast::<u8>();
        // SAFETY: the swap made the memory the caller's, and an array's layout starts with a link.
        unsafe {
            memory.write_bytes(0, layout.size());
            Some(Block::format(memory))
        }
    }

    /// Finalizes and frees every retired block.
    ///
    /// # Safety
    /// No context is used again.
    unsafe fn free_garbage(&self) {
        for pool in self.pools() {
            for limbo in pool.limbo.iter() {
                for epoch in (0..LISTS).map(|steps| Epoch::FIRST.plus(steps)) {
                    // SAFETY: with no context left, every list has expired.
                    let expired = unsafe { limbo.expired(epoch, ContextId(0)) };
                    let Ok(Some(mut expired)) = expired else { continue };
                    // SAFETY: each block in a pool's limbo is an unfinalized block of that pool,
                    // and popping it makes it ours.
                    unsafe {
                        while let Some(block) = expired.pop(|block| pool.size_of(block)) {
                            let _free = Finally(|| pool.free(block, &self.heap, Stripe::FIRST));
                            pool.finalize(block);
                        }
                    }
                }
            }
        }
    }
}

impl Drop for DomainCore<'_> {
    fn drop(&mut self) {
        // SAFETY: contexts and maps borrow the domain, so each is dropped or forgotten. Nothing
        // else refers to its blocks, pools or records, and all came from its heap.
        unsafe {
            let _rest = Finally(|| {
                // If a destructor panicked below, the others still have to run.
                self.free_garbage();
                for pool in self.pools() {
                    let heap = &self.heap;
                    pool.reserve.free_all(heap, |block| pool.free(block, heap, Stripe::FIRST));
                    if let Some(backing) = pool.backing {
                        heap.free(backing.cast(), backing.as_ref().destroy(heap), Stripe::FIRST);
                    }
                }
                if let Some(kept) = self.take_kept_array(SMALLEST_ARRAY) {
                    self.heap.free_block(kept, SMALLEST_ARRAY, Stripe::FIRST);
                }
                self.pools.clear(&self.heap);
                self.registry.free_records(&self.heap);
            });
            self.free_garbage();
        }
    }
}

impl fmt::Debug for Domain<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Domain").field(&self.stats()).finish()
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for Domain<'_> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Domain({})", self.stats());
    }
}

/// Where a domain's memory is. See [`Domain::stats`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct DomainStats {
    /// All bytes held from the allocator, the cached, retired and reserved ones included.
    pub live_bytes: usize,
    /// Bytes in the contexts' caches, about as of each one's last tick.
    pub cached_bytes: usize,
    /// Bytes that wait for a grace period.
    pub retired_bytes: usize,
    /// Blocks in the interrupt reserve.
    pub reserve_blocks: usize,
    /// Blocks that ticks refill the interrupt reserve to.
    pub reserve_target: usize,
    /// Contexts that exist, online or not.
    pub contexts: usize,
    /// An online context that the others have ticked past while retired bytes wait. One that is
    /// named time after time is not ticking.
    pub blocker: Option<ContextId>,
}
