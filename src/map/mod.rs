//! The public map. Its methods are in [`read`], [`write`], [`update`], [`whole`] and [`exclusive`].

mod exclusive;
pub mod iter;
mod outcome;
mod read;
mod update;
mod whole;
mod write;

pub use outcome::{Action, Computed, InsertError, Offered};

use crate::buckets::{Buckets, LockFree, WaitFree};
use crate::hasher::DefaultHashBuilder;
use crate::raw::RawMap;
use crate::reclaim::Domain;
use crate::storage::{Boxed, Inline, Outlives, Storage};
use crate::sync::const_fn;
use crate::table::Sizing;

/// A map of `Copy` keys and values, with wait-free reads and lock-free writes.
/// Its methods are [`Map`]'s.
pub type HashMap<'d, K, V, S = DefaultHashBuilder> = Map<'d, K, V, S, Inline, LockFree>;

/// A [`HashMap`] for any `Send + Sync` keys and values. An entry never moves.
pub type BoxedHashMap<'d, K, V, S = DefaultHashBuilder> = Map<'d, K, V, S, Boxed, LockFree>;

/// A [`HashMap`] whose inserts and removes are wait-free too. See [`WaitFree`].
pub type WaitFreeHashMap<'d, K, V, S = DefaultHashBuilder> = Map<'d, K, V, S, Inline, WaitFree>;

/// A hash map that threads, cores and interrupt handlers share without locks.
///
/// Name it as [`HashMap`], [`BoxedHashMap`] or [`WaitFreeHashMap`]. `S` is the hasher, `St` the
/// [`Storage`] and `B` the [`Buckets`].
///
/// ```
/// # let domain = floe::Domain::new(&std::alloc::System);
/// let map = floe::HashMap::new(&domain);
/// std::thread::scope(|scope| {
///     for _ in 0..4 {
///         scope.spawn(|| {
///             let cx = domain.register().unwrap();
///             map.update_or_insert("hits", |hits| hits + 1, 1, &cx).unwrap();
///         });
///     }
/// });
/// assert_eq!(map.get("hits", &domain.register()?), Some(&4));
/// # Ok::<(), floe::Error>(())
/// ```
///
/// What holds for every method:
///
/// - **References** borrow the context. They stay valid until it ticks, even if the entry is
///   removed or replaced meanwhile.
/// - **Closures may run more than once**, when another write gets in between or the table has had to
///   make room. Only the last run counts. They may call the map, but one that always writes its own
///   key never ends.
/// - **An error means that the call changed nothing**, unless the method says otherwise.
/// - **Progress** is stated apart from the allocator and from the caller's own code. A method that
///   is *wait-free if the buckets are* is wait-free on [`WaitFree`] buckets, else lock-free.
///
/// # Panics
/// Every method that takes a context panics if it belongs to another domain.
pub struct Map<'d, K, V, S = DefaultHashBuilder, St: Storage<K, V> = Inline, B: Buckets = LockFree>
{
    pub(crate) raw: RawMap<'d, K, V, S, St, B>,
}

impl<'d, K, V, St: Storage<K, V>, B: Buckets> Map<'d, K, V, DefaultHashBuilder, St, B> {
    const_fn! {
        /// An empty map. It allocates nothing until its first write.
        ///
        /// ```
        /// use floe::{Domain, HashMap};
        ///
        /// static DOMAIN: Domain = Domain::new(&std::alloc::System);
        /// static FLOWS: HashMap<u32, u64> = HashMap::new(&DOMAIN);
        /// assert!(FLOWS.is_empty());
        /// ```
        pub fn new<'a>(domain: &'d Domain<'a>) -> Self
        where
            St: Outlives<'a, K, V>,
        {
            Self::with_sizing(Sizing::new(), domain)
        }
    }

    const_fn! {
        /// An empty map with limits on its size. [`Sizing`] has an example.
        pub fn with_sizing<'a>(sizing: Sizing, domain: &'d Domain<'a>) -> Self
        where
            St: Outlives<'a, K, V>,
        {
            Self::with_sizing_and_hasher(sizing, DefaultHashBuilder::new(), domain)
        }
    }
}

impl<'d, K, V, S, St: Storage<K, V>, B: Buckets> Map<'d, K, V, S, St, B> {
    const_fn! {
        /// An empty map that hashes with `hasher`. Use a keyed one for keys from outside.
        ///
        /// ```
        /// # let domain = floe::Domain::new(&std::alloc::System);
        /// let map = floe::HashMap::with_hasher(std::hash::RandomState::new(), &domain);
        /// map.insert(1, 2, &domain.register()?)?;
        /// # Ok::<(), floe::Error>(())
        /// ```
        pub fn with_hasher<'a>(hasher: S, domain: &'d Domain<'a>) -> Self
        where
            St: Outlives<'a, K, V>,
        {
            Self::with_sizing_and_hasher(Sizing::new(), hasher, domain)
        }
    }

    const_fn! {
        /// [`with_sizing`](Self::with_sizing) and [`with_hasher`](Self::with_hasher) together.
        ///
        /// ```
        /// # let domain = floe::Domain::new(&std::alloc::System);
        /// let (sizing, hasher) = (floe::Sizing::new().shrinking(false), std::hash::RandomState::new());
        /// let map = floe::HashMap::with_sizing_and_hasher(sizing, hasher, &domain);
        /// map.insert(1, 2, &domain.register()?)?;
        /// # Ok::<(), floe::Error>(())
        /// ```
        pub fn with_sizing_and_hasher<'a>(sizing: Sizing, hasher: S, domain: &'d Domain<'a>) -> Self
        where
            St: Outlives<'a, K, V>,
        {
            Self { raw: RawMap::new(sizing, hasher, domain) }
        }
    }

    /// The number of entries: exact when no write is running, and never wrapped. Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// let map = floe::HashMap::new(&domain);
    /// map.insert(1, 'a', &domain.register()?)?;
    /// assert_eq!(map.len(), 1);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[inline]
    pub fn len(&self) -> usize {
        self.raw.len()
    }

    /// Whether [`len`](Self::len) is zero. Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// assert!(floe::HashMap::<u8, u8>::new(&domain).is_empty());
    /// ```
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The map's hasher.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// let map = floe::HashMap::<u8, u8>::new(&domain);
    /// let twin = floe::HashMap::<u8, u8>::with_hasher(*map.hasher(), &domain);
    /// ```
    pub fn hasher(&self) -> &S {
        self.raw.hasher()
    }
}
