//! Real interrupts: timers that signal this thread, at whatever instruction it has reached.

use std::cell::Cell;
use std::ffi::c_int;
use std::mem::zeroed;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::null_mut;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::LocalKey;

use super::hook;

/// An interrupt line. Each can interrupt the other's handler, but not its own.
#[derive(Clone, Copy)]
pub enum Line {
    First = libc::SIGUSR1 as isize,
    Second = libc::SIGUSR2 as isize,
}

type Slot = Cell<Option<&'static dyn Fn()>>;

thread_local! {
    static FIRST: Slot = const { Cell::new(None) };
    static SECOND: Slot = const { Cell::new(None) };
}

fn slot(signal: c_int) -> &'static LocalKey<Slot> {
    if signal == Line::First as c_int { &FIRST } else { &SECOND }
}

extern "C" fn on_signal(signal: c_int) {
    if let Some(handler) = slot(signal).get() {
        handler();
    }
}

#[track_caller]
fn check(status: c_int) {
    assert_eq!(status, 0, "{}", std::io::Error::last_os_error());
}

impl Line {
    /// Runs this line's handler now, as a signal.
    pub fn raise(self) {
        // SAFETY: `raise` has no conditions.
        check(unsafe { libc::raise(self as c_int) });
    }

    /// A timer that sends this line's signal to the calling thread.
    fn timer(self) -> libc::timer_t {
        let mut timer = null_mut();
        // SAFETY: zero is valid for both C structs, and every pointer is to a local. The handler
        // stays installed, and does nothing on a thread whose slot is empty.
        unsafe {
            let mut action: libc::sigaction = zeroed();
            action.sa_sigaction = on_signal as extern "C" fn(c_int) as usize;
            action.sa_flags = libc::SA_RESTART;
            check(libc::sigaction(self as c_int, &action, null_mut()));
            let mut event: libc::sigevent = zeroed();
            event.sigev_notify = libc::SIGEV_THREAD_ID;
            event.sigev_signo = self as c_int;
            event.sigev_notify_thread_id = libc::gettid();
            check(libc::timer_create(libc::CLOCK_MONOTONIC, &mut event, &mut timer));
        }
        timer
    }

    /// Runs `main`, and interrupts it with `handler` some tens of microseconds after each return.
    pub fn interrupt<R>(self, seed: u64, handler: impl FnMut(), main: impl FnOnce() -> R) -> R {
        // SAFETY: the timer exists until this guard deletes it, once.
        let timer =
            scopeguard::guard(self.timer(), |timer| check(unsafe { libc::timer_delete(timer) }));
        let arm = |nanoseconds| {
            // SAFETY: zero is valid for the C struct, and the timer outlives this closure.
            unsafe {
                let mut once: libc::itimerspec = zeroed();
                once.it_value.tv_nsec = nanoseconds;
                libc::timer_settime(*timer, 0, &once, null_mut());
            }
        };
        let state = std::cell::RefCell::new((handler, fastrand::Rng::with_seed(seed)));
        // Relaxed: one thread.
        let failed = AtomicBool::new(false);
        let entry = || {
            let (handler, rng) = &mut *state.borrow_mut();
            if failed.load(Relaxed)
                || catch_unwind(AssertUnwindSafe(|| hook::as_handler(handler))).is_err()
            {
                return failed.store(true, Relaxed);
            }
            arm(rng.i32(30_000..90_000).into());
        };
        // SAFETY: only the lifetime changes, and `scoped` takes the reference away before it ends.
        let entry = unsafe { std::mem::transmute::<&dyn Fn(), &'static dyn Fn()>(&entry) };
        let result = hook::scoped(slot(self as c_int), Some(entry), || {
            arm(1);
            main()
        });
        assert!(!failed.load(Relaxed), "the handler panicked");
        result
    }
}
