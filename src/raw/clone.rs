//! Filling a new map before anyone else can reach it.
//!
//! Its buckets are built in place, as a migration's drafts are. Writes would copy them, and the caller
//! cannot tick to free those copies.

use core::hash::{BuildHasher, Hash};

use super::{AccessTo, Draft, RawMap, Verdict};
use crate::buckets::Buckets;
use crate::fset::FSet;
use crate::memory::Exhausted;
use crate::reclaim::{Context, Error};
use crate::storage::{Keyring, Storage};
use crate::table::Access;

impl<K: Hash + Eq, V, S: BuildHasher + Clone, St: Storage<K, V>, B: Buckets>
    RawMap<'_, K, V, S, St, B>
{
    /// A map with the same sizing, hasher and domain, and these `entries`, which are about as many as
    /// this one has. Like this one it may be a few past its limit, unless the heap refuses it buckets.
    pub fn like(
        &self,
        mut entries: impl Iterator<Item = (K, V)>,
        cx: &Context<'_>,
    ) -> Result<Self, Error> {
        // Its types are known to outlive the domain.
        let new = Self { table: self.table.empty_like(Keyring::new(self.hasher().clone())) };
        let access: AccessTo<'_, K, V, S, St, B> = new.enter(cx);
        access.presized(self.len(), || {
            while access.can_append()
                && let Some((key, value)) = entries.next()
            {
                // SAFETY: the map is this function's alone, and has had no write.
                unsafe { access.append_entry(key, value) }.map_err(|Exhausted| cx.shortage())?;
            }
            if access.can_append() {
                return Ok(());
            }
            // The heap refused it buckets enough at once.
            entries.try_for_each(|(key, value)| {
                access
                    .write(key, Some(value), |_, _| Verdict::PutGiven)
                    .map(drop)
                    .map_err(|it| it.0)
            })
        })?;
        Ok(new)
    }
}

impl<K: Hash + Eq, V, S: BuildHasher, St: Storage<K, V>, F: FSet<Item = St::Item>>
    Access<'_, F, Keyring<K, V, S, St>>
{
    /// # Safety
    /// As for [`append`](Self::append).
    unsafe fn append_entry(self, key: K, value: V) -> Result<(), Exhausted> {
        let mut draft = Draft::<K, V, St>::new(key, Some(value));
        let hash = self.keys().hash_of(draft.key());
        self.create()?;
        self.settled_head()?;
        // Two clones of keys may be equal where the keys were not.
        if self.seek(hash, Self::has_key(hash, draft.key())).is_some_and(|it| it.found.is_some()) {
            return Ok(());
        }
        // SAFETY: the table has buckets, all set. The item is the draft's first and has this hash,
        // and the draft hands over just when it is in the table.
        unsafe {
            draft.begin(self.supply())?;
            let item = draft.item(hash, false).ok().flatten().ok_or(Exhausted)?;
            self.append(hash, &item)?;
            draft.hand_over();
        }
        Ok(())
    }
}
