//! One map's account with its domain: the pools that it draws on, its claims on their reserves,
//! and its count of items.

use core::ptr;

use super::slabs::Slabs;
use super::stock::Stock;
use crate::count::Count;
use crate::memory::{Block, Claim, Exhausted, Need, Offer, Purpose};
use crate::reclaim::{Context, DomainCore, Error, LISTS, Pool, Shape};
use crate::sync::{
    AcqRel, Acquire, AtomicPtr, AtomicU32, AtomicUsize, Cas, Finally, Relaxed, SeqCst, Stripe,
    array_of, const_fn,
};
use crate::tuning::IfHomes;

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

pub(super) const CLASSES: usize = 3;

/// Arrays of per-class values are indexed by [`Class`].
pub struct Account<'d> {
    pub domain: &'d DomainCore<'d>,
    /// Null until the account is open.
    pub(super) pools: [AtomicPtr<Pool>; CLASSES],
    /// The map's part of each interrupt reserve.
    pub(super) for_handlers: [Claim; CLASSES],
    /// The further nodes that its long chains need, by [`Purpose`].
    pub(super) for_chains: [Claim; 2],
    /// Not zero while buckets may be merging. `SeqCst` for the spares: a writer that reads zero has
    /// loaded its bucket before any merge measures that bucket.
    pub(super) merges: AtomicU32,
    /// The map's operations that want help. Relaxed: helpers need only see it sooner or later. It is
    /// the table's, and here only to share a word with `merges`, which keeps a map small.
    pub announced: AtomicU32,
    /// The entries that the map is guaranteed. Relaxed: it only steers where blocks come from.
    pub(super) guaranteed: AtomicUsize,
    /// The context that is changing that, or zero. Taking its turn acquires, and ending it releases.
    pub(super) changer: AtomicUsize,
    /// The position of a bucket that has left its home for a spare node, with two bits for how far
    /// it has got; or zero. Relaxed: only a hint.
    pub lent: IfHomes<AtomicUsize>,
    pub count: Count,
}

impl<'d> Account<'d> {
    const_fn! {
        pub fn new(domain: &'d DomainCore<'d>) -> Self {
            Self {
                domain,
                pools: array_of![AtomicPtr::new(ptr::null_mut()); CLASSES],
                for_handlers: array_of![Claim::new(); CLASSES],
                for_chains: array_of![Claim::new(); 2],
                merges: AtomicU32::new(0),
                announced: AtomicU32::new(0),
                guaranteed: AtomicUsize::new(0),
                changer: AtomicUsize::new(0),
                lent: IfHomes::new(AtomicUsize::new(0)),
                count: Count::new(),
            }
        }
    }

    /// The pool of nodes, once the account is open. Code that asks it for their size is the same for
    /// all types.
    #[inline]
    pub fn nodes(&self) -> Option<&Pool> {
        self.pool(Class::Node as usize)
    }

    /// The pool of a class, once the account is open.
    #[inline]
    pub(super) fn pool(&self, class: usize) -> Option<&Pool> {
        // SAFETY: a pool lives as long as its domain, which the map borrows.
        // Acquire: pairs with the swap in `open`, and so with the pool's publication.
        unsafe { self.pools[class].load(Acquire).as_ref() }
    }

    /// The claim of its long chains on `pool`. A pool with slabs has its own, so that a write that
    /// races the move to it changes a claim and a sum that belong together.
    #[inline]
    pub(super) fn chains_claim<'a>(&'a self, pool: &'a Pool, purpose: Purpose) -> &'a Claim {
        let claims = if pool.backing.is_some() { &pool.for_chains } else { &self.for_chains };
        &claims[purpose as usize]
    }

    #[inline]
    pub fn guaranteed(&self) -> usize {
        self.guaranteed.load(Relaxed)
    }

    /// Whether the map has a guarantee, and is not past it.
    #[inline]
    pub fn is_within(&self) -> bool {
        let guaranteed = self.guaranteed();
        guaranteed != 0 && self.count.get() <= guaranteed
    }

    /// Whether the map has no guarantee, or a write with this `need` takes it past that.
    #[inline]
    pub(super) fn is_past(&self, need: Need) -> bool {
        let guaranteed = self.guaranteed();
        guaranteed == 0 || self.count.get() + usize::from(need == Need::Lasting) > guaranteed
    }

    /// Whether the map has pools of its own.
    pub fn has_slabs(&self) -> bool {
        self.pools().any(|pool| pool.backing.is_some())
    }

    /// From now until [`end_merges`](Self::end_merges), a chain may be joined to another.
    pub fn begin_merges(&self) {
        self.count_merges(1);
    }

    pub fn end_merges(&self) {
        self.count_merges(-1);
    }

    /// Whether buckets may be merging. Relaxed: only a hint.
    #[inline]
    pub fn has_merges(&self) -> bool {
        self.merges.load(Relaxed) != 0
    }

    #[inline(never)]
    fn count_merges(&self, change: i32) {
        self.merges.fetch_add(change.cast_unsigned(), SeqCst);
    }

    /// Finds the pools for `shapes`, and sets their spare blocks aside. Any number of contexts
    /// may do this at once.
    ///
    /// # Safety
    /// `cx` is of this domain, and `shapes` is the same in every call.
    #[cold]
    pub unsafe fn open(&self, shapes: &[Option<Shape>], cx: &Context<'_>) -> Result<(), Exhausted> {
        for (known, shape) in self.pools.iter().zip(shapes) {
            let Some(shape) = *shape else { continue };
            let pool = cx.pool(shape)?;
            // Counted first, so that no racer fills the spares to a target of none.
            pool.reserve.count_user(1);
            // Release: pairs with `pool`. Acquire: with the racer's count.
            let new = ptr::from_ref(pool).cast_mut();
            if known.cas(ptr::null_mut(), new, AcqRel, Acquire).is_err() {
                pool.reserve.count_user(-1);
            }
            cx.fill(pool, Purpose::Removals)?;
        }
        Ok(())
    }

