//! Removing in bulk.

use core::hash::{BuildHasher, Hash};
use core::ptr;

use crate::fset::FSet;
use crate::reclaim::Error;
use crate::storage::{Keyring, Storage};
use crate::table::{Access, Written};

impl<'a, K: Hash + Eq, V, S: BuildHasher, St: Storage<K, V>, F: FSet<Item = St::Item>>
    Access<'a, F, Keyring<K, V, S, St>>
{
    /// It shrinks only at the end: a smaller table would come on top of all that it retires.
    pub fn clear(self) -> Result<(), Error> {
        let cleared = self.empty_buckets(|item, is_taken_out| {
            if !is_taken_out {
                return self.remove(Self::entry(item).0).map(drop);
            }
            // SAFETY: this context's write took the item out.
            let number = unsafe { self.account_for(Written::removed(item)) };
            self.report(number);
            Ok(())
        });
        self.tidy_up();
        cleared
    }

    /// A verdict holds for the entry at one address: none is written over until this context ticks.
    /// But a removal may copy inline entries, and leave the walk with their old addresses. So from
    /// the first removal on, each is looked up before it is judged.
    pub fn retain(self, mut keep: impl FnMut(&K, &V) -> bool) -> Result<(), Error> {
        let mut may_have_moved = false;
        for (key, value) in self.sweep().map(Self::entry) {
            if !may_have_moved && keep(key, value) {
                continue;
            }
            let judged = (!may_have_moved).then_some((key, value));
            let is_judged =
                |k: &K, v: &V| judged.is_some_and(|it| ptr::eq(it.0, k) && ptr::eq(it.1, v));
            self.remove_if(key, |k, v| is_judged(k, v) || !keep(k, v))?;
            may_have_moved = St::ENTRY.is_none();
        }
        Ok(())
    }
}
