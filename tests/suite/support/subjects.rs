//! Every kind of table that the conformance suite runs on.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use floe::variants::{
    AdaptiveBuckets, AdaptiveOptBuckets, LFArrayBuckets, LFArrayOptBuckets, LFListBuckets,
    LFOrderedListBuckets, WFArrayBuckets, WFListBuckets,
};
use floe::{Boxed, Domain, Inline, LockFree, Map, Policy, Set, Sizing, WaitFree};

use super::facade::Facade;
use super::item::Plain;
use super::{Hashing, Ledger, Method, Owned, Rig, Table};

/// A map or a set, with its storage, buckets and resize policy.
#[derive(Clone, Copy)]
pub struct Subject {
    name: &'static str,
    pub is_set: bool,
    /// How many items of the ledger one entry holds. None, if the storage is inline.
    pub items_per_entry: usize,
    pub policy: Policy,
    pub(super) build:
        for<'d> fn(Sizing, Hashing, &'d Domain<'_>, Arc<Ledger>) -> Box<dyn Table + 'd>,
}

impl Subject {
    /// Whether a table that is large enough keeps entries in its bucket array.
    pub fn has_homes(self) -> bool {
        usize::BITS >= 64 && self.name.ends_with("/LockFree")
    }

    /// The single-key methods that this subject has.
    pub fn methods(self) -> Vec<Method> {
        let own: &[_] = if self.is_set { &Method::SETS_ONLY } else { &Method::MAPS_ONLY };
        [&Method::SHARED, own].concat()
    }
}

macro_rules! subject {
    ($kind:ident<$($item:ty),*>, $storage:ty, $buckets:ty) => {
        Subject {
            name: concat!(stringify!($kind), "/", stringify!($storage), "/", stringify!($buckets)),
            is_set: stringify!($kind) == "Set",
            items_per_entry: 0 $(+ usize::from(std::mem::needs_drop::<$item>()))*,
            policy: Policy::GlobalCount,
            build: |sizing, hashing, domain, ledger| {
                let table: $kind<'_, $($item,)* Hashing, $storage, $buckets> =
                    $kind::with_sizing_and_hasher(sizing, hashing, domain);
                Box::new(Facade { table, ledger })
            },
        }
    };
}

macro_rules! maps_and_sets {
    ($($item:ty, $storage:ty: $($buckets:ty),*;)*) => {
        [$($(
            subject!(Map<$item, $item>, $storage, $buckets),
            subject!(Set<$item>, $storage, $buckets),
        )*)*]
    };
}

/// Runs `test` on every kind of storage and buckets under every policy, and names all that fail.
///
/// A set is a thin cover on a map, so each such pairing runs as one of the two, and each kind runs
/// as both. `FLOE_SUBJECT` picks from all the names instead: `Set/Boxed/LockFree`, or `/` for all.
pub fn each_subject(mut test: impl FnMut(Subject)) {
    let subjects = maps_and_sets! {
        Plain, Inline: LockFree, WaitFree<256>, WaitFree<0>;
        Owned, Boxed: LockFree, WaitFree<256>, WaitFree<0>;
        Plain, Inline: LFArrayBuckets, LFArrayOptBuckets, LFListBuckets, LFOrderedListBuckets;
        Plain, Inline: WFArrayBuckets, WFListBuckets, AdaptiveBuckets, AdaptiveOptBuckets;
    };
    let wanted = std::env::var("FLOE_SUBJECT").ok();
    let (mut ran, mut failed) = (0, Vec::new());
    for policy in [Policy::GlobalCount, Policy::SampledBuckets, Policy::TouchedBucket] {
        for (index, subject) in subjects.into_iter().enumerate() {
            let as_set = policy == [Policy::SampledBuckets, Policy::TouchedBucket][index / 2 % 2];
            let name = format!("{}/{policy:?}", subject.name);
            if wanted.as_ref().map_or(subject.is_set == as_set, |part| name.contains(part)) {
                println!("FLOE_SUBJECT='{name}'");
                ran += 1;
                let run = AssertUnwindSafe(|| test(Subject { policy, ..subject }));
                failed.extend(catch_unwind(run).is_err().then_some(name));
            }
        }
    }
    assert!(ran > 0, "FLOE_SUBJECT matches no subject");
    assert!(failed.is_empty(), "{} of {ran} subjects failed: {failed:?}", failed.len());
}

/// As [`each_subject`], for a test that needs one domain.
pub fn each_rig(mut test: impl FnMut(&Rig<'_, '_>)) {
    each_subject(|subject| subject.run(&mut test));
}
