//! A context for an interrupt handler.

use super::{Context, ContextId};
use crate::sync::Finally;

/// One interrupt or signal handler's pass to the maps of a domain.
///
/// It is online only inside [`run`](Self::run), so it never needs to tick. Each handler that can
/// interrupt another needs its own. For one in a `static`, see
/// [`StaticInterruptContext`](super::StaticInterruptContext).
///
/// ```
/// # let domain = floe::Domain::new(&std::alloc::System);
/// let map = floe::HashMap::new(&domain);
/// let mut cx = domain.register()?;
/// map.reserve_for_interrupts(16, &cx)?;
/// let mut irq = domain.register_interrupt()?;
///
/// // In the handler:
/// assert!(irq.run(|cx| map.insert(8, 60, cx).is_ok()));
///
/// // In the main loop:
/// map.maintain(&cx);
/// cx.tick();
/// # Ok::<(), floe::Error>(())
/// ```
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct InterruptContext<'d>(Context<'d>);

impl<'d> InterruptContext<'d> {
    pub(super) fn new(offline: Context<'d>) -> Self {
        Self(offline)
    }

    /// Runs `f` with a context whose operations never call the allocator, drop a key or value,
    /// or wait, whatever was interrupted. Entering and leaving are wait-free.
    ///
    /// Writes take their memory from the reserve, and fail with
    /// [`ReserveEmpty`](crate::Error::ReserveEmpty) once it is spent. They leave resizing to a
    /// thread's next write or `maintain`. What `f` itself drops is its own affair: that includes
    /// the key and value inside an error, a whole map, and what a closure or an iterator that it
    /// passes to a map still holds when the call ends.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let map = floe::HashMap::<u32, u32>::new(&domain);
    /// # let mut irq = domain.register_interrupt()?;
    /// let value = irq.run(|cx| map.get(&7, cx).copied());
    /// # assert_eq!(value, None);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    pub fn run<R>(&mut self, f: impl FnOnce(&Context<'d>) -> R) -> R {
        self.0.go_online();
        let _leave = Finally(|| {
            self.0.delegate_cooling();
            self.0.record.go_offline();
        });
        f(&self.0)
    }

    /// The name of this context in errors and statistics.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// let mut irq = domain.register_interrupt()?;
    /// assert_eq!(irq.id(), irq.run(|cx| cx.id()));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[must_use]
    pub fn id(&self) -> ContextId {
        self.0.id()
    }
}
