//! Guarantee 3 with real signal handlers. The heap and the items fail a test if one enters them.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};

use floe::Error;

use crate::support::hook::{self, Callback};
use crate::support::signal::Line;
use crate::support::{Method, Model, Rig, Table, each_rig, rng};

// Relaxed throughout: a handler shares the thread that it interrupts.

/// What the main loop is doing.
#[derive(Clone, Copy)]
enum Place {
    Operation,
    Tick,
    Allocator,
    Offline,
}

/// A handler's own keys, and what it knows them to hold. It never allocates.
struct Flows<'d> {
    first: u32,
    values: [Option<u32>; 8],
    methods: Vec<Method>,
    rng: fastrand::Rng,
    irq: floe::InterruptContext<'d>,
}

impl<'d> Flows<'d> {
    fn new(rig: &Rig<'d, '_>, first: u32, rng: fastrand::Rng) -> Self {
        let irq = rig.domain.register_interrupt().unwrap();
        Self { first, values: [None; 8], methods: rig.subject.methods(), rng, irq }
    }

    /// Makes one random call. Returns whether the reserve sufficed.
    fn serve(&mut self, table: &dyn Table) -> bool {
        let (index, method) =
            (self.rng.usize(..8), self.methods[self.rng.usize(..self.methods.len())]);
        let call = method.of(self.first + index as u32, self.rng.u32(..));
        let (after, reply) = call.specify(self.values[index]);
        let result = self.irq.run(|cx| table.call(call, cx));
        if result != Err(Error::ReserveEmpty) {
            assert_eq!(result, Ok(reply), "{call:?}");
            self.values[index] = after;
        }
        result.is_ok()
    }

    fn record(&self, model: &mut Model) {
        (self.first..).zip(self.values).for_each(|(key, value)| model.set(key, value));
    }
}

#[test]
fn handlers_interrupt_operations_ticks_the_allocator_and_each_other() {
    let mut rng = rng();
    each_rig(|rig| {
        let (table, mut cx) = (rig.table(), rig.context());
        table.reserve_for_interrupts(16, &cx).unwrap();
        let [mut first, mut second] = [1000, 2000].map(|key| Flows::new(rig, key, rng.fork()));
        let (place, served) = (AtomicUsize::new(0), [(); 4].map(|()| AtomicU32::new(0)));
        let (in_first, nested) = (AtomicBool::new(false), AtomicU32::new(0));
        let first_handler = || {
            in_first.store(true, Relaxed);
            // A timer seldom finds a window as short as a handler, so some signals are raised.
            let raise = |_| (nested.load(Relaxed) < 5).then(|| Line::Second.raise()).and(None);
            let done = hook::with(&raise, || first.serve(&*table));
            served[place.load(Relaxed)].fetch_add(done.into(), Relaxed);
            in_first.store(false, Relaxed);
        };
        let second_handler = || {
            nested.fetch_add((second.serve(&*table) && in_first.load(Relaxed)).into(), Relaxed);
        };
        let at = |here: Place, work: &mut dyn FnMut()| {
            let earlier = place.swap(here as usize, Relaxed);
            work();
            place.store(earlier, Relaxed);
        };
        let wanted = |here: Place| served[here as usize].load(Relaxed) < 10;
        let in_allocator = |callback: Callback| {
            if callback.is_allocator() && wanted(Place::Allocator) {
                at(Place::Allocator, &mut || Line::First.raise());
            }
            None
        };
        let main = || {
            for _ in 0..10_000 {
                for (method, reply) in [(Method::Insert, None), (Method::Remove, Some(0))] {
                    for key in 0..100 {
                        assert_eq!(table.call(method.of(key, 0), &cx), Ok(reply));
                        at(Place::Tick, &mut || cx.tick());
                    }
                    cx.offline(|| {
                        at(Place::Offline, &mut || (0..5).for_each(|_| Line::First.raise()))
                    });
                    table.settle(&cx);
                }
                if ![Place::Operation, Place::Tick, Place::Offline].into_iter().any(wanted) {
                    break;
                }
            }
        };
        Line::Second.interrupt(rng.u64(..), second_handler, || {
            Line::First.interrupt(rng.u64(..), first_handler, || hook::with(&in_allocator, main));
        });
        let served = served.map(AtomicU32::into_inner);
        assert!(served.iter().all(|&calls| calls >= 10) && nested.into_inner() > 0, "{served:?}");
        let mut model = Model::default();
        first.record(&mut model);
        second.record(&mut model);
        table.assert_holds(&model, &cx);
    });
}

/// An insert publishes its entry and then counts it. A handler that lands in between, and removes
/// the entry, takes the count below zero.
#[test]
fn len_does_not_wrap_when_a_remove_overtakes_its_inserts_count() {
    let mut rng = rng();
    each_rig(|rig| {
        let (table, mut cx) = (rig.table(), rig.context());
        let mut irq = rig.domain.register_interrupt().unwrap();
        table.reserve_for_interrupts(4, &cx).unwrap();
        let (overtakes, highest) = (AtomicU32::new(0), AtomicUsize::new(0));
        let handler = || {
            let uncounted = table.is_empty();
            let removed = irq.run(|cx| table.call(Method::Remove.of(0, 0), cx)) == Ok(Some(0));
            overtakes.fetch_add((uncounted && removed).into(), Relaxed);
            highest.fetch_max(table.len(), Relaxed);
        };
        Line::First.interrupt(rng.u64(..), handler, || {
            for _ in (0..5_000_000).take_while(|_| overtakes.load(Relaxed) == 0) {
                table.fill([0], &cx);
                table.remove(0, &cx);
                cx.tick();
            }
        });
        assert!(overtakes.into_inner() > 0, "no handler landed between an insert and its count");
        assert!(highest.into_inner() <= 1);
        table.assert_holds(&Model::default(), &cx);
    });
}
