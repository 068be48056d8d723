//! The epoch, and the record in which each context shows the one that it has seen.

use core::{fmt, ptr};

use crate::memory::{Exhausted, Heap, List};
use crate::sync::{
    AcqRel, Acquire, AtomicPtr, AtomicUsize, Padded, Relaxed, Release, SeqCst, const_fn, fence,
};

/// Epochs between the filing of a block and its release. The module's table says why.
pub const GRACE: usize = 4;

/// How many epochs there are before they repeat.
///
/// Seen from a context that shows `e`, others file under `e - 1`, `e` and `e + 1`. With this many,
/// `e - GRACE` is none of them. Epochs are only compared for equality, so no counter can overflow.
pub const EPOCHS: usize = GRACE + 2;

/// A number below [`EPOCHS`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Epoch(usize);

impl Epoch {
    pub const FIRST: Self = Self(0);

    #[inline]
    pub fn plus(self, steps: usize) -> Self {
        let sum = self.0 + steps;
        Self(if sum < EPOCHS { sum } else { sum - EPOCHS })
    }

    /// The epoch whose blocks a context that shows this one may free.
    #[inline]
    pub fn expired(self) -> Self {
        self.plus(EPOCHS - GRACE)
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0.min(EPOCHS - 1)
    }
}

/// No context owns the record.
const VACANT: usize = EPOCHS + 2;
/// The context holds no pointer, and the epoch moves on without it.
const OFFLINE: usize = EPOCHS + 1;
/// The context is coming online. This equals no epoch, so it stops the epoch until it has read it.
const ARRIVING: usize = EPOCHS;

/// Names a context in errors and statistics. A dropped context's number is used again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct ContextId(usize);

impl ContextId {
    /// The number itself. Contexts count from 1; 0 is the domain's own, which formats maps.
    ///
    /// ```
    /// # let domain = floe::Domain::new(&std::alloc::System);
    /// assert_eq!(domain.register()?.id().get(), 1);
    /// # Ok::<(), floe::Error>(())
    /// ```
    #[must_use]
    #[inline]
    pub const fn get(self) -> usize {
        self.0
    }
}

impl fmt::Display for ContextId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "context {}", self.0)
    }
}

/// What other contexts can see of one context.
pub struct Record {
    pub id: ContextId,
    /// An epoch, or one of the constants above.
    state: AtomicUsize,
    /// The size of its cache at its last tick. Relaxed: only statistics read it.
    pub cached_bytes: AtomicUsize,
    /// The wait-free operation that it wants help with, or null.
    pub announcement: AtomicPtr<u8>,
}

impl Record {
    const_fn! {
        fn new(number: usize, state: usize) -> Self {
            Self {
                id: ContextId(number),
                state: AtomicUsize::new(state),
                cached_bytes: AtomicUsize::new(0),
                announcement: AtomicPtr::new(ptr::null_mut()),
            }
        }
    }

    fn try_occupy(&self) -> bool {
        // Acquire: pairs with `vacate`. The load, relaxed, only spares others' lines a write.
        self.state.load(Relaxed) == VACANT
            && self.state.compare_exchange(VACANT, OFFLINE, AcqRel, Relaxed).is_ok()
    }

    pub fn is_occupied(&self) -> bool {
        // Relaxed: only statistics ask.
        self.state.load(Relaxed) != VACANT
    }

    /// For the record's owner to ask.
    pub fn is_online(&self) -> bool {
        // Relaxed: only the owner writes it.
        self.state.load(Relaxed) < OFFLINE
    }

    /// Shows `epoch`, and so that the context holds no pointer from before it.
    #[inline]
    pub fn show(&self, epoch: Epoch) {
        // Release: the context's reads and unlinks come before the `laggard` load that sees this.
        self.state.store(epoch.0, Release);
    }

    #[inline]
    pub fn go_offline(&self) {
        // Release: as in `show`.
        self.state.store(OFFLINE, Release);
    }

    pub fn vacate(&self) {
        // Release: as in `show`.
        self.state.store(VACANT, Release);
    }
}

/// A domain's epoch and records.
pub struct Registry {
    epoch: Padded<AtomicUsize>,
    /// A record that needs no allocation, for short visits.
    visitor: Record,
    records: List<Padded<Record>>,
}

impl Registry {
    const_fn! {
        pub fn new() -> Self {
            Self {
                epoch: Padded(AtomicUsize::new(Epoch::FIRST.0)),
                visitor: Record::new(0, VACANT),
                records: List::new(),
            }
        }
    }

    #[inline]
    pub fn records(&self) -> impl Iterator<Item = &Record> {
        let mut members = self.records.iter();
        let mut visitor = Some(&self.visitor);
        core::iter::from_fn(move || visitor.take().or_else(|| Some(&members.next()?.value.0)))
    }

    /// How many records there are, and so how many stripes can be in use.
    #[inline]
    pub fn len(&self) -> usize {
        self.records.newest().map_or(1, |member| member.number + 2)
    }

    /// Takes a vacant record, or adds one. It starts offline.
    pub fn occupy(&self, heap: &Heap<'_>) -> Result<&Record, Exhausted> {
        let new = |number| Padded(Record::new(number + 1, OFFLINE));
        let member = self.records.find_or_add(heap, |member| member.value.0.try_occupy(), new)?;
        Ok(&member.value.0)
    }

    /// Takes a vacant record without allocating.
    pub fn borrow_record(&self) -> Option<&Record> {
        self.records().find(|record| record.try_occupy())
    }

    #[inline]
    pub fn epoch(&self) -> Epoch {
        // Acquire: pairs with `advance`, so all that the others did before showing the last epoch
        // comes before what this context does next.
        Epoch(self.epoch.0.load(Acquire))
    }

    /// Brings `record` online, and returns the epoch that it shows.
    #[inline]
    pub fn go_online(&self, record: &Record) -> Epoch {
        // Release: `laggard` may read this in place of the `go_offline` before it.
        record.state.store(ARRIVING, Release);
        // Pairs with the fence in `laggard`. If this one is first, that scan sees the record and
        // stops. If that one is first, this context sees the epoch that the scanner saw, and every
        // unlink before it; so the epoch can move once more, and then waits for this record.
        fence(SeqCst);
        let epoch = self.epoch();
        record.show(epoch);
        epoch
    }

    /// An online context, other than `except`, that does not show `epoch`.
    #[inline(never)]
    pub fn laggard(&self, epoch: Epoch, except: Option<ContextId>) -> Option<ContextId> {
        // Pairs with the fence in `go_online`, which argues both orders.
        fence(SeqCst);
        let lags = |record: &&Record| {
            // Acquire: pairs with the record's last store.
            let state = record.state.load(Acquire);
            state < OFFLINE && state != epoch.0 && Some(record.id) != except
        };
        self.records().find(lags).map(|record| record.id)
    }

    /// Moves on from `epoch`, unless another context has.
    ///
    /// # Safety
    /// The caller is online and shows `epoch`, and `laggard` has since found no one behind it.
    #[inline]
    pub unsafe fn advance(&self, epoch: Epoch) {
        // The caller keeps the epoch from coming round again, so there is no ABA.
        // Release: passes on what `laggard` acquired, to `epoch`.
        let _ = self.epoch.0.compare_exchange(epoch.0, epoch.plus(1).0, Release, Relaxed);
    }

    /// # Safety
    /// The records came from `heap`, and no context uses one again.
    pub unsafe fn free_records(&self, heap: &Heap<'_>) {
        // SAFETY: only contexts refer to records.
        unsafe { self.records.clear(heap) };
    }
}
