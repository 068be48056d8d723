//! Unwind safety. A panic in user code leaves each write either made or not, and every map, context
//! and domain usable. An allocator may not unwind at all.

use core::panic::{RefUnwindSafe, UnwindSafe};

use crate::buckets::Buckets;
use crate::raw::{Iter, RawMap};
use crate::reclaim::{Context, DomainCore};
use crate::storage::Storage;

impl UnwindSafe for DomainCore<'_> {}
impl RefUnwindSafe for DomainCore<'_> {}
impl UnwindSafe for Context<'_> {}
impl RefUnwindSafe for Context<'_> {}

/// Gives `$type` the trait `$unwind`, if its keys, its values and its hasher have `$parts`.
macro_rules! with_its_parts {
    ($($type:ident: $unwind:ident if $parts:ident;)*) => {$(
        impl<K: $parts, V: $parts, S: $parts, St: Storage<K, V>, B: Buckets> $unwind
            for $type<'_, K, V, S, St, B>
        {
        }
    )*};
}

with_its_parts! {
    RawMap: UnwindSafe if UnwindSafe;
    RawMap: RefUnwindSafe if RefUnwindSafe;
    Iter: UnwindSafe if RefUnwindSafe;
    Iter: RefUnwindSafe if RefUnwindSafe;
}
