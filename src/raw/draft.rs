//! What a write owns until it takes effect.
//!
//! An attempt copies the bits of the key and the value into an item. The draft stays their owner,
//! so a panic or a lost race loses nothing, and gives them up only once the item is in the table.
//!
//! A handler may run no destructor. So there a draft secures blocks first, puts whatever it is
//! left with in them, and retires them for a thread to drop.

use core::marker::PhantomData;
use core::mem::needs_drop;
use core::ptr;

use super::Verdict;
use crate::memory::{Block, Exhausted, Need};
use crate::reclaim::Context;
use crate::storage::Storage;
use crate::supply::{Class, Supply};

/// What a put lacked.
#[derive(Clone, Copy)]
pub enum Lack {
    Memory,
    /// Room for one more key.
    Entries,
}

impl From<Exhausted> for Lack {
    #[inline]
    fn from(_: Exhausted) -> Self {
        Self::Memory
    }
}

pub struct Draft<'a, K, V, St: Storage<K, V>> {
    key: Option<K>,
    /// The value that serves for every attempt.
    given: Option<V>,
    /// The value that a closure made for this attempt. It is put in preference to `given`.
    computed: Option<V>,
    /// Blocks of [`Class::Entry`] from `supply`. The first is for the item.
    rooms: [Option<Block>; 2],
    supply: Option<Supply<'a>>,
    /// Whether the last attempt found the map with as many entries as it may have.
    pub(super) is_at_max: bool,
    storage: PhantomData<St>,
}

impl<'a, K, V, St: Storage<K, V>> Draft<'a, K, V, St> {
    const HAS_DESTRUCTORS: bool = St::ENTRY.is_some() && needs_drop::<(K, V)>();

    /// Entry blocks that a write in a handler may take.
    pub const BLOCKS: usize = St::ENTRY.is_some() as usize + Self::HAS_DESTRUCTORS as usize;

    #[inline]
    pub fn new(key: K, given: Option<V>) -> Self {
        let (rooms, storage) = ([None; 2], PhantomData);
        Self {
            key: Some(key),
            given,
            computed: None,
            rooms,
            supply: None,
            is_at_max: false,
            storage,
        }
    }

    #[inline]
    pub(super) fn key(&self) -> &K {
        // SAFETY: only `hand_over` and `take_parts` take the key, and each is the draft's last use.
        unsafe { self.key.as_ref().unwrap_unchecked() }
    }

    #[inline]
    pub(super) fn given(&mut self) -> &mut Option<V> {
        &mut self.given
    }

    /// Takes charge of the value in `verdict`, if it has one. Returns whether it is to put a value.
    #[inline]
    pub(super) fn adopt(&mut self, verdict: Verdict<V>) -> bool {
        match verdict {
            Verdict::Keep | Verdict::Remove => return false,
            Verdict::Swap(value) => self.computed = Some(value),
            Verdict::PutGiven | Verdict::AddGiven | Verdict::SwapGiven => {}
        }
        true
    }

    /// Is rid of what an attempt that lost has computed.
    #[inline]
    pub(super) fn forget_computed(&mut self) {
        let stale = self.computed.take();
        self.dispose(None, stale);
    }

    /// Whether `cx` may drop a key or a value on the spot.
    #[inline]
    pub(super) fn may_drop(&self, cx: &Context<'_>) -> bool {
        !(Self::HAS_DESTRUCTORS && cx.is_interrupt())
    }

