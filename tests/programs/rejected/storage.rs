use std::cell::Cell;
use std::rc::Rc;

use floe::{BoxedHashMap, BoxedHashSet, Context, DefaultHashBuilder, Domain, HashMap, Map, Storage};

fn named(_: &BoxedHashMap<u8, Rc<u8>>) {} //~ `Rc<u8>` cannot be sent //~ not use `Boxed
fn key(_: &BoxedHashSet<Cell<u8>>) {} //~ `Cell<u8>` cannot be shared //~ not use `Boxed

fn inferred(domain: &Domain, cx: &Context) {
    let map = BoxedHashMap::new(domain); //~ `Rc<u8>` cannot be sent //~ not use `Boxed
    map.insert(1, Rc::new(1u8), cx); //~ `Rc<u8>` cannot be sent //~ not use `Boxed
}

fn boxed<V: Sync>(_: &BoxedHashMap<u8, V>) {} //~ `V` cannot be sent //~ not use `Boxed
fn boxed_with_bounds<V: Send + Sync>(_: &BoxedHashMap<u8, V>) {}

fn inline<V>(_: &HashMap<u8, V>) {} //~ add it as a bound
fn inline_with_bound<V: Copy>(_: &HashMap<u8, V>) {}

fn any<St>(_: &Map<u8, u8, DefaultHashBuilder, St>) {} //~ restricting type parameter `St` with trait `Storage`
fn any_with_bound<St: Storage<u8, u8>>(_: &Map<u8, u8, DefaultHashBuilder, St>) {}

// A bound cannot tell this from a type that is only not `Copy`, so the advice states its condition.
fn neither(_: &HashMap<u8, Rc<u8>>) {} //~ but are `Send + Sync`, use
