//! The context: one thread's, core's or handler's standing in a domain.

use core::cell::Cell;
use core::marker::PhantomData;
use core::{fmt, ptr};

use super::epoch::Epoch;
use super::indices::Indices;
use super::record::{Record, Vacancy};
use super::{ContextId, Domain, DomainCore};
use crate::memory::Cache;
use crate::sync::{AtomicPtr, Finally, Relaxed, Stripe};
use crate::tuning::IfHomes;

/// Whether a context may enter the allocator and run destructors.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Thread,
    Interrupt,
}

/// One thread's or core's pass to the maps of a domain.
///
/// References from a map borrow the context, and stay valid until it ticks. **Call
/// [`tick`](Self::tick) regularly**, and sleep inside [`offline`](Self::offline): until every
/// online context has ticked, nothing that was removed can be freed.
///
/// A context can move to another thread but cannot be shared. Dropping it reclaims as a tick does,
/// frees its cache and leaves the rest to the others; if none is online, it frees all that waits.
/// So a drop can run destructors and deferred callbacks. Forgetting it stops reclamation for good.
///
/// It is not `Sync`, so a task that holds a `&Context` across an `.await` is not `Send`. Let the task
/// own its context, pass it to async functions as `&mut Context`, and wait with
/// [`offline_async`](Self::offline_async), so that a sleeping task holds no memory back.
///
/// ```
/// # let domain = floe::Domain::new(&std::alloc::System);
/// let map = floe::HashMap::new(&domain);
/// let mut cx = domain.register()?;
/// for packet in 0..1000 {
///     map.update_or_insert(packet % 16, |count| count + 1, 1, &cx)?;
///     cx.tick();
/// }
/// # Ok::<(), floe::Error>(())
/// ```
pub struct Context<'d> {
    pub(crate) domain: &'d DomainCore<'d>,
    pub(crate) record: &'d Record,
    role: Role,
    pub(crate) stripe: Stripe,
    /// The epoch that the record shows, while online.
    pub(crate) epoch: Cell<Epoch>,
    pub(crate) cache: Cache,
    /// The domain's count of refusals when the cache was last emptied.
    pub(crate) refusals_seen: Cell<usize>,
    /// Ticks for which it is yet to keep no cache.
    pub(crate) frugal_ticks: Cell<u8>,
    /// Set when it is refused a block, but should tick and try again even if nothing is retired: it is
    /// within a guarantee, or its table is making room.
    pub(crate) is_promised: Cell<bool>,
    /// Whether the last collection ran out of budget. Never set in a handler, which is what keeps
    /// `catch_up` from freeing or dropping there.
    pub(crate) behind: Cell<bool>,
    /// Blocks retired that no tick or `catch_up` has yet made up for.
    pub(crate) retired: Cell<usize>,
    /// Epochs that are yet to pass for the slots that it has left cooling, or has found so.
    pub(crate) cooling: IfHomes<Cell<u8>>,
    /// A bit for each key whose bucket it has lately sent away for want of a cooled slot.
    pub(crate) crowding: IfHomes<Cell<u32>>,
    /// Set while a destructor or callback runs, and so left set by one that panics.
    pub(crate) finalizing: Cell<bool>,
    /// Set while the context drives an announced operation, which a nested write must not redo.
    pub(crate) helping: Cell<bool>,
    not_sync: PhantomData<Cell<()>>,
}

// SAFETY: the cache's blocks are plain memory that the context owns, and the rest is `Sync` or
// plain data. References that depend on the context borrow it, so it cannot move under them.
unsafe impl Send for Context<'_> {}

/// Nothing implements this. It is there to word the error for a context that is shared. It is
/// not asked of `Context` itself, or rustc would report the unmet `Sync` in its own words.
#[diagnostic::on_unimplemented(
    message = "a `Context` cannot be shared between threads safely",
    label = "this needs `&Context` to be `Send`",
    note = "give each thread or task a context of its own, from `Domain::register`",
    note = "in a task, hold no `&Context` or iterator across an `.await`: own the context or take \
            `&mut Context`, and wait with `Context::offline_async`"
)]
pub trait SharedContext {}

// SAFETY: it never applies. `SharedContext` has no impl, and other crates cannot name it.
#[doc(hidden)]
unsafe impl Sync for Context<'_> where PhantomData<Self>: SharedContext {}

