//! The two write loops, with an owned key and with a borrowed one, that every write is a case of.
//!
//! Each seeks, decides and commits until it wins. On wait-free buckets, one that has lost too often
//! announces its decision instead, if that decision needs no closure.

use core::borrow::Borrow;
use core::hash::{BuildHasher, Hash};

use super::{Draft, OpenOf, View};
use crate::buckets::Buckets;
use crate::fset::Change;
use crate::memory::Exhausted;
use crate::reclaim::{Class, Error};
use crate::storage::Storage;
use crate::table::{Answer, Attempt, Effect, Intent, Request};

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

/// The outcome of a write.
pub enum Written<'a, K, V> {
    Unchanged(Option<(&'a K, &'a V)>),
    Put { old: Option<(&'a K, &'a V)>, new: (&'a K, &'a V) },
    Removed((&'a K, &'a V)),
}

impl<'a, K, V> Written<'a, K, V> {
    /// The key's entry just before the write.
    #[inline]
    pub fn before(self) -> Option<(&'a K, &'a V)> {
        match self {
            Self::Unchanged(old) | Self::Put { old, .. } => old,
            Self::Removed(old) => Some(old),
        }
    }

    /// The key's entry just after the write.
    #[inline]
    pub fn after(self) -> Option<(&'a K, &'a V)> {
        match self {
            Self::Unchanged(entry) => entry,
            Self::Put { new, .. } => Some(new),
            Self::Removed(_) => None,
        }
    }

    /// The same, for a write that never leaves its key absent.
    #[inline]
    pub fn present(self) -> (&'a K, &'a V) {
        self.after().expect("the write left its key present")
    }
}

impl<'a, K: Hash + Eq, V, S: BuildHasher, St: Storage<K, V>, B: Buckets> View<'a, K, V, S, St, B> {
    /// Carries out what `decide` says for the key's current value. `decide` may supply the given
    /// value late. A failure hands back the key, and the value if there is one.
    #[inline]
    pub fn write(
        self,
        key: K,
        given: Option<V>,
        decide: impl FnMut(Option<&'a V>, &mut Option<V>) -> Verdict<V>,
    ) -> Result<Written<'a, K, V>, (Error, K, Option<V>)> {
        let mut draft = Draft::new(key, given);
        self.write_draft(&mut draft, decide).map_err(|Exhausted| {
            let (key, value) = draft.into_parts();
            (self.0.shortage(), key, value)
        })
    }

    #[inline]
    fn write_draft(
        &self,
        draft: &mut Draft<'a, K, V, St>,
        mut decide: impl FnMut(Option<&'a V>, &mut Option<V>) -> Verdict<V>,
    ) -> Result<Written<'a, K, V>, Exhausted> {
        let hash = self.0.keys().hash_of(draft.key());
        let Ok(mut open) = self.0.open_or_create() else {
            // A map that has no buckets has no entries, which may be all that there is to know.
            return match decide(None, draft.given()) {
                Verdict::Keep | Verdict::Remove if draft.may_drop(self.0.cx) => {
                    Ok(Written::Unchanged(None))
                }
                verdict => {
                    draft.adopt(verdict);
                    Err(Exhausted)
                }
            };
        };
        open.help();
        let (mut losses, mut collides) = (0usize, false);
        loop {
            // SAFETY: the supply is this map's.
            unsafe { draft.begin(open.supply()) }?;
            let spot = open.seek(hash, Self::has_key(hash, draft.key()));
            let found = spot.found.map(Self::entry);
            let verdict = decide(found.map(|(_, value)| value), draft.given());
            let announces = matches!(verdict, Verdict::PutGiven | Verdict::AddGiven)
                && (found.is_some() || !collides);
            let replaces = matches!(verdict, Verdict::PutGiven);
            let removes = matches!(verdict, Verdict::Remove) && found.is_some();
            let item = match verdict {
                Verdict::Keep | Verdict::Remove => None,
                verdict => {
                    draft.adopt(verdict);
                    // SAFETY: no earlier item was published, since no earlier attempt took effect.
                    unsafe { draft.item(hash) }?
                }
            };
            let change = match &item {
                Some(item) => Change::Put(item),
                None if removes => Change::Remove,
                None => return Ok(Written::Unchanged(found)),
            };
            if announces && open.should_announce(losses) {
                // SAFETY: `found` is from this context's seek for the draft's key.
                let announced =
                    unsafe { Self::put_announced(self.0, draft, hash, spot.found, replaces) };
                if let Some(written) = announced? {
                    return Ok(written);
                }
                (open, collides) = (open.refreshed(), true);
                continue;
            }
            // SAFETY: the spot is this context's, for the item's hash, and a removal found an item.
            if let Attempt::Done(put) = unsafe { open.commit(&spot, change, None) }? {
                if put.is_some() {
                    // SAFETY: the item is in the table.
                    unsafe { draft.hand_over() };
                }
                // SAFETY: this context's write took the found item out.
                let (effect, number) = unsafe { Self::account(open, (spot.found, put)) };
                open.upkeep(effect, hash, number);
                return Ok(Self::written((spot.found, put), removes));
            }
            (open, losses) = (open.refreshed(), losses.saturating_add(1));
        }
    }

