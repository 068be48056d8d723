//! Guarantees 1 and 8: threads race on the same keys while the table grows and shrinks.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Barrier;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;

use floe::{Context, Error};

use crate::support::{Call, Hashing, Method, Model, Rig, Table, each_rig, each_subject, hook, rng};

const RACERS: u32 = 3;
const WAVE: Range<u32> = 1000..1060;

/// Runs `racer` on several threads, beside one that resizes the table without pause.
///
/// Each racer makes `rounds` calls and gathers what they return. All sometimes yield inside a
/// callback, so that operations overlap on any number of cores.
fn race<T: Send>(
    rig: &Rig<'_, '_>,
    table: &dyn Table,
    rng: &mut fastrand::Rng,
    rounds: u32,
    racer: impl Fn(u32, u32, &mut fastrand::Rng, &mut Context<'_>) -> T + Sync,
) -> Vec<T> {
    let start = Barrier::new(RACERS as usize + 1);
    let jittered = |rng: fastrand::Rng, work: &mut dyn FnMut()| {
        let rng = RefCell::new(rng);
        let jitter = |_| {
            if rng.borrow_mut().u8(..) == 0 {
                thread::yield_now();
            }
            None
        };
        start.wait();
        hook::with(&jitter, work);
    };
    thread::scope(|scope| {
        let spawn = |who| {
            let (mut rng, mut cx, racer, jittered) = (rng.fork(), rig.context(), &racer, &jittered);
            scope.spawn(move || {
                let mut results = Vec::new();
                jittered(rng.fork(), &mut || {
                    for round in 0..rounds {
                        results.push(racer(who, round, &mut rng, &mut cx));
                        cx.tick();
                    }
                });
                results
            })
        };
        let racers: Vec<_> = (0..RACERS).map(spawn).collect();
        let mut cx = rig.context();
        jittered(rng.fork(), &mut || {
            loop {
                wave(table, &mut cx);
                if racers.iter().all(|racer| racer.is_finished()) {
                    break;
                }
            }
        });
        racers.into_iter().flat_map(|racer| racer.join().unwrap()).collect()
    })
}

/// Inserts as much of a wave of keys as there is memory for, and removes them again.
fn wave(table: &dyn Table, cx: &mut Context<'_>) {
    let inserted =
        WAVE.take_while(|&key| table.call(Method::Insert.of(key, key), cx).is_ok()).count();
    table.maintain(cx);
    for key in WAVE.take(inserted) {
        cx.tick();
        assert_eq!(insist(table, Method::Remove.of(key, 0), cx), Some(key));
    }
    table.maintain(cx);
}

/// Makes a call that must succeed once the other threads have ticked.
fn insist(table: &dyn Table, call: Call, cx: &mut Context<'_>) -> Option<u32> {
    let attempt = |_| {
        let reply = table.call(call, cx).ok();
        if reply.is_none() {
            cx.tick();
            cx.offline(|| thread::sleep(std::time::Duration::from_micros(100)));
        }
        reply
    };
    (0..100_000).find_map(attempt).unwrap_or_else(|| panic!("{call:?} never succeeds"))
}

/// Every value is unique, so each that went in must come out exactly once. Returns the errors.
fn conserve_values(
    rig: &Rig<'_, '_>,
    table: &dyn Table,
    rng: &mut fastrand::Rng,
    keys: u32,
) -> Vec<Error> {
    use Method::{GetOrInsert, Insert, InsertIfAbsent, Remove, RemoveIf};
    let history = race(rig, table, rng, 300, |who, round, rng, cx| {
        let method =
            [Insert, Insert, InsertIfAbsent, GetOrInsert, Remove, RemoveIf][rng.usize(..6)];
        let call = method.of(rng.u32(..keys), round * RACERS + who);
        (call, table.call(call, cx))
    });
    let (mut went_in, mut came_out, mut errors) =
        (Vec::new(), table.sorted(&rig.context()), Vec::new());
    assert_eq!(table.len(), came_out.len());
    for (Call { method, key, value }, result) in history {
        let Ok(reply) = result.map_err(|error| errors.push(error)) else { continue };
        if matches!((method, reply), (Insert, _) | (InsertIfAbsent, None))
            || (method, reply) == (GetOrInsert, Some(value))
        {
            went_in.push((key, value));
        }
        came_out.extend(
            reply.filter(|_| matches!(method, Insert | Remove | RemoveIf)).map(|old| (key, old)),
        );
    }
    went_in.sort_unstable();
    came_out.sort_unstable();
    assert_eq!(came_out, went_in);
    errors
}

#[test]
fn racing_writes_lose_and_duplicate_no_value() {
    let mut rng = rng();
    each_rig(|rig| {
        for hashing in Hashing::EXTREMES {
            let table = rig.hashed(hashing);
            assert_eq!(conserve_values(rig, &*table, &mut rng, 4), []);
            assert!(table.stats(&rig.context()).grows > 0);
        }
    });
}

#[test]
fn on_a_heap_that_keeps_running_out_exactly_the_successful_writes_take_effect() {
    let (mut rng, mut errors) = (rng(), 0);
    each_rig(|rig| {
        let table = rig.table();
        let contexts: Vec<_> = (0..=RACERS).map(|_| rig.context()).collect();
        table.reserve(1, &contexts[0]).unwrap();
        drop(contexts);
        rig.heap.set_cap(rig.heap.live() + rng.usize(500..3000));
        errors += conserve_values(rig, &*table, &mut rng, 40).len();
    });
    assert!(errors > 0, "the heap never ran out");
}

#[test]
fn racing_updates_are_atomic() {
    use Method::{Compute, Remove, Update, UpdateOrInsert};
    let mut rng = rng();
    each_subject(|subject| {
        if subject.is_set {
            return;
        }
        subject.run(|rig| {
            let table = rig.table();
            let changes = race(rig, &*table, &mut rng, 400, |_, _, rng, cx| {
                let method =
                    [UpdateOrInsert, UpdateOrInsert, Update, Compute, Remove][rng.usize(..5)];
                let call = method.of(rng.u32(..2), rng.u32(1..100));
                let reply = table.call(call, cx).unwrap();
                let worth = |value: Option<u32>| i64::from(value.unwrap_or(0));
                match method {
                    Compute | Remove => worth(call.specify(reply).0) - worth(reply),
                    _ => worth(reply.and(Some(call.value))),
                }
            });
            let left: i64 = table.iter(&rig.context()).map(|(_, value)| i64::from(value)).sum();
            assert_eq!(left, changes.iter().sum::<i64>());
        });
    });
}

#[test]
fn readers_see_every_lasting_key_once_and_never_a_stale_value() {
    const KEYS: u32 = 8;
    let mut rng = rng();
    each_rig(|rig| {
        let table = rig.table();
        table.extend(&Vec::from_iter((0..KEYS).map(|key| (key, 0))), &rig.context()).unwrap();
        // The last value whose insert has returned. SeqCst: it stands for real time.
        let written = [(); KEYS as usize].map(|()| AtomicU32::new(0));
        race(rig, &*table, &mut rng, 200, |who, round, rng, cx| {
            let key = rng.u32(..KEYS);
            let floors = written.each_ref().map(|value| value.load(SeqCst));
            if who == 0 {
                assert_eq!(table.insert(key, round + 1, cx), Some(floors[key as usize]));
                return written[key as usize].store(round + 1, SeqCst);
            }
            let mut seen: Vec<_> = match rng.u8(..8) {
                0 => table.iter(cx).collect(),
                1 => table.scan_all(2, cx, |cx| cx.tick()),
                2 => return assert_eq!(table.batch(&[key, KEYS, 0], cx), [true, false, true]),
                _ => (0..KEYS).filter_map(|key| Some((key, table.get(key, cx)?))).collect(),
            };
            seen.retain(|(key, _)| !WAVE.contains(key));
            seen.sort_unstable();
            assert!(seen.iter().map(|entry| entry.0).eq(0..KEYS), "{seen:?}");
            assert!(
                seen.iter().zip(floors).all(|(entry, floor)| entry.1 >= floor),
                "{seen:?} < {floors:?}"
            );
        });
    });
}

#[test]
fn contexts_come_go_and_sleep_while_others_write() {
    let mut rng = rng();
    each_rig(|rig| {
        let table = rig.table();
        race(rig, &*table, &mut rng, 100, |who, round, _, outer| {
            outer.offline(|| {
                let cx = rig.context();
                table.insert(who, round, &cx);
                let held = table.reference(who, &cx).unwrap();
                assert_eq!((table.remove(who, &cx), *held), (Some(round), round));
            });
            // The count is read a stripe at a time, so it may be off, but it cannot have wrapped.
            assert!(table.len() < 1 << 24);
        });
        let mut cx = rig.context();
        table.assert_holds(&Model::default(), &cx);
        rig.reclaim(&mut cx);
        rig.assert_items_of(0);
        assert_eq!(rig.domain.stats().contexts, 1);
    });
}
