//! Moving a map's account to pools of its own, and changing their slabs, all or none.

use core::alloc::Layout;
use core::ptr;

use super::account::CLASSES;
use super::slabs::Slabs;
use super::{Account, Class, SHORT_CHAIN, SLAB_SPARES};
use crate::memory::{Claim, Exhausted, Member, Purpose, Reserve, Slab};
use crate::reclaim::{Backing, Context, ContextId, Error, Pool, Shape};
use crate::sync::{AcqRel, Acquire, Cas, Relaxed, Release};
use crate::tuning::SPARE_BLOCKS;

/// What a guarantee needs of one class of block.
#[derive(Clone, Copy)]
pub struct Portion {
    pub shape: Shape,
    /// All the blocks, the spares included.
    pub blocks: usize,
    /// The most spares that it may come to keep.
    pub spares: usize,
}

impl Portion {
    /// Boxed entries never move, so theirs are several slabs, of which some may come to be unused.
    const fn pieces(self) -> usize {
        if matches!(self.shape, Shape::Finalized(_)) && self.blocks >= 256 { 8 } else { 1 }
    }

    /// The allocations that it takes with `for_handlers` more blocks: how many of each layout.
    pub const fn allocations(self, for_handlers: usize) -> [(Option<Layout>, usize); 6] {
        let (block, pieces) = (self.shape.layout(), self.pieces());
        let covers = (for_handlers > 0) as usize;
        [
            (Some(Layout::new::<Member<Pool>>()), 1),
            (Some(Layout::new::<Slabs>()), 1),
            (Some(Layout::new::<Member<Slab>>()), pieces + covers),
            (Slab::layout(block, self.blocks.div_ceil(pieces)), pieces),
            (Slab::layout(block, for_handlers), covers),
            (Some(Reserve::SHELF), Reserve::shelves(self.spares.saturating_add(for_handlers))),
        ]
    }
}

/// One thread's turn to change the slabs of one map.
pub struct SlabChange<'a> {
    account: &'a Account<'a>,
    cx: &'a Context<'a>,
    /// For each class that the map uses: its own pool, which the account may not have moved to yet.
    pools: [Option<(&'a Pool, &'a Slabs)>; CLASSES],
}

impl<'a> SlabChange<'a> {
    /// # Safety
    /// `cx` is a thread's, in the account's domain. `shapes` are the map's, as for `Account::open`.
    pub unsafe fn begin(
        account: &'a Account<'a>,
        shapes: &[Option<Shape>; CLASSES],
        cx: &'a Context<'a>,
    ) -> Result<Self, Error> {
        // Two first guarantees at once would each move the account to pools of their own.
        if let Err(other) = account.changer.cas(0, cx.id().0, Acquire, Relaxed) {
            return Err(Error::NotTicked { context: ContextId(other) });
        }
        let mut change = Self { account, cx, pools: [None; CLASSES] };
        // Slabs come straight from the heap, which must have what the cache holds.
        cx.flush_cache();
        for (class, shape) in shapes.iter().enumerate() {
            let Some(shape) = *shape else { continue };
            let own = account.pool(class).and_then(|pool| Some((pool, Slabs::of(pool)?)));
            change.pools[class] = Some(match own {
                Some((pool, slabs)) => slabs.begin_change(cx.id()).map(|()| (pool, slabs))?,
                None => Self::adopt(shape, cx).map_err(|Exhausted| cx.shortage())?,
            });
        }
        Ok(change)
    }

    /// A pool with slabs that no map has, or else a new one.
    fn adopt(shape: Shape, cx: &'a Context<'a>) -> Result<(&'a Pool, &'a Slabs), Exhausted> {
        let backed = |pool: &'a Pool| Some((pool, Slabs::of(pool)?));
        let mut pools = cx.domain.pools().filter(|pool| pool.shape == shape).filter_map(backed);
        if let Some(vacant) = pools.find(|(_, slabs)| slabs.try_adopt(cx.id())) {
            return Ok(vacant);
        }
        let (layout, heap) = (Layout::new::<Slabs>(), &cx.domain.heap);
        let slabs = cx.try_allocate(layout)?.cast::<Slabs>();
        // SAFETY: the memory is new. The pool keeps it until the domain goes, or else no one saw it.
        unsafe {
            slabs.write(Slabs::new(shape.layout(), cx.id()));
            let new = |number| Pool::new(shape, number, Some(slabs));
            let pool = cx.domain.pools.find_or_add(heap, |_| None, new);
            pool.map(|pool| (&pool.value, slabs.as_ref()))
                .inspect_err(|_| cx.free(slabs.cast(), layout))
        }
    }

    fn each(&self) -> impl Iterator<Item = (usize, &'a Pool, &'a Slabs)> {
        let pools = self.pools.into_iter().enumerate();
        pools.filter_map(|(class, own)| own.map(|(pool, slabs)| (class, pool, slabs)))
    }

    fn is_in_use(&self, class: usize, pool: &Pool) -> bool {
        self.account.pool(class).is_some_and(|used| ptr::eq(used, pool))
    }

