//! What one map or context does on a full heap takes no guarantee from another.

use floe::{Context, Error, HashMap, Sizing};

use crate::support::hook::as_handler;
use crate::support::{Hashing, Method, Rig, Table, each_rig, each_subject, with_domain};

/// Inserts keys from `first` up until one is refused although `cx` has ticked. Returns the error.
fn refusal(rig: &Rig<'_, '_>, table: &dyn Table, first: u32, cx: &mut Context<'_>) -> Error {
    let mut insert = |key| {
        let mut attempt = || (table.call(Method::Insert.of(key, key), cx), rig.reclaim(cx)).0;
        attempt().or_else(|_| attempt()).err()
    };
    (first..first + 10_000).find_map(&mut insert).expect("the heap never fills")
}

#[test]
fn the_failed_writes_of_other_maps_leave_handlers_their_reserve() {
    each_subject(|subject| {
        for (writes, others, unused) in [(4, 3, true), (1, 20, true), (4, 20, false)] {
            subject.run(|rig| {
                let (table, mut cx) = (rig.table(), rig.context());
                let mut irq = rig.domain.register_interrupt().unwrap();
                let others: Vec<_> = (0..others).map(|_| rig.hashed(Hashing::Constant)).collect();
                // The next insert makes a chain that needs more spares.
                others.iter().filter(|_| !unused).for_each(|other| other.fill(0..14, &cx));
                table.reserve_for_interrupts(writes as usize, &cx).unwrap();
                rig.reclaim(&mut cx);
                rig.heap.set_cap(0);
                for other in &others {
                    refusal(rig, &**other, 14, &mut cx);
                }
                cx.tick();
                as_handler(|| irq.run(|cx| table.fill(0..writes, cx)));
            });
        }
    });
}

#[test]
fn the_failed_writes_of_other_maps_do_not_claim_what_handlers_give_back() {
    with_domain(|domain, heap| {
        let [map, others @ ..] =
            &[(); 21].map(|()| HashMap::with_hasher(Hashing::Constant, domain));
        let (mut cx, mut irq) = (domain.register().unwrap(), domain.register_interrupt().unwrap());
        others.iter().for_each(|it| it.try_extend((0..14u32).map(|key| (key, 0)), &cx).unwrap());
        map.reserve_for_interrupts(1, &cx).unwrap();
        cx.flush().unwrap();
        heap.set_cap(0);
        for other in others {
            assert!((14..1000).any(|key| other.insert(key, 0, &cx).is_err()));
        }
        for round in 0..200 {
            cx.flush().unwrap();
            assert!(as_handler(|| irq.run(|cx| map.insert(0, round, cx).is_ok())), "round {round}");
        }
    });
}

#[test]
fn chains_that_handlers_made_drain_once_their_reserve_is_given_up() {
    each_subject(|subject| {
        for (hashing, keys, left) in [(Hashing::Good, 150, 0), (Hashing::Constant, 60, 1)] {
            subject.run(|rig| {
                let table = rig.table_with(Sizing::new().max_buckets(2), hashing);
                let (mut cx, mut irq) = (rig.context(), rig.domain.register_interrupt().unwrap());
                table.reserve_for_interrupts(1000, &cx).unwrap();
                rig.heap.set_cap(0);
                as_handler(|| irq.run(|cx| table.fill(0..keys, cx)));
                table.reserve_for_interrupts(left, &cx).ok();
                table.reserve_for_interrupts(0, &cx).unwrap();
                for key in 0..keys {
                    rig.reclaim(&mut cx);
                    table.drain([key], &cx);
                }
            });
        }
    });
}