impl<'d> Context<'d> {
    /// The context of an offline record. Users see it only while it is online.
    pub(crate) fn new(domain: &'d DomainCore<'d>, record: &'d Record, role: Role) -> Self {
        // Context 0, the domain's own, never writes.
        let id = record.id.get();
        Self {
            domain,
            record,
            role,
            stripe: if id == 0 { Indices::beyond(id) } else { domain.indices.take(id) },
            epoch: Cell::new(Epoch::FIRST),
            refusals_seen: Cell::new(domain.refusals.load(Relaxed)),
            // It may inherit a backlog, which its first write finds out.
            behind: Cell::new(role == Role::Thread),
            frugal_ticks: Cell::new(0),
            is_promised: Cell::new(false),
            retired: Cell::new(0),
            cooling: IfHomes::new(Cell::new(0)),
            crowding: IfHomes::new(Cell::new(0)),
            finalizing: Cell::new(false),
            helping: Cell::new(false),
            not_sync: PhantomData,
            // After every atomic step, so that it is made in place.
            cache: Cache::new(),
        }
    }

    /// The same, brought online.
    #[inline]
    pub(crate) fn online(domain: &'d DomainCore<'d>, record: &'d Record, role: Role) -> Self {
        let epoch = domain.registry.go_online(record);
        let context = Self::new(domain, record, role);
        context.epoch.set(epoch);
        context
    }

    /// Declares that this context holds no reference into any map, and reclaims memory.
    ///
    /// It frees what every online context has ticked past, running destructors and deferred
    /// callbacks, and refills the interrupt reserve. Wait-free apart from the allocator and those
    /// callbacks: it frees at most 256 retired blocks (32 on 32-bit targets), and as many more as
    /// handlers have retired, and replaces all that they have taken. If more are due, this context's
    /// writes help until it is level.
    ///
    /// With no such backlog, a removed entry is dropped within 5 rounds in which every online
    /// context ticks, and by the next tick if only one context is online.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// let map = floe::BoxedHashMap::new(&domain);
    /// let mut cx = domain.register()?;
    /// map.insert(1, String::from("one"), &cx)?;
    /// map.remove(&1, &cx)?;
    /// cx.tick();
    /// assert_eq!(domain.stats().retired_bytes, 0);
    /// # Ok::<(), floe::Error>(())
    /// ```
    pub fn tick(&mut self) {
        // SAFETY: `&mut self` shows that no reference is left, and users see only online contexts.
        unsafe { self.reclaim() };
        self.tend_reserves();
    }

    /// Runs `f` while this context holds nobody's memory back. Use it to sleep or block.
    ///
    /// It frees nothing itself, so it does not replace [`tick`](Self::tick). Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// let mut cx = domain.register()?;
    /// cx.offline(std::thread::yield_now);
    /// # Ok::<(), floe::Error>(())
    /// ```
    pub fn offline<R>(&mut self, f: impl FnOnce() -> R) -> R {
        self.record.go_offline();
        let _back = Finally(|| self.go_online());
        f()
    }

    /// The name of this context in errors and statistics.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// let (a, b) = (domain.register()?, domain.register()?);
    /// assert_ne!(a.id(), b.id());
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[must_use]
    pub fn id(&self) -> ContextId {
        self.record.id
    }

    /// Whether this context is for `domain`. A map panics when given one that is not for its own.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// assert!(domain.register()?.belongs_to(&domain));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[must_use]
    pub fn belongs_to(&self, domain: &Domain<'_>) -> bool {
        self.is_of(domain.core())
    }

    #[inline]
    fn is_of(&self, domain: &DomainCore<'_>) -> bool {
        ptr::addr_eq(self.domain, domain)
    }

    /// Panics unless this context is for `domain`.
    #[inline]
    #[track_caller]
    pub(crate) fn check(&self, domain: &DomainCore<'_>) {
        assert!(self.is_of(domain), "floe: this context belongs to another domain");
    }

    #[inline]
    pub(crate) fn go_online(&self) {
        self.epoch.set(self.domain.registry.go_online(self.record));
    }

    #[inline]
    pub(crate) fn is_interrupt(&self) -> bool {
        self.role == Role::Interrupt
    }

    /// Where this context announces a wait-free operation.
    pub(crate) fn announcement(&self) -> &AtomicPtr<u8> {
        &self.record.announcement
    }

    /// Where all of the domain's contexts do.
    pub(crate) fn announcements(&self) -> impl Iterator<Item = &AtomicPtr<u8>> {
        self.domain.registry.listed().map(|record| &record.announcement)
    }
}

impl Drop for Context<'_> {
    fn drop(&mut self) {
        let _vacate = Finally(|| {
            // An interrupt context's cache is always empty, so this does not enter the allocator.
            self.flush_cache();
            self.domain.indices.leave(self.stripe);
            self.record.vacate(Vacancy::Listed);
        });
        // Not after a destructor has panicked: a second panic while unwinding would abort.
        if !self.is_interrupt() && self.record.standing().is_online() && !self.finalizing.get() {
            // SAFETY: `&mut self` shows that no reference is left.
            unsafe { self.leave() };
        }
    }
}

impl fmt::Debug for Context<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Context").field(&self.id().get()).finish()
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for Context<'_> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Context({=usize})", self.id().get());
    }
}
