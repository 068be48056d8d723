//! The waves: how the cores take turns to fill, audit, drain and shrink the table.

mod handler;
mod main_loop;

use core::marker::PhantomData;

use fastrand::Rng;
use floe::{Buckets, Domain};
use portable_atomic::{AtomicBool, AtomicU8, AtomicU16, AtomicU32, Ordering};

use crate::barrier::Barrier;
use crate::flows::{Flows, PINNED};
use crate::options::{Fault, Options};
use crate::place::Landings;
use crate::traffic::{Phase, Traffic};
use crate::watched_heap::WatchedHeap;
use crate::{Board, MAX_CORES};
use main_loop::MainLoop;

/// There are at least this many waves, and more until an interrupt has landed in every place.
const MIN_WAVES: usize = 12;
const MAX_WAVES: usize = 64;

/// What the cores share while they exercise one map.
pub struct Waves<'d, B, K: Buckets> {
    domain: &'d Domain<'static>,
    heap: &'d WatchedHeap,
    options: Options,
    flows: Flows<'d, K>,
    traffic: Traffic,
    landings: Landings,
    cores: [Core; MAX_CORES],
    /// Where all cores meet, between waves.
    everyone: Barrier,
    /// Where the cores that are awake meet, within a wave.
    awake: Barrier,
    /// Written by core 0 before a meeting and read after it, so accesses are Relaxed.
    finished: AtomicBool,
    board: PhantomData<fn(B)>,
}

/// What a core's main loop shares with its handlers. They run on one core, and `Place::during`
/// fences the compiler round their work, so accesses are Relaxed.
#[derive(Default)]
struct Core {
    phase: AtomicU8,
    /// Writes that succeeded in this core's handlers.
    handler_writes: AtomicU32,
}

impl Core {
    fn phase(&self) -> Phase {
        Phase::ALL[usize::from(self.phase.load(Ordering::Relaxed))]
    }
}

/// The size of the table at one moment.
struct Size {
    flows: usize,
    buckets: usize,
    bytes: usize,
}

impl<'d, B: Board, K: Buckets> Waves<'d, B, K> {
    pub fn new(
        domain: &'d Domain<'static>,
        heap: &'d WatchedHeap,
        ledger: &'d [AtomicU16],
        options: Options,
    ) -> Self {
        Self {
            domain,
            heap,
            options,
            flows: Flows::new(domain, ledger),
            traffic: Traffic::default(),
            landings: Landings::default(),
            cores: Default::default(),
            everyone: Barrier::new(),
            awake: Barrier::new(),
            finished: AtomicBool::new(false),
            board: PhantomData,
        }
    }

    /// One core's part, from registering its contexts to dropping them.
    pub fn run(&self) {
        let mut rng = Rng::with_seed(self.options.seed.wrapping_add(B::core() as u64));
        let mut main = MainLoop::new(self, rng.fork());
        if B::core() == 0 {
            main.prepare();
        }
        main.meet(&self.everyone, B::CORES);
        self.with_handlers(B::PRIORITIES, &mut rng, &mut || {
            // Nobody fills the heap before all have registered.
            main.meet(&self.everyone, B::CORES);
            for wave in 1.. {
                self.wave(wave, &mut main);
                if self.finished.load(Ordering::Relaxed) {
                    break;
                }
            }
        });
    }

    fn wave(&self, wave: usize, main: &mut MainLoop<B, K>) {
        // In every second wave one core sleeps offline from start to end. The heap fills, so if
        // that core held memory back, the table could not shrink as `check` demands.
        let sleeper =
            (B::CORES > 1 && wave.is_multiple_of(2)).then(|| 1 + wave / 2 % (B::CORES - 1));
        let awake = B::CORES - usize::from(sleeper.is_some());
        if sleeper != Some(B::core()) {
            main.fill();
            let full = self.audit(main, awake);
            main.drain();
            main.meet(&self.awake, awake);
            main.settle(awake);
            if let Some((full, drained)) = full.zip(self.audit(main, awake)) {
                self.check(wave, sleeper, &full, &drained);
            }
        }
        main.meet(&self.everyone, B::CORES);
    }

    /// Stops the writers while core 0 audits the table. Only core 0 learns the size.
    fn audit(&self, main: &mut MainLoop<B, K>, awake: usize) -> Option<Size> {
        main.meet(&self.awake, awake);
        let size = (B::core() == 0).then(|| Size {
            flows: self.flows.audit(main.caller()),
            buckets: self.flows.map.buckets(main.caller().cx),
            bytes: self.heap.live_bytes(),
        });
        main.meet(&self.awake, awake);
        size
    }

    /// Logs and judges a wave, and decides whether it was the last.
    fn check(&self, wave: usize, sleeper: Option<usize>, full: &Size, drained: &Size) {
        defmt::info!(
            "wave {}: full at {} flows, {} buckets, {} bytes; drained to {} buckets, {} bytes",
            wave,
            full.flows,
            full.buckets,
            full.bytes,
            drained.buckets,
            drained.bytes,
        );
        assert!(full.flows >= B::MIN_FLOWS, "fewer than {} flows fit", B::MIN_FLOWS);
        assert_eq!(drained.flows, PINNED, "mismatch: flows outlived the drain");
        assert!(drained.buckets <= full.buckets / 4, "the table did not shrink");
        assert!(drained.bytes <= full.bytes / 2, "memory did not return");
        if let Some(core) = sleeper {
            let returned = full.bytes - drained.bytes;
            defmt::info!("  {} bytes returned while core {} slept offline", returned, core);
        }
        match self.landings.missing::<B>() {
            None if wave >= MIN_WAVES => {
                self.landings.log();
                self.finished.store(true, Ordering::Relaxed);
            }
            Some(place) if wave >= MAX_WAVES => panic!("no interrupt landed in {place:?}"),
            _ => {}
        }
    }

    fn has_fault(&self, fault: Fault) -> bool {
        self.options.fault == Some(fault)
    }
}
