//! Lets a test act each time that floe calls user code on this thread.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::thread::LocalKey;

/// A kind of user code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Callback {
    Hash,
    Eq,
    Drop,
    Closure,
    Alloc,
    Free,
}

impl Callback {
    /// An allocator may neither unwind nor use the maps that it serves.
    pub fn is_allocator(self) -> bool {
        matches!(self, Self::Alloc | Self::Free)
    }
}

/// An answer of `Some` is a lie: the hash, the outcome of `Eq` (if odd), or a refusal to allocate.
type Hook<'a> = dyn Fn(Callback) -> Option<u32> + 'a;

thread_local! {
    static HOOK: Cell<Option<&'static Hook<'static>>> = const { Cell::new(None) };
    static IN_HANDLER: Cell<bool> = const { Cell::new(false) };
}

/// Gives a thread-local `value` until `f` returns or unwinds.
pub fn scoped<T: Copy, R>(slot: &'static LocalKey<Cell<T>>, value: T, f: impl FnOnce() -> R) -> R {
    let _restore = scopeguard::guard(slot.replace(value), |earlier| slot.set(earlier));
    f()
}

/// Runs `f` with `hook` in place. What the hook itself does is not hooked.
pub fn with<R>(hook: &Hook<'_>, f: impl FnOnce() -> R) -> R {
    // SAFETY: only lifetimes change, and `scoped` takes the reference away before they end.
    let hook = unsafe { std::mem::transmute::<&Hook<'_>, &'static Hook<'static>>(hook) };
    scoped(&HOOK, Some(hook), f)
}

/// Tells the hook, if there is one, of a call.
pub fn notify(callback: Callback) -> Option<u32> {
    let hook = HOOK.get()?;
    scoped(&HOOK, None, || hook(callback))
}

/// Runs `f`, and counts its calls of the given kinds.
pub fn count(kinds: &[Callback], f: impl FnOnce()) -> usize {
    let calls = Cell::new(0);
    let tally = |callback| {
        calls.set(calls.get() + usize::from(kinds.contains(&callback)));
        None
    };
    with(&tally, f);
    calls.get()
}

/// Runs `f`, and `act` at its call number `nth` of those that `wanted` picks. Returns that call's
/// kind, or `None` if there were too few.
pub fn at_nth(
    nth: usize,
    wanted: fn(Callback) -> bool,
    act: &dyn Fn() -> Option<u32>,
    f: impl FnOnce(),
) -> Option<Callback> {
    let (seen, hit) = (Cell::new(0), Cell::new(None));
    let hook = |callback| {
        if !wanted(callback) || seen.replace(seen.get() + 1) != nth {
            return None;
        }
        hit.set(Some(callback));
        act()
    };
    with(&hook, f);
    hit.get()
}

struct Planted;

/// Panics without a message, in a way that [`survive`] knows.
pub fn plant_panic() -> ! {
    resume_unwind(Box::new(Planted))
}

/// Runs `f`, and returns `None` if a planted panic ended it. Any other panic goes on.
pub fn survive<R>(f: impl FnOnce() -> R) -> Option<R> {
    match catch_unwind(AssertUnwindSafe(f)) {
        Ok(result) => Some(result),
        Err(payload) if payload.is::<Planted>() => None,
        Err(payload) => resume_unwind(payload),
    }
}

/// Runs `f` as a handler: the test fails if it enters the heap or a destructor.
pub fn as_handler<R>(f: impl FnOnce() -> R) -> R {
    scoped(&IN_HANDLER, true, || scoped(&HOOK, None, f))
}

pub fn in_handler() -> bool {
    IN_HANDLER.get()
}
