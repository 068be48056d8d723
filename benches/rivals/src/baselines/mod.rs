//! Tables from the literature, written for this benchmark.

mod epoch;
mod lazy_set;
mod locked;
#[cfg(has_mutex)]
mod sequential;
mod split_ordered;

use floe_bench_table::{AnyTable, Entry, Family::Baseline, Make, Table};
use locked::{Chained, Cuckoo, Refinable, Striped};

use crate::in_c;

/// Locks in a row of the striped tables: enough that threads seldom meet, and few enough to stay
/// in cache.
const STRIPES: usize = 64;

const MUTEX: Result<Make, &str> = cfg_select! {
    has_mutex => Ok(sequential::mutex),
    _ => Err("it needs a C compiler"),
};

const fn stm<const OPERATIONS: usize>(name: &'static str) -> Entry {
    let make: Result<Make, _> = cfg_select! {
        has_stm => Ok(sequential::stm::<OPERATIONS>),
        _ => Err("it needs GCC with -fgnu-tm and libitm"),
    };
    in_c(name, Baseline, make)
}

fn make<T: Table + Default>() -> Box<dyn AnyTable> {
    Box::<T>::default()
}

pub const ENTRIES: &[Entry] = &[
    Entry::new("split-ordered", Baseline, make::<split_ordered::SplitOrdered>),
    Entry::new("lazy-set", Baseline, make::<lazy_set::LazySet>),
    Entry::new("coarse", Baseline, make::<Chained<Striped<_, 1, 1>>>),
    Entry::new("striped", Baseline, make::<Chained<Striped<_, 1, STRIPES>>>),
    Entry::new("refinable", Baseline, make::<Chained<Refinable<_, 1>>>),
    Entry::new("striped-cuckoo", Baseline, make::<Cuckoo<Striped<_, 2, STRIPES>>>),
    Entry::new("refinable-cuckoo", Baseline, make::<Cuckoo<Refinable<_, 2>>>),
    stm::<1>("stm"),
    stm::<2>("stm-2"),
    stm::<4>("stm-4"),
    in_c("mutex", Baseline, MUTEX),
];
