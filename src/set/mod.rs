//! The public set: a map with no values. Its methods are in [`keys`], [`whole`], [`algebra`] and
//! [`exclusive`].

mod algebra;
mod exclusive;
pub mod iter;
mod keys;
mod whole;

use crate::buckets::{Buckets, LockFree, WaitFree};
use crate::hasher::DefaultHashBuilder;
use crate::map::Map;
use crate::reclaim::Domain;
use crate::storage::{Boxed, Inline, Outlives, Storage};
use crate::sync::const_fn;
use crate::table::Sizing;

/// A set of `Copy` keys, with wait-free reads and lock-free writes. Its methods are [`Set`]'s.
pub type HashSet<'d, K, S = DefaultHashBuilder> = Set<'d, K, S, Inline, LockFree>;

/// A [`HashSet`] for any `Send + Sync` keys. A key never moves.
pub type BoxedHashSet<'d, K, S = DefaultHashBuilder> = Set<'d, K, S, Boxed, LockFree>;

/// A [`HashSet`] whose inserts and removes are wait-free too. See [`WaitFree`].
pub type WaitFreeHashSet<'d, K, S = DefaultHashBuilder> = Set<'d, K, S, Inline, WaitFree>;

/// A hash set that threads, cores and interrupt handlers share without locks.
///
/// Name it as [`HashSet`], [`BoxedHashSet`] or [`WaitFreeHashSet`]. What [`Map`] says of its
/// parameters, references, closures, errors, progress and panics holds here too.
///
/// ```
/// # let domain = floe::Domain::new(&std::alloc::System);
/// let (blocked, cx) = (floe::HashSet::new(&domain), domain.register()?);
/// blocked.insert([10, 0, 0, 1], &cx)?;
/// assert!(blocked.contains(&[10, 0, 0, 1], &cx));
/// # Ok::<(), floe::Error>(())
/// ```
pub struct Set<'d, K, S = DefaultHashBuilder, St: Storage<K, ()> = Inline, B: Buckets = LockFree> {
    pub(crate) map: Map<'d, K, (), S, St, B>,
}

impl<'d, K, St: Storage<K, ()>, B: Buckets> Set<'d, K, DefaultHashBuilder, St, B> {
    const_fn! {
        /// An empty set. It allocates nothing until its first write.
        ///
        /// ```
        /// static DOMAIN: floe::Domain = floe::Domain::new(&std::alloc::System);
        /// static PORTS: floe::HashSet<u16> = floe::HashSet::new(&DOMAIN);
        /// ```
        pub fn new<'a>(domain: &'d Domain<'a>) -> Self
        where
            St: Outlives<'a, K, ()>,
        {
            Self { map: Map::new(domain) }
        }
    }

    const_fn! {
        /// An empty set with limits on its size.
        ///
        /// ```
        /// # let domain = floe::Domain::new(&std::alloc::System);
        /// let set = floe::HashSet::<u16>::with_sizing(floe::Sizing::new().max_buckets(64), &domain);
        /// ```
        pub fn with_sizing<'a>(sizing: Sizing, domain: &'d Domain<'a>) -> Self
        where
            St: Outlives<'a, K, ()>,
        {
            Self { map: Map::with_sizing(sizing, domain) }
        }
    }
}

impl<'d, K, S, St: Storage<K, ()>, B: Buckets> Set<'d, K, S, St, B> {
    const_fn! {
        /// An empty set that hashes with `hasher`. Use a keyed one for keys from outside.
        ///
        /// ```
        /// # let domain = floe::Domain::new(&std::alloc::System);
        /// let set = floe::HashSet::<u16, _>::with_hasher(std::hash::RandomState::new(), &domain);
        /// ```
        pub fn with_hasher<'a>(hasher: S, domain: &'d Domain<'a>) -> Self
        where
            St: Outlives<'a, K, ()>,
        {
            Self { map: Map::with_hasher(hasher, domain) }
        }
    }

    const_fn! {
        /// [`with_sizing`](Self::with_sizing) and [`with_hasher`](Self::with_hasher) together.
        ///
        /// ```
        /// # let domain = floe::Domain::new(&std::alloc::System);
        /// let (sizing, hasher) = (floe::Sizing::new().shrinking(false), std::hash::RandomState::new());
        /// let set = floe::HashSet::<u16, _>::with_sizing_and_hasher(sizing, hasher, &domain);
        /// ```
        pub fn with_sizing_and_hasher<'a>(sizing: Sizing, hasher: S, domain: &'d Domain<'a>) -> Self
        where
            St: Outlives<'a, K, ()>,
        {
            Self { map: Map::with_sizing_and_hasher(sizing, hasher, domain) }
        }
    }

    /// The number of keys: exact when no write is running, and never wrapped. Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// assert_eq!(floe::HashSet::<u8>::new(&domain).len(), 0);
    /// ```
    #[inline]
    pub fn len(&self) -> usize {
        self.map.len()
    }

    /// Whether [`len`](Self::len) is zero. Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// assert!(floe::HashSet::<u8>::new(&domain).is_empty());
    /// ```
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.map.is_empty()
    }

    /// The set's hasher.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// let set = floe::HashSet::<u8>::new(&domain);
    /// let twin = floe::HashSet::<u8>::with_hasher(*set.hasher(), &domain);
    /// ```
    pub fn hasher(&self) -> &S {
        self.map.hasher()
    }
}
