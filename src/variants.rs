//! The sets that Liu, Zhang and Spear measure, and the ordered list of Absher and Dinkov.
//!
//! They are here to be compared with: [`HashSet`](crate::HashSet) is faster than each. All share
//! its table, its API and its guarantees, except that reads of the two lock-free lists are
//! lock-free and not wait-free, and that a list which many inserts lengthen in the middle of its
//! merge may be too long to copy on a full heap. For a map, give [`Map`](crate::Map) the `Buckets` type.
//!
//! ```
//! # let domain = floe::Domain::new(&std::alloc::System);
//! let set = floe::variants::LFArrayOpt::new(&domain);
//! assert!(set.insert(7, &domain.register()?)?);
//! # Ok::<(), floe::Error>(())
//! ```

use crate::buckets::{Buckets, Kind};
use crate::fset::{CopyOnWrite, Indirect, LinkedList};
use crate::hasher::DefaultHashBuilder;
use crate::set::Set;
use crate::storage::Inline;
use crate::tuning::SLOTS;

macro_rules! variants {
    ($($(#[$doc:meta])* $set:ident, $buckets:ident = $fset:ty;)*) => {$(
        $(#[$doc])*
        pub type $set<'d, K, S = DefaultHashBuilder> = Set<'d, K, S, Inline, $buckets>;

        #[doc = concat!("The buckets of [`", stringify!($set), "`].")]
        #[derive(Debug)]
        pub enum $buckets {}

        impl Buckets for $buckets {}

        impl Kind for $buckets {
            type Set<T: Copy> = $fset;
        }
    )*};
}

variants! {
    /// Lock-free: each bucket points to a set object, which points to a copy-on-write array.
    LFArray, LFArrayBuckets = Indirect<CopyOnWrite<T, SLOTS, false, 0>>;
    /// [`LFArray`] without the set object.
    LFArrayOpt, LFArrayOptBuckets = CopyOnWrite<T, SLOTS, false, 0>;
    /// Lock-free: each bucket is an unordered nonblocking linked list.
    LFList, LFListBuckets = LinkedList<T, false>;
    /// [`LFList`], kept in hash order so that a search stops early.
    LFOrderedList, LFOrderedListBuckets = LinkedList<T, true>;
    /// Wait-free: [`LFArray`], with every write announced.
    WFArray, WFArrayBuckets = Indirect<CopyOnWrite<T, SLOTS, true, 0>>;
    /// Wait-free: [`WFArray`] over a linked list, which a write changes by copying its front.
    WFList, WFListBuckets = Indirect<CopyOnWrite<T, 1, true, 0>>;
    /// Wait-free: [`LFArray`] until a write has lost 256 attempts, then [`WFArray`].
    Adaptive, AdaptiveBuckets = Indirect<CopyOnWrite<T, SLOTS, true, 256>>;
    /// [`Adaptive`] without the set object: the same as [`WaitFreeHashSet`](crate::WaitFreeHashSet).
    AdaptiveOpt, AdaptiveOptBuckets = CopyOnWrite<T, SLOTS, true, 256>;
}
