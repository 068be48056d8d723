//! Whose turn it is to use a context: `&` and `&mut`, checked at run time.
//!
//! A call marks the context busy while it runs. So whatever is nested in it, be that a deferred
//! callback, the allocator or an interrupt, is refused. Only a scan and an interrupt run *lend*
//! the context to their callback, which may then do what `&Context` allows.

use core::cell::{Cell, UnsafeCell};
use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use core::sync::atomic::compiler_fence;

use portable_atomic::AtomicUsize;

use crate::status::{FLOE_BUSY, FLOE_OFFLINE, FLOE_WRONG_KIND, Result};
use crate::switch::Switch;

/// No call is running.
const FREE: usize = 0;
/// A call is running, and nothing else may use the context.
const BUSY: usize = 1;
/// A call is in its callback, which may use `lent`.
const LENT: usize = 2;

pub(crate) enum Inner {
    Thread(Switch),
    Interrupt(floe::InterruptContext<'static>),
}

/// # Invariants
/// `inner` is borrowed only while the state is not `FREE`. `lent` is valid while it is `LENT`.
pub(crate) struct Turns {
    state: AtomicUsize,
    lent: Cell<*const floe::Context<'static>>,
    inner: UnsafeCell<Inner>,
}

impl Turns {
    pub(crate) fn new(inner: Inner) -> Self {
        Self { state: AtomicUsize::new(FREE), lent: Cell::new(ptr::null()), inner: inner.into() }
    }

    /// Runs `f` in the state `during`, and leaves the state `after`.
    #[inline]
    fn in_state<R>(&self, during: usize, after: usize, f: impl FnOnce() -> R) -> R {
        // Release, here and below: a handler on this core that sees the state sees what it stands
        // for. The fence keeps `f` after the store. Neither costs a read-modify-write.
        compiler_fence(Release);
        self.state.store(during, Relaxed);
        compiler_fence(SeqCst);
        let result = f();
        compiler_fence(Release);
        self.state.store(after, Relaxed);
        result
    }

    /// The state, as the thread that has the context, or a handler on its core, left it.
    #[inline]
    fn state(&self) -> usize {
        let state = self.state.load(Relaxed);
        // Acquire: pairs with the fences in `in_state`.
        compiler_fence(Acquire);
        state
    }

    /// Runs `f` with the context, if that is online and either free or lent.
    #[inline]
    pub(crate) fn shared<R>(
        &self,
        f: impl FnOnce(&floe::Context<'static>) -> Result<R>,
    ) -> Result<R> {
        let before = self.state();
        if before == BUSY {
            return Err(FLOE_BUSY);
        }
        self.in_state(BUSY, before, || {
            // SAFETY: the invariants.
            let cx = unsafe {
                if before == LENT {
                    &*self.lent.get()
                } else if let Inner::Thread(switch) = &*self.inner.get() {
                    switch.online()?
                } else {
                    return Err(FLOE_OFFLINE);
                }
            };
            f(cx)
        })
    }

    /// Runs `f` with the only reference to the context, if no call is running.
    #[inline]
    pub(crate) fn exclusive<R>(&self, f: impl FnOnce(&mut Inner) -> Result<R>) -> Result<R> {
        if self.state() != FREE {
            return Err(FLOE_BUSY);
        }
        // SAFETY: the state was `FREE`, so nothing borrows `inner`.
        self.in_state(BUSY, FREE, || f(unsafe { &mut *self.inner.get() }))
    }

    /// Lets `callback` use `cx`.
    ///
    /// # Safety
    /// The caller has the turn, and `cx` is the context that came with it.
    #[inline]
    pub(crate) unsafe fn lend(&self, cx: &floe::Context<'static>, callback: impl FnOnce()) {
        self.lent.set(cx);
        self.in_state(LENT, BUSY, callback);
    }

    /// Lends an interrupt context to `handler`. Handlers move between cores with nothing to order
    /// them, so this turn is taken atomically.
    pub(crate) fn run(&self, handler: impl FnOnce()) -> Result<()> {
        // Acquire and Release: one run's writes to the context happen before the next run.
        self.state.compare_exchange(FREE, BUSY, Acquire, Relaxed).map_err(|_| FLOE_BUSY)?;
        // SAFETY: the state was `FREE`, so nothing borrows `inner`, and the turn is ours.
        let result = unsafe {
            match &mut *self.inner.get() {
                Inner::Interrupt(irq) => {
                    irq.run(|cx| self.lend(cx, handler));
                    Ok(())
                }
                _ => Err(FLOE_WRONG_KIND),
            }
        };
        self.state.store(FREE, Release);
        result
    }
}
