//! [`Table`] for every `Map` and `Set`.

use std::fmt;
use std::sync::Arc;

use floe::{
    Action, Buckets, Computed, Context, Cursor, Error, InsertError, Map, MapStats, Set, Storage,
};

use super::call::Reply;
use super::hook::{Callback, notify};
use super::item::Plain;
use super::table::Entries;
use super::{Call, Hashing, Item, Ledger, Method, Table};

pub struct Facade<T> {
    pub table: T,
    pub ledger: Arc<Ledger>,
}

impl<T: fmt::Debug> fmt::Debug for Facade<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.table.fmt(f)
    }
}

fn probe(key: u32) -> Plain {
    Plain { key, value: key }
}

fn entry<I: Item>(item: &I) -> (u32, u32) {
    (item.plain().key, item.plain().value)
}

/// The value in `item`, which must be `key`'s.
fn value_of<I: Item>(key: u32, item: &I) -> u32 {
    assert_eq!(item.plain().key, key, "a value under the wrong key");
    item.plain().value
}

/// A map's entry, whose key and value must belong together.
fn pair<I: Item>((key, value): (&I, &I)) -> (u32, u32) {
    (key.plain().key, value_of(key.plain().key, value))
}

/// What a closure that floe calls returns.
fn in_closure<R>(f: impl FnOnce() -> R) -> R {
    notify(Callback::Closure);
    f()
}

/// Checks that an error handed back the items of `key`.
fn refused<I: Item>(error: Error, key: u32, items: [Option<I>; 2]) -> Error {
    for item in items.into_iter().flatten() {
        assert_eq!(item.plain().key, key, "an error handed back another key's item");
        item.dismiss();
    }
    error
}

/// The methods that a map and a set spell alike.
macro_rules! whole_table_methods {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {
        $(fn $name(&self, $($argument: $type),*) -> $result {
            self.table.$name($($argument),*)
        })*
    };
}

