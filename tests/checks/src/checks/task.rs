//! A worker that runs only when it is told to, one step at a time.

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, Yielder};
use floe_checks::steps::{Step, watch};

/// It runs to its end when it is dropped. It must not be forgotten.
pub struct Task<'a>(Coroutine<(), Step, (), &'a mut DefaultStack>);

/// Memory for a task, which can be used again.
pub fn stack() -> DefaultStack {
    DefaultStack::new(1 << 18).unwrap()
}

impl<'a> Task<'a> {
    pub fn new(stack: &'a mut DefaultStack, body: impl FnOnce() + 'a) -> Self {
        let body = |yielder: &Yielder<(), Step>, ()| watch(&mut |step| yielder.suspend(step), body);
        // SAFETY: the task ends within `'a`, since it is never forgotten.
        Self(unsafe { Coroutine::with_stack_unchecked(stack, body) })
    }

    /// Runs up to the next step and returns it, or to the end.
    pub fn advance(&mut self) -> Option<Step> {
        if self.0.done() { None } else { self.0.resume(()).as_yield() }
    }

    /// Runs until it has taken `steps` more. Returns whether there is another.
    pub fn stop_after(&mut self, steps: usize) -> bool {
        (0..=steps).all(|_| self.advance().is_some())
    }
}

impl Drop for Task<'_> {
    fn drop(&mut self) {
        while self.advance().is_some() {}
    }
}