#[test]
#[cfg_attr(floe_no_cache, ignore = "there is no cache")]
fn a_refusal_names_the_context_whose_cache_would_help() {
    each_rig(|rig| {
        let (table, other) = (rig.hashed(Hashing::Constant), rig.hashed(Hashing::Constant));
        let (mut cx, mut hoarder) = (rig.context(), rig.context());
        table.fill(0..1, &cx);
        other.fill(0..40, &hoarder);
        other.clear(&hoarder).unwrap();
        cx.offline(|| hoarder.flush()).unwrap();
        assert!(rig.domain.stats().cached_bytes > 0);
        rig.heap.set_cap(rig.heap.live());

        let refused = |cx: &mut Context<'_>, hoarder: &mut Context<'_>| {
            hoarder.offline(|| refusal(rig, &*table, table.len() as u32, cx));
            table.call(Method::Insert.of(table.len() as u32, 0), cx).unwrap_err()
        };
        let named = Error::NotTicked { context: hoarder.id() };
        assert_eq!(refused(&mut cx, &mut hoarder), named);
        // What was too little for that insert may be enough for a context.
        rig.heap.set_cap(rig.heap.live());
        assert_eq!(rig.domain.register().err(), Some(named));
        let before = rig.heap.live();
        hoarder.tick();
        assert!(rig.heap.live() < before, "the tick freed nothing");
        assert_eq!(refused(&mut cx, &mut hoarder), Error::Full);
    });
}

#[test]
fn a_further_map_sets_no_more_spares_aside() {
    each_rig(|rig| {
        let mut cx = rig.context();
        let mut tables = Vec::new();
        let mut bytes_of = |maps| {
            let before = rig.heap.live();
            for _ in 0..maps {
                tables.push(rig.table());
                tables.last().unwrap().fill([0], &cx);
            }
            rig.reclaim(&mut cx);
            rig.heap.live() - before
        };
        bytes_of(1);
        let each = bytes_of(100) / 100;
        assert!(each <= 500, "{each} bytes a map");
    });
}

#[test]
fn a_handler_gets_no_array_that_another_map_has_left() {
    each_rig(|rig| {
        let (grown, unused, mut cx) = (rig.table(), rig.table(), rig.context());
        grown.fill(0..100, &cx);
        grown.settle(&cx);
        grown.reserve_for_interrupts(4, &cx).unwrap();
        cx.flush().unwrap();
        let mut irq = rig.domain.register_interrupt().unwrap();
        assert!(as_handler(|| irq.run(|cx| unused.call(Method::Insert.of(1, 1), cx).is_err())));
        assert_eq!(unused.buckets(&cx), 0);
    });
}

/// The first use of a layout, a reserve and a guarantee each need records beside their blocks.
#[test]
#[cfg_attr(floe_no_cache, ignore = "there is no cache")]
fn no_call_is_refused_memory_that_its_own_cache_holds() {
    type Call = fn(&HashMap<'_, u8, u8>, &HashMap<'_, u64, u64>, &Context<'_>) -> Result<(), Error>;
    let calls: [Call; 4] = [
        |new, _, cx| new.insert(1, 1, cx).map(drop).map_err(Error::from),
        |new, _, cx| new.guarantee(10, cx),
        |_, guaranteed, cx| guaranteed.reserve_for_interrupts(1, cx),
        |_, _, cx| cx.defer(|| ()).map_err(Error::from),
    ];
    for (number, call) in calls.into_iter().enumerate() {
        let rooms = (0..3000).step_by(20).filter(|room| {
            with_domain(|domain, heap| {
                let mut cx = domain.register().unwrap();
                let (new, guaranteed) = (HashMap::new(domain), HashMap::new(domain));
                guaranteed.guarantee(10, &cx).unwrap();
                let other = HashMap::<u32, [u32; 4], _>::with_hasher(Hashing::Constant, domain);
                other.try_extend((0..100).map(|key| (key, [0; 4])), &cx).unwrap();
                (10..100).for_each(|key| _ = other.remove(&key, &cx).unwrap());
                cx.flush().unwrap();
                assert!(domain.stats().cached_bytes > 0);
                heap.set_cap(heap.live() + room);
                let [first, second] = [(); 2].map(|()| call(&new, &guaranteed, &cx));
                first == Err(Error::Full) && second.is_ok()
            })
        });
        assert_eq!(Vec::from_iter(rooms), [0; 0], "call {number} said `Full` with this much room");
    }
}
