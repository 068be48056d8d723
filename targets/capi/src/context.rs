//! The context handle: ticks, going offline, interrupt runs and deferred callbacks.

use core::ffi::c_void;
use core::mem::ManuallyDrop;
use core::ptr;

use crate::domain::Domain;
use crate::status::{
    FLOE_FOREIGN_CONTEXT, FLOE_NOT_TICKED, FLOE_NULL, FLOE_OK, FLOE_WRONG_KIND, Result, Status,
    construct, put, required, status_of,
};
use crate::switch::Switch;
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

    /// The body of a call that needs a thread's context to itself.
    ///
    /// # Safety
    /// The contract.
    unsafe fn alone(cx: *mut Self, body: impl FnOnce(&mut Switch) -> Result<()>) -> Status {
        status_of(|| {
            // SAFETY: the contract.
            unsafe { required(cx) }?.turns.exclusive(|inner| match inner {
                Inner::Thread(switch) => body(switch).map(|()| FLOE_OK),
                Inner::Interrupt(_) => Err(FLOE_WRONG_KIND),
            })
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
            domain.register().map(|cx| (cx.id(), Inner::Thread(Switch::new(cx))))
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
    // SAFETY: the contract.
    unsafe { Context::alone(cx, |switch| switch.online_mut().map(floe::Context::tick)) }
}

/// Ticks until all that was removed or deferred before this call is freed or run. It never waits.
///
/// It gives FLOE_NOT_TICKED if another online context holds some back, and has then freed the rest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_context_flush(cx: *mut Context) -> Status {
    // SAFETY: the contract.
    unsafe { Context::alone(cx, |switch| switch.online_mut()?.flush().or(Err(FLOE_NOT_TICKED))) }
}

/// Declares the same as a tick, and holds nobody's memory back until floe_context_online.
///
/// Use it to sleep. It frees nothing itself, so it does not replace the tick. Wait-free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_context_offline(cx: *mut Context) -> Status {
    // SAFETY: the contract.
    unsafe { Context::alone(cx, Switch::go_offline) }
}

/// Brings an offline thread context back. Wait-free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn floe_context_online(cx: *mut Context) -> Status {
    // SAFETY: the contract.
    unsafe { Context::alone(cx, Switch::go_online) }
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
