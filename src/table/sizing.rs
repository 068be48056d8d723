//! The limits and the policy that a user sets for a table's size.

use super::generation::Generation;

/// When a table doubles or halves.
///
/// Under every policy a table never grows past two buckets an entry, and shrinks when it has
/// fewer than one entry to four buckets, so no hash can make it large. It does not halve while that
/// would join two long buckets, as when a scan is removing all that it meets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Policy {
    /// Doubles above a mean load (4 to 6 entries a bucket) and halves below a quarter of it.
    #[default]
    GlobalCount,
    /// The paper's: doubles when an insert meets a bucket of twice that load, and halves when
    /// a remove samples four buckets and finds none with more than one entry.
    SampledBuckets,
    /// Doubles like `SampledBuckets`, and halves when a remove empties its own bucket. It thrashes,
    /// and is here to be compared with.
    TouchedBucket,
}

/// How a map sizes its bucket array, and how many entries it may have.
///
/// Bucket counts are powers of two, and at least 2.
///
/// ```
/// use floe::{Domain, HashMap, Sizing};
///
/// static DOMAIN: Domain = Domain::new(&std::alloc::System);
/// const SIZING: Sizing = Sizing::new().min_buckets(64).max_buckets(1024).shrinking(false);
/// static ROUTES: HashMap<u32, u8> = HashMap::with_sizing(SIZING, &DOMAIN);
///
/// let cx = DOMAIN.register()?;
/// ROUTES.insert(1, 1, &cx)?;
/// assert_eq!(ROUTES.buckets(&cx), 64);
/// # Ok::<(), floe::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[must_use]
pub struct Sizing {
    pub(super) max_entries: usize,
    min_log2: u8,
    max_log2: u8,
    pub(super) shrinks: bool,
    pub(super) policy: Policy,
}

impl Sizing {
    /// No limits, shrinking on, and [`Policy::GlobalCount`].
    pub const fn new() -> Self {
        Self {
            max_entries: usize::MAX,
            min_log2: 1,
            max_log2: Generation::MAX_LOG2 as u8,
            shrinks: true,
            policy: Policy::GlobalCount,
        }
    }

    /// The size to start at and never go below, rounded up. A lower maximum wins over it.
    pub const fn min_buckets(mut self, buckets: usize) -> Self {
        self.min_log2 = log2_above(buckets) as u8;
        self
    }

    /// The size never to go above, rounded down. It limits buckets, not entries: chains lengthen.
    pub const fn max_buckets(mut self, buckets: usize) -> Self {
        let log2 = (buckets | 2).ilog2();
        self.max_log2 = if log2 < Generation::MAX_LOG2 { log2 } else { Generation::MAX_LOG2 } as u8;
        self
    }

    /// The most entries. A write that would add a further key fails with
    /// [`TooManyEntries`](crate::Error::TooManyEntries), in a handler too. Replacing and removing
    /// still work.
    ///
    /// It is exact but for the writes under way: each of those may add one entry more, and an entry
    /// counts until its removal returns. All who write the map then count in one cache line, which
    /// slows many cores down.
    ///
    /// ```
    /// use floe::{Error, HashMap, Sizing};
    ///
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let map = HashMap::with_sizing(Sizing::new().max_entries(1), &domain);
    /// map.insert(1, 'a', &cx)?;
    /// assert_eq!(map.insert(2, 'b', &cx).unwrap_err().error, Error::TooManyEntries);
    /// assert_eq!(map.insert(1, 'c', &cx)?, Some(&'a'));
    /// # Ok::<(), Error>(())
    /// ```
    pub const fn max_entries(mut self, entries: usize) -> Self {
        self.max_entries = entries;
        self
    }

    /// Whether the table shrinks by itself. `shrink_to_fit` works either way.
    pub const fn shrinking(mut self, on: bool) -> Self {
        self.shrinks = on;
        self
    }

    /// When to resize.
    pub const fn policy(mut self, policy: Policy) -> Self {
        self.policy = policy;
        self
    }

    /// The nearest size to `1 << log2` that it allows.
    #[inline]
    pub(super) fn clamp(&self, log2: u32) -> u32 {
        self.cap(log2.max(self.min_log2.into()))
    }

    /// `log2`, or as near to that as the maximum allows.
    #[inline]
    pub(super) fn cap(&self, log2: u32) -> u32 {
        log2.min(self.max_log2.into())
    }

    #[inline]
    pub(super) fn limits_entries(&self) -> bool {
        self.max_entries != usize::MAX
    }
}

impl Default for Sizing {
    fn default() -> Self {
        Self::new()
    }
}

/// The least power of two, from 1 up, that gives at least `buckets`.
pub(super) const fn log2_above(buckets: usize) -> u32 {
    (buckets.saturating_sub(1) | 1).ilog2() + 1
}
