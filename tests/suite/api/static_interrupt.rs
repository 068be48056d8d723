//! `StaticInterruptContext`: who gets in, and who is turned away.

use std::alloc::System;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Barrier;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use floe::{Domain, EnterError, Error, HashMap, RegionArena, StaticInterruptContext};

#[test]
fn it_runs_only_once_registered_and_then_as_a_handler() {
    let domain = Domain::new(&System);
    let (map, irq) = (HashMap::new(&domain), StaticInterruptContext::new());
    let insert = || irq.run(|cx| map.insert(1, 1, cx).map(drop).map_err(Error::from));
    assert_eq!(insert(), Err(EnterError::Unregistered));
    assert_eq!(domain.stats().live_bytes, 0);
    irq.register(&domain).unwrap();
    assert_eq!(insert(), Ok(Err(Error::ReserveEmpty)));
    map.reserve_for_interrupts(1, &domain.register().unwrap()).unwrap();
    assert_eq!(insert(), Ok(Ok(())));

    assert_eq!(domain.stats().contexts, 1);
    drop(irq);
    assert_eq!(domain.stats().contexts, 0);
}

#[test]
fn the_first_registration_that_succeeds_stands() {
    let no_memory: RegionArena = RegionArena::new();
    let (full, domain) = (Domain::new(&no_memory), Domain::new(&System));
    let irq = StaticInterruptContext::new();
    assert_eq!(irq.register(&full), Err(Error::Full));
    assert_eq!(irq.run(|_| ()), Err(EnterError::Unregistered));
    irq.register(&domain).unwrap();
    assert_eq!(irq.run(|_| irq.register(&full)), Ok(Ok(())));
    assert_eq!(irq.run(|cx| cx.belongs_to(&domain)), Ok(true));
}

#[test]
fn a_second_entry_is_refused_until_the_first_returns_or_panics() {
    let domain = Domain::new(&System);
    let irq = StaticInterruptContext::new();
    irq.register(&domain).unwrap();
    // A refusal must not let the next one in.
    assert_eq!(irq.run(|_| [(); 2].map(|()| irq.run(|_| ()))), Ok([Err(EnterError::Busy); 2]));
    catch_unwind(AssertUnwindSafe(|| irq.run(|_| panic!("in the handler")))).unwrap_err();
    assert_eq!(irq.run(|_| 7), Ok(7));
}

#[test]
fn racing_threads_register_one_context_and_take_turns_in_it() {
    const THREADS: usize = 4;
    for _ in 0..50 {
        let domain = Domain::new(&System);
        let irq = StaticInterruptContext::new();
        let (start, inside) = (Barrier::new(THREADS), AtomicBool::new(false));
        let race = || {
            start.wait();
            irq.register(&domain).unwrap();
            for _ in 0..20 {
                let _ = irq.run(|_| {
                    assert!(!inside.swap(true, Relaxed), "two are inside");
                    thread::yield_now();
                    inside.store(false, Relaxed);
                });
            }
        };
        thread::scope(|scope| (0..THREADS).for_each(|_| drop(scope.spawn(race))));
        assert_eq!((irq.run(|_| ()), domain.stats().contexts), (Ok(()), 1));
    }
}
