//! A domain on a watched heap, which must end with nothing left.

use std::sync::Arc;

use floe::{Context, Domain, Sizing};

use super::{Hashing, Heap, Ledger, Subject, Table, hook};

/// Runs `test` on a new domain, then checks that every byte was freed.
pub fn with_domain<R>(test: impl FnOnce(&Domain<'_>, &Heap) -> R) -> R {
    let heap = Heap::new();
    let domain = Domain::new(&heap);
    let result = test(&domain, &heap);
    assert_eq!(domain.stats().live_bytes, heap.live(), "the domain miscounts its bytes");
    hook::survive(|| drop(domain));
    heap.assert_clean();
    result
}

/// Fails if the bytes that wait for a grace period go on growing as `round` is repeated.
#[track_caller]
pub fn assert_backlog_is_bounded(domain: &Domain<'_>, mut round: impl FnMut()) {
    let waiting = [(); 18].map(|()| {
        round();
        domain.stats().retired_bytes
    });
    let early = *waiting[..6].iter().max().unwrap();
    assert!(waiting[17] <= 2 * early, "the backlog keeps growing: {waiting:?}");
}

/// All that a test of one [`Subject`] needs.
pub struct Rig<'d, 'a> {
    pub subject: Subject,
    pub domain: &'d Domain<'a>,
    pub heap: &'d Heap,
    pub ledger: &'d Arc<Ledger>,
}

impl Subject {
    /// Runs `test`, then checks that every byte was freed and every item dropped once.
    pub fn run<R>(self, test: impl FnOnce(&Rig<'_, '_>) -> R) -> R {
        let ledger = &Arc::default();
        let result = with_domain(|domain, heap| test(&Rig { subject: self, domain, heap, ledger }));
        ledger.assert_clean();
        result
    }
}

impl<'d> Rig<'d, '_> {
    pub fn table_with(&self, sizing: Sizing, hashing: Hashing) -> Box<dyn Table + 'd> {
        let sizing = sizing.policy(self.subject.policy);
        (self.subject.build)(sizing, hashing, self.domain, self.ledger.clone())
    }

    pub fn hashed(&self, hashing: Hashing) -> Box<dyn Table + 'd> {
        self.table_with(Sizing::new(), hashing)
    }

    pub fn table(&self) -> Box<dyn Table + 'd> {
        self.hashed(Hashing::Good)
    }

    pub fn context(&self) -> Context<'d> {
        self.domain.register().unwrap()
    }

    /// Ticks the only online context until nothing waits to be freed.
    #[track_caller]
    pub fn reclaim(&self, cx: &mut Context<'_>) {
        let done = (0..100_000).any(|_| {
            cx.tick();
            self.domain.stats().retired_bytes == 0
        });
        assert!(done, "ticks do not free what was retired: {:?}", self.domain);
    }

    /// Fails unless the items alive are exactly those of `entries` entries.
    #[track_caller]
    pub fn assert_items_of(&self, entries: usize) {
        assert_eq!(self.ledger.live(), entries * self.subject.items_per_entry, "items alive");
    }
}
