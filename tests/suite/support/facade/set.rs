//! A set as a [`Table`].

use floe::{Buckets, Context, Cursor, Error, InsertError, MapStats, Set, Storage};

use super::{Facade, alias, entry, found_by_offer, in_closure, probe, refused, value_of};
use crate::support::call::Reply;
use crate::support::table::{Entries, Taken, ValuesMut};
use crate::support::{Call, Hashing, Item, Method, Table};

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
            Method::GetEquivalent => set.get_equivalent(&alias(key), cx),
            Method::RemoveEntry => set.take_equivalent(&alias(key), cx)?,
            Method::Offer => {
                let offered = set.offer(item(), cx).map_err(back)?;
                found_by_offer(call.value, offered.key, offered.unused.map(|(key, ())| key))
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

    fn cloned(&self, cx: &Context<'_>) -> Result<Vec<(u32, u32)>, Error> {
        Ok(self.table.try_clone(cx)?.iter(cx).map(entry).collect())
    }

    fn get_mut(&mut self, _: u32) -> Option<&mut u32> {
        None
    }

    fn values_mut(&mut self, _: bool) -> Option<ValuesMut<'_>> {
        None
    }

    fn take_all(&mut self) -> Taken<'_> {
        Box::new(self.table.drain().map(|key| entry(&key)))
    }

    fn into_entries<'a>(self: Box<Self>) -> Taken<'a>
    where
        Self: 'a,
    {
        Box::new(self.table.into_iter().map(|key| entry(&key)))
    }

    shared_methods!();
}
