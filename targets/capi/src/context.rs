//! The context handle: ticks, going offline, interrupt runs and deferred callbacks.

use core::ffi::c_void;
use core::mem::ManuallyDrop;
use core::ptr;

use crate::domain::Domain;
use crate::status::{
    FLOE_FOREIGN_CONTEXT, FLOE_NULL, FLOE_OFFLINE, FLOE_OK, FLOE_ONLINE, FLOE_WRONG_KIND, Result,
    Status, construct, put, required, status_of,
};
use crate::turn::{Inner, Turns};

/// One thread's or one interrupt handler's pass to the maps of a domain.
pub struct Context {
    domain: &'static Domain,
    id: usize,
    pub(crate) turns: Turns,
}

/// The body of an interrupt run.
pub type Handler = Option<unsafe extern "C" fn(user: *mut c_void, cx: *mut Context)>;

/// What to do after a grace period.
pub type Deferred = Option<unsafe extern "C" fn(user: *mut c_void)>;

impl Context {
    /// Runs `f` with floe's context, if that is usable and belongs to `domain`.
    #[inline]
    pub(crate) fn within<R>(
        &self,
        domain: &Domain,
        f: impl FnOnce(&floe::Context<'static>) -> Result<R>,
    ) -> Result<R> {
        if ptr::eq(self.domain, domain) { self.turns.shared(f) } else { Err(FLOE_FOREIGN_CONTEXT) }
    }

    /// # Safety
    /// The contract.
    unsafe fn create(
        domain: *mut Domain,
        cx: *mut *mut Self,
        register: impl FnOnce(&'static floe::Domain<'static>) -> Registered,
    ) -> Status {
        // SAFETY: the contract. The domain outlives its members.
        unsafe {
            construct(cx, || {
                let domain: &'static Domain = required(domain)?;
                domain.admit(|inner| {
                    let (id, inner) = register(inner).map_err(|error| domain.explain(error))?;
                    Ok(Self { domain, id: id.get(), turns: Turns::new(inner) })
                })
            })
        }
    }

    /// Replaces floe's context with what `change` makes of it, and passes on the status.
    fn change(&self, change: impl FnOnce(Inner) -> (Inner, Status)) -> Result<Status> {
        self.turns.exclusive(|inner| {
            // SAFETY: the value is put back before anything can look, since nothing unwinds.
            unsafe {
                let (changed, status) = change(ptr::read(inner));
                ptr::write(inner, changed);
                Ok(status)
            }
        })
    }
}

type Registered = core::result::Result<(floe::ContextId, Inner), floe::Error>;

/// Makes a context for a thread or core. It starts online, and must tick from then on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_context_new(domain: *mut Domain, cx: *mut *mut Context) -> Status {
    // SAFETY: the contract.
    unsafe {
        Context::create(domain, cx, |domain| {
            domain.register().map(|cx| (cx.id(), Inner::Online(cx)))
        })
    }
}

/// Makes a context for one interrupt or signal handler. Call this from a thread.
///
/// It is online only inside floe_context_run, and never ticks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_context_new_interrupt(
    domain: *mut Domain,
    cx: *mut *mut Context,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        Context::create(domain, cx, |domain| {
            domain.register_interrupt().map(|irq| (irq.id(), Inner::Interrupt(irq)))
        })
    }
}

/// Frees a context of either kind, online or not. Call this from a thread.
///
/// An online one first reclaims memory and runs deferred callbacks, as a tick does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_context_free(cx: *mut Context) -> Status {
    // SAFETY: the contract. floe's context is dropped during a last turn, so that the callbacks
    // which that runs find the handle busy. It is not dropped a second time.
    status_of(|| unsafe {
        required(cx)?.turns.exclusive(|inner| {
            ptr::drop_in_place(inner);
            Ok(())
        })?;
        Domain::dismiss((*cx).domain, cx.cast::<ManuallyDrop<Context>>());
        Ok(FLOE_OK)
    })
}

