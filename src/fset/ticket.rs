//! The word that makes an operation with many helpers take effect once, or never.

use core::ptr::{self, NonNull};

use crate::memory::Link;
use crate::sync::{AcqRel, Acquire, AtomicPtr};

/// What an operation found and left. It starts the block that carries it.
#[repr(C)]
pub struct Response {
    pub link: Link,
    /// The item that had the key, if one did.
    pub found: Option<NonNull<u8>>,
    /// The item that was put, if one was.
    pub put: Option<NonNull<u8>>,
}

const CANCELLED: *mut Response = ptr::without_provenance_mut(1);

/// Null until it is decided, once and for all: then a [`Response`], or `CANCELLED`.
///
/// Deciding releases and reading acquires, which publishes the response to the operation's owner.
pub struct Ticket(AtomicPtr<Response>);

impl Ticket {
    pub fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    pub fn is_open(&self) -> bool {
        self.0.load(Acquire).is_null()
    }

    /// Decides the ticket if it is open. Returns whether `response` is the decision.
    pub fn offer(&self, response: NonNull<Response>) -> bool {
        self.decide(response.as_ptr()) == response.as_ptr()
    }

    /// Cancels the ticket if it is open. Otherwise returns the response, if it has one.
    pub fn close(&self) -> Option<NonNull<Response>> {
        NonNull::new(self.decide(CANCELLED)).filter(|response| response.as_ptr() != CANCELLED)
    }

    fn decide(&self, decision: *mut Response) -> *mut Response {
        self.0
            .compare_exchange(ptr::null_mut(), decision, AcqRel, Acquire)
            .err()
            .unwrap_or(decision)
    }
}
