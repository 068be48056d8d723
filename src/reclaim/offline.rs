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
    /// As [`offline`](Self::offline), for a sleep that no closure or future can span.
    /// Wait-free. [`OfflineContext`] has an example.
    #[must_use]
    pub fn into_offline(self) -> OfflineContext<'d> {
        self.record.go_offline();
        OfflineContext(self)
    }
}

impl<'d> OfflineContext<'d> {
    /// Comes online, runs `f`, [ticks](Context::tick), and goes offline again.
    ///
    /// A task that uses maps only this way is never online while it waits, and never forgets to
    /// tick. If `f` panics, the context goes offline without the tick.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// let map = floe::HashMap::new(&domain);
    /// let mut task = domain.register()?.into_offline();
    /// task.online(|cx| map.insert(7, 1500, cx).map(drop))?;
    /// // ... block, or `.await` ...
    /// assert_eq!(task.online(|cx| map.get(&7, cx).copied()), Some(1500));
    /// # Ok::<(), floe::Error>(())
    /// ```
    pub fn online<R>(&mut self, f: impl FnOnce(&mut Context<'d>) -> R) -> R {
        let awake = Awake::new(&mut self.0);
        let result = f(awake.0);
        awake.0.tick();
        result
    }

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

/// Keeps a context online for as long as it lives.
struct Awake<'a, 'd>(&'a mut Context<'d>);

impl<'a, 'd> Awake<'a, 'd> {
    fn new(context: &'a mut Context<'d>) -> Self {
        context.go_online();
        Self(context)
    }
}

impl Drop for Awake<'_, '_> {
    fn drop(&mut self) {
        self.0.record.go_offline();
    }
}
