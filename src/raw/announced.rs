//! The slow path of a wait-free write.
//!
//! Helpers must compare keys, and may still do so after the write has returned. So they never read
//! the caller's key, which an error has to hand back, but a *probe*: an inline copy of it, or an
//! equal key that was found in the table. A boxed key that is absent has neither. It is announced
//! as "add this unless its hash is there", and what that finds is the probe for a second round.

use core::hash::{BuildHasher, Hash};

use super::{AccessTo, Draft, View, Written};
use crate::buckets::Buckets;
use crate::memory::Exhausted;
use crate::storage::Storage;
use crate::sync::Finally;
use crate::table::{Answer, Intent, Request};

impl<'a, K: Hash + Eq, V, S: BuildHasher, St: Storage<K, V>, B: Buckets> View<'a, K, V, S, St, B> {
    /// Has the draft's entry put: always if it `replaces`, else only if its key is absent.
    ///
    /// Returns `None`, with nothing changed, if another boxed key has the very same hash.
    ///
    /// # Safety
    /// `should_announce` said so. `found` is what this context found in the table for the key.
    #[inline(never)]
    pub(super) unsafe fn put_announced(
        access: AccessTo<'a, K, V, S, St, B>,
        draft: &mut Draft<'a, K, V, St>,
        hash: usize,
        found: Option<&'a St::Item>,
        replaces: bool,
    ) -> Result<Option<Written<'a, K, V>>, Exhausted> {
        let mut known = found.copied();
        // Twice at most, since the second round has a probe.
        loop {
            // Packed anew each round: `Eq` has had the key since, and may have changed its bits.
            // SAFETY: no round has put an item, and helpers only copy the one that they are given.
            let Some(item) = unsafe { draft.item(hash) }? else { return Ok(None) };
            let probe = if St::ENTRY.is_none() { Some(item) } else { known };
            let sure = probe.is_some();
            let intent =
                if replaces && sure { Intent::Put(item) } else { Intent::PutIfAbsent(item) };
            // SAFETY: the probe owns no memory or is from the table. The draft hands over just when
            // its item is in the table.
            let answer = unsafe {
                Self::announce(access, Request { intent, hash, probe }, || draft.hand_over())
            }?;
            if let (Some(found), None) = answer
                && !sure
            {
                if !Self::has_key(hash, draft.key())(found) {
                    return Ok(None);
                }
                if replaces {
                    known = Some(*found);
                    continue;
                }
            }
            return Ok(Some(Self::written(answer, false)));
        }
    }

    /// Announces `request` and sees it through. `on_put` is called if its item enters the table,
    /// even if user code panics meanwhile. After an error the request never takes effect.
    ///
    /// # Safety
    /// As for `Open::announce`.
    #[inline(never)]
    pub(super) unsafe fn announce(
        access: AccessTo<'a, K, V, S, St, B>,
        request: Request<St::Item>,
        mut on_put: impl FnMut(),
    ) -> Result<Answer<'a, St::Item>, Exhausted> {
        let open = access.open_or_create()?;
        // SAFETY: the caller's promise; and the guard below finishes it.
        let announced = unsafe { open.announce(request) }?;
        let (mut answer, mut counted) = (None, None);
        let finish = Finally(|| {
            // SAFETY: the guard runs once, after the last `drive`.
            answer = unsafe { announced.finish() };
            let Some((found, put)) = answer else { return };
            if put.is_some() {
                on_put();
            }
            if put.is_some() || (found.is_some() && matches!(request.intent, Intent::Remove)) {
                // SAFETY: helpers leave the accounting to the operation's owner.
                counted = Some(unsafe { Self::account(open, (found, put)) });
            }
        });
        announced.drive();
        drop(finish);
        if let Some((effect, number)) = counted {
            open.upkeep(effect, request.hash, number);
        }
        answer.ok_or(Exhausted)
    }
}
