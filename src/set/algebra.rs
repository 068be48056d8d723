//! Methods for two sets. None allocates, stores to shared memory or fails.

use core::hash::{BuildHasher, Hash};

use super::Set;
use super::iter::{Difference, Intersection, Sifted, SymmetricDifference, Union};
use crate::buckets::Buckets;
use crate::reclaim::Context;
use crate::storage::Storage;

impl<K: Hash + Eq, S: BuildHasher, St: Storage<K, ()>, B: Buckets> Set<'_, K, S, St, B> {
    /// The keys that both sets have, as the smaller one stores them. Wait-free.
    ///
    /// This and the other methods for two sets walk one set, as [`iter`](Self::iter) does, and look
    /// each key up in the other. So they are exact for every key that no one writes meanwhile, but
    /// are no snapshot. Both sets must be in the context's domain.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let (a, b) = (floe::HashSet::new(&domain), floe::HashSet::new(&domain));
    /// a.try_extend([1, 2], &cx)?;
    /// b.try_extend([2, 4], &cx)?;
    /// assert!(a.intersection(&b, &cx).eq(&[2]));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn intersection<'a>(
        &'a self,
        other: &'a Set<'_, K, S, St, B>,
        cx: &'a Context<'_>,
    ) -> Intersection<'a, K, S, St, B> {
        let sets = if self.len() <= other.len() { [self, other] } else { [other, self] };
        Intersection(Sifted::new(sets, cx))
    }

    /// The keys that this set has and `other` lacks. Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let (a, b) = (floe::HashSet::new(&domain), floe::HashSet::new(&domain));
    /// a.try_extend([1, 2], &cx)?;
    /// b.try_extend([2, 4], &cx)?;
    /// assert!(a.difference(&b, &cx).eq(&[1]));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn difference<'a>(
        &'a self,
        other: &'a Set<'_, K, S, St, B>,
        cx: &'a Context<'_>,
    ) -> Difference<'a, K, S, St, B> {
        Difference(Sifted::new([self, other], cx))
    }

    /// The keys that either set has. One that is written meanwhile may come twice, or not at all.
    /// Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let (a, b) = (floe::HashSet::new(&domain), floe::HashSet::new(&domain));
    /// a.try_extend([1, 2], &cx)?;
    /// b.try_extend([2, 4], &cx)?;
    /// assert_eq!(a.union(&b, &cx).sum::<i32>(), 7);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn union<'a>(
        &'a self,
        other: &'a Set<'_, K, S, St, B>,
        cx: &'a Context<'_>,
    ) -> Union<'a, K, S, St, B> {
        Union(self.iter(cx).chain(Sifted::new([other, self], cx)))
    }

    /// The keys that just one of the sets has. One that is written meanwhile may come twice, or
    /// not at all. Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let (a, b) = (floe::HashSet::new(&domain), floe::HashSet::new(&domain));
    /// a.try_extend([1, 2], &cx)?;
    /// b.try_extend([2, 4], &cx)?;
    /// assert!(a.symmetric_difference(&b, &cx).eq(&[1, 4]));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn symmetric_difference<'a>(
        &'a self,
        other: &'a Set<'_, K, S, St, B>,
        cx: &'a Context<'_>,
    ) -> SymmetricDifference<'a, K, S, St, B> {
        let ours = Sifted::new([self, other], cx);
        SymmetricDifference(ours.chain(Sifted::new([other, self], cx)))
    }

    /// Whether `other` has every key of this set. Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let (a, b) = (floe::HashSet::new(&domain), floe::HashSet::new(&domain));
    /// a.try_extend([2], &cx)?;
    /// b.try_extend([2, 4], &cx)?;
    /// assert!(a.is_subset(&b, &cx) && !b.is_subset(&a, &cx));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn is_subset(&self, other: &Set<'_, K, S, St, B>, cx: &Context<'_>) -> bool {
        self.difference(other, cx).next().is_none()
    }

    /// Whether this set has every key of `other`. Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let (a, b) = (floe::HashSet::new(&domain), floe::HashSet::new(&domain));
    /// a.try_extend([1, 2], &cx)?;
    /// b.try_extend([2], &cx)?;
    /// assert!(a.is_superset(&b, &cx));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn is_superset(&self, other: &Set<'_, K, S, St, B>, cx: &Context<'_>) -> bool {
        other.is_subset(self, cx)
    }

    /// Whether the sets have no key in common. Wait-free.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// # let cx = domain.register()?;
    /// let (a, b) = (floe::HashSet::new(&domain), floe::HashSet::new(&domain));
    /// a.try_extend([1, 2], &cx)?;
    /// b.try_extend([3, 4], &cx)?;
    /// assert!(a.is_disjoint(&b, &cx));
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[track_caller]
    pub fn is_disjoint(&self, other: &Set<'_, K, S, St, B>, cx: &Context<'_>) -> bool {
        self.intersection(other, cx).next().is_none()
    }
}
