//! Removing in bulk.

use core::hash::{BuildHasher, Hash};
use core::ptr;

use crate::fset::FSet;
use crate::memory::Exhausted;
use crate::reclaim::Error;
use crate::storage::{Keyring, Storage};
use crate::table::{Access, Siftable, Written};
use crate::tuning::SIFTED;

impl<'a, K: Hash + Eq, V, S: BuildHasher, St: Storage<K, V>, F: FSet<Item = St::Item>>
    Access<'a, F, Keyring<K, V, S, St>>
{
    pub fn clear(self) -> Result<(), Error> {
        self.thinned(|| {
            self.empty_buckets(|item, is_taken_out| {
                if !is_taken_out {
                    return self.remove(Self::entry(item).0).map(drop);
                }
                // SAFETY: this context's write took the item out.
                unsafe { self.account_for_removed(item) };
                Ok(())
            })
        })
    }

    /// A verdict holds for the entry at one address: none is written over until this context ticks.
    /// But a removal may copy inline entries, and leave the walk with their old addresses. So from
    /// the first removal on, each that is not sifted is looked up before it is judged.
    pub fn retain(self, mut keep: impl FnMut(&K, &V) -> bool) -> Result<(), Error> {
        let mut may_have_moved = false;
        self.thinned(|| {
            self.sweep(|bucket, items| {
                let sifted = bucket.map(|bucket| self.sift(bucket, &mut *items, &mut keep));
                let mut has_removed = sifted.transpose()? == Some(true);
                may_have_moved |= has_removed && St::ENTRY.is_none();
                for (key, value) in items.map(Self::entry) {
                    if !may_have_moved && keep(key, value) {
                        continue;
                    }
                    let judged = (!may_have_moved).then_some((key, value));
                    let is_judged = |k: &K, v: &V| {
                        judged.is_some_and(|it| ptr::eq(it.0, k) && ptr::eq(it.1, v))
                    };
                    has_removed |=
                        self.remove_if(key, |k, v| is_judged(k, v) || !keep(k, v))?.is_some();
                    may_have_moved = St::ENTRY.is_none();
                }
                Ok(has_removed)
            })
        })
    }

    /// Judges the `items` of a bucket, or a good many, and removes those rejected in one step: a copy
    /// for each would take more memory than the map. Returns whether any was rejected.
    fn sift(
        self,
        bucket: Siftable<'a, F, Keyring<K, V, S, St>>,
        items: impl Iterator<Item = &'a St::Item>,
        keep: &mut impl FnMut(&K, &V) -> bool,
    ) -> Result<bool, Error> {
        let rejects = |item: &&'a St::Item| {
            let (key, value) = Self::entry(item);
            !keep(key, value)
        };
        let mut rejected = [None; SIFTED];
        let places = rejected.iter_mut().zip(items.filter(rejects));
        let mut left = places.map(|(place, item)| *place = Some(item)).count();
        let rejected = rejected[..left].iter().flatten();
        if left == 0 {
            return Ok(false);
        }
        let removed = bucket.remove(
            |item| rejected.clone().any(|&it| ptr::eq(it, item)),
            |item| {
                left -= 1;
                // SAFETY: this context's write took the item out.
                unsafe { self.account_for_removed(item) };
            },
        );
        removed.map_err(|Exhausted| self.cx.shortage_of_removal())?;
        // Another write got in between.
        for &item in rejected.filter(|_| left > 0) {
            self.remove_if(Self::entry(item).0, |key, value| !keep(key, value))?;
        }
        Ok(true)
    }

    /// # Safety
    /// As for [`account_for`](Self::account_for).
    unsafe fn account_for_removed(self, item: &'a St::Item) {
        // SAFETY: the conditions are the same.
        self.report(unsafe { self.account_for(Written::removed(item)) });
    }
}
