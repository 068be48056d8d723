//! The number of items, counted so that writers do not share a cache line.
//!
//! A small table has one tally for all. On 64-bit targets a larger one gives each context its own,
//! which that context alone writes. Now and then it adds what it has counted to a shared estimate,
//! so that deciding against a resize reads one line, however many contexts there are.
//!
//! Counts are relaxed throughout: they order nothing.

use core::alloc::Layout;
use core::ptr::{self, NonNull};

use crate::reclaim::{Account, Context};
use crate::sync::{Acquire, AtomicPtr, AtomicUsize, Padded, Relaxed, Release, const_fn};
use crate::tuning::{COUNT_INTERVAL, COUNT_ORIGIN, IfHomes};

/// Inserts and removes are counted apart and only go up, wrapping, so each passes a multiple of
/// an interval at a steady rate.
struct Tally {
    inserted: AtomicUsize,
    removed: AtomicUsize,
    /// In a context's own: how much of it the estimate has. In the shared one: the sum of those.
    reported: IfHomes<AtomicUsize>,
}

impl Tally {
    const_fn! {
        fn new(origin: usize) -> Self {
            Self {
                inserted: AtomicUsize::new(origin),
                removed: AtomicUsize::new(origin),
                reported: IfHomes::new(AtomicUsize::new(0)),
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

/// The first line of a block in which line `n` is the tally of context `n`. Those that a larger
/// block replaces stay, and keep their counts, until the table is dropped.
struct Tallies {
    lines: usize,
    older: *mut Tallies,
}

// SAFETY: it never changes once it is shared.
unsafe impl Sync for Tallies {}

static NO_TALLIES: Tallies = Tallies { lines: 0, older: ptr::null_mut() };

fn layout(lines: usize) -> Option<Layout> {
    Layout::array::<Padded<Tally>>(lines).ok()
}

pub struct Estimate {
    pub len: usize,
    pub error: usize,
    pub lines: usize,
}

pub struct Count {
    shared: Padded<Tally>,
    /// Never null. Replacing it releases and reading it acquires, which publishes a block.
    own: IfHomes<AtomicPtr<Tallies>>,
}

#[inline]
fn clamp(count: usize) -> usize {
    // A remove can be counted before the insert that it undid.
    count.cast_signed().max(0).cast_unsigned()
}

/// # Safety
/// `block` is of a count that lives for `'a`.
#[inline]
unsafe fn tally_in<'a>(block: *mut Tallies, number: usize) -> Option<&'a Tally> {
    // SAFETY: each line but the first is a tally. Context 0, the domain's own, never writes.
    unsafe { (number < (*block).lines).then(|| &(*block.cast::<Padded<Tally>>().add(number)).0) }
}

impl Count {
    const_fn! {
        pub fn new() -> Self {
            let none = AtomicPtr::new(ptr::from_ref(&NO_TALLIES).cast_mut());
            Self { shared: Padded(Tally::new(COUNT_ORIGIN)), own: IfHomes::new(none) }
        }
    }

    #[inline]
    fn own(&self, cx: &Context<'_>) -> Option<&Tally> {
        // SAFETY: the block is this count's.
        unsafe { tally_in(self.own.get()?.load(Acquire), cx.stripe.number()) }
    }

    fn blocks(&self) -> impl Iterator<Item = *mut Tallies> {
        // SAFETY: blocks live as long as the count, and an older one was published earlier.
        let older =
            |&block: &*mut Tallies| NonNull::new(unsafe { (*block).older }).map(NonNull::as_ptr);
        core::iter::successors(self.own.get().map(|own| own.load(Acquire)), older)
    }

    /// The wrapping sum of `part` over all tallies.
    #[inline]
    fn sum(&self, part: impl Fn(&Tally) -> usize) -> usize {
        // SAFETY: the blocks are this count's.
        let tallies = |block| (1..).map_while(move |number| unsafe { tally_in(block, number) });
        self.blocks().flat_map(tallies).map(&part).fold(part(&self.shared.0), usize::wrapping_add)
    }

    /// Counts an insert or a remove, and returns its number among its kind in that tally.
    #[inline]
    pub fn record(&self, inserts: bool, cx: &Context<'_>) -> usize {
        let Some(own) = self.own(cx) else {
            return self.shared.0.counter(inserts).fetch_add(1, Relaxed).wrapping_add(1);
        };
        let number = own.counter(inserts).load(Relaxed).wrapping_add(1);
        own.counter(inserts).store(number, Relaxed);
        number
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

    /// A number that each remove changes.
    pub fn removed(&self) -> usize {
        self.sum(|tally| tally.removed.load(Relaxed))
    }

    /// Adds what `cx` has counted to the estimate. It must do so at each multiple of the interval.
    #[inline]
    pub fn report(&self, cx: &Context<'_>) {
        if let Some(own) = self.own(cx)
            && let (Some(reported), Some(estimate)) =
                (own.reported.get(), self.shared.0.reported.get())
        {
            let change = own.net().wrapping_sub(reported.load(Relaxed));
            reported.store(own.net(), Relaxed);
            estimate.fetch_add(change, Relaxed);
        }
    }

    /// The estimate, how far off it can be, and how many lines a reading of the total takes.
    #[inline]
    pub fn estimate(&self) -> Option<Estimate> {
        let reported = self.shared.0.reported.get()?.load(Relaxed);
        // SAFETY: the block is this count's.
        let lines = unsafe { (*self.own.get()?.load(Acquire)).lines };
        // The older blocks together have fewer lines.
        let error = 2 * lines * COUNT_INTERVAL;
        Some(Estimate { len: clamp(reported.wrapping_add(self.shared.0.net())), error, lines })
    }

    /// Gives `cx` a tally of its own, unless it has one or there is no memory for it.
    #[inline]
    pub fn admit(&self, cx: &Context<'_>) {
        if let Some(own) = self.own.get().filter(|_| self.own(cx).is_none()) {
            Self::enlarge(own, cx);
        }
    }

    #[cold]
    fn enlarge(own: &AtomicPtr<Tallies>, cx: &Context<'_>) {
        let (older, lines) = (own.load(Acquire), (cx.stripe.number() + 1).next_power_of_two());
        let Some(layout) = layout(lines) else { return };
        let Ok(memory) = cx.try_allocate(layout) else { return };
        let block = memory.cast::<Tallies>().as_ptr();
        // SAFETY: the memory is new and has these lines. It is shared only if the CAS succeeds.
        unsafe {
            block.write(Tallies { lines, older });
            (1..lines)
                .for_each(|n| block.cast::<Padded<Tally>>().add(n).write(Padded(Tally::new(0))));
            if (*older).lines >= lines
                || own.compare_exchange(older, block, Release, Relaxed).is_err()
            {
                cx.free(memory, layout);
            }
        }
    }

    /// # Safety
    /// The count is not used again, and `account` is its table's.
    pub unsafe fn free(&self, account: &Account<'_>) {
        // SAFETY: `blocks` is done with a block when it yields it, and only the last has no lines.
        self.blocks().for_each(|block| unsafe {
            if let Some(layout) = layout((*block).lines).filter(|layout| layout.size() > 0) {
                account.free(NonNull::new_unchecked(block.cast()), layout);
            }
        });
    }
}
