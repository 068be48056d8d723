//! The table with keys and values in it: a safe core that the public maps and sets are made of.

mod batch;
mod bulk;
mod clone;
mod draft;
mod exclusive;
mod read;
mod remove;
mod wait_free;
mod write;

use draft::Draft;
pub use exclusive::{Drain, IntoIter, IterMut};
pub use read::Iter;
pub use write::Verdict;

use crate::buckets::{Buckets, Kind};
use crate::reclaim::{Context, Domain, DomainCore};
use crate::storage::{Keyring, Outlives, Packing, Storage};
use crate::sync::const_fn;
use crate::table::{Access, Build, Sizing, Table};

/// The freezable set of a map.
type SetOf<K, V, St, B> = <B as Kind>::Set<<St as Packing<K, V>>::Item>;
type TableOf<'d, K, V, S, St, B> = Table<'d, SetOf<K, V, St, B>, Keyring<K, V, S, St>>;
type AccessTo<'a, K, V, S, St, B> = Access<'a, SetOf<K, V, St, B>, Keyring<K, V, S, St>>;

/// What a plan needs to know of a map of these types.
pub const fn build<K, V, St: Storage<K, V>, B: Buckets>() -> Build {
    Build::of::<SetOf<K, V, St, B>>(St::ENTRY, Draft::<K, V, St>::BLOCKS)
}

/// Runs `f` out of line, so that it takes no registers from the path that does without it.
#[inline(never)]
fn apart<R>(f: impl FnOnce() -> R) -> R {
    f()
}

/// # Invariants
/// Each item in the table came from `St::pack`, and owns its entry. Whoever takes one out of the
/// table retires its entry.
pub struct RawMap<'d, K, V, S, St: Storage<K, V>, B: Buckets> {
    table: TableOf<'d, K, V, S, St, B>,
}

// SAFETY: the table is atomics and blocks that it owns. Entries are read, and dropped, by whichever
// thread has the map or ticks, hence their bounds.
unsafe impl<K: Send + Sync, V: Send + Sync, S: Send, St: Storage<K, V>, B: Buckets> Send
    for RawMap<'_, K, V, S, St, B>
{
}

// SAFETY: as for `Send`; and the hasher is only ever shared.
unsafe impl<K: Send + Sync, V: Send + Sync, S: Sync, St: Storage<K, V>, B: Buckets> Sync
    for RawMap<'_, K, V, S, St, B>
{
}

impl<'d, K, V, S, St: Storage<K, V>, B: Buckets> RawMap<'d, K, V, S, St, B> {
    const_fn! {
        pub fn new<'a>(sizing: Sizing, hasher: S, domain: &'d Domain<'a>) -> Self
        where
            St: Outlives<'a, K, V>,
        {
            Self { table: Table::new(sizing, Keyring::new(hasher), domain.core()) }
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.table.len()
    }

    pub fn hasher(&self) -> &S {
        &self.table.keys.hasher
    }

    pub fn domain(&self) -> &'d DomainCore<'d> {
        self.table.domain()
    }

    /// Panics unless `cx` is of the map's domain. Every item that comes out of the table through the
    /// result is readable for `'a`.
    #[inline]
    #[track_caller]
    pub fn enter<'a>(&'a self, cx: &'a Context<'_>) -> AccessTo<'a, K, V, S, St, B> {
        self.table.enter(cx)
    }
}

impl<K, V, S, St: Storage<K, V>, B: Buckets> Drop for RawMap<'_, K, V, S, St, B> {
    fn drop(&mut self) {
        // SAFETY: this is the table's last use, and each item owns its block by the invariant.
        unsafe { self.table.destroy(St::block) };
    }
}
