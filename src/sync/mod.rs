//! The one door to atomics and shared cells, so that the checks can stand in it.
//!
//! | build | atomics |
//! |---|---|
//! | normal | portable-atomic |
//! | `--cfg floe_loom` | loom's, with slots and block lifetimes in loom's cells |
//! | `--cfg floe_steps` | portable-atomic, calling a hook before every step |
//!
//! floe uses no atomic wider than a word: those fall back to locks on small machines.

mod cas;
mod cell;
mod hints;
#[cfg(any(floe_loom, floe_steps))]
pub mod instrumented;
#[cfg(any(floe_loom, floe_steps))]
pub mod sights;
mod striped;

pub use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};

pub use cas::Cas;
pub use cell::{Slot, Witness};
pub use hints::{choose, prefetch};
#[cfg(any(floe_loom, floe_steps))]
pub use instrumented::{AtomicPtr, AtomicU32, AtomicUsize, fence};
#[cfg(not(any(floe_loom, floe_steps)))]
pub use portable_atomic::{AtomicPtr, AtomicU32, AtomicUsize, fence};
pub use striped::{Padded, Stripe, Striped, Stripes};

/// Defines a function that is `const` except under loom, whose atomics are made at run time.
macro_rules! const_fn {
    ($(#[$meta:meta])* $vis:vis fn $($rest:tt)*) => {
        #[cfg(not(floe_loom))]
        $(#[$meta])* $vis const fn $($rest)*
        #[cfg(floe_loom)]
        $(#[$meta])* $vis fn $($rest)*
    };
}
pub(crate) use const_fn;

/// An array with `$item` evaluated for each element, inside a [`const_fn!`].
macro_rules! array_of {
    ($item:expr; $len:expr) => {{
        #[cfg(not(floe_loom))]
        let array = [const { $item }; $len];
        #[cfg(floe_loom)]
        let array: [_; $len] = core::array::from_fn(|_| $item);
        array
    }};
}
pub(crate) use array_of;

/// Tells the step-by-step checks what is about to happen. It is nothing in any other build.
macro_rules! note {
    ($step:ident) => {
        #[cfg(floe_steps)]
        $crate::sync::instrumented::before($crate::sync::instrumented::Step::$step);
    };
}
pub(crate) use note;

/// Tells the checks what an operation has met. It is nothing in any other build.
macro_rules! saw {
    ($sight:ident $(if $condition:expr)?) => {
        #[cfg(any(floe_loom, floe_steps))]
        if [$($condition)?].iter().all(|&holds: &bool| holds) {
            $crate::sync::sights::note($crate::sync::sights::Sight::$sight);
        }
    };
    ($classify:ident($($argument:expr),*)) => {
        #[cfg(any(floe_loom, floe_steps))]
        $crate::sync::sights::$classify($($argument),*);
    };
}
pub(crate) use saw;

/// Runs a closure when dropped: on the way out of a scope, by return or by panic.
pub struct Finally<F: FnMut()>(pub F);

impl<F: FnMut()> Drop for Finally<F> {
    #[inline]
    fn drop(&mut self) {
        (self.0)();
    }
}
