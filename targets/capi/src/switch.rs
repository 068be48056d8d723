//! A thread's context that goes offline and back where it is.
//!
//! floe's own way is to move the context into another type. That copies hundreds of bytes several
//! times, and drivers go online for every lookup.

use crate::status::{FLOE_OFFLINE, FLOE_ONLINE, Result};

/// # Invariants
/// While it is not online, `cx` is only brought back or dropped, as an `OfflineContext`'s is.
pub(crate) struct Switch {
    cx: floe::Context<'static>,
    is_online: bool,
}

impl Switch {
    pub(crate) fn new(cx: floe::Context<'static>) -> Self {
        Self { cx, is_online: true }
    }

    #[inline]
    pub(crate) fn online(&self) -> Result<&floe::Context<'static>> {
        if self.is_online { Ok(&self.cx) } else { Err(FLOE_OFFLINE) }
    }

    #[inline]
    pub(crate) fn online_mut(&mut self) -> Result<&mut floe::Context<'static>> {
        if self.is_online { Ok(&mut self.cx) } else { Err(FLOE_OFFLINE) }
    }

    pub(crate) fn go_offline(&mut self) -> Result<()> {
        // SAFETY: `into_offline` writes only to the domain's record of the context, and wraps it.
        // The copy is forgotten, so `cx` stays the one owner, and is all that the wrapper held.
        core::mem::forget(unsafe { core::ptr::read(self.online_mut()?) }.into_offline());
        self.is_online = false;
        Ok(())
    }

    pub(crate) fn go_online(&mut self) -> Result<()> {
        if core::mem::replace(&mut self.is_online, true) {
            return Err(FLOE_ONLINE);
        }
        // It is offline already, so only the coming back has an effect.
        self.cx.offline(|| ());
        Ok(())
    }
}
