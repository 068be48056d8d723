#![no_std]
#![no_main]

use cortex_m::peripheral::syst::SystClkSource;
use embassy_executor::{InterruptExecutor, Spawner};
use embassy_sync::blocking_mutex::raw::CriticalSectionRawMutex;
use embassy_sync::channel::{Channel, TrySendError};
use embassy_sync::signal::Signal;
use floe::{Arena, Budget, CriticalSectionLock, Domain, HashMap, InterruptContext, OfflineContext};
use lm3s6965::interrupt;

const FLOWS: usize = 100;
/// The most writes by handlers between two ticks.
const WRITES: usize = 8;
const BUDGET: Budget = Budget::new().contexts(3).map::<HashMap<u32, u32>>(FLOWS, WRITES);

/// What floe needs, and 1 KiB for the rest of the program.
#[global_allocator]
static HEAP: Arena<{ BUDGET.bytes() + 1024 }, CriticalSectionLock> = Arena::new();
static DOMAIN: Domain = Domain::new(&HEAP);
static PACKETS: HashMap<u32, u32> = HashMap::new(&DOMAIN);

static URGENT: InterruptExecutor = InterruptExecutor::new();
static RECEIVED: Channel<CriticalSectionRawMutex, board::Packet, 8> = Channel::new();
static WRITTEN: Signal<CriticalSectionRawMutex, ()> = Signal::new();
static REPORT: Signal<CriticalSectionRawMutex, ()> = Signal::new();

#[embassy_executor::main]
async fn main(spawner: Spawner) {
    let mut cx = DOMAIN.register().unwrap();
    PACKETS.guarantee(FLOWS, &cx).unwrap();
    PACKETS.reserve_for_interrupts(WRITES, &cx).unwrap();
    URGENT.start(interrupt::SSI0).spawn(count(DOMAIN.register_interrupt().unwrap()).unwrap());
    spawner.spawn(report(DOMAIN.register().unwrap().into_offline()).unwrap());

    let mut timer = cortex_m::Peripherals::take().unwrap().SYST;
    timer.set_clock_source(SystClkSource::Core);
    timer.set_reload(1000);
    timer.clear_current();
    timer.enable_interrupt();
    timer.enable_counter();
    loop {
        cx.offline_async(WRITTEN.wait()).await;
        PACKETS.maintain(&cx);
        cx.tick();
        REPORT.signal(());
    }
}

/// On the interrupt executor, so a handler.
#[embassy_executor::task]
async fn count(mut irq: InterruptContext<'static>) {
    loop {
        let packet = RECEIVED.receive().await;
        if !irq.run(|cx| PACKETS.update_or_insert(packet.flow, |n| n + 1, 1, cx).is_ok()) {
            board::lost(&packet);
        }
        WRITTEN.signal(()); // only a thread's tick refills the reserve
    }
}

/// On the thread executor, and online only while it works.
#[embassy_executor::task]
async fn report(mut task: OfflineContext<'static>) {
    loop {
        REPORT.wait().await;
        task.online(|cx| {
            while let Some(flow) = board::closed_flow()
                && let Ok(packets) = PACKETS.remove(&flow, cx)
            {
                board::report(flow, packets.copied().unwrap_or(0));
            }
        });
    }
}

#[cortex_m_rt::exception]
fn SysTick() {
    if let Err(TrySendError::Full(packet)) = RECEIVED.try_send(*board::receive()) {
        board::lost(&packet);
    }
}

#[interrupt]
fn SSI0() {
    // SAFETY: this is the interrupt that the executor was started with.
    unsafe { URGENT.on_interrupt() }
}
