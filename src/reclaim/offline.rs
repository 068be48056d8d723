//! A context that stays offline beyond one call.

use super::{Context, ContextId};

/// A [`Context`] that holds nobody's memory back, and can do nothing until it is online again.
///
/// Dropping it runs no destructor or callback. If it is the last, bring it online first.
///
/// ```
/// # let domain = floe::Domain::new(&std::alloc::System);
/// let asleep = domain.register()?.into_offline();
/// let id = asleep.id();
/// // ... `.await`, or return to the caller ...
/// assert_eq!(asleep.into_online().id(), id);
/// # Ok::<(), floe::Error>(())
/// ```
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct OfflineContext<'d>(Context<'d>);

impl<'d> Context<'d> {
    /// As [`offline`](Self::offline), for a sleep that no closure can span, such as an `.await`.
    /// Wait-free. [`OfflineContext`] has an example.
    #[must_use]
    pub fn into_offline(self) -> OfflineContext<'d> {
        self.record.go_offline();
        OfflineContext(self)
    }
}

impl<'d> OfflineContext<'d> {
    /// Comes back online, with the same name and cache. Wait-free, and it cannot fail.
    #[must_use]
    pub fn into_online(self) -> Context<'d> {
        self.0.go_online();
        self.0
    }

    /// The name of this context in errors and statistics.
    #[must_use]
    pub fn id(&self) -> ContextId {
        self.0.id()
    }
}
