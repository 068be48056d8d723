//! The policies that go by the lengths of buckets.

use super::generation::Generation;
use super::{GOLDEN, Policy};
use crate::fset::{FSet, Position, items};
use crate::supply::Account;

/// Buckets that [`Policy::SampledBuckets`] looks at.
const SAMPLES: usize = 4;

/// A write, for a policy that looks at buckets.
#[derive(Clone, Copy)]
pub struct Sampled {
    /// What it added to the number of items.
    pub growth: isize,
    pub hash: usize,
    /// From `Count::record`.
    pub number: usize,
}

/// [`sample`], for some set. A table holds it by pointer, so that the default policy links none of it.
pub type Sampler = unsafe fn(Generation<'_>, &Account<'_>, Policy, Sampled) -> i8;

/// Whether the buckets call for a doubling (1), a halving (-1) or neither.
///
/// # Safety
/// `head` is of a table of `F`, and was loaded by a context that has not ticked since.
#[cold]
pub unsafe fn sample<F: FSet>(
    head: Generation<'_>,
    account: &Account<'_>,
    policy: Policy,
    Sampled { growth, hash, number }: Sampled,
) -> i8 {
    let (buckets, position, len) = (head.buckets(), head.position(hash), || account.count.get());
    // SAFETY: the conditions are the same.
    let items_at = |position| unsafe { items_at::<F>(head, position) };
    match growth {
        0 => 0,
        1.. => i8::from(items_at(position) > 2 * F::LOAD && len() >= buckets),
        ..0 => {
            let sparse = if policy == Policy::TouchedBucket {
                items_at(position) == 0
            } else {
                let sample =
                    |n: usize| Position((number.wrapping_mul(SAMPLES) | n).wrapping_mul(GOLDEN));
                (0..SAMPLES).all(|n| items_at(sample(n)) <= 1)
            };
            let counted = number & (head.count_interval() - 1) == 0;
            -i8::from(sparse || (counted && len() < buckets / 4))
        }
    }
}

/// The size of the bucket at `position`, counted no further than any policy needs.
///
/// # Safety
/// As for [`sample`].
#[inline(never)]
pub unsafe fn items_at<F: FSet>(head: Generation<'_>, position: Position) -> usize {
    // SAFETY: the caller's promise makes the reading live.
    unsafe { items::<F>(head.locate::<F>(position)) }.take(2 * F::LOAD + 1).count()
}
