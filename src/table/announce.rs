//! The wait-free apply of the paper's Figure 4: a write that keeps losing announces what it wants,
//! and the others do it.
//!
//! Before anything else, every write and every step of `maintain` looks whether any operation is
//! announced, and drives each one that it sees to its end. So once an announcement is visible,
//! each other context completes at most one more write before that operation is done.
//!
//! The figure has helpers choose by a priority from a shared counter. Helping all in one pass
//! needs no counter, so there is none to wrap, and a context that stalls with an old priority
//! cannot be mistaken for a new one.

use core::alloc::Layout;
use core::ptr::{self, NonNull};

use super::{Access, Keys, Written};
use crate::fset::{Change, FSet, Ticket, either_layout};
use crate::memory::{Block, Exhausted, Link};
use crate::reclaim::Error;
use crate::supply::Class;
use crate::sync::{Acquire, Finally, Relaxed, Release};

/// A write that helpers can decide without calling a closure.
#[derive(Clone, Copy)]
pub enum Intent<T> {
    Put(T),
    PutIfAbsent(T),
    Remove,
}

#[derive(Clone, Copy)]
pub struct Request<T> {
    pub intent: Intent<T>,
    pub hash: usize,
    /// Whether its owner found the key.
    pub was_present: bool,
    /// An item with the key, which helpers may read until they tick. Without one, any item with
    /// the same hash counts as having the key.
    pub probe: Option<T>,
}

impl<T> Request<T> {
    fn change(&self, present: bool) -> Change<'_, T> {
        match &self.intent {
            Intent::Put(item) => Change::Put(item),
            Intent::PutIfAbsent(item) if !present => Change::Put(item),
            Intent::Remove if present => Change::Remove,
            Intent::PutIfAbsent(_) | Intent::Remove => Change::Keep,
        }
    }
}

/// The part of a descriptor that is the same for all maps, since they share the contexts' slots.
#[repr(C)]
struct Envelope {
    link: Link,
    /// The address of its table's `head`. That of the table itself would not do: a hasher may have
    /// another map at its start, and itself be at the start of its table.
    table: *const (),
}

#[repr(C)]
struct Descriptor<T> {
    envelope: Envelope,
    ticket: Ticket,
    request: Request<T>,
}