macro_rules! shared_methods {
    () => {
        whole_table_methods! {
            clear(cx: &Context<'_>) -> Result<(), Error>;
            reserve(additional: usize, cx: &Context<'_>) -> Result<(), Error>;
            shrink_to_fit(cx: &Context<'_>) -> Result<(), Error>;
            reserve_for_interrupts(writes: usize, cx: &Context<'_>) -> Result<(), Error>;
            maintain(cx: &Context<'_>) -> bool;
            buckets(cx: &Context<'_>) -> usize;
            stats(cx: &Context<'_>) -> MapStats;
            len() -> usize;
            is_empty() -> bool;
        }
    };
}

impl<I: Item, St: Storage<I, I>, B: Buckets> Table for Facade<Map<'_, I, I, Hashing, St, B>>
where
    Self: Send + Sync,
{
    fn call(&self, call: Call, cx: &Context<'_>) -> Result<Reply, Error> {
        let (map, key) = (&self.table, call.key);
        let item = |value| I::new(key, value, &self.ledger);
        let read = |item: &I| value_of(key, item);
        let add = |old: &I| in_closure(|| item(call.sum(read(old))));
        let both = |e: InsertError<I, I>| refused(e.error, key, [Some(e.key), Some(e.value)]);
        let some = |e: InsertError<I, Option<I>>| refused(e.error, key, [Some(e.key), e.value]);
        let found = match call.method {
            Method::Get => map.get(&probe(key), cx),
            Method::GetKeyValue => {
                return Ok(map.get_key_value(&probe(key), cx).map(|e| pair(e).1));
            }
            Method::Contains => return Ok(map.contains_key(&probe(key), cx).then_some(0)),
            Method::Insert => map.insert(item(key), item(call.value), cx).map_err(both)?,
            Method::InsertIfAbsent => {
                map.insert_if_absent(item(key), item(call.value), cx).map_err(both)?
            }
            Method::GetOrInsert => {
                let make = || in_closure(|| item(call.value));
                Some(map.get_or_insert_with(item(key), make, cx).map_err(some)?)
            }
            Method::Remove => map.remove(&probe(key), cx)?,
            Method::RemoveIf => {
                map.remove_if(&probe(key), |k, v| in_closure(|| call.picks(pair((k, v)).1)), cx)?
            }
            Method::Update => map.update(item(key), add, cx).map_err(some)?,
            Method::UpdateOrInsert => {
                Some(map.update_or_insert(item(key), add, item(call.value), cx).map_err(both)?)
            }
            Method::Compute => {
                let decide = |old: Option<&I>| match call.sum(old.map_or(0, read)) {
                    sum if sum % 3 == 0 => Action::Keep,
                    sum if sum % 3 == 1 => Action::Put(item(sum)),
                    _ => Action::Remove,
                };
                let computed = map.compute(item(key), |old| in_closure(|| decide(old)), cx);
                let (before, after) = match computed.map_err(some)? {
                    Computed::Unchanged(value) => (value, value),
                    Computed::Inserted(new) => (None, Some(new)),
                    Computed::Replaced { old, new } => (Some(old), Some(new)),
                    Computed::Removed(old) => (Some(old), None),
                    _ => unreachable!("an outcome that the suite does not know"),
                };
                assert_eq!(after.map(read), call.specify(before.map(read)).0, "{call:?}");
                before
            }
            Method::SetInsert | Method::SetRemove => unreachable!("a map has no {call:?}"),
        };
        Ok(found.map(read))
    }

    fn reference<'a>(&'a self, key: u32, cx: &'a Context<'_>) -> Option<&'a u32> {
        self.table.get(&probe(key), cx).map(|item| &item.plain().value)
    }

    fn batch(&self, keys: &[u32], cx: &Context<'_>) -> Vec<bool> {
        let probes: Vec<_> = keys.iter().copied().map(probe).collect();
        let mut found = Vec::new();
        for value in self.table.get_batch(&probes, cx) {
            found.push(value.map(|value| value_of(keys[found.len()], value)).is_some());
        }
        found
    }

    fn iter<'a>(&'a self, cx: &'a Context<'_>) -> Entries<'a> {
        Box::new(self.table.iter(cx).map(pair))
    }

    fn views<'a>(&'a self, cx: &'a Context<'_>) -> [Entries<'a>; 2] {
        [Box::new(self.table.keys(cx).map(entry)), Box::new(self.table.values(cx).map(entry))]
    }

    fn scan(
        &self,
        cursor: Cursor,
        buckets: usize,
        visit: &mut dyn FnMut(u32, u32),
        cx: &Context<'_>,
    ) -> Option<Cursor> {
        let visit = |k: &I, v: &I| in_closure(|| visit(k.plain().key, pair((k, v)).1));
        self.table.scan(cursor, buckets, visit, cx)
    }

    fn retain(&self, keep: &dyn Fn(u32, u32) -> bool, cx: &Context<'_>) -> Result<(), Error> {
        self.table.retain(|k, v| in_closure(|| keep(k.plain().key, pair((k, v)).1)), cx)
    }

    fn extend(&self, entries: &[(u32, u32)], cx: &Context<'_>) -> Result<(), Error> {
        let item = |key, value| I::new(key, value, &self.ledger);
        let items = entries.iter().map(|&(k, v)| in_closure(|| (item(k, k), item(k, v))));
        Ok(self.table.try_extend(items, cx)?)
    }

    shared_methods!();
}

impl<I: Item, St: Storage<I, ()>, B: Buckets> Table for Facade<Set<'_, I, Hashing, St, B>>
where
    Self: Send + Sync,
{
    fn call(&self, call: Call, cx: &Context<'_>) -> Result<Reply, Error> {
        let (set, key) = (&self.table, call.key);
        let item = || I::new(key, call.value, &self.ledger);
        let read = |item: &I| value_of(key, item);
        let back = |e: InsertError<I, ()>| refused(e.error, key, [Some(e.key), None]);
        let found = match call.method {
            Method::Get => set.get(&probe(key), cx),
            Method::Contains => return Ok(set.contains(&probe(key), cx).then_some(0)),
            Method::Insert => set.replace(item(), cx).map_err(back)?,
            Method::InsertIfAbsent => set.insert_if_absent(item(), cx).map_err(back)?,
            Method::GetOrInsert => Some(set.get_or_insert(item(), cx).map_err(back)?),
            Method::Remove => set.take(&probe(key), cx)?,
            Method::RemoveIf => {
                let mut last = None;
                let picks = |item: &I| in_closure(|| call.picks(*last.insert(read(item))));
                return Ok(set.remove_if(&probe(key), picks, cx)?.then(|| last.unwrap()));
            }
            Method::SetInsert => return Ok((!set.insert(item(), cx).map_err(back)?).then_some(0)),
            Method::SetRemove => return Ok(set.remove(&probe(key), cx)?.then_some(0)),
            _ => unreachable!("a set has no {call:?}"),
        };
        Ok(found.map(read))
    }

    fn reference<'a>(&'a self, key: u32, cx: &'a Context<'_>) -> Option<&'a u32> {
        self.table.get(&probe(key), cx).map(|item| &item.plain().value)
    }

    fn batch(&self, keys: &[u32], cx: &Context<'_>) -> Vec<bool> {
        let probes: Vec<_> = keys.iter().copied().map(probe).collect();
        self.table.contains_batch(&probes, cx).collect()
    }

    fn iter<'a>(&'a self, cx: &'a Context<'_>) -> Entries<'a> {
        Box::new(self.table.iter(cx).map(entry))
    }

    fn views<'a>(&'a self, cx: &'a Context<'_>) -> [Entries<'a>; 2] {
        [self.iter(cx), self.iter(cx)]
    }

    fn scan(
        &self,
        cursor: Cursor,
        buckets: usize,
        visit: &mut dyn FnMut(u32, u32),
        cx: &Context<'_>,
    ) -> Option<Cursor> {
        let visit = |item: &I| in_closure(|| visit(item.plain().key, item.plain().value));
        self.table.scan(cursor, buckets, visit, cx)
    }

    fn retain(&self, keep: &dyn Fn(u32, u32) -> bool, cx: &Context<'_>) -> Result<(), Error> {
        self.table.retain(|item| in_closure(|| keep(item.plain().key, item.plain().value)), cx)
    }

    fn extend(&self, entries: &[(u32, u32)], cx: &Context<'_>) -> Result<(), Error> {
        let items = entries.iter().map(|&(k, v)| in_closure(|| I::new(k, v, &self.ledger)));
        Ok(self.table.try_extend(items, cx)?)
    }

    shared_methods!();
}
