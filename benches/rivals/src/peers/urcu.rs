//! liburcu's `cds_lfht`, through `c/urcu.c`.
//!
//! It is resized by `cds_lfht_resize`, to at most one entry a bucket. `CDS_LFHT_AUTO_RESIZE` is not
//! used: liburcu 0.13 marks a resize as started after it has queued the work, so if its worker
//! thread finishes first, the mark stays and the table never grows again.

use std::ffi::c_void;
use std::sync::Mutex;

use floe_bench_table::{AnyTable, Handle, Table};

use crate::hash;
use crate::shared_count::SharedCount;

/// Buckets an entry above which the table shrinks.
const MOST_SPARSITY: usize = 8;

// Those that take a table need a live one. All but `new`, `enter` and `free` need a thread that
// has entered and not left; `enter` and `free` need one that has not.
unsafe extern "C" {
    safe fn bench_urcu_new() -> *mut c_void;
    fn bench_urcu_free(table: *mut c_void);
    fn bench_urcu_resize(table: *mut c_void, buckets: usize);
    fn bench_urcu_enter();
    fn bench_urcu_tick();
    fn bench_urcu_leave();
    fn bench_urcu_get(table: *mut c_void, hash: u64, key: u64, value: &mut u64) -> bool;
    fn bench_urcu_insert(table: *mut c_void, hash: u64, key: u64, value: u64) -> bool;
    fn bench_urcu_remove(table: *mut c_void, hash: u64, key: u64) -> bool;
    fn bench_urcu_bump(table: *mut c_void, hash: u64, key: u64) -> bool;
}

pub fn make() -> Box<dyn AnyTable> {
    Box::new(Urcu { table: bench_urcu_new(), entries: SharedCount::default(), buckets: 1.into() })
}

struct Urcu {
    table: *mut c_void,
    entries: SharedCount,
    /// Held by the one thread that resizes. Nobody waits for it, since a shrink waits for them.
    buckets: Mutex<usize>,
}

// SAFETY: a `cds_lfht` belongs to no thread.
unsafe impl Send for Urcu {}
// SAFETY: it is made for concurrent use, by threads that have entered.
unsafe impl Sync for Urcu {}

thread_local! {
    static ENTERED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

impl Table for Urcu {
    fn handle(&self) -> impl Handle {
        assert!(!ENTERED.replace(true), "a thread has one urcu handle at a time");
        // SAFETY: the thread had not entered.
        unsafe { bench_urcu_enter() };
        Reader { table: self.table, shared: self, added: 0 }
    }
}

impl Drop for Urcu {
    fn drop(&mut self) {
        assert!(!ENTERED.get(), "a thread with an urcu handle cannot drop a table");
        // SAFETY: the thread has not entered, and no handle borrows the table.
        unsafe { bench_urcu_free(self.table) }
    }
}

/// # Invariants
///
/// The table is live, and the thread that owns this has entered. It cannot change threads.
struct Reader<'t> {
    table: *mut c_void,
    shared: &'t Urcu,
    added: isize,
}

impl Handle for Reader<'_> {
    #[inline]
    fn get(&mut self, key: u64) -> Option<u64> {
        let mut value = 0;
        // SAFETY: by the invariants.
        unsafe { bench_urcu_get(self.table, hash(key), key, &mut value) }.then_some(value)
    }

    #[inline]
    fn insert(&mut self, key: u64, value: u64) -> bool {
        // SAFETY: by the invariants.
        let inserted = unsafe { bench_urcu_insert(self.table, hash(key), key, value) };
        self.added += isize::from(inserted);
        inserted
    }

    #[inline]
    fn remove(&mut self, key: u64) -> bool {
        // SAFETY: by the invariants.
        let removed = unsafe { bench_urcu_remove(self.table, hash(key), key) };
        self.added -= isize::from(removed);
        removed
    }

    #[inline]
    fn bump(&mut self, key: u64) -> bool {
        // SAFETY: by the invariants.
        unsafe { bench_urcu_bump(self.table, hash(key), key) }
    }

    fn tick(&mut self) {
        if let Some(entries) = self.shared.entries.settle(&mut self.added)
            && let Ok(mut buckets) = self.shared.buckets.try_lock()
            && (entries > *buckets || MOST_SPARSITY * entries.max(16) < *buckets)
        {
            *buckets = entries.next_power_of_two();
            // SAFETY: by the invariants. A shrink is a quiescent state, as this whole call is.
            unsafe { bench_urcu_resize(self.table, *buckets) };
        }
        // SAFETY: the thread has entered, and keeps no pointer to an entry between calls.
        unsafe { bench_urcu_tick() }
    }
}

impl Drop for Reader<'_> {
    fn drop(&mut self) {
        // SAFETY: as in `tick`.
        unsafe { bench_urcu_leave() };
        ENTERED.set(false);
    }
}
