//! A map as a [`Table`].

use floe::{
    Action, Buckets, Computed, Context, Cursor, Error, InsertError, Map, MapStats, Storage,
};

use super::{Facade, alias, entry, found_by_offer, in_closure, probe, refused, value_of};
use crate::support::call::Reply;
use crate::support::table::{Entries, Taken, ValuesMut};
use crate::support::{Call, Hashing, Item, Method, Table};

/// A map's entry, whose key and value must belong together.
fn pair<I: Item>((key, value): (&I, &I)) -> (u32, u32) {
    (key.plain().key, value_of(key.plain().key, value))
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
            Method::GetEquivalent => {
                return Ok(map.get_equivalent(&alias(key), cx).map(|e| pair(e).1));
            }
            Method::RemoveEntry => {
                return Ok(map.remove_entry(&alias(key), cx)?.map(|e| pair(e).1));
            }
            Method::Offer => {
                let offered = map.offer(item(key), item(call.value), cx).map_err(both)?;
                let unused = offered.unused.map(|(key, value)| (key.dismiss(), value).1);
                assert_eq!(offered.key.plain().key, key);
                found_by_offer(call.value, offered.value, unused)
            }
            Method::UpdateByRef => map.update_by_ref(&alias(key), add, cx).map_err(some)?,
            Method::UpdateOrInsertWith => {
                let make = || in_closure(|| item(call.value));
                Some(map.update_or_insert_with(item(key), add, make, cx).map_err(some)?)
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

    fn cloned(&self, cx: &Context<'_>) -> Result<Vec<(u32, u32)>, Error> {
        Ok(self.table.try_clone(cx)?.iter(cx).map(pair).collect())
    }

    fn get_mut(&mut self, key: u32) -> Option<&mut u32> {
        self.table.get_mut(&alias(key)).map(|item| &mut item.plain_mut().value)
    }

    fn values_mut(&mut self, with_keys: bool) -> Option<ValuesMut<'_>> {
        Some(if with_keys {
            let entries = self.table.iter_mut();
            Box::new(entries.map(|(key, item)| (key.plain().key, &mut item.plain_mut().value)))
        } else {
            let values = self.table.values_mut().map(Item::plain_mut);
            Box::new(values.map(|plain| (plain.key, &mut plain.value)))
        })
    }

    fn take_all(&mut self) -> Taken<'_> {
        Box::new(self.table.drain().map(|(key, value)| pair((&key, &value))))
    }

    fn into_entries<'a>(self: Box<Self>) -> Taken<'a>
    where
        Self: 'a,
    {
        Box::new(self.table.into_iter().map(|(key, value)| pair((&key, &value))))
    }

    shared_methods!();
}
