//! `Context::defer`.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use floe::Error;

use crate::support::{
    GRACE_ROUNDS, Heap, assert_backlog_is_bounded, assert_panics, hook, with_domain,
};

/// Counts the calls of its callbacks. Relaxed: these tests have one thread.
#[derive(Default)]
struct Calls(Arc<AtomicUsize>);

impl Calls {
    fn callback(&self) -> impl FnOnce() + Send + 'static {
        let calls = self.0.clone();
        move || {
            assert!(!hook::in_handler());
            calls.fetch_add(1, Relaxed);
        }
    }

    fn count(&self) -> usize {
        self.0.load(Relaxed)
    }
}

#[test]
fn a_callback_waits_for_every_online_context_and_runs_once() {
    let calls = Calls::default();
    with_domain(|domain, _| {
        let (mut cx, mut reader) = (domain.register().unwrap(), domain.register().unwrap());
        cx.defer(calls.callback()).unwrap();
        (0..20).for_each(|_| cx.tick());
        assert_eq!(calls.count(), 0);
        for _ in 0..GRACE_ROUNDS {
            reader.tick();
            cx.tick();
        }
        assert_eq!(calls.count(), 1);

        cx.defer(calls.callback()).unwrap();
        reader.offline(|| cx.tick());
        assert_eq!(calls.count(), 2);
    });
    assert_eq!(calls.count(), 2);
}

#[test]
fn callbacks_outlive_their_context_and_run_at_the_latest_with_the_domains_drop() {
    let calls = Calls::default();
    with_domain(|domain, _| {
        let leave_a_callback = || {
            let cx = domain.register().unwrap();
            cx.defer(calls.callback()).unwrap();
            // Online, its drop would reclaim.
            drop(cx.into_offline());
        };
        leave_a_callback();
        domain.register().unwrap().tick();
        assert_eq!(calls.count(), 1);
        leave_a_callback();
        assert_eq!(calls.count(), 1);
    });
    assert_eq!(calls.count(), 2);
}

#[test]
fn a_large_over_aligned_capture_arrives_intact() {
    #[repr(align(256))]
    struct Page([u8; 4096]);
    let calls = Calls::default();
    with_domain(|domain, _| {
        let (mut cx, page, done) = (domain.register().unwrap(), Page([7; 4096]), calls.callback());
        let check = move || {
            let page = &page;
            assert!(page.0 == [7; 4096] && std::ptr::from_ref(page).is_aligned());
            done();
        };
        cx.defer(check).unwrap();
        cx.tick();
        assert_eq!(calls.count(), 1);
    });
}

#[test]
fn a_callback_that_panics_stops_no_other() {
    for ticks in [0, 2] {
        let calls = Calls::default();
        with_domain(|domain, _| {
            let mut cx = domain.register().unwrap();
            cx.defer(calls.callback()).unwrap();
            cx.defer(|| hook::plant_panic()).unwrap();
            cx.defer(calls.callback()).unwrap();
            let panics = (0..ticks).filter(|_| hook::survive(|| cx.tick()).is_none()).count();
            assert_eq!((panics, calls.count()), (ticks / 2, ticks));
            drop(cx.into_offline());
        });
        assert_eq!(calls.count(), 2);
    }
}

#[test]
fn a_full_heap_hands_the_callback_back_and_a_tick_makes_room() {
    let calls = Calls::default();
    with_domain(|domain, heap| {
        let mut cx = domain.register().unwrap();
        heap.set_cap(0);
        let refused = cx.defer(calls.callback()).unwrap_err();
        assert_eq!((refused.error, calls.count()), (Error::Full, 0));
        heap.set_cap(Heap::ROOMY);
        cx.defer(refused.callback).unwrap();
        cx.tick();

        heap.set_cap(0);
        for _ in 0..100 {
            if let Err(refused) = cx.defer(calls.callback()) {
                assert_eq!(refused.error, Error::NotTicked { context: cx.id() });
                cx.tick();
                cx.defer(refused.callback).unwrap();
            }
        }
    });
    assert_eq!(calls.count(), 101);
}

#[test]
fn a_handler_defers_as_many_calls_as_were_reserved() {
    let calls = Calls::default();
    with_domain(|domain, _| {
        let (mut cx, mut irq) = (domain.register().unwrap(), domain.register_interrupt().unwrap());
        let mut defer =
            || hook::as_handler(|| irq.run(|cx| cx.defer(calls.callback()))).map_err(Error::from);
        assert_eq!(defer(), Err(Error::ReserveEmpty));
        domain.reserve_deferrals(8, &cx).unwrap();
        for _ in 0..3 {
            let before = calls.count();
            let deferred = (0..100).take_while(|_| defer().is_ok()).count();
            assert!(deferred >= 8 && defer() == Err(Error::ReserveEmpty), "{deferred}");
            assert_eq!(calls.count(), before);
            (0..deferred).for_each(|_| cx.tick());
            assert_eq!(calls.count(), before + deferred);
        }
    });
}

#[test]
fn more_deferrals_than_a_tick_can_free_do_not_pile_up() {
    with_domain(|domain, _| {
        let mut cx = domain.register().unwrap();
        assert_backlog_is_bounded(domain, || {
            (0..400).for_each(|_| cx.defer(|| ()).unwrap());
            cx.tick();
        });
    });
}

#[test]
fn reserve_deferrals_checks_its_arguments() {
    with_domain(|domain, heap| {
        let cx = domain.register().unwrap();
        domain.reserve_deferrals(2, &cx).unwrap();
        assert_eq!(domain.reserve_deferrals(usize::MAX, &cx), Err(Error::CapacityOverflow));
        heap.set_cap(heap.live() + 1000);
        assert_eq!(domain.reserve_deferrals(1000, &cx), Err(Error::Full));
        assert_eq!(domain.stats().reserve_target, 2);
        with_domain(|other, _| {
            assert_panics("reserve_deferrals", "another domain", || {
                other.reserve_deferrals(1, &cx).unwrap()
            });
        });
    });
}
