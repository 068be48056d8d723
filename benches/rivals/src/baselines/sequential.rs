//! Absher and Dinkov's sequential table, in `c/sequential.h`, under transactions or a mutex.

use std::ffi::c_void;

use floe_bench_table::{AnyTable, Handle, Kind, Op, Table, Tally, initial_value};

use crate::hash;

#[derive(Clone, Copy)]
#[repr(C)]
struct Request {
    hash: u64,
    key: u64,
    value: u64,
    kind: Kind,
    success: u32,
}

impl Request {
    #[inline]
    fn new(kind: Kind, key: u64, value: u64) -> Self {
        Self { hash: hash(key), key, value, kind, success: 0 }
    }
}

#[cfg(has_stm)]
pub fn stm<const GROUP: usize>() -> Box<dyn AnyTable> {
    unsafe extern "C" {
        safe fn bench_stm_new() -> *mut c_void;
        fn bench_stm_serve(table: *mut c_void, requests: *mut Request, count: usize);
        fn bench_stm_free(table: *mut c_void);
    }
    let table = bench_stm_new();
    Box::new(Sequential::<GROUP> { table, serve: bench_stm_serve, free: bench_stm_free })
}

pub fn mutex() -> Box<dyn AnyTable> {
    unsafe extern "C" {
        safe fn bench_mutex_new() -> *mut c_void;
        fn bench_mutex_serve(table: *mut c_void, requests: *mut Request, count: usize);
        fn bench_mutex_free(table: *mut c_void);
    }
    let table = bench_mutex_new();
    Box::new(Sequential::<1> { table, serve: bench_mutex_serve, free: bench_mutex_free })
}

/// A table that serves a stream of operations `GROUP` at a time, each group atomically.
///
/// # Invariants
///
/// `table` is live, and comes from the same C file as the two functions.
struct Sequential<const GROUP: usize> {
    table: *mut c_void,
    serve: unsafe extern "C" fn(*mut c_void, *mut Request, usize),
    free: unsafe extern "C" fn(*mut c_void),
}

// SAFETY: the table belongs to no thread.
unsafe impl<const GROUP: usize> Send for Sequential<GROUP> {}
// SAFETY: `serve` touches the table only in a transaction, or under its mutex.
unsafe impl<const GROUP: usize> Sync for Sequential<GROUP> {}

impl<const GROUP: usize> Sequential<GROUP> {
    #[inline]
    fn serve(&self, requests: &mut [Request]) {
        // SAFETY: by the invariants. C changes only `value` and `success`, which take any bits.
        unsafe { (self.serve)(self.table, requests.as_mut_ptr(), requests.len()) }
    }

    fn serve_one(&self, kind: Kind, key: u64, value: u64) -> Option<u64> {
        let mut request = [Request::new(kind, key, value)];
        self.serve(&mut request);
        (request[0].success != 0).then_some(request[0].value)
    }
}

impl<const GROUP: usize> Drop for Sequential<GROUP> {
    fn drop(&mut self) {
        // SAFETY: by the invariants, and nothing uses the table after this.
        unsafe { (self.free)(self.table) }
    }
}

impl<const GROUP: usize> Table for Sequential<GROUP> {
    fn handle(&self) -> impl Handle {
        self
    }
}

impl<const GROUP: usize> Handle for &Sequential<GROUP> {
    fn get(&mut self, key: u64) -> Option<u64> {
        self.serve_one(Kind::Get, key, 0)
    }

    fn insert(&mut self, key: u64, value: u64) -> bool {
        self.serve_one(Kind::Insert, key, value).is_some()
    }

    fn remove(&mut self, key: u64) -> bool {
        self.serve_one(Kind::Remove, key, 0).is_some()
    }

    fn bump(&mut self, key: u64) -> bool {
        self.serve_one(Kind::Bump, key, 0).is_some()
    }

    #[inline]
    fn apply<const READ: bool>(&mut self, ops: impl Iterator<Item = Op>, tally: &mut Tally) {
        let request = |op: Op| Request::new(op.kind, op.key.into(), initial_value(op.key.into()));
        let mut requests = ops.map(request);
        loop {
            let mut group: heapless::Vec<_, GROUP> = requests.by_ref().take(GROUP).collect();
            if group.is_empty() {
                return;
            }
            self.serve(&mut group);
            for &Request { kind, success, value, .. } in &group {
                match kind {
                    Kind::Get if READ => tally.read((success != 0).then_some(value)),
                    Kind::Get => tally.found += u64::from(success),
                    Kind::Insert => tally.inserted += u64::from(success),
                    Kind::Remove => tally.removed += u64::from(success),
                    Kind::Bump => tally.bumped += u64::from(success),
                }
            }
        }
    }
}
