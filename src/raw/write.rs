//! The lock-free write, which is the paper's Figure 2: seek, decide and commit until one wins.
//!
//! [`wait_free`](super::wait_free) runs the same loop, and leaves it once it has lost too often.

use core::hash::{BuildHasher, Hash};
use core::hint::cold_path;
use core::mem;

use super::draft::Lack;
use super::{Draft, apart};
use crate::fset::{Change, FSet, Spot};
use crate::reclaim::Error;
use crate::storage::{Keyring, Storage};
use crate::supply::Class;
use crate::table::{Access, Written};

/// What a write wants, having seen the key's current value.
pub enum Verdict<V> {
    Keep,
    Remove,
    /// Put the given value, whatever the key has by then.
    PutGiven,
    /// Put the given value. It would have been `Keep` if the key had one.
    AddGiven,
    /// Put the given value, if the key is still as it was seen.
    SwapGiven,
    /// Put this value, if the key is still as it was seen.
    Swap(V),
}

/// Why a write failed, with its key, and its value if it had one.
type Refused<K, V> = (Error, K, Option<V>);

/// The entry that a key has, and one that was given for it in vain.
type Placed<'a, K, V> = ((&'a K, &'a V), Option<(K, V)>);

impl<'a, K: Hash + Eq, V, S: BuildHasher, St: Storage<K, V>, F: FSet<Item = St::Item>>
    Access<'a, F, Keyring<K, V, S, St>>
{
    /// Carries out what `decide` says for the key's current value. `decide` may supply the given
    /// value late. A failure hands back the key, and the value if there is one.
    #[inline]
    pub fn write(
        self,
        key: K,
        given: Option<V>,
        mut decide: impl FnMut(Option<&'a V>, &mut Option<V>) -> Verdict<V>,
    ) -> Result<Written<(&'a K, &'a V)>, Refused<K, V>> {
        let mut draft = Draft::new(key, given);
        let hash = self.keys().hash_of(draft.key());
        let mut decide = move |found: Option<&'a St::Item>, given: &mut Option<V>| {
            decide(found.map(|item| Self::entry(item).1), given)
        };
        // A second path would keep further copies of a large draft on the stack.
        if F::HOME.is_none() || size_of::<(K, V)>() > 256 {
            // SAFETY: the draft is new, and is dropped next.
            return unsafe { self.conclude(hash, &mut draft, decide) };
        }
        // Most writes end in one attempt at home, so that one has code of its own.
        if !self.is_at_max()
            && let Some(spot) = self.seek_at_home(hash, Self::has_key(hash, draft.key()))
        {
            match self.attempt(&spot, hash, &mut draft, &mut decide) {
                Ok(Some(written)) => return Ok(written.map(Self::entry)),
                Ok(None) => {}
                Err(Lack::Memory) if self.spend_cushion() => draft.forget_computed(),
                // SAFETY: an attempt that fails has put nothing, and the draft is dropped next.
                Err(lack) => return Err(unsafe { self.refuse(lack, &mut draft) }),
            }
        }
        cold_path();
        // SAFETY: no attempt has taken effect, and the draft is dropped next.
        apart(move || unsafe { self.conclude(hash, &mut { draft }, decide) })
    }

    /// Adds the entry unless its key is present. Returns the entry that the key then has, and the one
    /// given if that is another.
    #[inline]
    pub fn offer(self, key: K, value: V) -> Result<Placed<'a, K, V>, Refused<K, V>> {
        let mut draft = Draft::new(key, Some(value));
        let hash = self.keys().hash_of(draft.key());
        let decide =
            |found: Option<_>, _: &mut _| found.map_or(Verdict::AddGiven, |_| Verdict::Keep);
        match self.apply_by_kind(hash, &mut draft, decide) {
            Ok(written) if written.is_unchanged() => {
                // SAFETY: nothing was put, and the draft is dropped next.
                let (key, value) = unsafe { draft.take_parts() };
                Ok((Self::entry(written.present()), Some(key).zip(value)))
            }
            Ok(written) => Ok((Self::entry(written.present()), None)),
            // SAFETY: a write that fails has put nothing, and the draft is dropped next.
            Err(lack) => Err(unsafe { self.refuse(lack, &mut draft) }),
        }
    }

    /// # Safety
    /// As for [`Draft::take_parts`].
    #[inline(always)]
    unsafe fn conclude(
        self,
        hash: usize,
        draft: &mut Draft<'a, K, V, St>,
        decide: impl FnMut(Option<&'a St::Item>, &mut Option<V>) -> Verdict<V>,
    ) -> Result<Written<(&'a K, &'a V)>, Refused<K, V>> {
        let written = self.apply_by_kind(hash, draft, decide);
        // SAFETY: the caller's promise; and a write that fails has put nothing.
        written.map(|it| it.map(Self::entry)).map_err(|lack| unsafe { self.refuse(lack, draft) })
    }

    #[inline(always)]
    fn apply_by_kind(
        self,
        hash: usize,
        draft: &mut Draft<'a, K, V, St>,
        decide: impl FnMut(Option<&'a St::Item>, &mut Option<V>) -> Verdict<V>,
    ) -> Result<Written<&'a St::Item>, Lack> {
        match F::PATIENCE {
            None => self.apply(hash, draft, decide),
            Some(_) => self.apply_wait_free(hash, draft, decide),
        }
    }

    /// # Safety
    /// As for [`Draft::take_parts`].
    #[inline(always)]
    unsafe fn refuse(self, lack: Lack, draft: &mut Draft<'a, K, V, St>) -> Refused<K, V> {
        // SAFETY: the conditions are the same.
        let (key, value) = unsafe { draft.take_parts() };
        match lack {
            Lack::Memory => (self.shortage(), key, value),
            Lack::Entries => (Error::TooManyEntries, key, value),
        }
    }

    #[inline(always)]
    pub(super) fn apply(
        self,
        hash: usize,
        draft: &mut Draft<'a, K, V, St>,
        mut decide: impl FnMut(Option<&'a St::Item>, &mut Option<V>) -> Verdict<V>,
    ) -> Result<Written<&'a St::Item>, Lack> {
        loop {
            if let Some(spot) = self.seek(hash, Self::has_key(hash, draft.key())) {
                // A refusal takes a seek between two such counts. It finds the key if that is one of
                // those counted before, and if that has been removed, the count after shows the room.
                let is_at_max = spot.found.is_none() && self.is_at_max();
                if !mem::replace(&mut draft.is_at_max, is_at_max) && is_at_max {
                    continue;
                }
                match self.attempt(&spot, hash, draft, &mut decide) {
                    Ok(Some(written)) => return Ok(written),
                    Ok(None) => {}
                    Err(Lack::Memory) if self.spend_cushion() => draft.forget_computed(),
                    Err(lack) => return Err(lack),
                }
            } else if self.create().is_err() {
                return self.apply_to_nothing(draft, decide);
            }
        }
    }

    /// Decides and commits, given this context's seek of the draft's key. `None` means that it lost.
    #[inline(always)]
    fn attempt(
        self,
        spot: &Spot<'a, St::Item, F::Place>,
        hash: usize,
        draft: &mut Draft<'a, K, V, St>,
        decide: &mut impl FnMut(Option<&'a St::Item>, &mut Option<V>) -> Verdict<V>,
    ) -> Result<Option<Written<&'a St::Item>>, Lack> {
        // SAFETY: the table has buckets, as the spot shows. No earlier item of the draft was
        // published, since no earlier attempt took effect. The item has the spot's hash, and the
        // draft hands over just when its item is in the table.
        unsafe {
            draft.begin(self.supply())?;
            let verdict = decide(spot.found, draft.given());
            let removes = matches!(verdict, Verdict::Remove) && spot.found.is_some();
            let item =
                if draft.adopt(verdict) { draft.item(hash, spot.found.is_some())? } else { None };
            let change = match &item {
                Some(item) => Change::Put(item),
                None if removes => Change::Remove,
                None => return Ok(Some(Written::unchanged(spot.found))),
            };
            let Some(written) = self.commit(spot, change, None)? else {
                draft.forget_computed();
                return Ok(None);
            };
            written.put_in().inspect(|_| draft.hand_over());
            self.upkeep(written.growth(), hash, self.account_for(written));
            Ok(Some(written))
        }
    }

    /// For a map that can get no buckets. It has no entries, which may be all there is to know.
    #[inline]
    fn apply_to_nothing(
        self,
        draft: &mut Draft<'a, K, V, St>,
        mut decide: impl FnMut(Option<&'a St::Item>, &mut Option<V>) -> Verdict<V>,
    ) -> Result<Written<&'a St::Item>, Lack> {
        let verdict = decide(None, draft.given());
        let is_done = !draft.adopt(verdict) && draft.may_drop(self.cx);
        if is_done { Ok(Written::unchanged(None)) } else { Err(Lack::Memory) }
    }

    /// Counts a write, and retires the entry that it took out. Calls no user code.
    ///
    /// # Safety
    /// The write was this context's, and is accounted for only here.
    #[inline]
    pub(super) unsafe fn account_for(self, written: Written<&'a St::Item>) -> usize {
        if let Some(block) = written.taken_out().and_then(St::block) {
            // SAFETY: a table that had the item has buckets. One write takes an item out, and
            // readers do not follow an entry's link.
            unsafe { self.supply().retire(Class::Entry, block) };
        }
        self.count(written.growth())
    }
}
