//! A guaranteed map in exactly its budget, under churn by a thread and a handler.
//!
//! In each wave it fills, has its keys replaced while it is full, and drains. The run fails if a
//! write is refused for good, an answer differs from the ledgers, or the allocator is called.

#![no_std]
#![no_main]

mod heap;
mod ledger;

use core::cell::RefCell;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicUsize};

use board as _;
use cortex_m::peripheral::syst::SystClkSource;
use critical_section::Mutex;
use floe::{
    Budget, Context, CriticalSectionLock, Domain, Error, HashMap, RegionArena,
    StaticInterruptContext,
};
use heap::Heap;
use ledger::Ledger;

const ENTRIES: usize = 500;
/// The handler's writes between two ticks.
const WRITES: usize = 8;
const BUDGET: Budget = Budget::new().contexts(2).map::<HashMap<u32, u32>>(ENTRIES, WRITES);
const WAVES: usize = 5;

/// It has no memory, so nothing can come from outside the budget.
#[global_allocator]
static NO_HEAP: RegionArena<CriticalSectionLock> = RegionArena::new();
static HEAP: Heap = Heap::new();
static DOMAIN: Domain = Domain::new(&HEAP);
static MAP: HashMap<u32, u32> = HashMap::new(&DOMAIN);

static IRQ: StaticInterruptContext = StaticInterruptContext::new();
static HANDLERS_LEDGER: Mutex<RefCell<Ledger>> = Mutex::new(RefCell::new(Ledger::new(1)));

// Relaxed, all of these: there is one core, and they guard no data.
static IS_DRAINING: AtomicBool = AtomicBool::new(false);
static IS_WRITING: AtomicBool = AtomicBool::new(false);
/// The handler's steps so far, the count that it may go up to, and those inside a thread's write.
static STEPS: AtomicUsize = AtomicUsize::new(0);
static ALLOWED: AtomicUsize = AtomicUsize::new(0);
static PREEMPTIONS: AtomicUsize = AtomicUsize::new(0);

fn tick(cx: &mut Context) {
    let before = STEPS.load(Relaxed);
    MAP.maintain(cx);
    cx.tick();
    ALLOWED.store(before + WRITES, Relaxed);
}

/// One write by the thread, or the tick that it asks for.
fn step(ledger: &mut Ledger, cx: &mut Context) {
    IS_WRITING.store(true, Relaxed);
    let result = ledger.step(IS_DRAINING.load(Relaxed), cx);
    IS_WRITING.store(false, Relaxed);
    match result {
        Ok(()) => {}
        Err(Error::NotTicked { context }) if context == cx.id() => tick(cx),
        Err(error) => panic!("the thread's write failed: {error}"),
    }
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let (mut cx, mut ledger) = (DOMAIN.register().unwrap(), Ledger::new(0));
    IRQ.register(&DOMAIN).unwrap();
    MAP.guarantee(ENTRIES, &cx).unwrap();
    MAP.reserve_for_interrupts(WRITES, &cx).unwrap();
    let used = HEAP.close();

    let mut timer = cortex_m::Peripherals::take().unwrap().SYST;
    timer.set_clock_source(SystClkSource::Core);
    // About 2,500 instructions.
    timer.set_reload(30);
    timer.clear_current();
    timer.enable_interrupt();
    timer.enable_counter();

    for _ in 0..WAVES {
        for (is_draining, goal) in [(false, ENTRIES), (true, 0)] {
            IS_DRAINING.store(is_draining, Relaxed);
            let mut turns_at_goal = 0;
            for turn in 0.. {
                assert!(turn < 50_000, "the map never reached {goal} entries");
                (0..4).for_each(|_| step(&mut ledger, &mut cx));
                tick(&mut cx);
                turns_at_goal += usize::from(MAP.len() == goal);
                if turns_at_goal == 500 {
                    break;
                }
            }
            critical_section::with(|masked| {
                let entries = ledger.audit(&cx) + HANDLERS_LEDGER.borrow_ref(masked).audit(&cx);
                assert_eq!((MAP.len(), MAP.iter(&cx).count()), (entries, entries), "mismatch");
            });
        }
    }
    let (steps, preemptions) = (STEPS.load(Relaxed), PREEMPTIONS.load(Relaxed));
    assert!(preemptions >= 1000, "only {preemptions} interrupts landed inside a write");
    semihosting::println!(
        "{ENTRIES} entries in a budget of {} bytes, {used} of them used; \
         {preemptions} of the handler's {steps} turns came inside a write",
        BUDGET.bytes()
    );
    semihosting::process::exit(0)
}

#[cortex_m_rt::exception]
fn SysTick() {
    if STEPS.load(Relaxed) < ALLOWED.load(Relaxed) {
        STEPS.fetch_add(1, Relaxed);
        PREEMPTIONS.fetch_add(IS_WRITING.load(Relaxed).into(), Relaxed);
        critical_section::with(|masked| {
            let mut ledger = HANDLERS_LEDGER.borrow_ref_mut(masked);
            let result = IRQ.run(|cx| ledger.step(IS_DRAINING.load(Relaxed), cx));
            assert_eq!(result, Ok(Ok(())), "the handler's write failed");
        });
    }
}