    /// Sets this map's part of the interrupt reserve to `blocks`, or leaves it as it was.
    /// Returns what it was. Long chains may later add `padding` nodes, whose slots come now: those
    /// stay for good, and would cut a full heap in two.
    ///
    /// # Safety
    /// `cx` is of this domain, and no count is above [`Claim::MAX`].
    pub unsafe fn reserve(
        &self,
        blocks: [usize; CLASSES],
        padding: usize,
        cx: &Context<'_>,
    ) -> Result<[usize; CLASSES], Error> {
        let mut stocks = [None, None, None];
        // A guarantee's blocks come from its slabs.
        for class in (0..CLASSES).filter(|_| self.guaranteed() == 0) {
            let more = blocks[class].saturating_sub(self.for_handlers[class].blocks());
            let later = if class == Class::Node as usize { padding } else { 0 };
            let stock = self.pool(class).map(|pool| Stock::new(cx, pool, more, later)).transpose();
            stocks[class] = stock.map_err(|Exhausted| cx.shortage())?;
        }
        let cover = |blocks: [usize; CLASSES]| {
            (0..CLASSES).try_for_each(|class| {
                let backed = self.pool(class).and_then(|pool| Some((pool, pool.backing()?)));
                backed.map_or(Ok(()), |(pool, backing)| backing.cover(pool, blocks[class], cx))
            })
        };
        // Slabs cover the earlier claims too, until it is known which ones stand.
        let claims = || self.for_handlers.each_ref().map(Claim::blocks);
        let _settle = Finally(|| _ = cover(claims()));
        cover(core::array::from_fn(|class| blocks[class].max(claims()[class])))?;
        let claim = |mut blocks: [usize; CLASSES]| {
            for (class, count) in blocks.iter_mut().enumerate() {
                if let Some(pool) = self.pool(class) {
                    *count = self.for_handlers[class].set(&pool.reserve, Purpose::Handlers, *count);
                }
            }
            blocks
        };
        let earlier = claim(blocks);
        stocks.into_iter().flatten().for_each(Stock::deliver);
        let filled = self.pools().try_for_each(|pool| match pool.backing() {
            Some(backing) => backing.refill(pool, cx),
            None => cx.fill(pool, Purpose::Handlers),
        });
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
        let records = self.pool(Class::Record as usize);
        let futile = 2 * LISTS * self.domain.registry.listed().count();
        cx.shortage_given(self.domain.pools().any(|pool| {
            let is_records = records.is_some_and(|records| ptr::eq(records, pool));
            pool.retired_bytes() > if is_records { futile * pool.layout().size() } else { 0 }
        }))
    }

    fn pools(&self) -> impl Iterator<Item = &Pool> {
        (0..CLASSES).filter_map(|class| self.pool(class))
    }

    fn trim(&self) {
        for pool in self.pools() {
            // SAFETY: the pool is the domain's.
            unsafe { pool.trim(&self.domain.heap, &mut { usize::MAX }) };
        }
    }

    /// Gives up a block at once, with no context, and without dropping what it holds. As any freed
    /// block, it goes to the reserve if that is short, and else back to the map's slabs or the heap.
    ///
    /// # Safety
    /// The caller owns `block`, which is of `class`, and no context can reach it.
    pub unsafe fn release(&self, class: Class, block: Block) {
        let Some(pool) = self.pool(class as usize) else { return };
        // SAFETY: the caller's promise. A block that the reserve refuses is still the caller's.
        unsafe {
            block.link().witness.write();
            if pool.reserve.offer(block) != Offer::Kept {
                pool.free(block, &self.domain.heap, Stripe::FIRST);
            }
        }
    }

    /// The bytes of so many `blocks` of each class, or of the map's slabs where those are more.
    pub fn bytes(&self, blocks: [usize; CLASSES]) -> usize {
        let of_class = |class: usize| {
            let pool = self.pool(class)?;
            let backed = Slabs::of(pool).map_or(0, Slabs::open_blocks);
            Some(blocks[class].max(backed) * pool.layout().size())
        };
        (0..CLASSES).filter_map(of_class).sum::<usize>() + self.count.bytes()
    }

    /// Finalizes and frees a block at once, when the map is dropped.
    ///
    /// # Safety
    /// The caller owns `block`, which is of `class` and has not been finalized.
    pub unsafe fn destroy(&self, class: Class, block: Block) {
        let Some(pool) = self.pool(class as usize) else { return };
        // SAFETY: the caller's promise. The block is freed even if its finalizer panics.
        unsafe {
            let _free = Finally(|| pool.free(block, &self.domain.heap, Stripe::FIRST));
            pool.finalize(block);
        }
    }
}

impl Drop for Account<'_> {
    fn drop(&mut self) {
        for (class, claim) in self.for_handlers.iter().enumerate() {
            let Some(pool) = self.pool(class) else { continue };
            pool.reserve.count_user(-1);
            claim.set(&pool.reserve, Purpose::Handlers, 0);
            if class == Class::Node as usize {
                Claim::withdraw(&self.for_chains, &pool.reserve);
            }
            pool.backing().inspect(|backing| backing.disown(pool, &self.domain.heap));
        }
        self.trim();
        // SAFETY: this is the count's last use.
        unsafe { self.count.free(&self.domain.heap) };
    }
}
