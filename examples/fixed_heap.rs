//! Prints what fits in a fixed heap on this target: the tables of `docs/memory.md`.
//!
//! `cargo run --release --features talc --example fixed_heap`

use std::mem::MaybeUninit;

use floe::{
    BoxedHashMap, Budget, Budgeted, Context, Domain, HashMap, RegionArena, WaitFreeHashMap,
};

const SIZES: [usize; 3] = [100, 1000, 10_000];
const HEAPS: [usize; 3] = [8 << 10, 32 << 10, 256 << 10];

fn budgets<M: Budgeted>() -> [usize; 3] {
    SIZES.map(|entries| Budget::new().contexts(2).map::<M>(entries, 0).bytes())
}

/// Whether a write succeeds, if ticking and trying again is allowed.
fn succeeds(cx: &mut Context<'_>, write: impl Fn(&Context<'_>) -> bool) -> bool {
    (0..4).any(|_| (write(cx), cx.tick()).0)
}

macro_rules! row {
    ($map:ident<$word:ty>) => {{
        let fits = HEAPS.map(|bytes| {
            let arena: RegionArena = RegionArena::new();
            arena.add(vec![MaybeUninit::uninit(); bytes].leak()).expect("the region is large");
            let domain = Domain::with_limit(&arena, bytes);
            let (map, mut cx) = ($map::<$word, $word>::new(&domain), domain.register().unwrap());
            (0..).take_while(|&key| succeeds(&mut cx, |cx| map.insert(key, 0, cx).is_ok())).count()
        });

        // The oldest of 1,000 keys makes way for a new one, while another context never ticks.
        const WRITES: $word = 10_000;
        let domain = Domain::new(&std::alloc::System);
        let (map, mut cx) = ($map::<$word, $word>::new(&domain), domain.register().unwrap());
        map.try_extend((0..1000).map(|key| (key, 0)), &cx).unwrap();
        cx.flush().unwrap();
        let (_preempted, before) = (domain.register().unwrap(), domain.stats().live_bytes);
        for key in 0..WRITES / 2 {
            map.remove(&key, &cx).unwrap();
            map.insert(key + 1000, 0, &cx).unwrap();
            cx.tick();
        }
        let held = (domain.stats().live_bytes - before).div_ceil(WRITES as usize);

        let name = format!("{}<{1}, {1}>", stringify!($map), stringify!($word));
        println!("{name:27} {:7?} {fits:6?} {held:4}", budgets::<$map<$word, $word>>());
    }};
}

fn main() {
    println!("the budget for {SIZES:?} entries, the entries that fit in {HEAPS:?} bytes");
    println!("without one, and the bytes that each write holds while a context does not tick");
    row!(HashMap<u32>);
    row!(HashMap<u64>);
    row!(BoxedHashMap<u32>);
    row!(WaitFreeHashMap<u32>);
}
