use std::cell::Cell;
use std::marker::PhantomData;
use std::rc::Rc;
use std::sync::MutexGuard;

use floe::{BoxedHashMap, BoxedHashSet, Context, Domain, HashMap, HashSet, InterruptContext};

fn send<T: Send>(_: T) {}

/// `Copy` and `Send`, but not `Sync`.
type Unshared = PhantomData<Cell<u8>>;
/// `Copy` and `Sync`, but not `Send`.
type Pinned = PhantomData<MutexGuard<'static, u8>>;

fn what_may_cross(domain: &Domain, map: BoxedHashMap<String, Vec<u8>>, cx: Context, irq: InterruptContext) {
    send((domain, &map, map.get("", &cx)));
    send((map, cx, irq));
}

fn a_shared_context(cx: &Context) {
    std::thread::scope(|scope| drop(scope.spawn(|| cx.id()))); //~ cannot be shared between threads //~ a context of its own
}

fn a_handlers_context(irq: &mut InterruptContext) {
    irq.run(|cx| send(cx)); //~ cannot be shared between threads
}

fn an_iterator_takes_its_context_along(map: &HashMap<u8, u8>, set: &HashSet<u8>, cx: &Context) {
    send(map.iter(cx)); //~ between threads safely
    send(map.keys(cx)); //~ between threads safely
    send(map.values(cx)); //~ between threads safely
    send(map.get_batch([&1], cx)); //~ between threads safely
    send(set.iter(cx)); //~ between threads safely
    send(set.contains_batch([&1], cx)); //~ between threads safely
}

// Any context may drop a boxed entry, so such a map cannot even be named.
fn boxed_rc(_: &BoxedHashMap<u8, Rc<u8>>) {} //~ `Rc<u8>` cannot be sent
fn boxed_cell(_: &BoxedHashMap<u8, Cell<u8>>) {} //~ `Cell<u8>` cannot be shared
fn boxed_guard(_: &BoxedHashMap<u8, MutexGuard<'static, u8>>) {} //~ cannot be sent
fn boxed_rc_key(_: &BoxedHashSet<Rc<u8>>) {} //~ `Rc<u8>` cannot be sent

fn inline_values(cells: HashMap<u8, &Cell<u8>>, counted: HashMap<u8, &Rc<u8>>, cx: &Context) {
    send(cells.get(&1, cx)); //~ `Cell<u8>` cannot be shared
    send(&cells); //~ `Cell<u8>` cannot be shared
    send(counted); //~ `Rc<u8>` cannot be shared
}

fn inline_keys(unshared: &HashSet<Unshared>, pinned: &HashSet<Pinned>) {
    send(unshared); //~ `Cell<u8>` cannot be shared
    send(pinned); //~ cannot be sent
}

fn inline_values_that_lack_one_trait(unshared: &HashMap<u8, Unshared>, pinned: &HashMap<u8, Pinned>) {
    send(unshared); //~ `Cell<u8>` cannot be shared
    send(pinned); //~ cannot be sent
}

fn hashers(cell: HashMap<u8, u8, Cell<u8>>, counted: HashMap<u8, u8, Rc<u8>>) {
    send(&cell); //~ `Cell<u8>` cannot be shared
    send(cell);
    send(counted); //~ `Rc<u8>` cannot be sent
}

fn a_deferred_callback(counted: Rc<u8>, cx: &Context) {
    let _ = cx.defer(move || drop(counted)); //~ `Rc<u8>` cannot be sent
}

fn an_allocator<A: std::alloc::GlobalAlloc>(allocator: &A) {
    Domain::new(allocator); //~ cannot be shared between threads
}
