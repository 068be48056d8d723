//! floe's tables as the benchmark sees them, and the list of every table.
//!
//! Only this crate depends on floe, so only it is rebuilt when floe changes.

mod adapter;

use adapter::Floe;
use floe::{Buckets, Inline, LockFree, Policy};
use floe_bench_table::{Counting, Entry, Family};

#[global_allocator]
static ALLOCATOR: Counting = Counting;

const RELEASE: Entry = cfg_select! {
    feature = "release" => floe_bench_release::ENTRY,
    _ => Entry::optional("release", Family::Yardstick, Err("it needs benches/run, and git's history")),
};

/// Every table, in the order of the output.
pub fn entries() -> Vec<Entry> {
    let mut entries = vec![inline::<LockFree>("floe", Family::Floe)];
    #[cfg(feature = "maps")]
    entries.extend(maps());
    entries.extend([inline::<LockFree>("control", Family::Yardstick), RELEASE]);
    entries.extend(policies::<LockFree>("floe-sampled", "floe-touched"));
    #[cfg(feature = "variants")]
    entries.extend(variants());
    entries.extend(floe_bench_rivals::entries());
    entries
}

#[cfg(feature = "maps")]
fn maps() -> [Entry; 3] {
    use std::sync::atomic::AtomicU64;
    type Boxed<K, V> = Floe<K, V, floe::Boxed, LockFree>;
    const POLICY: Policy = Policy::GlobalCount;
    [
        Entry::new("floe-boxed", Family::Floe, || Boxed::<u64, u64>::make(POLICY))
            .with_strings(|| Boxed::<String, u64>::make(POLICY)),
        inline::<floe::WaitFree>("floe-wait-free", Family::Floe),
        Entry::new("floe-atomic", Family::Counters, || Boxed::<u64, AtomicU64>::make(POLICY)),
    ]
}

#[cfg(feature = "variants")]
fn variants() -> impl Iterator<Item = Entry> {
    use floe::variants::*;
    let variants = [
        inline::<LFArrayBuckets>("lf-array", Family::Variant),
        inline::<LFArrayOptBuckets>("lf-array-opt", Family::Variant),
        inline::<LFListBuckets>("lf-list", Family::Variant),
        inline::<WFArrayBuckets>("wf-array", Family::Variant),
        inline::<WFListBuckets>("wf-list", Family::Variant),
        inline::<AdaptiveBuckets>("adaptive", Family::Variant),
        inline::<AdaptiveOptBuckets>("adaptive-opt", Family::Variant),
        inline::<LFOrderedListBuckets>("lf-ordered-list", Family::Variant),
    ];
    let lists =
        policies::<LFOrderedListBuckets>("lf-ordered-list-sampled", "lf-ordered-list-touched");
    variants.into_iter().chain(lists)
}

fn inline<B: Buckets>(name: &'static str, family: Family) -> Entry {
    Entry::new(name, family, || Floe::<u64, u64, Inline, B>::make(Policy::GlobalCount))
}

fn policies<B: Buckets>(sampled: &'static str, touched: &'static str) -> [Entry; 2] {
    [
        Entry::new(sampled, Family::Policy, || {
            Floe::<u64, u64, Inline, B>::make(Policy::SampledBuckets)
        }),
        Entry::new(touched, Family::Policy, || {
            Floe::<u64, u64, Inline, B>::make(Policy::TouchedBucket)
        }),
    ]
}
