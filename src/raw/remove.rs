//! The lock-free removal: the same loop as [`write`](super::write)'s, for a key that is borrowed.

use core::hash::{BuildHasher, Hash};
use core::hint::cold_path;

use equivalent::Equivalent;

use super::apart;
use crate::fset::{Change, FSet, Spot};
use crate::memory::Exhausted;
use crate::reclaim::Error;
use crate::storage::{Keyring, Storage};
use crate::table::{Access, Written};

impl<'a, K: Hash + Eq, V, S: BuildHasher, St: Storage<K, V>, F: FSet<Item = St::Item>>
    Access<'a, F, Keyring<K, V, S, St>>
{
    #[inline]
    pub fn remove<Q: Hash + Equivalent<K> + ?Sized>(
        self,
        key: &Q,
    ) -> Result<Option<(&'a K, &'a V)>, Error> {
        let hash = self.keys().hash_of(key);
        let removed = match F::PATIENCE {
            None => self.take_out(hash, key, |_| true),
            Some(_) => self.take_out_wait_free(hash, key),
        };
        self.removal(removed)
    }

    #[inline]
    pub fn remove_if<Q: Hash + Equivalent<K> + ?Sized>(
        self,
        key: &Q,
        mut condition: impl FnMut(&'a K, &'a V) -> bool,
    ) -> Result<Option<(&'a K, &'a V)>, Error> {
        let hash = self.keys().hash_of(key);
        self.help();
        self.removal(self.take_out(hash, key, |item| {
            let (key, value) = Self::entry(item);
            condition(key, value)
        }))
    }

    #[inline]
    fn removal(
        self,
        removed: Result<Option<&'a St::Item>, Exhausted>,
    ) -> Result<Option<(&'a K, &'a V)>, Error> {
        removed.map(|item| item.map(Self::entry)).map_err(|Exhausted| self.cx.shortage_of_removal())
    }

    /// Removes the key's item, if `condition` accepts it.
    #[inline(always)]
    pub(super) fn take_out<Q: Equivalent<K> + ?Sized>(
        self,
        hash: usize,
        key: &Q,
        mut condition: impl FnMut(&'a St::Item) -> bool,
    ) -> Result<Option<&'a St::Item>, Exhausted> {
        if F::HOME.is_none() {
            return self.take_out_anywhere(hash, key, condition);
        }
        // Most removals end in one attempt at home, so that one has code of its own.
        if let Some(spot) = self.seek_at_home(hash, Self::has_key(hash, key))
            && let Some(written) = self.attempt_removal(&spot, hash, &mut condition)?
        {
            return Ok(written.taken_out());
        }
        cold_path();
        apart(move || self.take_out_anywhere(hash, key, condition))
    }

    #[inline(always)]
    fn take_out_anywhere<Q: Equivalent<K> + ?Sized>(
        self,
        hash: usize,
        key: &Q,
        mut condition: impl FnMut(&'a St::Item) -> bool,
    ) -> Result<Option<&'a St::Item>, Exhausted> {
        while let Some(spot) = self.seek(hash, Self::has_key(hash, key)) {
            if let Some(written) = self.attempt_removal(&spot, hash, &mut condition)? {
                return Ok(written.taken_out());
            }
        }
        Ok(None)
    }

    /// Decides and commits, given this context's seek of the key. `None` means that it lost.
    #[inline(always)]
    fn attempt_removal(
        self,
        spot: &Spot<'a, St::Item, F::Place>,
        hash: usize,
        condition: &mut impl FnMut(&'a St::Item) -> bool,
    ) -> Result<Option<Written<&'a St::Item>>, Exhausted> {
        let Some(found) = spot.found.filter(|found| condition(found)) else {
            return Ok(Some(Written::unchanged(spot.found)));
        };
        // SAFETY: the spot is this context's and found an item, which this write takes out.
        unsafe {
            let written = self.commit(spot, Change::Remove, None)?.map(|_| Written::removed(found));
            written.inspect(|&it| self.upkeep(-1, hash, self.account_for(it)));
            Ok(written)
        }
    }
}
