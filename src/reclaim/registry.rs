//! A domain's epoch, and the records of its contexts.
//!
//! Records are never freed, so that any context may read any of them. Scans go by a list of those in
//! use, so that they cost no more once a crowd of contexts has come and gone.
//!
//! A record joins the list at its front, before its context first goes online. One context at a
//! time takes vacant ones off, and no one waits for that. A record that is off the list keeps its
//! link, or gets one to the front, so from wherever a scan stands it reaches every record in use.

use core::alloc::Layout;
use core::ptr;

use super::epoch::Epoch;
use super::record::{ContextId, Record, Vacancy};
use crate::memory::{Exhausted, Heap, List, Member};
use crate::sync::{Acquire, AtomicUsize, Cas, Padded, Relaxed, Release, SeqCst, const_fn, fence};
use crate::tuning::VACANT_RECORDS;

/// What each context allocates.
pub const RECORD: Layout = Layout::new::<Member<Padded<Record>>>();

pub struct Registry {
    epoch: Padded<AtomicUsize>,
    /// A record that needs no allocation, for short visits. Its link is the front of the list.
    /// Nothing points to it, since a domain can move.
    visitor: Record,
    records: List<Padded<Record>>,
    /// Not zero while a context takes records off the list.
    pruning: AtomicUsize,
}

/// The record after this one on the list.
#[inline]
fn next(record: &Record) -> Option<&Record> {
    // SAFETY: records live as long as the registry. Acquire: every store of a link releases, so a
    // scan sees the record that it leads to, and a link of that record which is no older.
    unsafe { record.next.load(Acquire).as_ref() }
}

/// A scan of the list.
pub struct Listed<'r> {
    records: &'r List<Padded<Record>>,
    listed: Option<&'r Record>,
    /// How many more links it may follow.
    steps: usize,
    member: Option<&'r Member<Padded<Record>>>,
}

impl<'r> Iterator for Listed<'r> {
    type Item = &'r Record;

    #[inline]
    fn next(&mut self) -> Option<&'r Record> {
        if let Some(record) = self.listed {
            (self.listed, self.steps) = (next(record), self.steps - 1);
            // Records that rejoin could send a scan back for ever: go by age instead.
            if self.steps == 0 && self.listed.take().is_some() {
                self.member = self.records.newest();
            }
            return Some(record);
        }
        let member = self.member?;
        self.member = member.older();
        Some(&member.value.0)
    }
}

impl Registry {
    const_fn! {
        pub fn new() -> Self {
            Self {
                epoch: Padded(AtomicUsize::new(Epoch::FIRST.0)),
                visitor: Record::new(0, Vacancy::Listed),
                records: List::new(),
                pruning: AtomicUsize::new(0),
            }
        }
    }

    /// Every record that is in use throughout, and some others. One may come twice. Wait-free.
    #[inline]
    pub fn listed(&self) -> Listed<'_> {
        Listed {
            records: &self.records,
            listed: Some(&self.visitor),
            steps: self.len(),
            member: None,
        }
    }

    /// Every record but the domain's own, vacant or not.
    #[inline]
    pub fn records(&self) -> impl Iterator<Item = &Record> {
        self.records.iter().map(|member| &member.value.0)
    }

    /// How many records there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.records.newest().map_or(1, |member| member.number + 2)
    }

    /// Takes a vacant record, or adds one. It starts offline.
    pub fn occupy(&self, heap: &Heap<'_>) -> Result<&Record, Exhausted> {
        loop {
            let is_vacant = |it: &&Member<Padded<Record>>| !it.value.0.standing().is_occupied();
            let new = |number| Padded(Record::new(number + 1, Vacancy::Unlisted));
            let member = self.records.find_or_add(heap, |it| it.and_older().find(is_vacant), new);
            let record = &member?.value.0;
            if record.try_occupy(Vacancy::Listed) {
                return Ok(record);
            }
            if record.try_occupy(Vacancy::Unlisted) {
                self.enrol(record);
                return Ok(record);
            }
        }
    }

    /// Puts a record that the caller has taken at the front of the list.
    fn enrol(&self, record: &Record) {
        let front = &self.visitor.next;
        loop {
            // Acquire and Release: as in `next`. A front that has come back is still the front.
            let first = front.load(Acquire);
            record.next.store(first, Release);
            let new = ptr::from_ref(record).cast_mut();
            if front.cas(first, new, Release, Relaxed).is_ok() {
                return;
            }
        }
    }

    /// Takes a vacant record on the list, without allocating. Wait-free.
    pub fn borrow_record(&self) -> Option<&Record> {
        self.listed().find(|record| record.try_occupy(Vacancy::Listed))
    }

    /// Takes the vacant records off the list, unless another context is doing so.
    #[cold]
    fn prune(&self) {
        // Acquire, and Release below: each pruner sees the links that the last one wrote.
        if self.pruning.swap(1, Acquire) != 0 {
            return;
        }
        // The first stays, since others change the link to it.
        let mut kept = next(&self.visitor);
        while let Some(before) = kept
            && let Some(record) = next(before)
        {
            if record.try_occupy(Vacancy::Listed) {
                // Acquire and Release: as in `next`.
                before.next.store(record.next.load(Acquire), Release);
                record.vacate(Vacancy::Unlisted);
            } else {
                kept = Some(record);
            }
        }
        self.pruning.store(0, Release);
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
        record.arrive();
        // Pairs with the fence in `laggard`. If this one is first, that scan sees the record and
        // stops. If that one is first, this context sees the epoch that the scanner saw, and every
        // unlink before it; so the epoch can move once more, and then waits for this record.
        fence(SeqCst);
        let epoch = self.epoch();
        record.show(epoch);
        epoch
    }

    /// An online context, other than `except`, that does not show `epoch`. Wait-free.
    #[inline(never)]
    pub fn laggard(&self, epoch: Epoch, except: Option<ContextId>) -> Option<ContextId> {
        // Pairs with the fence in `go_online`, which argues both orders.
        fence(SeqCst);
        let mut vacant = 0;
        let laggard = self.listed().find(|record| {
            let standing = record.standing();
            vacant += usize::from(!standing.is_occupied());
            standing.lags(epoch) && Some(record.id) != except
        });
        if vacant > VACANT_RECORDS {
            self.prune();
        }
        laggard.map(|record| record.id)
    }

    /// Any online context. Of two that go offline and then ask, one sees that the other has.
    pub fn anyone_online(&self) -> Option<ContextId> {
        self.laggard(Epoch::NONE, None)
    }

    /// Moves on from `epoch`, unless another context has.
    ///
    /// # Safety
    /// The caller is online and shows `epoch`, and `laggard` has since found no one behind it.
    #[inline]
    pub unsafe fn advance(&self, epoch: Epoch) {
        // The caller keeps the epoch from coming round again, so there is no ABA.
        // Release: passes on what `laggard` acquired, to `epoch`.
        let _ = self.epoch.0.cas(epoch.0, epoch.plus(1).0, Release, Relaxed);
    }

    /// # Safety
    /// The records came from `heap`, and no context uses one again.
    pub unsafe fn free_records(&self, heap: &Heap<'_>) {
        // SAFETY: only contexts refer to records.
        unsafe { self.records.clear(heap) };
    }
}
