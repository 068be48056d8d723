//! Getting in between two of floe's atomic steps.

use std::cell::Cell;
use std::ptr::NonNull;

pub use floe::steps::Step;

use crate::values::as_handler;

/// More steps than any op needs. One that takes them is waiting for a context that cannot run.
const FUEL: usize = 1_000_000;

type Hook<'a> = NonNull<dyn FnMut(Step) + 'a>;

thread_local! {
    static HOOK: Cell<Option<Hook<'static>>> = const { Cell::new(None) };
    static STEPS: Cell<usize> = const { Cell::new(0) };
}

/// Has floe report its steps.
pub fn install() {
    floe::steps::set_hook(before);
}

/// Notes that an op begins.
pub fn refuel() {
    STEPS.set(0);
}

pub(crate) fn before(step: Step) {
    assert!(STEPS.replace(STEPS.get() + 1) < FUEL, "an operation does not end");
    // The hook is taken out while it runs, so it can use floe itself, or switch to a coroutine
    // that has another.
    if let Some(mut hook) = HOOK.take() {
        // SAFETY: `watch` keeps the closure borrowed while it is installed.
        as_handler(false, || unsafe { hook.as_mut() }(step));
        HOOK.set(Some(hook));
    }
}

/// Runs `body`, and calls `hook` before each of its steps.
pub fn watch<R>(hook: &mut dyn FnMut(Step), body: impl FnOnce() -> R) -> R {
    // SAFETY: only the lifetime changes. The pointer is removed below, and a panic ends the process.
    let hook = unsafe { std::mem::transmute::<Hook<'_>, Hook<'static>>(hook.into()) };
    let outer = HOOK.replace(Some(hook));
    let result = body();
    HOOK.set(outer);
    result
}

/// Runs `body`, with all of `intruder` just before its step number `step`. Returns whether it had
/// that many.
pub fn intrude(step: usize, intruder: impl FnOnce(), body: impl FnOnce()) -> bool {
    let (mut intruder, mut taken) = (Some(intruder), 0);
    let mut hook = |_| {
        if let Some(intruder) = intruder.take_if(|_| taken == step) {
            intruder();
        }
        taken += 1;
    };
    watch(&mut hook, body);
    intruder.is_none()
}
