//! The limits and the policy that a user sets for a table's size.

use super::Table;
use super::generation::Generation;
use crate::sync::Relaxed;

/// When a table doubles or halves.
///
/// Under every policy a table never grows past two buckets an entry, and shrinks when it has
/// fewer than one entry to four buckets, so no hash can make it large.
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

/// How a map sizes its bucket array. Bucket counts are powers of two, and at least 2.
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
    min_log2: u8,
    max_log2: u8,
    pub(super) shrinks: bool,
    pub(super) policy: Policy,
}

impl Sizing {
    /// No limits, shrinking on, and [`Policy::GlobalCount`].
    pub const fn new() -> Self {
        Self {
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

    /// Its least and most buckets, as a table keeps them.
    pub(super) const fn limits(self) -> usize {
        self.min_log2 as usize | (self.max_log2 as usize) << 8
    }

    /// `log2`, or as near to that as the maximum allows.
    pub(super) fn cap(self, log2: u32) -> u32 {
        log2.min(self.max_log2.into())
    }
}

/// In a table's limits: they are not the user's.
const PINNED: usize = 1 << 16;

/// Limits that allow one size only, and no homes.
pub(super) fn pinned_at(log2: u32) -> usize {
    (log2 as usize * 0x101) | PINNED
}

impl<F, K> Table<'_, F, K> {
    /// The nearest size to `1 << log2` that the limits allow.
    #[inline]
    pub(super) fn limit(&self, log2: u32) -> u32 {
        let [least, most, ..] = self.limits.load(Relaxed).to_le_bytes();
        log2.max(least.into()).min(most.into())
    }

    pub(super) fn pin(&self, log2: u32) {
        self.limits.store(pinned_at(log2), Relaxed);
    }

    #[inline]
    pub(super) fn is_pinned(&self) -> bool {
        self.limits.load(Relaxed) & PINNED != 0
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
