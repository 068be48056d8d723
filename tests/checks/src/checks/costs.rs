//! Jobs whose atomic steps must grow no faster than the job, and owe nothing to what came before.

use std::alloc::System;

use floe::{BoxedHashMap, Context, Domain, HashMap, Sizing, WaitFreeHashMap};
use floe_checks::describe;
use floe_checks::steps::{install, refuel, watch};

use crate::Plan;

fn steps(job: impl FnOnce()) -> usize {
    let mut steps = 0;
    let mut count = |_| {
        refuel();
        steps += 1;
    };
    watch(&mut count, job);
    steps
}

/// A job of some size in a new domain, which returns its steps.
type Job = fn(&Domain<'static>, &mut Context<'_>, u64) -> usize;

macro_rules! jobs {
    ($($map:ident)*) => {[$(
        (stringify!($map), "an insert into each of many maps", (|domain, cx, size| {
            let maps: Vec<_> = (0..size).map(|_| $map::new(domain)).collect();
            steps(|| maps.iter().for_each(|map| _ = map.insert(1, 1, cx).unwrap()))
        }) as Job),
        (stringify!($map), "a reserve for each of many maps", |domain, cx, size| {
            let maps: Vec<_> = (0..size).map(|_| $map::<u64, u64>::new(domain)).collect();
            steps(|| {
                maps.iter().for_each(|map| map.reserve_for_interrupts(1, cx).unwrap());
                drop(maps);
            })
        }),
        (stringify!($map), "one large reserve", |domain, cx, size| {
            let map = $map::<u64, u64>::new(domain);
            steps(|| map.reserve_for_interrupts(size as usize, cx).unwrap())
        }),
        (stringify!($map), "draining by the first key", |domain, cx, size| {
            [true, false].into_iter().map(|shrinks| {
                let map = $map::with_sizing(Sizing::new().shrinking(shrinks), domain);
                map.try_extend((0..3 * size).inspect(|_| refuel()).map(|key| (key, key)), cx).unwrap();
                steps(|| while let Some(&key) = { map.keys(cx).next() } {
                    map.remove(&key, cx).unwrap();
                    cx.tick();
                })
            }).sum()
        }),
    )*]};
}

/// Returns how many times the steps a job of ten times the size takes.
fn scaling(job: Job) -> f64 {
    let [small, large] = [1000, 10_000].map(|size| {
        let domain = Domain::new(&System);
        job(&domain, &mut domain.register().unwrap(), size)
    });
    large as f64 / small as f64
}

/// Returns how many times the steps that writes, ticks and visits take, once 1,000 contexts have
/// gone and left those whose place among them `stays`.
fn after_a_crowd(stays: &[usize]) -> f64 {
    let [before, after] = [stays.len(), 1000].map(|crowd| {
        let domain = Domain::new(&System);
        let map = floe::Map::<_, _, _, floe::Boxed, floe::WaitFree<0>>::new(&domain);
        let mut all: Vec<_> =
            (0..crowd).map(|_| Some((refuel(), domain.register().unwrap()).1)).collect();
        let place = |(index, &place)| if crowd == stays.len() { index } else { place };
        let mut kept: Vec<_> =
            stays.iter().enumerate().flat_map(|it| all[place(it)].take()).collect();
        all.into_iter().for_each(|cx| (refuel(), drop(cx)).1);
        steps(|| {
            for round in 0..2000 {
                map.insert(round % 4, round, &kept[0]).unwrap();
                kept.iter_mut().for_each(Context::tick);
                if round % 10 == 0 {
                    drop(domain.register());
                }
            }
        })
    });
    after as f64 / before as f64
}

pub fn growth(_: &Plan) -> String {
    install();
    let (mut scaled, mut crowded) = (0.0, 0.0);
    for (map, name, job) in jobs!(HashMap BoxedHashMap WaitFreeHashMap) {
        describe(format_args!("{map}, {name}"));
        scaled = scaling(job).max(scaled);
        assert!(scaled <= 13.0, "ten times the job takes {scaled:.1} times the steps");
    }
    for stays in [&[0][..], &[999], &[500, 3], &[0, 200, 400, 600, 800, 999]] {
        describe(format_args!("of 1,000 contexts, {stays:?} stay"));
        crowded = after_a_crowd(stays).max(crowded);
        assert!(crowded <= 1.2, "{crowded:.2} times the steps");
    }
    format!(
        "at most {scaled:.1} times the steps for ten times the job, and {crowded:.2} times after \
         1,000 contexts have gone"
    )
}
