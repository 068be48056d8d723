//! For tests that need a heap or a domain of their own, and the three maps as users write them.

use floe::{Buckets, Context, DefaultHashBuilder, Error, Map, Storage};

/// Runs the tests in it once for each map, which they know as `TestMap`.
macro_rules! each_map {
    ($($tests:tt)*) => {
        mod inline {
            use floe::HashMap as TestMap;
            use super::*;
            $($tests)*
        }
        mod boxed {
            use floe::BoxedHashMap as TestMap;
            use super::*;
            $($tests)*
        }
        mod wait_free {
            use floe::WaitFreeHashMap as TestMap;
            use super::*;
            $($tests)*
        }
    };
}
pub(crate) use each_map;

/// Inserts a key and ticks, and a few times more if the error asks for that. Returns whether it fits.
pub fn insert<St: Storage<u64, u64>, B: Buckets>(
    map: &Map<'_, u64, u64, DefaultHashBuilder, St, B>,
    key: u64,
    cx: &mut Context<'_>,
) -> bool {
    for _ in 0..4 {
        let result = map.insert(key, key, cx).map(drop).map_err(Error::from);
        cx.tick();
        match result {
            Ok(()) => return true,
            Err(Error::Full) => return false,
            Err(error) => assert_eq!(error, Error::NotTicked { context: cx.id() }),
        }
    }
    panic!("ticks neither make room for key {key}, nor end in `Full`");
}

/// Inserts the keys below `end`, or as many as fit. Returns how many.
pub fn fill<St: Storage<u64, u64>, B: Buckets>(
    map: &Map<'_, u64, u64, DefaultHashBuilder, St, B>,
    end: u64,
    cx: &mut Context<'_>,
) -> usize {
    (0..end).take_while(|&key| insert(map, key, cx)).count()
}

/// Inserts the next key and ticks until the error is `Full`, however many tries that takes. Returns the count.
pub fn fill_until_full<St: Storage<u64, u64>, B: Buckets>(
    map: &Map<'_, u64, u64, DefaultHashBuilder, St, B>,
    cx: &mut Context<'_>,
) -> usize {
    for _ in 0..1_000_000 {
        let key = map.len() as u64;
        let error = map.insert(key, key, cx).err().map(Error::from);
        if error == Some(Error::Full) {
            assert!((0..key).all(|key| map.get(&key, cx) == Some(&key)));
            return map.len();
        }
        assert!(error.is_none_or(|it| it == Error::NotTicked { context: cx.id() }));
        cx.tick();
    }
    panic!("ticks neither make room, nor end in `Full`")
}

/// The middle of three tries, since each map has another salt.
pub fn median<T: Ord + Copy>(fits: impl Fn() -> T) -> T {
    let mut tries = [(); 3].map(|()| fits());
    tries.sort_unstable();
    tries[1]
}

/// Whether a claim holds for most salts. It is tried until one answer is three ahead, which errs far less
/// often than a [`median`] if one salt in ten goes against the rest.
pub fn usually(holds: impl Fn() -> bool) -> bool {
    let mut lead = 0_i32;
    while lead.abs() < 3 {
        lead += if holds() { 1 } else { -1 };
    }
    lead > 0
}
