//! Compare-and-swap for the places where flash matters more than a call.

use core::sync::atomic::Ordering;

use super::{AtomicPtr, AtomicUsize, SeqCst};
use crate::tuning::SHORTCUTS;

/// On a small processor each compare-and-swap is some 40 bytes of code. This one is compiled once.
pub trait Cas<T> {
    /// `compare_exchange`, with these orderings or stronger ones.
    fn cas(&self, old: T, new: T, success: Ordering, failure: Ordering) -> Result<T, T>;
}

impl Cas<usize> for AtomicUsize {
    #[inline(always)]
    fn cas(
        &self,
        old: usize,
        new: usize,
        success: Ordering,
        failure: Ordering,
    ) -> Result<usize, usize> {
        #[inline(never)]
        fn shared(atomic: &AtomicUsize, old: usize, new: usize) -> usize {
            // `SeqCst`: the strongest that any caller asks for.
            atomic.compare_exchange(old, new, SeqCst, SeqCst).unwrap_or_else(|seen| seen)
        }
        if SHORTCUTS {
            self.compare_exchange(old, new, success, failure)
        } else {
            verdict(old, shared(self, old, new))
        }
    }
}

impl<T> Cas<*mut T> for AtomicPtr<T> {
    #[inline(always)]
    fn cas(
        &self,
        old: *mut T,
        new: *mut T,
        success: Ordering,
        failure: Ordering,
    ) -> Result<*mut T, *mut T> {
        #[inline(never)]
        fn shared(atomic: &AtomicPtr<u8>, old: *mut u8, new: *mut u8) -> *mut u8 {
            // `SeqCst`: as above.
            atomic.compare_exchange(old, new, SeqCst, SeqCst).unwrap_or_else(|seen| seen)
        }
        if SHORTCUTS {
            return self.compare_exchange(old, new, success, failure);
        }
        // SAFETY: both types are laid out as one thin pointer. Loom's are not, but it has shortcuts.
        let erased = unsafe { &*core::ptr::from_ref(self).cast::<AtomicPtr<u8>>() };
        verdict(old, shared(erased, old.cast(), new.cast()).cast())
    }
}

#[inline(always)]
fn verdict<T: PartialEq>(old: T, seen: T) -> Result<T, T> {
    if seen == old { Ok(seen) } else { Err(seen) }
}