/// The layout of a table's [`Class::Record`] blocks, if it has any.
pub(super) const fn record_layout<F: FSet>() -> Option<Layout> {
    match F::PATIENCE {
        Some(_) => Some(either_layout(Layout::new::<Descriptor<F::Item>>(), F::RECORD)),
        None => F::RECORD,
    }
}

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
    /// Whether a write that has lost `losses` attempts should announce itself.
    #[inline]
    pub fn should_announce(self, losses: usize) -> bool {
        // A write from inside a helper's `Eq` or `Hash` stays on the fast path.
        F::PATIENCE.is_some_and(|patience| losses >= patience) && !self.cx.helping.get()
    }

    /// Completes the operations that others have announced on this table.
    #[inline]
    pub fn help(self) {
        if F::PATIENCE.is_some() && self.table.account.announced.load(Relaxed) != 0 {
            self.help_all();
        }
    }

    fn identity(self) -> *const () {
        ptr::from_ref(&self.table.head).cast()
    }

    #[cold]
    fn help_all(self) {
        let cx = self.cx;
        if cx.helping.replace(true) {
            return;
        }
        let _done = Finally(|| cx.helping.set(false));
        for slot in cx.announcements() {
            // Acquire: pairs with the store in `announce`.
            let Some(envelope) = NonNull::new(slot.load(Acquire).cast::<Envelope>()) else {
                continue;
            };
            // SAFETY: a descriptor is retired only after its slot is cleared. Its owner borrowed
            // its table when this context did too, and no two tables that live overlap in `head`.
            unsafe {
                envelope.as_ref().link.witness.read();
                if envelope.as_ref().table == self.identity() {
                    // Without memory to help, leave the operation to its owner.
                    let descriptor = envelope.cast::<Descriptor<F::Item>>().as_ref();
                    let _ = self.drive(descriptor);
                    self.settle(descriptor.request.hash);
                }
            }
        }
    }

    /// A winning proposal may still be in the bucket of `hash`, and takes effect only when settled.
    fn settle(self, hash: usize) {
        let Some(head) = self.head() else { return };
        // SAFETY: the reading is live.
        unsafe { F::settle(head.locate::<F>(head.position(hash)), self.supply_of(head)) };
    }

    /// Why a put has just failed. It may run user code.
    #[inline]
    pub fn shortage(self) -> Error {
        // The bound on attempts leaves an announced put no second try of its own.
        let has_room = F::PATIENCE.is_some() && self.spend_cushion();
        self.merge_for_room();
        if has_room {
            self.cx.is_promised.set(true);
        }
        match F::PATIENCE {
            None => self.cx.shortage(),
            Some(_) => self.table.account.shortage_of_announced(self.cx),
        }
    }

    /// Works on an operation until its ticket is decided.
    ///
    /// # Safety
    /// The descriptor is of this table, and this context has seen it announced since it ticked.
    unsafe fn drive(self, descriptor: &Descriptor<F::Item>) -> Result<(), Exhausted> {
        let (request, keys) = (&descriptor.request, self.keys());
        // SAFETY: `item` is in the table, and the probe is as readable, by `announce`'s condition.
        let matches = |item: &F::Item| unsafe {
            match &request.probe {
                Some(probe) => keys.same_key(probe, item),
                None => keys.hash(item) == request.hash,
            }
        };
        loop {
            let spot = self.seek(request.hash, matches).ok_or(Exhausted)?;
            // Tested after the seek, so that few proposals are made for a ticket already decided.
            if !descriptor.ticket.is_open() {
                return Ok(());
            }
            let change = request.change(spot.found.is_some());
            // SAFETY: the spot is fresh and the change suits it. The descriptor is retired after
            // this context saw it, which by the grace period covers those who see its proposal.
            if unsafe { self.commit(&spot, change, Some(&descriptor.ticket)) }?.is_some() {
                return Ok(());
            }
        }
    }

    /// Asks the other contexts to carry out `request`.
    ///
    /// # Safety
    /// `should_announce` said so. An item to put has the request's hash. The probe owns no memory,
    /// or was found in this table by this context. The result is finished before the next tick.
    pub unsafe fn announce(
        self,
        request: Request<F::Item>,
    ) -> Result<Announced<'a, F, K>, Exhausted> {
        let (cx, head) = (self.cx, self.head().ok_or(Exhausted)?);
        let block = self
            .supply_of(head)
            .take(Class::Record, request.change(true).need(request.was_present))?;
        let descriptor = block.cast::<Descriptor<F::Item>>();
        let fields = descriptor.as_ptr();
        // SAFETY: the block is ours, and `record_layout` gave it room for a descriptor.
        unsafe {
            block.link().witness.write();
            (&raw mut (*fields).envelope.table).write(self.identity());
            (&raw mut (*fields).ticket).write(Ticket::new());
            (&raw mut (*fields).request).write(request);
        }
        cx.helping.set(true);
        self.table.account.announced.fetch_add(1, Relaxed);
        // Release: publishes the descriptor to `help_all`.
        cx.announcement().store(fields.cast(), Release);
        Ok(Announced { access: self, descriptor })
    }
}

/// An operation that any context may be carrying out.
pub struct Announced<'a, F: FSet, K> {
    access: Access<'a, F, K>,
    descriptor: NonNull<Descriptor<F::Item>>,
}

impl<'a, F: FSet, K: Keys<F::Item>> Announced<'a, F, K> {
    /// Works on the operation until it is done or this context has no memory for it.
    pub fn drive(&self) {
        // SAFETY: this context announced the descriptor, and has not retired it.
        let _ = unsafe { self.access.drive(self.descriptor.as_ref()) };
    }

    /// Withdraws the operation, and returns what it did if it was carried out. If not, it never
    /// will be. Calls no user code.
    ///
    /// # Safety
    /// This is the last use of `self`.
    pub unsafe fn finish(&self) -> Option<Written<&'a F::Item>> {
        // SAFETY: `announce` saw the table with buckets.
        let (cx, supply) = (self.access.cx, unsafe { self.access.supply() });
        // SAFETY: the descriptor is not retired until below.
        let descriptor = unsafe { self.descriptor.as_ref() };
        let response = descriptor.ticket.close();
        self.access.settle(descriptor.request.hash);

        // Relaxed: a null publishes nothing, and this context's next tick orders it.
        cx.announcement().store(ptr::null_mut(), Relaxed);
        self.access.table.account.announced.fetch_sub(1, Relaxed);
        cx.helping.set(false);
        // SAFETY: the slot was the descriptor's only lasting link. The response and its items were
        // all in the table after this context announced, so they are readable for `'a`.
        unsafe {
            let removes = matches!(descriptor.request.intent, Intent::Remove);
            supply.retire(Class::Record, Block::of(self.descriptor));
            let response = response?.as_ref();
            response.link.witness.read();
            let item = |item: NonNull<u8>| item.cast::<F::Item>().as_ref();
            Some(Written::new(response.found.map(item), response.put.map(item), removes))
        }
    }
}