    /// The supply to retire leftovers to, if they may not be dropped here.
    #[inline]
    fn bin(&self) -> Option<Supply<'a>> {
        self.supply.filter(|supply| !self.may_drop(supply.cx))
    }

    /// Gets ready for an attempt.
    ///
    /// # Safety
    /// `supply` is for a map of these types, and is the same in every call.
    #[inline]
    pub(super) unsafe fn begin(&mut self, supply: Supply<'a>) -> Result<(), Exhausted> {
        self.supply = Some(supply);
        if self.bin().is_some() {
            // Not `Lasting`: a map that is at its guarantee would count as being past it.
            for room in &mut self.rooms {
                *room = Some(room.map_or_else(|| supply.take(Class::Entry, Need::Passing), Ok)?);
            }
        }
        Ok(())
    }

    /// The item to put, or `None` if the draft has no value. It stays the draft's.
    ///
    /// # Safety
    /// No one else can read an item that this draft made earlier.
    #[inline]
    pub(super) unsafe fn item(
        &mut self,
        hash: usize,
        replaces: bool,
    ) -> Result<Option<St::Item>, Lack> {
        if self.computed.is_none() && self.given.is_none() {
            return Ok(None);
        }
        if self.is_at_max && !replaces {
            return Err(Lack::Entries);
        }
        if St::ENTRY.is_some() && self.rooms[0].is_none() {
            let supply = self.supply.ok_or(Exhausted)?;
            let need = if replaces { Need::Passing } else { Need::Lasting };
            self.rooms[0] = Some(supply.take(Class::Entry, need)?);
        }
        // SAFETY: the room is the draft's, and the map's entry blocks have the layout `ENTRY`.
        let pack = |value| unsafe { St::pack(self.rooms[0], hash, self.key(), value) };
        // Choosing between the results, not the values, lets the draft live in registers.
        Ok(self.computed.as_ref().map(pack).or_else(|| self.given.as_ref().map(pack)))
    }

    /// Gives up, without dropping them, the key, the value and the room of the last item.
    ///
    /// # Safety
    /// That item is in the table, and the draft is only dropped from now on.
    #[inline]
    pub(super) unsafe fn hand_over(&mut self) {
        self.rooms[0] = None;
        // SAFETY: these places are the draft's. Overwriting them does not touch what they held.
        unsafe {
            if self.computed.is_none() {
                ptr::write(&raw mut self.given, None);
            }
            ptr::write(&raw mut self.computed, None);
            ptr::write(&raw mut self.key, None);
        }
    }

    /// For a write that put nothing: the key, and the given value or else the computed one. Taking the
    /// draft by value would copy it.
    ///
    /// # Safety
    /// The draft has not handed over, and is only dropped from now on.
    #[inline]
    pub(super) unsafe fn take_parts(&mut self) -> (K, Option<V>) {
        // SAFETY: by the caller's promise the key is still there.
        let key = unsafe { self.key.take().unwrap_unchecked() };
        let parts = (key, self.given.take().or_else(|| self.computed.take()));
        // Now, since the error that follows depends on what the context holds.
        self.release();
        parts
    }

    /// Drops these, here or after a grace period.
    #[inline]
    fn dispose(&mut self, key: Option<K>, value: Option<V>) {
        if let Some(supply) = self.bin()
            && (key.is_some() || value.is_some())
            && let Some(room) = self.rooms.iter_mut().find_map(Option::take)
        {
            // SAFETY: the room is the draft's, of the map's entry class, and was never published.
            unsafe {
                St::abandon(room, key, value);
                supply.retire(Class::Entry, room);
            }
        }
    }

    /// Gives back its rooms, but for those that take what a handler may not drop.
    #[inline]
    fn release(&mut self) {
        if St::ENTRY.is_none() {
            return;
        }
        if self.bin().is_some() {
            let (key, given, computed) = (self.key.take(), self.given.take(), self.computed.take());
            self.dispose(key, given);
            self.dispose(None, computed);
        }
        for room in core::mem::take(&mut self.rooms) {
            if let (Some(room), Some(supply)) = (room, self.supply) {
                // SAFETY: the room is the draft's, and holds at most a copy that owns nothing.
                unsafe { supply.recycle(Class::Entry, room) };
            }
        }
    }
}

impl<K, V, St: Storage<K, V>> Drop for Draft<'_, K, V, St> {
    #[inline]
    fn drop(&mut self) {
        self.release();
    }
}
