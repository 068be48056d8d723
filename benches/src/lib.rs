//! floe's tables as the benchmark sees them, and the list of every table.
//!
//! Only this crate depends on floe, so only it is rebuilt when floe changes.

mod adapter;

use adapter::Floe;
use floe::{Boxed, Buckets, Inline, LockFree, Policy, WaitFree};
use floe_bench_runner::Counting;
use floe_bench_table::{Entry, Family};

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Every table, in the order of the output.
pub fn entries() -> Vec<Entry> {
    let own = [
        inline::<LockFree>("floe", Family::Floe),
        Entry::new("floe-boxed", Family::Floe, || {
            Floe::<u64, Boxed, LockFree>::make(Policy::GlobalCount)
        })
        .with_strings(|| Floe::<String, Boxed, LockFree>::make(Policy::GlobalCount)),
        inline::<WaitFree>("floe-wait-free", Family::Floe),
    ];
    let own = own.into_iter().chain(policies::<LockFree>("floe-sampled", "floe-touched"));
    #[cfg(feature = "variants")]
    let own = own.chain(variants());
    own.chain(floe_bench_rivals::entries()).collect()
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
    Entry::new(name, family, || Floe::<u64, Inline, B>::make(Policy::GlobalCount))
}

fn policies<B: Buckets>(sampled: &'static str, touched: &'static str) -> [Entry; 2] {
    [
        Entry::new(sampled, Family::Policy, || {
            Floe::<u64, Inline, B>::make(Policy::SampledBuckets)
        }),
        Entry::new(touched, Family::Policy, || Floe::<u64, Inline, B>::make(Policy::TouchedBucket)),
    ]
}
