#![no_std]
#![no_main]

use cortex_m::peripheral::syst::SystClkSource;
use floe::{Arena, Budget, CriticalSectionLock, Domain, HashMap, InterruptContext};

const FLOWS: usize = 100;
/// The most writes by handlers between two ticks.
const WRITES: usize = 16;
const BUDGET: Budget = Budget::new().contexts(3).map::<HashMap<u32, u32>>(FLOWS, WRITES);

/// What floe needs, and 1 KiB for the rest of the program.
#[global_allocator]
static HEAP: Arena<{ BUDGET.bytes() + 1024 }, CriticalSectionLock> = Arena::new();
static DOMAIN: Domain = Domain::new(&HEAP);
static PACKETS: HashMap<u32, u32> = HashMap::new(&DOMAIN);

#[rtic::app(device = lm3s6965, dispatchers = [SSI0])]
mod app {
    use super::*;

    #[shared]
    struct Shared {}

    #[local]
    struct Local {
        receiver: InterruptContext<'static>,
        reporter: InterruptContext<'static>,
    }

    #[init]
    fn init(mut init: init::Context) -> (Shared, Local) {
        let cx = DOMAIN.register().unwrap();
        PACKETS.guarantee(FLOWS, &cx).unwrap();
        PACKETS.reserve_for_interrupts(WRITES, &cx).unwrap();
        let [receiver, reporter] = [(); 2].map(|()| DOMAIN.register_interrupt().unwrap());

        let timer = &mut init.core.SYST;
        timer.set_clock_source(SystClkSource::Core);
        timer.set_reload(1000);
        timer.clear_current();
        timer.enable_interrupt();
        timer.enable_counter();
        (Shared {}, Local { receiver, reporter })
    }

    #[task(binds = SysTick, priority = 2, local = [receiver])]
    fn receive(task: receive::Context) {
        let packet = board::receive();
        if !task
            .local
            .receiver
            .run(|cx| PACKETS.update_or_insert(packet.flow, |n| n + 1, 1, cx).is_ok())
        {
            board::lost(&packet);
        }
        report::spawn().ok();
    }

    // Above priority 0, a software task runs in its dispatcher's handler.
    #[task(priority = 1, local = [reporter])]
    async fn report(task: report::Context) {
        task.local.reporter.run(|cx| {
            while let Some(flow) = board::closed_flow()
                && let Ok(packets) = PACKETS.remove(&flow, cx)
            {
                board::report(flow, packets.copied().unwrap_or(0));
            }
        });
    }

    #[idle]
    fn idle(_: idle::Context) -> ! {
        let mut cx = DOMAIN.register().unwrap();
        loop {
            PACKETS.maintain(&cx);
            cx.tick();
            cx.offline(cortex_m::asm::wfi);
        }
    }
}
