//! The two ways to share a table with handlers: floe, or a plain table in a critical section.

use core::cell::RefCell;
use core::hash::BuildHasher;

use critical_section::Mutex;
use floe::{Buckets, Context, Domain, Inline, Map};

use crate::Table;
use crate::heap::HEAP;

/// The domain of every floe map here.
pub static DOMAIN: Domain = Domain::new(&HEAP);

/// A floe map, with the main loop's context.
pub struct Floe<S: 'static, B: Buckets + 'static> {
    map: &'static Map<'static, u32, u32, S, Inline, B>,
    cx: Context<'static>,
}

impl<S, B: Buckets> Floe<S, B> {
    /// Registers a context for `map`.
    pub fn new(map: &'static Map<'static, u32, u32, S, Inline, B>) -> Self {
        Self { map, cx: DOMAIN.register().expect("the heap is empty") }
    }

    /// The main loop's context.
    pub fn context(&self) -> &Context<'static> {
        &self.cx
    }
}

impl<S: BuildHasher, B: Buckets> Table for Floe<S, B> {
    fn get(&self, key: u32) -> Option<u32> {
        self.map.get(&key, &self.cx).copied()
    }

    fn insert(&self, key: u32, value: u32) -> bool {
        matches!(self.map.insert(key, value, &self.cx), Ok(None))
    }

    fn remove(&self, key: u32) -> Option<u32> {
        self.map.remove(&key, &self.cx).ok()?.copied()
    }

    fn tick(&mut self) {
        self.cx.tick();
    }
}

/// A table that is used with interrupts masked.
pub struct Masked<T>(Mutex<RefCell<T>>);

impl<T> Masked<T> {
    /// Wraps `table`.
    pub const fn new(table: T) -> Self {
        Self(Mutex::new(RefCell::new(table)))
    }

    fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        critical_section::with(|masked| work(&mut self.0.borrow_ref_mut(masked)))
    }
}

impl<S: BuildHasher> Table for &Masked<hashbrown::HashMap<u32, u32, S>> {
    fn get(&self, key: u32) -> Option<u32> {
        self.with(|map| map.get(&key).copied())
    }

    fn insert(&self, key: u32, value: u32) -> bool {
        self.with(|map| map.insert(key, value).is_none())
    }

    fn remove(&self, key: u32) -> Option<u32> {
        self.with(|map| map.remove(&key))
    }
}

impl<S: BuildHasher, const N: usize> Table for &Masked<heapless::IndexMap<u32, u32, S, N>> {
    fn get(&self, key: u32) -> Option<u32> {
        self.with(|map| map.get(&key).copied())
    }

    fn insert(&self, key: u32, value: u32) -> bool {
        self.with(|map| map.insert(key, value) == Ok(None))
    }

    fn remove(&self, key: u32) -> Option<u32> {
        self.with(|map| map.swap_remove(&key))
    }
}
