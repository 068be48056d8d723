//! The public names for kinds of bucket.

use crate::fset::{CopyOnWrite, FSet, WriteOnce};
use crate::tuning::SLOTS;

/// What a map's buckets are, and so what progress its writes make: [`LockFree`] or [`WaitFree`].
///
/// It is sealed: name it as a bound to be generic over maps.
pub trait Buckets: Kind {}

/// Seals [`Buckets`], since it cannot be named outside the crate.
pub trait Kind: 'static {
    #[doc(hidden)]
    type Set<T: Copy>: FSet<Item = T>;
}

/// The default buckets, and the fastest. Reads are wait-free and writes are lock-free: one write
/// can be made to retry without limit, but only by others that succeed.
#[derive(Debug)]
pub enum LockFree {}

impl Buckets for LockFree {}

impl Kind for LockFree {
    type Set<T: Copy> = WriteOnce<T>;
}

/// Buckets on which `insert`, `insert_if_absent`, `get_or_insert_with` and `remove` are wait-free.
///
/// A write that has lost `PATIENCE` attempts announces itself, and every other write completes it
/// before its own. With 0, every write does so at once, which is the paper's pure algorithm.
/// Methods that must run a closure on the current value stay lock-free.
/// So do two rare cases: a boxed key that is absent while another has exactly its hash, and a write
/// that others have no memory to help. Helpers may compare a copy of an inline key until they next
/// tick, also after its write has returned. `docs/guarantees.md` states the bound and its limits.
///
/// ```
/// use floe::{Boxed, DefaultHashBuilder, Map, WaitFree};
///
/// type Names<'d> = Map<'d, u32, String, DefaultHashBuilder, Boxed, WaitFree<8>>;
/// # let domain = floe::Domain::new(&std::alloc::System);
/// Names::new(&domain).insert(1, "one".into(), &domain.register()?)?;
/// # Ok::<(), floe::Error>(())
/// ```
#[derive(Debug)]
pub enum WaitFree<const PATIENCE: usize = 256> {}

impl<const PATIENCE: usize> Buckets for WaitFree<PATIENCE> {}

impl<const PATIENCE: usize> Kind for WaitFree<PATIENCE> {
    type Set<T: Copy> = CopyOnWrite<T, SLOTS, true, PATIENCE>;
}
