//! The iterators of a [`Set`]. Each has the set's own type parameters, and is fused.

use core::fmt::{self, Debug, Formatter};
use core::hash::{BuildHasher, Hash};
use core::iter::{Chain, FusedIterator};

use super::Set;
use crate::buckets::{Buckets, LockFree};
use crate::hasher::DefaultHashBuilder;
use crate::map::iter::iterator;
use crate::raw;
use crate::reclaim::Context;
use crate::storage::{Inline, Storage};

iterator! {
    /// The keys of a set. See [`Set::iter`].
    #[must_use = "iterators are lazy"]
    shared Iter<'a, K>(Iter, ()) -> &'a K, shows K: |(key, _)| key
}

iterator! {
    /// The keys that are being taken out of a set. See [`Set::drain`].
    exclusive Drain<'a, K>(Drain, ()) -> K, shows K: |(key, _)| key
}

iterator! {
    /// The keys of a set that has been given up.
    exclusive IntoIter<'d, K>(IntoIter, ()) -> K, shows K: |(key, _)| key
}

/// The keys of one set that another has, if `SHARED`, or else those that it lacks.
pub(super) struct Sifted<'a, K, S, St: Storage<K, ()>, B: Buckets, const SHARED: bool> {
    keys: Iter<'a, K, S, St, B>,
    other: &'a Set<'a, K, S, St, B>,
    cx: &'a Context<'a>,
}

impl<'a, K: Hash + Eq, S: BuildHasher, St: Storage<K, ()>, B: Buckets, const SHARED: bool>
    Sifted<'a, K, S, St, B, SHARED>
{
    #[track_caller]
    pub(super) fn new([set, other]: [&'a Set<'a, K, S, St, B>; 2], cx: &'a Context<'a>) -> Self {
        // With no key to look up, nothing else would check the context against `other`.
        other.map.raw.enter(cx);
        Self { keys: set.iter(cx), other, cx }
    }
}

impl<K, S, St: Storage<K, ()>, B: Buckets, const SHARED: bool> Clone
    for Sifted<'_, K, S, St, B, SHARED>
{
    fn clone(&self) -> Self {
        Self { keys: self.keys.clone(), ..*self }
    }
}

impl<'a, K: Hash + Eq, S: BuildHasher, St: Storage<K, ()>, B: Buckets, const SHARED: bool> Iterator
    for Sifted<'a, K, S, St, B, SHARED>
{
    type Item = &'a K;

    #[inline]
    fn next(&mut self) -> Option<&'a K> {
        self.keys.find(|&key| self.other.contains(key, self.cx) == SHARED)
    }
}

type Only<'a, K, S, St, B> = Sifted<'a, K, S, St, B, false>;

/// Defines iterators over the keys of two sets.
macro_rules! algebra {
    ($($(#[$doc:meta])* $name:ident($inner:ty);)*) => {$(
        $(#[$doc])*
        #[must_use = "iterators are lazy"]
        pub struct $name<
            'a,
            K,
            S = DefaultHashBuilder,
            St: Storage<K, ()> = Inline,
            B: Buckets = LockFree,
        >(pub(super) $inner);

        impl<'a, K: Hash + Eq, S: BuildHasher, St: Storage<K, ()>, B: Buckets> Iterator
            for $name<'a, K, S, St, B>
        {
            type Item = &'a K;

            #[inline]
            fn next(&mut self) -> Option<&'a K> {
                self.0.next()
            }
        }

        iterator!(@repeats $name<K>(()), K);

        impl<K: Hash + Eq, S: BuildHasher, St: Storage<K, ()>, B: Buckets> FusedIterator
            for $name<'_, K, S, St, B>
        {
        }
    )*};
}

algebra! {
    /// The keys that two sets both have. See [`Set::intersection`].
    Intersection(Sifted<'a, K, S, St, B, true>);
    /// The keys that one set has and another lacks. See [`Set::difference`].
    Difference(Only<'a, K, S, St, B>);
    /// The keys that either of two sets has. See [`Set::union`].
    Union(Chain<Iter<'a, K, S, St, B>, Only<'a, K, S, St, B>>);
    /// The keys that just one of two sets has. See [`Set::symmetric_difference`].
    SymmetricDifference(Chain<Only<'a, K, S, St, B>, Only<'a, K, S, St, B>>);
}
