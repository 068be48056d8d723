//! The iterators of a [`Map`](crate::Map). Each has the map's own type parameters, and is fused.

use core::fmt::{self, Debug, Formatter};
use core::hash::{BuildHasher, Hash};
use core::iter::FusedIterator;

use crate::buckets::{Buckets, LockFree};
use crate::hasher::DefaultHashBuilder;
use crate::raw;
use crate::storage::{Inline, Storage};

/// Defines an iterator that wraps a raw one, and yields a part of each of its entries.
///
/// `$params` are `K, V` or `K`, `$value` is `V` or `()`, and `$shown` are those that it yields.
macro_rules! iterator {
    (
        $(#[$doc:meta])*
        $kind:ident $name:ident<$a:lifetime, $($params:ident),*>($raw:ident, $value:ty)
            -> $item:ty, shows $($shown:ident),*: |$entry:pat_param| $part:expr
    ) => {
        $(#[$doc])*
        pub struct $name<
            $a,
            $($params,)*
            S = DefaultHashBuilder,
            St: Storage<K, $value> = Inline,
            B: Buckets = LockFree,
        >(pub(crate) raw::$raw<$a, K, $value, S, St, B>);

        iterator!(@$kind $name<$a, $($params),*>($value) -> $item, $($shown),*: |$entry| $part);
    };
    (
        @shared $name:ident<$a:lifetime, $($params:ident),*>($value:ty)
            -> $item:ty, $($shown:ident),*: |$entry:pat_param| $part:expr
    ) => {
        iterator!(
            @yields $name<$a, $($params),*>($value) -> $item: |$entry| $part,
            K: Hash + Eq, S: BuildHasher
        );
        iterator!(@repeats $name<$($params),*>($value), $($shown),*);
    };
    (@repeats $name:ident<$($params:ident),*>($value:ty), $($shown:ident),*) => {
        impl<$($params,)* S, St: Storage<K, $value>, B: Buckets> Clone
            for $name<'_, $($params,)* S, St, B>
        {
            fn clone(&self) -> Self {
                Self(self.0.clone())
            }
        }

        impl<$($params,)* S: BuildHasher, St: Storage<K, $value>, B: Buckets> Debug
            for $name<'_, $($params,)* S, St, B>
        where
            K: Hash + Eq,
            $($shown: Debug,)*
        {
            fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
                f.debug_list().entries(self.clone()).finish()
            }
        }
    };
    (
        @exclusive $name:ident<$a:lifetime, $($params:ident),*>($value:ty)
            -> $item:ty, $($shown:ident),*: |$entry:pat_param| $part:expr
    ) => {
        iterator!(@yields $name<$a, $($params),*>($value) -> $item: |$entry| $part,);

        impl<$($params,)* S, St: Storage<K, $value>, B: Buckets> ExactSizeIterator
            for $name<'_, $($params,)* S, St, B>
        {
        }

        impl<$($params,)* S, St: Storage<K, $value>, B: Buckets> Debug
            for $name<'_, $($params,)* S, St, B>
        where
            $($shown: Debug,)*
        {
            fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
                f.debug_list().entries(self.0.peek().map(|$entry| $part)).finish()
            }
        }
    };
    (
        @yields $name:ident<$a:lifetime, $($params:ident),*>($value:ty)
            -> $item:ty: |$entry:pat_param| $part:expr, $($bounds:tt)*
    ) => {
        impl<$a, $($params,)* S, St: Storage<K, $value>, B: Buckets> Iterator
            for $name<$a, $($params,)* S, St, B>
        where
            $($bounds)*
        {
            type Item = $item;

            #[inline]
            fn next(&mut self) -> Option<$item> {
                self.0.next().map(|$entry| $part)
            }

            #[inline]
            fn size_hint(&self) -> (usize, Option<usize>) {
                self.0.size_hint()
            }

            #[inline]
            fn fold<A, F: FnMut(A, $item) -> A>(self, first: A, mut f: F) -> A {
                self.0.fold(first, |folded, $entry| f(folded, $part))
            }
        }

        impl<$($params,)* S, St: Storage<K, $value>, B: Buckets> FusedIterator
            for $name<'_, $($params,)* S, St, B>
        where
            $($bounds)*
        {
        }
    };
}
pub(crate) use iterator;

iterator! {
    /// The entries of a map. See [`Map::iter`](crate::Map::iter).
    #[must_use = "iterators are lazy"]
    shared Iter<'a, K, V>(Iter, V) -> (&'a K, &'a V), shows K, V: |entry| entry
}

iterator! {
    /// The keys of a map. See [`Map::keys`](crate::Map::keys).
    #[must_use = "iterators are lazy"]
    shared Keys<'a, K, V>(Iter, V) -> &'a K, shows K: |(key, _)| key
}

iterator! {
    /// The values of a map. See [`Map::values`](crate::Map::values).
    #[must_use = "iterators are lazy"]
    shared Values<'a, K, V>(Iter, V) -> &'a V, shows V: |(_, value)| value
}

iterator! {
    /// The entries of a map, with values to change. See [`Map::iter_mut`](crate::Map::iter_mut).
    #[must_use = "iterators are lazy"]
    exclusive IterMut<'a, K, V>(IterMut, V) -> (&'a K, &'a mut V), shows K, V: |entry| entry
}

iterator! {
    /// The values of a map, to change. See [`Map::values_mut`](crate::Map::values_mut).
    #[must_use = "iterators are lazy"]
    exclusive ValuesMut<'a, K, V>(IterMut, V) -> &'a mut V, shows V: |(_, value)| value
}

iterator! {
    /// The entries that are being taken out of a map. See [`Map::drain`](crate::Map::drain).
    exclusive Drain<'a, K, V>(Drain, V) -> (K, V), shows K, V: |entry| entry
}

iterator! {
    /// The entries of a map that has been given up.
    exclusive IntoIter<'d, K, V>(IntoIter, V) -> (K, V), shows K, V: |entry| entry
}
