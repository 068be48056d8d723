//! One thread that has two maps to itself, and so may also change values in place, drain, clone and
//! give them up. `std`'s map is the judge.

use std::borrow::BorrowMut;
use std::collections::BTreeMap;
use std::hash::Hash;

use floe::variants::{LFOrderedListBuckets, WFListBuckets};
use floe::{
    Boxed, Buckets, Context, DefaultHashBuilder, Error, Inline, LockFree, Map, Outlives, Sizing,
    Storage, WaitFree,
};
use floe_checks::{Kind, Refusal, Setup, World};

trait Number: From<u64> + BorrowMut<u64> + Clone + Hash + Eq + 'static {
    fn get(&self) -> u64 {
        *self.borrow()
    }
}

impl Number for u64 {}
impl Number for Box<u64> {}

type Tested<'d, N, St, B> = Map<'d, N, N, DefaultHashBuilder, St, B>;
type Model = BTreeMap<u64, u64>;

fn numbers<N: Number>((key, value): (&N, &N)) -> (u64, u64) {
    (key.get(), value.get())
}

/// Checks `count` of `entries`, which must be those of `model`, and drops the rest.
fn take<N: Number>(entries: impl ExactSizeIterator<Item = (N, N)>, count: u64, model: &mut Model) {
    assert_eq!(entries.len(), model.len());
    for (key, value) in entries.take(count as usize) {
        assert_eq!(model.remove(&key.get()), Some(value.get()));
    }
    model.clear();
}

fn step<N: Number, St: Storage<N, N>, B: Buckets>(
    (map, model): &mut (Tested<'_, N, St, B>, Model),
    (what, key): (u8, u64),
    cx: &mut Context<'_>,
) -> Result<(), Error> {
    let (probe, before, next) =
        (N::from(key), model.get(&key).copied(), |n: &N| N::from(n.get() + 1));
    match what {
        0..8 => {
            let offered = map.offer(probe, 1.into(), cx)?;
            assert_eq!(offered.unused.is_some(), before.is_some());
            assert_eq!(offered.value.get(), *model.entry(key).or_insert(1));
        }
        8..12 => {
            let value = map.update_or_insert_with(probe, next, || 1.into(), cx)?;
            assert_eq!(value.get(), *model.entry(key).and_modify(|it| *it += 1).or_insert(1));
        }
        12 => {
            assert_eq!(map.update_by_ref(&probe, next, cx)?.map(N::get), before.map(|it| it + 1));
            model.entry(key).and_modify(|it| *it += 1);
        }
        13..19 => assert_eq!(map.remove_entry(&probe, cx)?.map(numbers), model.remove_entry(&key)),
        19 => {
            let value = map.get_mut(&probe).map(|it| std::mem::replace(it, 7.into()));
            assert_eq!(value.map(|it| it.get()), before);
            model.entry(key).and_modify(|it| *it = 7);
        }
        20 => {
            map.iter_mut().for_each(|(key, value)| *value.borrow_mut() += key.get());
            model.iter_mut().for_each(|(key, value)| *value += key);
        }
        21 => take(map.drain(), key, model),
        22 => {
            let copy = map.try_clone(cx)?;
            take(std::mem::replace(map, copy).into_iter(), key, &mut model.clone());
        }
        23 => map.reserve(key as usize, cx)?,
        24 => map.shrink_to_fit(cx)?,
        25 => map.guarantee(key as usize / 2, cx)?,
        26 => assert!(map.capacity(cx) >= model.len() && map.allocation_size(cx) >= model.len()),
        27 => _ = map.maintain(cx),
        _ => cx.tick(),
    }
    Ok(())
}

fn play_on<'w, N: Number, St: Outlives<'static, N, N>, B: Buckets>(
    world: &'w World<'w>,
    sizing: Sizing,
    moves: &[[u8; 2]],
) {
    let mut contexts = [(); 2].map(|()| world.domain.register().unwrap());
    let new = || (Tested::<N, St, B>::with_sizing(sizing, world.domain), Model::new());
    let mut maps = [new(), new()];
    for &[what, operand] in moves {
        if what % 32 == 31 {
            world.heap.refuse(Refusal::Pattern(u64::from_le_bytes([operand; 8])));
            continue;
        }
        let pair = &mut maps[usize::from(what >= 192)];
        let (cx, key) = (&mut contexts[usize::from(operand >> 7)], u64::from(operand % 64));
        // An error changes nothing, as the comparison shows.
        let _ = step(pair, (what % 32, key), cx);
        let (map, model) = pair;
        assert_eq!((&map.iter(cx).map(numbers).collect(), map.len()), (&*model, model.len()));
        assert_eq!(
            map.get_equivalent(&N::from(key), cx).map(|it| it.1.get()),
            model.get(&key).copied()
        );
    }
    world.heap.relent();
}

/// It borrows the rig's heap and domain, and leaves the rig's own maps unwritten.
pub fn play(kind: u8, limit: u8, moves: &[[u8; 2]]) {
    let sizing = Sizing::new().max_buckets(2 << (limit % 8)).shrinking(limit < 224);
    Setup::new(Kind::ALL[0]).run(|world| match kind % 6 {
        0 => play_on::<u64, Inline, LockFree>(world, sizing, moves),
        1 => play_on::<Box<u64>, Boxed, LockFree>(world, sizing, moves),
        2 => play_on::<u64, Inline, WaitFree<0>>(world, sizing, moves),
        3 => play_on::<Box<u64>, Boxed, WaitFree<1>>(world, sizing, moves),
        4 => play_on::<u64, Inline, LFOrderedListBuckets>(world, sizing, moves),
        _ => play_on::<Box<u64>, Boxed, WFListBuckets>(world, sizing, moves),
    });
}
