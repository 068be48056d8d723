//! One heap, one domain and its maps, from their making to the verdict.

use std::sync::Mutex;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU64, fence};

use floe::{Domain, Sizing};

use crate::history::{self, Event};
use crate::values::undropped;
use crate::{Heap, Kind, Op, Subject, Which, Worker};

static CASE: Mutex<String> = Mutex::new(String::new());

/// Says what is being tried, for the report of a failure. With `FLOE_TRACE` set it is also
/// printed at once, which finds the case that ends in a signal.
pub fn describe(case: std::fmt::Arguments<'_>) {
    static TRACES: std::sync::LazyLock<bool> =
        std::sync::LazyLock::new(|| std::env::var_os("FLOE_TRACE").is_some());
    if *TRACES {
        eprintln!("{case}");
    }
    *CASE.lock().unwrap() = case.to_string();
}

/// Makes a panic name the case and end the process: unwinding through a broken map could hang.
pub fn exit_on_panic() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        eprintln!("FAILED in: {}", CASE.lock().unwrap());
        std::process::exit(1);
    }));
}

#[derive(Clone, Copy)]
pub struct Setup {
    /// The type of the main map.
    pub kind: Kind,
    pub sizing: Sizing,
    /// Whether the heap can refuse and keeps freed blocks. Real threads and sanitizers want neither.
    pub watched: bool,
}

impl Setup {
    pub fn new(kind: Kind) -> Self {
        Self { kind, sizing: Sizing::new(), watched: true }
    }

    /// Runs `body` in a new world, and then judges all that happened in it.
    pub fn run<R>(self, body: impl for<'w> FnOnce(&'w World<'w>) -> R) -> R {
        #[cfg(floe_steps)]
        crate::steps::install();
        let heap = Heap::new(self.watched);
        let result = {
            // SAFETY: the heap outlives the domain, and `body` cannot keep the reference.
            let domain = Domain::new(unsafe { &*std::ptr::from_ref(&heap) });
            let kinds = [self.kind, self.kind, self.kind.stranger()];
            let maps = kinds.map(|kind| (kind.make)(self.sizing, &domain));
            let world = World {
                heap: &heap,
                domain: &domain,
                setup: self,
                maps: maps.each_ref().map(|map| &**map),
                clock: 1.into(),
                race_start: 0.into(),
                workers: 0.into(),
                events: Mutex::default(),
            };
            let result = body(&world);
            world.judge();
            result
        };
        heap.check_empty();
        assert_eq!(undropped(), 0, "keys, values or callbacks were never dropped");
        result
    }
}

/// Its atomics are relaxed, so that they order nothing that floe should order itself.
pub struct World<'w> {
    pub heap: &'w Heap,
    pub domain: &'w Domain<'static>,
    setup: Setup,
    /// Indexed by [`Which`]. A map that is never written takes no part in the domain.
    maps: [&'w dyn Subject; 3],
    clock: AtomicU64,
    /// Not zero during [`overlapping`](Self::overlapping).
    race_start: AtomicU64,
    workers: AtomicU64,
    events: Mutex<Vec<Event>>,
}

impl<'w> World<'w> {
    pub fn map(&self, which: Which) -> &'w dyn Subject {
        self.maps[which as usize]
    }

    /// One more map of the main type, whose answers are not judged.
    pub(crate) fn new_map(&self) -> Box<dyn Subject + 'w> {
        (self.setup.kind.make)(self.setup.sizing, self.domain)
    }

    pub(crate) fn time(&self) -> u64 {
        // The fences keep a call between its two times. ThreadSanitizer and loom see neither.
        fence(SeqCst);
        let time = self.clock.fetch_add(1, Relaxed);
        fence(SeqCst);
        time
    }

    pub(crate) fn start_time(&self) -> u64 {
        Some(self.race_start.load(Relaxed))
            .filter(|&start| start != 0)
            .unwrap_or_else(|| self.time())
    }

    /// Counts all calls made during `race` as concurrent. That is for loom, where a call that
    /// starts later on another thread may rightly see an older value.
    pub fn overlapping(&self, race: impl FnOnce()) {
        self.race_start.store(self.time(), Relaxed);
        race();
        self.race_start.store(0, Relaxed);
    }

    pub(crate) fn next_worker(&self) -> u64 {
        self.workers.fetch_add(1, Relaxed)
    }

    pub(crate) fn file(&self, events: &mut Vec<Event>) {
        self.events.lock().unwrap().append(events);
    }

    fn judge(&'w self) {
        self.heap.relent();
        let mut last = Worker::thread(self);
        let lengths = Which::ALL.map(|map| {
            last.run(&[Op::Use(map), Op::Iterate]);
            let gets: Vec<_> = last.keys().into_iter().map(crate::get).collect();
            // Iteration would also find a key that sits in the wrong bucket.
            last.run(&gets);
            (last.map().stats(last.cx()).entries, gets.len())
        });
        drop(last);
        for (map, (len, entries)) in Which::ALL.into_iter().zip(lengths) {
            history::check(map, &self.events.lock().unwrap());
            assert_eq!(len, entries, "the `len` of {map:?} is wrong");
        }
    }
}
