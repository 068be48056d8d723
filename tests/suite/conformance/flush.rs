//! `Context::flush`, and what the last context frees as it goes.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Barrier};

use floe::{Domain, Error};

use crate::support::{each_rig, with_domain};

/// Several times what one tick frees.
const KEYS: u32 = 1000;

#[test]
fn flush_frees_all_that_waits_or_names_who_holds_it_back() {
    each_rig(|rig| {
        let (table, mut cx, mut other) = (rig.table(), rig.context(), rig.context());
        assert_eq!(cx.flush(), Ok(()));
        table.fill(0..KEYS, &cx);
        table.clear(&other).unwrap();
        assert_eq!(cx.flush(), Err(Error::NotTicked { context: other.id() }));
        rig.assert_items_of(KEYS as usize);

        let turns = (0..10).position(|_| (other.tick(), cx.flush()).1.is_ok());
        assert!(turns.is_some(), "ticks in turn do not let a flush end");
        rig.assert_items_of(0);

        table.fill(0..KEYS, &other);
        table.clear(&other).unwrap();
        assert_eq!(other.offline(|| cx.flush()), Ok(()));
        rig.assert_items_of(0);
        assert_eq!(rig.domain.stats().retired_bytes, 0);
    });
}

#[test]
fn flush_does_not_pass_a_callback_that_another_context_is_running() {
    static DOMAIN: Domain = Domain::new(&std::alloc::System);
    let mut cx = DOMAIN.register().unwrap();
    let (id, (answer, answers)) = (cx.id(), std::sync::mpsc::channel());
    cx.defer(move || answer.send(DOMAIN.register().unwrap().flush()).unwrap()).unwrap();
    cx.tick();
    assert_eq!(answers.try_recv(), Ok(Err(Error::NotTicked { context: id })));
}

#[test]
fn the_last_context_to_go_frees_all_that_waits() {
    each_rig(|rig| {
        let _irq = rig.domain.register_interrupt().unwrap();
        let _asleep = rig.context().into_offline();
        let (table, first, last) = (rig.table(), rig.context(), rig.context());
        table.fill(0..KEYS, &first);
        table.clear(&first).unwrap();
        drop((table, first));
        rig.assert_items_of(KEYS as usize);
        drop(last);
        rig.assert_items_of(0);
        assert_eq!(rig.domain.stats().retired_bytes, 0);
    });
}

#[test]
fn contexts_that_go_together_leave_nothing_behind() {
    with_domain(|domain, _| {
        for _ in 0..300 {
            let (token, together) = (Arc::new(()), Barrier::new(2));
            std::thread::scope(|scope| {
                for _ in 0..2 {
                    scope.spawn(|| {
                        let (cx, token) = (domain.register().unwrap(), token.clone());
                        cx.defer(move || drop(token)).unwrap();
                        together.wait();
                    });
                }
            });
            assert_eq!(Arc::strong_count(&token), 1);
        }
    });
}

#[test]
fn a_callback_that_defers_itself_keeps_no_one_for_ever() {
    static DOMAIN: Domain = Domain::new(&std::alloc::System);
    static RUNS: AtomicUsize = AtomicUsize::new(0);
    fn again() {
        assert!(RUNS.fetch_add(1, Relaxed) < 1000, "it runs without end");
        DOMAIN.register().unwrap().defer(again).unwrap();
    }
    let mut cx = DOMAIN.register().unwrap();
    cx.defer(again).unwrap();
    assert_eq!(cx.flush(), Ok(()));
    assert!(RUNS.load(Relaxed) > 0);
}

/// Two callbacks wait in different lists. While the flush runs one, a newcomer's tick takes the other.
#[test]
#[cfg(target_pointer_width = "64")]
fn flush_does_not_pass_a_list_that_is_taken_in_its_last_rounds() {
    static DOMAIN: Domain = Domain::new(&std::alloc::System);
    static MEETING: Barrier = Barrier::new(2);

    let [mut cx, mut first, mut second] = [(); 3].map(|()| DOMAIN.register().unwrap());
    // Now `cx` lags, so the epoch stays at the one that both callbacks are filed under.
    first.defer(|| ()).unwrap();
    first.tick();
    second.tick();
    for other in [first, second] {
        // The first to run meets the newcomer and then the second, which waits for the flush to end.
        other.defer(|| (0..2).for_each(|_| _ = MEETING.wait())).unwrap();
    }
    let newcomer = std::thread::spawn(|| {
        MEETING.wait();
        let mut newcomer = DOMAIN.register().unwrap();
        newcomer.tick();
        newcomer.id()
    });
    let result = cx.flush();
    MEETING.wait();
    assert_eq!(result, Err(Error::NotTicked { context: newcomer.join().unwrap() }));
}
