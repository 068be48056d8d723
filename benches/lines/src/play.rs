//! The paper's workload on one thread, which plays each context in turn, an operation at a time.

use std::cell::RefCell;

use floe::{Context, Domain, HashMap};
use floe_bench_table::{BATCH, Hasher, Kind, Mix, Op};

use crate::caches::{Caches, Traffic};

/// The key range. It is large enough that no bucket's line is hot.
const KEYS: u32 = 300_000;

/// Batches that are counted, over all contexts. As many come before them, to settle the caches.
const BATCHES: usize = 2048;

thread_local! {
    static CACHES: RefCell<Option<Caches>> = const { RefCell::new(None) };
}

fn with_caches(act: impl FnOnce(&mut Caches)) {
    CACHES.with_borrow_mut(|caches| caches.as_mut().map(act));
}

/// Has floe's accesses go to the model.
pub fn connect() -> Result<(), &'static str> {
    #[cfg(floe_steps)]
    floe::steps::Step::set_memory_hook(|step, bytes, site| {
        // A compare-and-swap takes its line even if it fails.
        with_caches(|caches| caches.access(bytes, step != floe::steps::Step::Load, site));
    });
    if cfg!(floe_steps) { Ok(()) } else { Err("it needs --cfg floe_steps; use benches/run lines") }
}

fn call(context: usize, traffic: &mut Traffic, work: impl FnOnce()) {
    with_caches(|caches| caches.begin(context));
    work();
    with_caches(|caches| caches.end(traffic));
}

fn apply(map: &HashMap<'_, u64, u64, Hasher>, Op { kind, key }: Op, cx: &Context<'_>) {
    let key = u64::from(key);
    let sound = match kind {
        Kind::Insert => map.insert_if_absent(key, key, cx).is_ok(),
        Kind::Remove => map.remove(&key, cx).is_ok(),
        Kind::Get | Kind::Bump => map.get(&key, cx).is_none_or(|&value| value == key),
    };
    assert!(sound, "{kind:?} of {key} failed");
}

/// The traffic of the operations, and that of the ticks.
pub fn play(contexts: usize, lookups: u8) -> [Traffic; 2] {
    let domain = Domain::new(&std::alloc::System);
    let map = HashMap::with_hasher(Hasher::default(), &domain);
    let register = || domain.register().expect("the system has memory");
    let mut filler = register();
    for key in (0..KEYS).step_by(2) {
        apply(&map, Op { kind: Kind::Insert, key }, &filler);
        filler.tick();
    }
    drop(filler);

    let mut team: Vec<_> = (0..contexts).map(|_| register()).collect();
    let mut mix = Mix::balanced(1, KEYS, lookups);
    let mut pass = || {
        let [mut operations, mut ticks] = <[Traffic; 2]>::default();
        for turn in 0..BATCHES * BATCH / contexts {
            for (context, cx) in team.iter_mut().enumerate() {
                call(context, &mut operations, || apply(&map, mix.draw(), cx));
                // The contexts' ticks are spread evenly, as they would drift apart.
                if turn % BATCH == context * BATCH / contexts {
                    call(context, &mut ticks, || cx.tick());
                }
            }
        }
        [operations, ticks]
    };
    CACHES.set(Some(Caches::default()));
    pass();
    let traffic = pass();
    CACHES.set(None);
    traffic
}
