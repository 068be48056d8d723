//! [`Table`](super::Table) for every `Map` and `Set`.

use std::fmt;
use std::sync::Arc;

use floe::Error;

use super::hook::{Callback, notify};
use super::item::{Alias, Plain};
use super::{Item, Ledger};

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

fn alias(key: u32) -> Alias {
    Alias(probe(key))
}

fn entry<I: Item>(item: &I) -> (u32, u32) {
    (item.plain().key, item.plain().value)
}

/// The value in `item`, which must be `key`'s.
fn value_of<I: Item>(key: u32, item: &I) -> u32 {
    assert_eq!(item.plain().key, key, "a value under the wrong key");
    item.plain().value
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

/// What an offer of `value` found, given the item that holds the value now, and the one handed back.
fn found_by_offer<I: Item>(value: u32, stored: &I, unused: Option<I>) -> Option<&I> {
    assert_eq!(unused.as_ref().unwrap_or(stored).plain().value, value, "the offer went astray");
    unused.map(Item::dismiss).map(|()| stored)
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
            guarantee(entries: usize, cx: &Context<'_>) -> Result<(), Error>;
            shrink_to_fit(cx: &Context<'_>) -> Result<(), Error>;
            reserve_for_interrupts(writes: usize, cx: &Context<'_>) -> Result<(), Error>;
            maintain(cx: &Context<'_>) -> bool;
            buckets(cx: &Context<'_>) -> usize;
            stats(cx: &Context<'_>) -> MapStats;
            capacity(cx: &Context<'_>) -> usize;
            allocation_size(cx: &Context<'_>) -> usize;
            len() -> usize;
            is_empty() -> bool;
        }
    };
}

// After the macros, which they use.
mod map;
mod set;