    /// Sets aside these portions, for a guarantee of `entries`, if `then` succeeds too. Otherwise
    /// all stays as it was. What is no longer wanted is kept until [`lower`](Self::lower).
    ///
    /// `then` runs no user code.
    pub fn raise(
        &self,
        entries: usize,
        portions: [Option<Portion>; CLASSES],
        then: impl FnOnce() -> Result<(), Exhausted>,
    ) -> Result<(), Exhausted> {
        // As in `begin`.
        self.cx.flush_cache();
        let (heap, mut earlier) = (&self.cx.domain.heap, [0; CLASSES]);
        let mut raised = Ok(());
        for (class, _, slabs) in self.each() {
            earlier[class] = slabs.want(false, portions[class].map_or(0, |portion| portion.blocks));
            slabs.want(true, self.account.for_handlers[class].blocks());
            // After a refusal it adds none, and so only forgets what earlier turns have opened.
            let pieces = portions[class].filter(|_| raised.is_ok()).map_or(0, Portion::pieces);
            raised = raised.and(slabs.raise(pieces, heap));
        }
        let is_within = self.account.count.get() <= entries;
        // Shelves stay for good, so they come last.
        raised = raised.and_then(|()| then()).and_then(|()| {
            self.each().try_for_each(|(class, pool, _)| {
                let Some(portion) = portions[class] else { return Ok(()) };
                let slots = portion.spares + self.account.for_handlers[class].blocks();
                pool.reserve.widen_to(slots, heap)?;
                let most = if is_within { portion.spares } else { usize::MAX };
                if self.is_in_use(class, pool) { Ok(()) } else { self.stock(class, pool, most) }
            })
        });
        for (class, pool, slabs) in self.each() {
            if raised.is_err() {
                slabs.want(false, earlier[class]);
                slabs.undo_raise(heap);
                continue;
            }
            slabs.set_overdrawn(!is_within);
            portions[class].inspect(|portion| slabs.spares.store(portion.spares, Relaxed));
            if class == Class::Node as usize {
                pool.reserve.set_shared(if entries == 0 { SPARE_BLOCKS } else { SLAB_SPARES });
                pool.for_chains[Purpose::Handlers as usize].set(
                    &pool.reserve,
                    Purpose::Handlers,
                    0,
                );
            }
            if !self.is_in_use(class, pool) {
                self.move_to(class, pool);
            }
        }
        raised.inspect(|()| self.account.guaranteed.store(entries, Relaxed))
    }

    /// Gives `pool`, which is not in use yet, the account's claims, with at most `most` spare nodes,
    /// and the blocks for them. Only a map that is past its guarantee can be refused.
    fn stock(&self, class: usize, pool: &Pool, most: usize) -> Result<(), Exhausted> {
        if class == Class::Node as usize {
            let purpose = Purpose::Removals;
            let spares =
                (self.account.for_chains[purpose as usize].blocks() + SHORT_CHAIN).min(most);
            pool.reserve.set_shared(SLAB_SPARES);
            pool.for_chains[purpose as usize].set(&pool.reserve, purpose, spares - SLAB_SPARES);
        }
        let for_handlers = self.account.for_handlers[class].blocks();
        pool.reserve.count_user(1);
        pool.reserve.adjust(Purpose::Handlers, for_handlers.cast_signed());
        self.cx.fill(pool, Purpose::Handlers)
    }

    /// Has the account use `pool`, which is stocked, and takes its claims from the old one.
    fn move_to(&self, class: usize, pool: &Pool) {
        // As in `Account::open`. Blocks of the old pool may come to this one, which gives them to
        // the heap. None goes the other way: whoever has read a slab's block also reads this.
        let old = self.account.pools[class].swap(ptr::from_ref(pool).cast_mut(), AcqRel);
        // SAFETY: a pool lives as long as its domain.
        let Some(old) = (unsafe { old.as_ref() }) else { return };
        old.reserve.count_user(-1);
        old.reserve
            .adjust(Purpose::Handlers, -self.account.for_handlers[class].blocks().cast_signed());
        if class == Class::Node as usize {
            Claim::withdraw(&self.account.for_chains, &old.reserve);
        }
        // SAFETY: the pool is the domain's.
        unsafe { old.trim(&self.cx.domain.heap, &mut { usize::MAX }) };
    }

    /// Closes the slabs that are no longer wanted. Their nodes are the caller's to copy.
    pub fn lower(&self) {
        for (class, pool, slabs) in self.each() {
            slabs.lower(class != Class::Entry as usize, &self.cx.domain.heap);
            slabs.renew_reserve(pool, self.account.count.get() == 0, self.cx);
        }
    }
}

impl Drop for SlabChange<'_> {
    fn drop(&mut self) {
        for (class, pool, slabs) in self.each() {
            if self.is_in_use(class, pool) {
                slabs.end_change();
            } else {
                slabs.disown(pool, &self.cx.domain.heap);
            }
        }
        self.account.changer.store(0, Release);
    }
}
