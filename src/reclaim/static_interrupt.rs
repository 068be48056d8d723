//! An interrupt context that lives in a `static`.
//!
//! One word says who may touch the context. It goes from `EMPTY` through `FILLING` once, and then
//! between `IDLE` and `RUNNING`. Whoever moves it to `FILLING` or `RUNNING` has the context to
//! itself, and anyone else is turned away, so no one waits.

use core::cell::UnsafeCell;
use core::fmt;
use core::mem::MaybeUninit;

use super::{Context, Domain, Error, InterruptContext};
use crate::sync::{Acquire, AtomicUsize, Finally, Relaxed, Release, const_fn};

/// Zero, so that the `static` lands in `.bss` and costs no flash.
const EMPTY: usize = 0;
const FILLING: usize = 1;
const IDLE: usize = 2;
const RUNNING: usize = 3;

/// An [`InterruptContext`] for a `static`, which a handler can use with no `unsafe` and no lock.
///
/// Start-up code calls [`register`](Self::register), since that may allocate, and the handler calls
/// [`run`](Self::run). Give each handler that can interrupt another its own.
///
/// ```
/// use floe::{Domain, HashMap, StaticInterruptContext};
///
/// static DOMAIN: Domain = Domain::new(&std::alloc::System);
/// static PACKETS: HashMap<u32, u32> = HashMap::new(&DOMAIN);
/// static RECEIVER: StaticInterruptContext = StaticInterruptContext::new();
///
/// fn on_packet(flow: u32) -> bool {
///     RECEIVER.run(|cx| PACKETS.update_or_insert(flow, |n| n + 1, 1, cx).is_ok()) == Ok(true)
/// }
///
/// PACKETS.reserve_for_interrupts(16, &DOMAIN.register()?)?;
/// assert!(!on_packet(7)); // too early, and harmless
/// RECEIVER.register(&DOMAIN)?;
/// assert!(on_packet(7));
/// # Ok::<(), floe::Error>(())
/// ```
pub struct StaticInterruptContext<'d> {
    state: AtomicUsize,
    /// Holds a context from `IDLE` on.
    context: UnsafeCell<MaybeUninit<InterruptContext<'d>>>,
}

// SAFETY: `state` gives the context to one caller at a time, and the context is `Send`.
unsafe impl<'d> Sync for StaticInterruptContext<'d> where InterruptContext<'d>: Send {}

impl<'d> StaticInterruptContext<'d> {
    const_fn! {
        /// One that is not yet registered.
        #[must_use]
        pub fn new() -> Self {
            Self { state: AtomicUsize::new(EMPTY), context: UnsafeCell::new(MaybeUninit::uninit()) }
        }
    }

    /// Makes this a context of `domain`, for good. Call it from a thread, before the handler starts.
    ///
    /// Once one call has succeeded, others do nothing, whatever their domain. Of calls that race,
    /// one wins, and [`run`](Self::run) is sure to work only when that one has returned.
    ///
    /// # Errors
    /// As for [`Domain::register`]. It can then be called again.
    pub fn register(&self, domain: &'d Domain<'_>) -> Result<(), Error> {
        // Relaxed, both: nothing was written before `EMPTY`, and a loser reads nothing.
        if self.state.load(Relaxed) == EMPTY {
            let context = domain.register_interrupt()?;
            if self.state.compare_exchange(EMPTY, FILLING, Relaxed, Relaxed).is_ok() {
                // SAFETY: `FILLING` keeps everyone else out.
                unsafe { (*self.context.get()).write(context) };
                // Release: pairs with the exchange in `run`.
                self.state.store(IDLE, Release);
            }
        }
        Ok(())
    }

    /// As [`InterruptContext::run`]. Entering and leaving are wait-free. On a chip without
    /// compare-and-swap, entering masks interrupts for a few instructions, as a write does.
    ///
    /// # Errors
    /// If it is not registered yet, or another call of `run` has not returned. `f` is then dropped
    /// without having run.
    #[inline]
    pub fn run<R>(&self, f: impl FnOnce(&Context<'d>) -> R) -> Result<R, EnterError> {
        // Acquire: pairs with each store of `IDLE`, so this sees the context as it was left.
        // Relaxed: a caller that is turned away reads nothing.
        match self.state.compare_exchange(IDLE, RUNNING, Acquire, Relaxed) {
            Ok(_) => {}
            Err(RUNNING) => return Err(EnterError::Busy),
            Err(_) => return Err(EnterError::Unregistered),
        }
        // Release: pairs with the next caller's exchange.
        let _leave = Finally(|| self.state.store(IDLE, Release));
        // SAFETY: `IDLE` showed that there is a context, and `RUNNING` keeps everyone else out
        // until this borrow has ended.
        Ok(unsafe { (*self.context.get()).assume_init_mut() }.run(f))
    }
}

impl Drop for StaticInterruptContext<'_> {
    fn drop(&mut self) {
        // Relaxed: `&mut self` comes after every other use.
        if self.state.load(Relaxed) == IDLE {
            // SAFETY: `IDLE` shows that there is a context, and nothing uses it again.
            unsafe { self.context.get_mut().assume_init_drop() };
        }
    }
}

impl Default for StaticInterruptContext<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for StaticInterruptContext<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StaticInterruptContext").finish_non_exhaustive()
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for StaticInterruptContext<'_> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "StaticInterruptContext {{ .. }}");
    }
}

/// Why [`StaticInterruptContext::run`] did not run its closure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum EnterError {
    /// The handler fired before [`register`](StaticInterruptContext::register) had succeeded.
    Unregistered,
    /// The context is in use: by the code that was interrupted, or on another core.
    Busy,
}

impl fmt::Display for EnterError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Unregistered => "the interrupt context has not been registered",
            Self::Busy => "the interrupt context is in use: give each handler its own",
        })
    }
}

impl core::error::Error for EnterError {}
