//! The number of items, counted so that writers do not share a cache line.
//!
//! A small table has one tally for all. On 64-bit targets a larger one gives each context its own,
//! which that context alone writes. Now and then it adds what it has counted to a shared estimate,
//! so that deciding against a resize reads one line, however many contexts there are.
//!
//! Counts are relaxed, and order nothing, but for [`Count::has_reached`].

use core::alloc::Layout;
use core::ptr::{self, NonNull};

use crate::memory::Heap;
use crate::reclaim::Context;
use crate::sync::{Acquire, AtomicPtr, AtomicUsize, Padded, Relaxed, Release, Stripe, const_fn};
use crate::tuning::{COUNT_INTERVAL, COUNT_ORIGIN, HOMES, INDICES, IfHomes};

/// Inserts and removes are counted apart and only go up, wrapping, so each passes a multiple of
/// an interval at a steady rate.
struct Tally {
    inserted: AtomicUsize,
    removed: AtomicUsize,
}

impl Tally {
    const_fn! {
        fn new(origin: usize) -> Self {
            Self {
                inserted: AtomicUsize::new(origin),
                removed: AtomicUsize::new(origin),
            }
        }
    }

    #[inline]
    fn counter(&self, inserts: bool) -> &AtomicUsize {
        if inserts { &self.inserted } else { &self.removed }
    }

    #[inline]
    fn net(&self) -> usize {
        self.inserted.load(Relaxed).wrapping_sub(self.removed.load(Relaxed))
    }
}

/// A context's own tally, and how much of that is in the estimate.
struct Own {
    tally: Tally,
    reported: AtomicUsize,
}

/// The first line of a block, in which line `n` is the [`Own`] of index `n`. Blocks that a larger
/// one replaces stay, and keep their counts, until the table is dropped.
struct First {
    /// The sum of what the others have reported.
    estimate: AtomicUsize,
    older: Tallies,
}

/// A block's address, with the logarithm of its lines in the low bits. Null is one line and no block.
#[derive(Clone, Copy)]
struct Tallies(*mut First);

impl Tallies {
    const LOG2: usize = 63;

    #[inline]
    fn lines(self) -> usize {
        1 << (self.0.addr() & Self::LOG2)
    }

    #[inline]
    fn start(self) -> *mut First {
        self.0.map_addr(|address| address & !Self::LOG2)
    }

    fn layout(lines: usize) -> Option<Layout> {
        Layout::array::<Padded<Own>>(lines).ok()
    }

    /// # Safety
    /// The block is of a count that lives for `'a`.
    #[inline]
    unsafe fn first<'a>(self) -> Option<&'a First> {
        // SAFETY: the caller's promise.
        unsafe { self.start().as_ref() }
    }

    /// # Safety
    /// As for `first`; and `number` is not 0, as no index is.
    #[inline]
    unsafe fn own<'a>(self, number: usize) -> Option<&'a Own> {
        // SAFETY: each line but the first is one.
        (number < self.lines())
            .then(|| unsafe { &(*self.start().cast::<Padded<Own>>().add(number)).0 })
    }
}

pub struct Estimate {
    pub len: usize,
    /// How far off that can be.
    pub error: usize,
    /// The cache lines that a reading of the total takes.
    pub lines: usize,
}

pub struct Count {
    shared: Tally,
    /// The newest [`Tallies`]. Replacing it releases and reading it acquires, which publishes them.
    own: IfHomes<AtomicPtr<First>>,
}

#[inline]
fn clamp(count: usize) -> usize {
    // A remove can be counted before the insert that it undid.
    count.cast_signed().max(0).cast_unsigned()
}

impl Count {
    const_fn! {
        pub fn new() -> Self {
            let own = IfHomes::new(AtomicPtr::new(ptr::null_mut()));
            Self { shared: Tally::new(COUNT_ORIGIN), own }
        }
    }

    #[inline]
    fn newest(&self) -> Option<Tallies> {
        self.own.get().map(|own| Tallies(own.load(Acquire)))
    }

    /// Each block, which is not touched again once it has been yielded.
    #[inline]
    fn blocks(&self) -> impl Iterator<Item = Tallies> {
        // SAFETY: blocks live as long as the count, and an older one was published earlier.
        let older = |block: &Tallies| unsafe { block.first() }.map(|first| first.older);
        core::iter::successors(self.newest(), older).filter(|block| !block.0.is_null())
    }

    /// The wrapping sum of `part` over all tallies.
    #[inline]
    fn sum(&self, part: impl Fn(&Tally) -> usize) -> usize {
        // The optimiser does not always see that there are no blocks.
        if !HOMES {
            return part(&self.shared);
        }
        // SAFETY: the blocks are this count's.
        let owns = |block: Tallies| (1..).map_while(move |number| unsafe { block.own(number) });
        let parts = self.blocks().flat_map(owns).map(|own| part(&own.tally));
        parts.fold(part(&self.shared), usize::wrapping_add)
    }

    #[inline]
    fn own(&self, cx: &Context<'_>) -> Option<&Own> {
        // SAFETY: the block is this count's.
        unsafe { self.newest()?.own(cx.stripe.number()) }
    }

