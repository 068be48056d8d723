//! A sliding window of keys, as a flow table or a cache has.

use std::hint::select_unpredictable;

use crate::{Kind, Op};

/// One thread's endless stream of operations. Its writes take turns to insert a key never seen
/// before and to remove its oldest, and its lookups ask for any between. So all of them succeed.
#[derive(Clone, Debug)]
pub struct Window {
    rng: fastrand::Rng,
    gets_below: u64,
    width: u32,
    /// Key number `n` of this window is `n * stride + thread`.
    stride: u32,
    thread: u32,
    writes: u64,
}

impl Window {
    /// One of `threads` windows that have no key in common, and about `entries` in all.
    pub fn new(entries: u32, thread: usize, threads: usize) -> Self {
        Self {
            rng: fastrand::Rng::with_seed(thread as u64),
            gets_below: 0,
            width: (entries / threads as u32).max(1),
            stride: threads.next_power_of_two() as u32,
            thread: thread as u32,
            writes: 0,
        }
    }

    /// Makes `percent` of the operations from here on lookups. At first none are.
    pub fn set_lookups(&mut self, percent: u8) {
        self.gets_below = (u64::from(percent) << 32) / 100;
    }

    /// The keys that a table holds after the operations so far, the oldest first.
    pub fn keys(&self) -> impl Iterator<Item = u32> + Clone {
        (0..self.width + (self.writes & 1) as u32).map(|offset| self.key(offset))
    }

    /// Keys wrap at 2^31, which takes minutes, so that each has an initial value.
    #[inline]
    fn key(&self, offset: u32) -> u32 {
        let number = ((self.writes / 2) as u32).wrapping_add(offset);
        (number.wrapping_mul(self.stride) | self.thread) & (u32::MAX >> 1)
    }

    /// The next operation.
    #[inline]
    pub fn draw(&mut self) -> Op {
        let word = self.rng.u64(..);
        let looks_up = word & u64::from(u32::MAX) < self.gets_below;
        let get = (Kind::Get, (((word >> 32) * u64::from(self.width)) >> 32) as u32);
        let write =
            if self.writes & 1 == 0 { (Kind::Insert, self.width) } else { (Kind::Remove, 0) };
        let (kind, offset) = select_unpredictable(looks_up, get, write);
        let key = self.key(offset);
        self.writes += u64::from(!looks_up);
        Op { kind, key }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{HashSet, VecDeque};

    use super::*;

    #[test]
    fn inserts_are_new_to_all_threads_and_removals_take_the_oldest() {
        let mut seen = HashSet::new();
        for thread in 0..3 {
            let mut window = Window::new(30, thread, 3);
            window.set_lookups(34);
            let (mut live, mut lookups) = (window.keys().collect::<VecDeque<_>>(), 0);
            assert!(live.len() == 10 && live.iter().all(|&key| seen.insert(key)));
            for _ in 0..10_000 {
                let Op { kind, key } = window.draw();
                match kind {
                    Kind::Insert if seen.insert(key) => live.push_back(key),
                    Kind::Remove => assert_eq!(live.pop_front(), Some(key)),
                    Kind::Get if live.contains(&key) => lookups += 1,
                    _ => panic!("{kind:?} of {key}"),
                }
                assert!(live.len() <= 11 && window.keys().eq(live.iter().copied()));
            }
            assert!((3200..3600).contains(&lookups), "{lookups}");
        }
    }
}
