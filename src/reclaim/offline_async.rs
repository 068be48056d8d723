//! Awaiting a future offline.
//!
//! A future can be forgotten, which ends its borrow of the context and runs no destructor. If the
//! context were merely marked offline, its owner could then read a map that nothing protects. So
//! the future takes the context away, and leaves a *stand-in* until it gives it back. The stand-in
//! is a context of an empty domain that no map belongs to, so every map's own check refuses it, and
//! no other call pays for a test.

use core::alloc::{GlobalAlloc, Layout};
use core::mem::{self, ManuallyDrop};
use core::ptr;

use super::context::Role;
use super::record::{Record, Vacancy};
use super::{Context, Domain};

impl Context<'_> {
    /// Awaits `future` while this context holds nobody's memory back: [`offline`](Self::offline),
    /// for an async task. Like that, it frees nothing and is wait-free.
    ///
    /// The context goes offline at the first poll. It is online again when the future ends or is
    /// dropped, so this is safe to cancel, as by a timeout or a `select`. It is `Send` if `future` is.
    ///
    /// If it is forgotten half way, the context is lost with it. What is left belongs to no domain:
    /// maps panic when given it, and `defer` fails.
    ///
    /// ```
    /// use floe::{Context, Error, HashMap};
    ///
    /// async fn count(packets: &HashMap<'_, u32, u32>, cx: &mut Context<'_>) -> Result<(), Error> {
    ///     while let Some(flow) = cx.offline_async(receive()).await {
    ///         packets.update_or_insert(flow, |n| n + 1, 1, cx)?;
    ///         cx.tick();
    ///     }
    ///     Ok(())
    /// }
    /// # async fn receive() -> Option<u32> { None }
    /// ```
    pub async fn offline_async<F: IntoFuture>(&mut self, future: F) -> F::Output {
        let _away = Away::new(self);
        future.await
    }
}

/// An offline context, and the place that it goes back to.
struct Away<'a, 'd> {
    context: ManuallyDrop<Context<'d>>,
    place: &'a mut Context<'d>,
}

impl<'a, 'd> Away<'a, 'd> {
    fn new(place: &'a mut Context<'d>) -> Self {
        place.record.go_offline();
        Self { context: ManuallyDrop::new(mem::replace(place, stand_in())), place }
    }
}

impl Drop for Away<'_, '_> {
    fn drop(&mut self) {
        // This leaves the stand-in undropped. It owns nothing.
        mem::swap(self.place, &mut self.context);
        self.place.go_online();
    }
}

/// All stand-ins share one record. It protects nothing, since their domain never has a block.
fn stand_in() -> Context<'static> {
    static NOWHERE: Domain = Domain::new(&NoMemory);
    static RECORD: Record = Record::new(0, Vacancy::Unlisted);
    Context::new(NOWHERE.core(), &RECORD, Role::Thread)
}

struct NoMemory;

// SAFETY: it hands out no block.
unsafe impl GlobalAlloc for NoMemory {
    unsafe fn alloc(&self, _: Layout) -> *mut u8 {
        ptr::null_mut()
    }

    unsafe fn dealloc(&self, _: *mut u8, _: Layout) {}
}
