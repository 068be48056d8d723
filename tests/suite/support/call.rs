//! The single-key methods as data, and what each must do.

use std::collections::HashMap;

use super::Hashing;

/// Named as on a map. A set's `replace`, `take` and `get_or_insert` stand in for their likes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Get,
    Contains,
    Insert,
    InsertIfAbsent,
    GetOrInsert,
    Remove,
    /// Removes if the stored value and the call's are both odd or both even.
    RemoveIf,
    GetEquivalent,
    Offer,
    RemoveEntry,
    GetKeyValue,
    /// Adds the call's value.
    Update,
    /// Adds the call's value, or inserts it.
    UpdateOrInsert,
    /// Keeps, adds or removes, by the remainder of the sum of the two values.
    Compute,
    UpdateByRef,
    UpdateOrInsertWith,
    SetInsert,
    SetRemove,
}

use Method::*;

impl Method {
    pub const SHARED: [Self; 10] = [
        Get,
        Contains,
        Insert,
        InsertIfAbsent,
        GetOrInsert,
        Remove,
        RemoveIf,
        GetEquivalent,
        Offer,
        RemoveEntry,
    ];
    pub const MAPS_ONLY: [Self; 6] =
        [GetKeyValue, Update, UpdateOrInsert, Compute, UpdateByRef, UpdateOrInsertWith];
    pub const SETS_ONLY: [Self; 2] = [SetInsert, SetRemove];

    pub fn of(self, key: u32, value: u32) -> Call {
        Call { method: self, key, value }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Call {
    pub method: Method,
    pub key: u32,
    pub value: u32,
}

/// The value that a call returned. For a `bool`, `Some(0)` says that the key was there.
pub type Reply = Option<u32>;

impl Call {
    pub fn sum(self, stored: u32) -> u32 {
        stored.wrapping_add(self.value)
    }

    pub fn picks(self, stored: u32) -> bool {
        self.sum(stored).is_multiple_of(2)
    }

    /// What the key holds after this call, and the reply, if it held `before`.
    pub fn specify(self, before: Option<u32>) -> (Option<u32>, Reply) {
        let (added, kept) = (before.map(|old| self.sum(old)), before.or(Some(self.value)));
        let (upserted, was_there) = (added.or(kept), before.map(|_| 0));
        match self.method {
            Get | GetKeyValue | GetEquivalent => (before, before),
            Contains => (before, was_there),
            Insert => (Some(self.value), before),
            InsertIfAbsent | Offer => (kept, before),
            GetOrInsert => (kept, kept),
            Remove | RemoveEntry => (None, before),
            RemoveIf if before.is_some_and(|old| self.picks(old)) => (None, before),
            RemoveIf => (before, None),
            Update | UpdateByRef => (added, added),
            UpdateOrInsert | UpdateOrInsertWith => (upserted, upserted),
            Compute => {
                ([before, upserted, None][self.sum(before.unwrap_or(0)) as usize % 3], before)
            }
            SetInsert => (kept, was_there),
            SetRemove => (None, was_there),
        }
    }
}

/// What a table should hold.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Model(pub HashMap<u32, u32, Hashing>);

impl Model {
    pub fn get(&self, key: u32) -> Option<u32> {
        self.0.get(&key).copied()
    }

    pub fn set(&mut self, key: u32, value: Option<u32>) {
        match value {
            Some(value) => self.0.insert(key, value),
            None => self.0.remove(&key),
        };
    }

    pub fn call(&mut self, call: Call) -> Reply {
        let (after, reply) = call.specify(self.get(call.key));
        self.set(call.key, after);
        reply
    }

    /// Each of `keys`, as its own value.
    pub fn of(keys: impl IntoIterator<Item = u32>) -> Self {
        Self(keys.into_iter().map(|key| (key, key)).collect())
    }

    pub fn sorted(&self) -> Vec<(u32, u32)> {
        let mut entries: Vec<_> = self.0.iter().map(|(&key, &value)| (key, value)).collect();
        entries.sort_unstable();
        entries
    }
}
