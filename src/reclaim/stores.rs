//! One map's shares in its domain's pools.

use core::ptr;

use super::epoch::EPOCHS;
use super::pool::{Pool, Shape};
use super::{Context, DomainCore, Error};
use crate::memory::{Block, Claim, Exhausted};
use crate::sync::{Acquire, AtomicPtr, Finally, Release, Stripe, array_of, const_fn};
use crate::tuning::SPARE_BLOCKS;

/// The kinds of block that one map can use.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    /// What buckets are made of.
    Node,
    /// The small records of the wait-free and indirect buckets.
    Record,
    /// The entries of a boxed map.
    Entry,
}

const CLASSES: usize = 3;

pub(super) struct Share {
    pool: AtomicPtr<Pool>,
    pub spare: Claim,
    reserve: Claim,
}

impl Share {
    const_fn! {
        fn new() -> Self {
            Self { pool: AtomicPtr::new(ptr::null_mut()), spare: Claim::new(), reserve: Claim::new() }
        }
    }

    /// The pool, once the share is open.
    #[inline]
    pub fn pool(&self) -> Option<&Pool> {
        // SAFETY: a pool lives as long as its domain, which the map borrows.
        // Acquire: pairs with the store in `open`, and so with the pool's publication.
        unsafe { self.pool.load(Acquire).as_ref() }
    }
}

/// Arrays of per-class values are indexed by [`Class`].
pub struct Stores<'d> {
    pub domain: &'d DomainCore<'d>,
    shares: [Share; CLASSES],
}

impl<'d> Stores<'d> {
    const_fn! {
        pub fn new(domain: &'d DomainCore<'d>) -> Self {
            Self { domain, shares: array_of![Share::new(); CLASSES] }
        }
    }

    #[inline]
    pub(super) fn share(&self, class: Class) -> &Share {
        &self.shares[class as usize]
    }

    /// Finds the pools for `shapes`, and sets their spare blocks aside. Any number of contexts
    /// may do this at once.
    ///
    /// # Safety
    /// `cx` is of this domain, and `shapes` is the same in every call.
    #[cold]
    pub unsafe fn open(&self, shapes: &[Option<Shape>], cx: &Context<'_>) -> Result<(), Exhausted> {
        for (share, shape) in self.shares.iter().zip(shapes) {
            let Some(shape) = *shape else { continue };
            let pool = self.domain.pool(shape, cx.role)?;
            // Release: pairs with `Share::pool`. A shape has one pool, so racers store the same.
            share.pool.store(ptr::from_ref(pool).cast_mut(), Release);
            // Removing an entry takes no entry, so only the plain classes need spares.
            if let Shape::Plain(_) | Shape::Record(_) = shape {
                share.spare.raise_to(&pool.spare, SPARE_BLOCKS);
                cx.fill(pool, &pool.spare)?;
            }
        }
        Ok(())
    }

    /// Sets this map's part of the interrupt reserve to `blocks`, or leaves it as it was.
    /// Returns what it was.
    ///
    /// # Safety
    /// `cx` is of this domain, and no count is above [`Claim::MAX`].
    pub unsafe fn reserve(
        &self,
        blocks: [usize; CLASSES],
        cx: &Context<'_>,
    ) -> Result<[usize; CLASSES], Error> {
        let growth: [_; CLASSES] = core::array::from_fn(|class| {
            let share = &self.shares[class];
            Some((share.pool()?, blocks[class].saturating_sub(share.reserve.blocks())))
        });
        cx.rehearse(growth).map_err(|Exhausted| cx.shortage())?;
        let claim = |mut blocks: [usize; CLASSES]| {
            for (share, count) in self.shares.iter().zip(&mut blocks) {
                if let Some(pool) = share.pool() {
                    *count = share.reserve.set(&pool.reserve, *count);
                }
            }
            blocks
        };
        let earlier = claim(blocks);
        let filled = self.pools().try_for_each(|pool| cx.fill(pool, &pool.reserve));
        if filled.is_err() {
            claim(earlier);
        }
        if !cx.is_interrupt() {
            self.trim();
        }
        filled.map(|()| earlier).map_err(|Exhausted| cx.shortage())
    }

    /// Why a put that may have announced itself has just failed.
    ///
    /// Such a put retires two records even when it fails. If those counted as garbage, contexts
    /// that tick and retry on a full heap would be told to tick for ever.
    #[cold]
    pub fn shortage_of_announced(&self, cx: &Context<'_>) -> Error {
        let records = self.share(Class::Record).pool();
        let futile = 2 * EPOCHS * self.domain.registry.len();
        cx.shortage_given(self.domain.pools().any(|pool| {
            let is_records = records.is_some_and(|records| ptr::eq(records, pool));
            pool.retired_bytes() > if is_records { futile * pool.layout().size() } else { 0 }
        }))
    }

    fn pools(&self) -> impl Iterator<Item = &Pool> {
        self.shares.iter().filter_map(Share::pool)
    }

    fn trim(&self) {
        for pool in self.pools() {
            // SAFETY: the pool is the domain's.
            unsafe { pool.trim(&self.domain.heap, &mut { usize::MAX }) };
        }
    }

    /// Finalizes and frees a block at once, when the map is dropped.
    ///
    /// # Safety
    /// The caller owns `block`, which is of `class` and has not been finalized.
    pub unsafe fn destroy(&self, class: Class, block: Block) {
        let Some(pool) = self.share(class).pool() else { return };
        // SAFETY: the caller's promise. The block is freed even if its finalizer panics.
        unsafe {
            let _free =
                Finally(|| self.domain.heap.free_block(block, pool.layout(), Stripe::FIRST));
            pool.finalize(block);
        }
    }

    /// # Safety
    /// The caller owns `array`, which a context of this domain allocated, and is not a handler.
    pub unsafe fn destroy_array(&self, array: Block) {
        // SAFETY: the caller's promise.
        unsafe {
            self.domain.heap.free_block(array, self.domain.arrays.layout_of(array), Stripe::FIRST);
        }
    }
}

impl Drop for Stores<'_> {
    fn drop(&mut self) {
        for share in &self.shares {
            if let Some(pool) = share.pool() {
                share.spare.set(&pool.spare, 0);
                share.reserve.set(&pool.reserve, 0);
            }
        }
        self.trim();
    }
}