/// Gives the number, never 0, that names this context in the domain's stats.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_context_id(cx: *const Context, id: *mut usize) -> Status {
    // SAFETY: the contract.
    status_of(|| unsafe { put(id, required(cx)?.id) })
}

/// Declares that this thread is done with every value that it has read, and reclaims memory.
///
/// It runs deferred callbacks and refills the interrupt reserve, all in bounded work.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_context_tick(cx: *mut Context) -> Status {
    status_of(|| {
        // SAFETY: the contract.
        unsafe { required(cx) }?.turns.exclusive(|inner| match inner {
            Inner::Online(cx) => {
                cx.tick();
                Ok(FLOE_OK)
            }
            Inner::Offline(_) => Err(FLOE_OFFLINE),
            Inner::Interrupt(_) => Err(FLOE_WRONG_KIND),
        })
    })
}

/// Declares the same as a tick, and holds nobody's memory back until floe_context_online.
///
/// Use it to sleep. It frees nothing itself, so it does not replace the tick. Wait-free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_context_offline(cx: *mut Context) -> Status {
    status_of(|| {
        // SAFETY: the contract.
        unsafe { required(cx) }?.change(|inner| match inner {
            Inner::Online(cx) => (Inner::Offline(cx.into_offline()), FLOE_OK),
            Inner::Offline(_) => (inner, FLOE_OFFLINE),
            Inner::Interrupt(_) => (inner, FLOE_WRONG_KIND),
        })
    })
}

/// Brings an offline thread context back. Wait-free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_context_online(cx: *mut Context) -> Status {
    status_of(|| {
        // SAFETY: the contract.
        unsafe { required(cx) }?.change(|inner| match inner {
            Inner::Offline(cx) => (Inner::Online(cx.into_online()), FLOE_OK),
            Inner::Online(_) => (inner, FLOE_ONLINE),
            Inner::Interrupt(_) => (inner, FLOE_WRONG_KIND),
        })
    })
}

/// Calls `handler(user, cx)` with an interrupt context online.
///
/// Calls with that context never enter the allocator, run a deferred callback or wait, whatever
/// was interrupted. A second run at the same time, nested or on another core, gives FLOE_BUSY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_context_run(
    cx: *mut Context,
    handler: Handler,
    user: *mut c_void,
) -> Status {
    // SAFETY: the contract.
    status_of(|| unsafe {
        let handler = handler.ok_or(FLOE_NULL)?;
        required(cx)?.turns.run(|| handler(user, cx)).map(|()| FLOE_OK)
    })
}

/// Calls `callback(user)` once every context that is online now has ticked or gone offline.
///
/// Use it to free what a removed value points to. It may run inside any call that ticks, writes,
/// defers or frees, on any thread; never in a handler, and never if this call fails.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_context_defer(
    cx: *mut Context,
    callback: Deferred,
    user: *mut c_void,
) -> Status {
    status_of(|| {
        // SAFETY: the contract.
        let handle = unsafe { required(cx) }?;
        let (callback, user) = (callback.ok_or(FLOE_NULL)?, user.expose_provenance());
        // SAFETY: the caller lets any thread make this call.
        let call = move || unsafe { callback(ptr::with_exposed_provenance_mut(user)) };
        handle.turns.shared(|cx| cx.defer(call).map_err(|error| handle.domain.explain(error)))?;
        Ok(FLOE_OK)
    })
}

/// Sets aside room for handlers to call floe_context_defer `calls` times between ticks.
///
/// It replaces the domain's earlier number. Call it from a thread.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_domain_reserve_deferrals(
    domain: *mut Domain,
    cx: *mut Context,
    calls: usize,
) -> Status {
    status_of(|| {
        // SAFETY: the contract.
        let (domain, cx) = unsafe { (required(domain)?, required(cx)?) };
        cx.within(domain, |cx| {
            domain.inner()?.reserve_deferrals(calls, cx).map_err(|error| domain.explain(error))?;
            Ok(FLOE_OK)
        })
    })
}
