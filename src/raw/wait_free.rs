//! The wait-free write, which is the paper's Figure 4: help, try the lock-free write for a while,
//! and then announce the decision, if it is one that needs no closure.
//!
//! Helpers must compare keys, and may still do so after the write has returned. So they never read
//! the caller's key, which an error has to hand back, but a *probe*: an inline copy of it, or an
//! equal key that was found in the table. A boxed key that is absent has neither. It is announced
//! as "add this unless its hash is there", and what that finds is the probe for a second round.

use core::hash::{BuildHasher, Hash};

use equivalent::Equivalent;

use super::draft::Lack;
use super::{Draft, Verdict};
use crate::fset::FSet;
use crate::memory::Exhausted;
use crate::storage::{Keyring, Storage};
use crate::sync::Finally;
use crate::table::{Access, Intent, Request, Written};

impl<'a, K: Hash + Eq, V, S: BuildHasher, St: Storage<K, V>, F: FSet<Item = St::Item>>
    Access<'a, F, Keyring<K, V, S, St>>
{
    #[inline]
    pub(super) fn apply_wait_free(
        self,
        hash: usize,
        draft: &mut Draft<'a, K, V, St>,
        mut decide: impl FnMut(Option<&'a St::Item>, &mut Option<V>) -> Verdict<V>,
    ) -> Result<Written<&'a St::Item>, Lack> {
        self.help();
        let (mut losses, mut collides) = (0usize, false);
        loop {
            let mut replaces = None;
            let written = self.apply(hash, draft, |found, given| match decide(found, given) {
                verdict @ (Verdict::PutGiven | Verdict::AddGiven)
                    if self.should_announce(losses) && (found.is_some() || !collides) =>
                {
                    replaces = Some(matches!(verdict, Verdict::PutGiven));
                    Verdict::Keep
                }
                verdict => {
                    losses = losses.saturating_add(1);
                    verdict
                }
            })?;
            let Some(replaces) = replaces else { return Ok(written) };
            // SAFETY: `should_announce` said so, and this context has just sought the key.
            match unsafe { self.put_announced(draft, hash, written.before(), replaces) }? {
                Some(written) => return Ok(written),
                None => collides = true,
            }
        }
    }

    #[inline]
    pub(super) fn take_out_wait_free<Q: Equivalent<K> + ?Sized>(
        self,
        hash: usize,
        key: &Q,
    ) -> Result<Option<&'a St::Item>, Exhausted> {
        self.help();
        let (mut losses, mut probe) = (0usize, None);
        let removed = self.take_out(hash, key, |found| {
            probe = self.should_announce(losses).then_some(found);
            losses = losses.saturating_add(1);
            probe.is_none()
        })?;
        let Some(&probe) = probe else { return Ok(removed) };
        let request =
            Request { intent: Intent::Remove, hash, was_present: true, probe: Some(probe) };
        // SAFETY: `should_announce` said so, the probe was found in this table, and nothing is put.
        unsafe { self.see_through(request, || ()) }.map(Written::taken_out)
    }

    /// Has the draft's entry put: always if it `replaces`, else only if its key is absent.
    ///
    /// Returns `None`, with nothing changed, if another boxed key has the very same hash.
    ///
    /// # Safety
    /// `should_announce` said so. `found` is what this context found in the table for the key.
    #[inline(never)]
    unsafe fn put_announced(
        self,
        draft: &mut Draft<'a, K, V, St>,
        hash: usize,
        found: Option<&'a St::Item>,
        replaces: bool,
    ) -> Result<Option<Written<&'a St::Item>>, Lack> {
        let mut known = found.copied();
        // Twice at most, since the second round has a probe.
        loop {
            // Packed anew each round: `Eq` has had the key since, and may have changed its bits.
            // SAFETY: no round has put an item, and helpers only copy the one that they are given.
            let Some(item) = unsafe { draft.item(hash, known.is_some()) }? else {
                return Ok(None);
            };
            let probe = if St::ENTRY.is_none() { Some(item) } else { known };
            let sure = probe.is_some();
            let intent =
                if replaces && sure { Intent::Put(item) } else { Intent::PutIfAbsent(item) };
            // SAFETY: the probe owns no memory or is from the table. The draft hands over just when
            // its item is in the table.
            let written = unsafe {
                self.see_through(
                    Request { intent, hash, was_present: known.is_some(), probe },
                    || draft.hand_over(),
                )
            }?;
            if let Some(found) = written.before().filter(|_| written.is_unchanged())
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
            return Ok(Some(written));
        }
    }

    /// Announces `request` and sees it through. `on_put` is called if its item enters the table,
    /// even if user code panics meanwhile. After an error the request never takes effect.
    ///
    /// # Safety
    /// As for [`announce`](Self::announce).
    #[inline(never)]
    unsafe fn see_through(
        self,
        request: Request<St::Item>,
        mut on_put: impl FnMut(),
    ) -> Result<Written<&'a St::Item>, Exhausted> {
        // SAFETY: the caller's promise; and the guard below finishes it.
        let announced = unsafe { self.announce(request) }?;
        let mut done = None;
        let finish = Finally(|| {
            // SAFETY: the guard runs once, after the last `drive`. Helpers leave the accounting to
            // the operation's owner.
            unsafe {
                let Some(written) = announced.finish() else { return };
                written.put_in().inspect(|_| on_put());
                done = Some((written, self.account_for(written)));
            }
        });
        announced.drive();
        drop(finish);
        let (written, number) = done.ok_or(Exhausted)?;
        if !written.is_unchanged() {
            self.upkeep(written.growth(), request.hash, number);
        }
        Ok(written)
    }
}