    /// Counts an insert or a remove, and returns its number among its kind in that tally.
    #[inline]
    pub fn record(&self, inserts: bool, cx: &Context<'_>) -> usize {
        let Some(own) = self.own(cx) else {
            // Release: pairs with `has_reached`.
            return self.shared.counter(inserts).fetch_add(1, Release).wrapping_add(1);
        };
        let number = own.tally.counter(inserts).load(Relaxed).wrapping_add(1);
        own.tally.counter(inserts).store(number, Relaxed);
        number
    }

    /// Counts removes that were made with no context.
    pub fn record_removes(&self, removes: usize) {
        self.shared.removed.fetch_add(removes, Relaxed);
    }

    /// What the contexts' own tallies take from the heap.
    pub fn bytes(&self) -> usize {
        self.blocks().map(|block| block.lines() * size_of::<Padded<Own>>()).sum()
    }

    /// The total.
    pub fn get(&self) -> usize {
        clamp(self.sum(Tally::net))
    }

    /// As `get`, but erring upwards if the caller is held up while others write.
    pub fn at_most(&self) -> usize {
        let removed = self.removed();
        clamp(self.sum(|tally| tally.inserted.load(Relaxed)).wrapping_sub(removed))
    }

    /// Whether the total is at least `len`, for a count in which no context has been given a tally.
    #[inline]
    pub fn has_reached(&self, len: usize) -> bool {
        // Acquire: a search after this sees every insert that it counts.
        let inserted = self.shared.inserted.load(Acquire);
        clamp(inserted.wrapping_sub(self.shared.removed.load(Relaxed))) >= len
    }

    /// A number that each remove changes.
    pub fn removed(&self) -> usize {
        self.sum(|tally| tally.removed.load(Relaxed))
    }

    /// Adds what `cx` has counted to the estimate. It must do so at each multiple of the interval.
    #[inline]
    pub fn report(&self, cx: &Context<'_>) {
        // SAFETY: as in `own`.
        let lines = |block: Tallies| unsafe { block.first().zip(block.own(cx.stripe.number())) };
        if let Some((first, own)) = self.newest().and_then(lines) {
            let net = own.tally.net();
            first.estimate.fetch_add(net.wrapping_sub(own.reported.load(Relaxed)), Relaxed);
            own.reported.store(net, Relaxed);
        }
    }

    /// A power of two that is no less than the number of tallies in use.
    #[inline]
    pub fn lines(&self) -> usize {
        self.newest().map_or(1, Tallies::lines)
    }

    /// `None` if all count in one tally.
    #[inline]
    pub fn estimate(&self) -> Option<Estimate> {
        let lines = self.blocks().next()?.lines();
        // SAFETY: the blocks are this count's.
        let firsts = self.blocks().filter_map(|block| unsafe { block.first() });
        let len =
            firsts.fold(self.shared.net(), |sum, it| it.estimate.load(Relaxed).wrapping_add(sum));
        // The older blocks together have fewer lines.
        Some(Estimate { len: clamp(len), error: 2 * lines * COUNT_INTERVAL, lines })
    }

    /// Gives `cx` a tally of its own, unless it has one, that takes over `lines` lines, or there is no
    /// memory for it.
    #[inline]
    pub fn admit(&self, lines: usize, cx: &Context<'_>) {
        if let Some(own) = self
            .own
            .get()
            .filter(|_| self.own(cx).is_none() && cx.stripe.number() < lines.min(INDICES + 1))
        {
            Self::enlarge(own, cx);
        }
    }

    #[cold]
    fn enlarge(own: &AtomicPtr<First>, cx: &Context<'_>) {
        let (older, lines) =
            (Tallies(own.load(Acquire)), (cx.stripe.number() + 1).next_power_of_two());
        let Some(layout) = Tallies::layout(lines).filter(|_| older.lines() < lines) else { return };
        let Ok(memory) = cx.try_allocate(layout) else { return };
        let block = memory.cast::<First>().as_ptr();
        // SAFETY: the memory is new and has these lines. It is shared only if the CAS succeeds.
        unsafe {
            block.write(First { estimate: AtomicUsize::new(0), older });
            for number in 1..lines {
                let own = Own { tally: Tally::new(0), reported: AtomicUsize::new(0) };
                block.cast::<Padded<Own>>().add(number).write(Padded(own));
            }
            let new = block.map_addr(|address| address | lines.ilog2() as usize);
            if own.compare_exchange(older.0, new, Release, Relaxed).is_err() {
                cx.free(memory, layout);
            }
        }
    }

    /// # Safety
    /// The count is not used again, and `heap` is its domain's.
    pub unsafe fn free(&self, heap: &Heap<'_>) {
        for block in self.blocks() {
            if let Some((memory, layout)) =
                NonNull::new(block.start()).zip(Tallies::layout(block.lines()))
            {
                // SAFETY: `enlarge` allocated it so.
                unsafe { heap.free(memory.cast(), layout, Stripe::FIRST) };
            }
        }
    }
}
