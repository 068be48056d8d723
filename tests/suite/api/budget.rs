//! `Budget`: how large it is, and that an arena of exactly its size is enough.

use std::alloc::{GlobalAlloc, Layout};
use std::hash::{BuildHasherDefault, Hasher};

use floe::{Arena, BoxedHashMap, Budget, Domain, Error, HashMap, HashSet, WaitFreeHashMap};

use crate::support::rng;

#[derive(Default)]
struct Constant;

impl Hasher for Constant {
    fn write(&mut self, _: &[u8]) {}

    fn finish(&self) -> u64 {
        0
    }
}

type Hostile = BuildHasherDefault<Constant>;

/// Takes all that is left of `heap`, for good.
fn steal(heap: &impl GlobalAlloc) {
    // SAFETY: the size is not zero.
    while !unsafe { heap.alloc(Layout::new::<u64>()) }.is_null() {}
}

/// Gives each map its guarantee in an arena of exactly their budget, and churns them at that size.
macro_rules! in_exactly_their_budget {
    ($($name:ident: $map:ty = $entries:expr, $writes:expr;)*) => {{
        const BUDGET: Budget = Budget::new().contexts(3)$(.map::<$map>($entries, $writes))*;
        static HEAP: Arena<{ BUDGET.bytes() }> = Arena::new();
        static DOMAIN: Domain = Domain::new(&HEAP);
        let (mut cx, mut rng) = (DOMAIN.register().unwrap(), rng());
        let _irq = DOMAIN.register_interrupt().unwrap();
        $(
            let $name = <$map>::with_hasher(Default::default(), &DOMAIN);
            $name.guarantee($entries, &cx).unwrap();
            $name.reserve_for_interrupts($writes, &cx).unwrap();
        )*
        let _late = DOMAIN.register_interrupt().unwrap();
        steal(&HEAP);
        $(
            let mut keys = Vec::new();
            for key in 0..4 * $entries {
                let mut insist = |write: &dyn Fn(&floe::Context<'_>) -> Result<(), Error>| {
                    let error = (0..20).map_while(|_| (write(&cx).err(), cx.tick()).0).last();
                    assert_ne!(error, Some(Error::Full));
                    write(&cx).unwrap();
                };
                if keys.len() == $entries {
                    let old = keys.swap_remove(rng.usize(..keys.len()));
                    insist(&|cx| $name.remove(&old, cx).map(drop));
                }
                insist(&|cx| Ok($name.insert(key as _, Default::default(), cx).map(drop)?));
                keys.push(key as _);
            }
            assert_eq!($name.len(), $entries);
        )*
    }};
}

#[test]
fn an_arena_of_its_size_is_enough() {
    in_exactly_their_budget!(flows: HashMap<u32, u32> = 500, 16;);
    in_exactly_their_budget!(one: HashMap<u64, u64> = 1, 0;);
    in_exactly_their_budget!(few: HashMap<u64, u64, Hostile> = 7, 1;);
    in_exactly_their_budget!(two: HashMap<u32, [[u64; 32]; 4], Hostile> = 2, 0;);
    in_exactly_their_budget!(hostile: HashMap<u64, u64, Hostile> = 300, 4;);
    in_exactly_their_budget!(small: HashMap<u16, u16> = 1000, 1;);
    in_exactly_their_budget!(large: HashMap<u32, [[u64; 32]; 4]> = 20, 2;);
    in_exactly_their_budget!(boxed: BoxedHashMap<u32, String> = 400, 8;);
    in_exactly_their_budget!(waits: WaitFreeHashMap<u32, u128, Hostile> = 200, 8;);
    in_exactly_their_budget! {
        first: HashMap<u64, u64> = 100, 3;
        second: HashMap<u64, u64, Hostile> = 57, 0;
        third: BoxedHashMap<u64, u64, Hostile> = 64, 2;
        fourth: WaitFreeHashMap<u64, u64> = 7, 1;
    }
}

#[test]
fn it_is_at_most_four_times_the_entries_and_three_kibibytes() {
    fn check<K: Copy, V: Copy>() {
        for entries in (1..600).chain((10..25).flat_map(|log2| [(1 << log2) - 1, 3 << log2 >> 2])) {
            let bytes = Budget::new().contexts(2).map::<HashMap<K, V>>(entries, 0).bytes();
            let most = (4 * size_of::<(K, V)>()).saturating_mul(entries).saturating_add(3072);
            assert!(bytes <= most, "{bytes} bytes for {entries} of {}", size_of::<(K, V)>());
        }
    }
    check::<u16, u16>();
    check::<[u8; 6], ()>();
    check::<u32, u32>();
    check::<u32, [u32; 2]>();
    check::<u64, u64>();
    check::<[u8; 13], [u64; 3]>();
    check::<u64, [u64; 5]>();
    check::<u64, [u64; 8]>();
    check::<u64, [[u64; 32]; 4]>();
    let set = Budget::new().map::<HashSet<u32>>(100, 2);
    assert_eq!(set, Budget::new().map::<HashMap<u32, ()>>(100, 2));
}

#[test]
fn one_that_no_heap_could_hold_does_not_wrap() {
    let bytes = |entries, writes| Budget::new().map::<HashMap<u64, u64>>(entries, writes).bytes();
    assert_eq!([bytes(usize::MAX, 0), bytes(1, usize::MAX)], [usize::MAX; 2]);
    assert_eq!(Budget::new().contexts(usize::MAX).bytes(), usize::MAX);
}
