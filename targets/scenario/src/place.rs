//! Tracks what each core is doing, to count where its interrupts land.

use core::sync::atomic::compiler_fence;

use portable_atomic::{AtomicU8, AtomicU32, Ordering};

use crate::{Board, MAX_CORES};

/// What a core is doing.
#[derive(Clone, Copy, Debug)]
pub enum Place {
    // 0 is the scenario's own code in the main loop.
    Operation = 1,
    Tick,
    Allocator,
    Offline,
    /// The scenario's own code in a handler.
    Handler,
    HandlerOperation,
}

const PLACES: usize = Place::HandlerOperation as usize + 1;

/// Each core's `Place`. Only that core and its handlers touch it, so accesses are Relaxed.
static CURRENT: [AtomicU8; MAX_CORES] = [const { AtomicU8::new(0) }; MAX_CORES];

impl Place {
    /// Runs `work` with `core` marked as being here.
    pub fn during<R>(self, core: usize, work: impl FnOnce() -> R) -> R {
        let outer = CURRENT[core].load(Ordering::Relaxed);
        CURRENT[core].store(self as u8, Ordering::Relaxed);
        // The fences keep the compiler from moving `work` out from between the marks.
        compiler_fence(Ordering::SeqCst);
        let result = work();
        compiler_fence(Ordering::SeqCst);
        CURRENT[core].store(outer, Ordering::Relaxed);
        result
    }
}

/// Whether `core`, the caller's, is running a handler.
pub fn in_handler(core: usize) -> bool {
    CURRENT[core].load(Ordering::Relaxed) >= Place::Handler as u8
}

/// How many interrupts landed in each place. The counts order nothing, so they are Relaxed.
#[derive(Default)]
pub struct Landings([AtomicU32; PLACES]);

impl Landings {
    /// Counts an interrupt that has just arrived on `core`.
    pub fn record(&self, core: usize) {
        let place = CURRENT[core].load(Ordering::Relaxed);
        self.0[usize::from(place)].fetch_add(1, Ordering::Relaxed);
    }

    fn count(&self, place: Place) -> u32 {
        self.0[place as usize].load(Ordering::Relaxed)
    }

    /// A place where an interrupt can land on this board, and none has.
    pub fn missing<B: Board>(&self) -> Option<Place> {
        [Place::Operation, Place::Tick, Place::Allocator]
            .into_iter()
            .chain((B::CORES > 1).then_some(Place::Offline))
            .chain((B::PRIORITIES.len() > 1).then_some(Place::HandlerOperation))
            .find(|&place| self.count(place) == 0)
    }

    pub fn log(&self) {
        defmt::info!(
            "{} interrupts: {} in a map operation, {} in tick(), {} in the allocator, {} on an offline core, {} in another handler's map operation",
            self.0.iter().map(|count| count.load(Ordering::Relaxed)).sum::<u32>(),
            self.count(Place::Operation),
            self.count(Place::Tick),
            self.count(Place::Allocator),
            self.count(Place::Offline),
            self.count(Place::HandlerOperation),
        );
    }
}