    #[inline]
    pub fn remove<Q: Hash + Eq + ?Sized>(self, key: &Q) -> Result<Option<(&'a K, &'a V)>, Error>
    where
        K: Borrow<Q>,
    {
        self.remove_where(key, None::<fn(&K, &V) -> bool>)
    }

    #[inline]
    pub fn remove_if<Q: Hash + Eq + ?Sized>(
        self,
        key: &Q,
        condition: impl FnMut(&K, &V) -> bool,
    ) -> Result<Option<(&'a K, &'a V)>, Error>
    where
        K: Borrow<Q>,
    {
        self.remove_where(key, Some(condition))
    }

    /// Removes the key's entry if `condition` accepts it. `None` accepts any, and can be announced.
    #[inline]
    fn remove_where<Q: Hash + Eq + ?Sized>(
        self,
        key: &Q,
        mut condition: Option<impl FnMut(&K, &V) -> bool>,
    ) -> Result<Option<(&'a K, &'a V)>, Error>
    where
        K: Borrow<Q>,
    {
        let hash = self.0.keys().hash_of(key);
        let Some(mut open) = self.0.open() else { return Ok(None) };
        open.help();
        let mut losses = 0usize;
        loop {
            let spot = open.seek(hash, Self::has_key(hash, key));
            let Some(found) = spot.found else { return Ok(None) };
            let (key, value) = Self::entry(found);
            if condition.as_mut().is_some_and(|condition| !condition(key, value)) {
                return Ok(None);
            }
            if condition.is_none() && open.should_announce(losses) {
                let request = Request { intent: Intent::Remove, hash, probe: Some(*found) };
                // SAFETY: the probe was found in this table, and nothing is put.
                return match unsafe { Self::announce(self.0, request, || ()) } {
                    Ok((found, _)) => Ok(found.map(Self::entry)),
                    Err(Exhausted) => Err(self.0.cx.shortage()),
                };
            }
            // SAFETY: the spot is this context's, and found an item.
            match unsafe { open.commit(&spot, Change::Remove, None) } {
                Ok(Attempt::Done(_)) => {
                    // SAFETY: this context's write took the found item out.
                    let (effect, number) = unsafe { Self::account(open, (Some(found), None)) };
                    open.upkeep(effect, hash, number);
                    return Ok(Some((key, value)));
                }
                Ok(Attempt::Lost) => (open, losses) = (open.refreshed(), losses.saturating_add(1)),
                Err(Exhausted) => return Err(self.0.cx.shortage()),
            }
        }
    }

    /// Counts a write that changed the table, and retires the entry that it took out.
    /// Calls no user code.
    ///
    /// # Safety
    /// The write was this context's, and is accounted for only here.
    #[inline]
    pub(super) unsafe fn account(
        open: OpenOf<'a, K, V, S, St, B>,
        (found, put): Answer<'a, St::Item>,
    ) -> (Effect, usize) {
        if let Some(block) = found.and_then(St::block) {
            // SAFETY: one write takes an item out, and readers do not follow an entry's link.
            unsafe { open.supply().retire(Class::Entry, block) };
        }
        let effect = match (found, put) {
            (None, _) => Effect::Inserted,
            (Some(_), Some(_)) => Effect::Replaced,
            (Some(_), None) => Effect::Removed,
        };
        (effect, open.count(effect))
    }

    #[inline]
    pub(super) fn written((found, put): Answer<'a, St::Item>, removes: bool) -> Written<'a, K, V> {
        match (found.map(Self::entry), put.map(Self::entry)) {
            (old, Some(new)) => Written::Put { old, new },
            (Some(old), None) if removes => Written::Removed(old),
            (found, None) => Written::Unchanged(found),
        }
    }
}
