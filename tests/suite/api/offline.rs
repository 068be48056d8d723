//! `offline_async` and `online`: when a task holds memory back, and when it does not.

use std::alloc::System;
use std::future::{pending, poll_fn};
use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::task::{self, Poll, Waker};

use floe::{BoxedHashMap, Context, Domain, Error, HashMap};

fn poll<F: Future + Send>(future: &mut Pin<Box<F>>) -> Poll<F::Output> {
    future.as_mut().poll(&mut task::Context::from_waker(Waker::noop()))
}

/// Whether any context holds the domain's memory back.
fn anyone_online(domain: &Domain<'_>) -> bool {
    let mut cx = domain.register().unwrap();
    cx.defer(|| ()).unwrap();
    cx.flush().is_err()
}

#[test]
fn a_context_is_offline_from_the_first_poll_to_the_last() {
    let domain = Domain::new(&System);
    let (map, mut cx) = (HashMap::new(&domain), domain.register().unwrap());
    let (id, mut answers) = (cx.id(), [Poll::Pending, Poll::Ready(7)].into_iter());
    let mut wait = Box::pin(cx.offline_async(poll_fn(|_| answers.next().unwrap())));
    assert!(anyone_online(&domain));
    assert_eq!(poll(&mut wait), Poll::Pending);
    assert!(!anyone_online(&domain));
    assert_eq!(poll(&mut wait), Poll::Ready(7));
    assert!(anyone_online(&domain));
    drop(wait);
    assert_eq!((cx.id(), map.insert(1, 1, &cx).unwrap()), (id, None));
}

#[test]
fn a_wait_that_is_cancelled_or_panics_leaves_the_context_online() {
    let domain = Domain::new(&System);
    let mut cx = domain.register().unwrap();
    assert!(poll(&mut Box::pin(cx.offline_async(pending::<()>()))).is_pending());
    assert!(cx.belongs_to(&domain) && anyone_online(&domain));

    let mut wait = Box::pin(cx.offline_async(async { panic!("in the future") }));
    catch_unwind(AssertUnwindSafe(|| poll(&mut wait).is_ready())).unwrap_err();
    drop(wait);
    assert!(cx.belongs_to(&domain) && anyone_online(&domain));
}

/// Starts a wait and never drops it, though its memory is freed.
fn forget_a_wait(cx: &mut Context<'_>) {
    let mut wait = mem::ManuallyDrop::new(cx.offline_async(pending::<()>()));
    // SAFETY: the future is never moved or used again, and holds no pointer to itself.
    let wait = unsafe { Pin::new_unchecked(&mut *wait) };
    assert!(wait.poll(&mut task::Context::from_waker(Waker::noop())).is_pending());
}

#[test]
fn a_forgotten_wait_leaves_a_context_that_reaches_no_map() {
    let domain = Domain::new(&System);
    let (map, mut cx) = (BoxedHashMap::new(&domain), domain.register().unwrap());
    map.insert(1, String::from("one"), &domain.register().unwrap()).unwrap();
    forget_a_wait(&mut cx);

    let assert_refused = |cx: &Context<'_>| {
        catch_unwind(AssertUnwindSafe(|| map.get(&1, cx).is_some())).unwrap_err();
        catch_unwind(AssertUnwindSafe(|| map.remove(&1, cx).is_ok())).unwrap_err();
        assert_eq!(cx.defer(|| unreachable!()).map_err(Error::from), Err(Error::Full));
        assert!(!anyone_online(&domain));
    };
    assert_refused(&cx);
    // Nothing that brings a context online makes it one of this domain again.
    cx.tick();
    cx.flush().unwrap();
    cx.offline(|| ());
    assert!(poll(&mut Box::pin(cx.offline_async(async {}))).is_ready());
    let mut asleep = cx.into_offline();
    asleep.online(|cx| assert_refused(cx));
    assert_refused(&asleep.into_online());
}

#[test]
fn online_protects_its_closure_and_then_ticks() {
    let domain = Domain::new(&System);
    let (map, mut task) = (BoxedHashMap::new(&domain), domain.register().unwrap().into_offline());
    task.online(|cx| {
        assert!(anyone_online(&domain));
        map.insert(1, String::from("one"), cx).unwrap();
    });
    assert!(!anyone_online(&domain));
    assert_eq!(task.online(|cx| map.remove(&1, cx).unwrap().cloned()).unwrap(), "one");
    assert_eq!(domain.stats().retired_bytes, 0);
}

#[test]
fn online_goes_offline_after_a_panic_or_a_forgotten_wait() {
    let domain = Domain::new(&System);
    let mut task = domain.register().unwrap().into_offline();
    catch_unwind(AssertUnwindSafe(|| task.online(|_| panic!("in the closure")))).unwrap_err();
    assert!(!anyone_online(&domain));
    task.online(forget_a_wait);
    assert!(!task.online(|cx| cx.belongs_to(&domain) || anyone_online(&domain)));
}
