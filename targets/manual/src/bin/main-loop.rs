#![no_std]
#![no_main]

use cortex_m::peripheral::syst::SystClkSource;
use cortex_m_rt::{entry, exception};
use floe::{Arena, Budget, CriticalSectionLock, Domain, HashMap, StaticInterruptContext};

const FLOWS: usize = 100;
/// The most writes by handlers between two ticks.
const WRITES: usize = 8;
const BUDGET: Budget = Budget::new().contexts(2).map::<HashMap<u32, u32>>(FLOWS, WRITES);

/// What floe needs, and 1 KiB for the rest of the program.
#[global_allocator]
static HEAP: Arena<{ BUDGET.bytes() + 1024 }, CriticalSectionLock> = Arena::new();
static DOMAIN: Domain = Domain::new(&HEAP);
static PACKETS: HashMap<u32, u32> = HashMap::new(&DOMAIN);
static RECEIVER: StaticInterruptContext = StaticInterruptContext::new();

#[entry]
fn main() -> ! {
    let mut cx = DOMAIN.register().unwrap();
    PACKETS.guarantee(FLOWS, &cx).unwrap();
    PACKETS.reserve_for_interrupts(WRITES, &cx).unwrap();
    RECEIVER.register(&DOMAIN).unwrap();

    // SysTick stands for the network card's interrupt.
    let mut timer = cortex_m::Peripherals::take().unwrap().SYST;
    timer.set_clock_source(SystClkSource::Core);
    timer.set_reload(1000);
    timer.clear_current();
    timer.enable_interrupt();
    timer.enable_counter();
    loop {
        while let Some(flow) = board::closed_flow()
            && let Ok(packets) = PACKETS.remove(&flow, &cx)
        {
            board::report(flow, packets.copied().unwrap_or(0));
        }
        PACKETS.maintain(&cx); // resizes for the handler
        cx.tick(); // frees memory, and refills the handler's reserve
        cx.offline(cortex_m::asm::wfi);
    }
}

#[exception]
fn SysTick() {
    let packet = board::receive();
    let counted =
        RECEIVER.run(|cx| PACKETS.update_or_insert(packet.flow, |n| n + 1, 1, cx).is_ok());
    if counted != Ok(true) {
        board::lost(&packet);
    }
}
