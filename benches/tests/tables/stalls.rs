//! Stops a thread at arbitrary instructions. Left alone on a busy machine, each thread of a race
//! would finish within one time slice, and no two would meet.

use std::ptr::null_mut;

/// How long a thread runs between two stalls, and how long it asks to sleep in each.
const RUN_NANOS: libc::c_long = 40_000;
const STALL_NANOS: libc::c_long = 30_000;

thread_local! {
    static TIMER: std::cell::Cell<Option<libc::timer_t>> = const { std::cell::Cell::new(None) };
}

/// While this lives, a timer's signal makes its thread sleep now and then.
pub struct Stalls(libc::timer_t);

fn nanos(tv_nsec: libc::c_long) -> libc::timespec {
    libc::timespec { tv_sec: 0, tv_nsec }
}

/// Sets the timer to fire once. Timing each run from the end of a stall ensures progress.
fn arm() {
    let once = libc::itimerspec { it_interval: nanos(0), it_value: nanos(RUN_NANOS) };
    if let Some(timer) = TIMER.get() {
        // SAFETY: `TIMER` is cleared before its timer is deleted.
        unsafe { libc::timer_settime(timer, 0, &once, null_mut()) };
    }
}

extern "C" fn stall(_: libc::c_int) {
    // SAFETY: a handler may sleep. `errno` is this thread's, and is put back.
    unsafe {
        let errno = *libc::__errno_location();
        libc::nanosleep(&nanos(STALL_NANOS), null_mut());
        arm();
        *libc::__errno_location() = errno;
    }
}

impl Stalls {
    pub fn start() -> Self {
        let mut timer = null_mut();
        // SAFETY: zeroes are a valid `sigevent`, and `stall` is fit to be a handler.
        unsafe {
            let handler = stall as extern "C" fn(_) as libc::sighandler_t;
            assert_ne!(libc::signal(libc::SIGALRM, handler), libc::SIG_ERR);
            let mut event: libc::sigevent = std::mem::zeroed();
            event.sigev_notify = libc::SIGEV_THREAD_ID;
            event.sigev_signo = libc::SIGALRM;
            event.sigev_notify_thread_id = libc::gettid();
            assert_eq!(libc::timer_create(libc::CLOCK_MONOTONIC, &mut event, &mut timer), 0);
        }
        TIMER.set(Some(timer));
        arm();
        Self(timer)
    }
}

impl Drop for Stalls {
    fn drop(&mut self) {
        TIMER.set(None);
        // SAFETY: `start` created the timer, and nothing uses it again.
        unsafe { libc::timer_delete(self.0) };
    }
}
