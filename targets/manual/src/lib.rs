//! The `board` of the manual's programs: a network card that makes up traffic and keeps a ledger.
//!
//! It ends QEMU with success once enough flows have been reported, each with the right count. A
//! wrong count or a lost packet is a panic, and so is a run that no interrupt disturbed.

#![no_std]

extern crate alloc;

use alloc::boxed::Box;
use core::cell::RefCell;
use core::hint::black_box;

use cortex_m::peripheral::SYST;
use critical_section::Mutex;
use fastrand::Rng;
use heapless::Deque;
// It has the table of interrupts.
use lm3s6965 as _;

/// Flows that are open at once.
const OPEN: usize = 80;
/// Flows that may wait. With the open ones and the one being reported, that is the programs' 100.
const CLOSED: usize = 19;
/// Packets in a burst, which is the programs' reserve.
const BURST: u32 = 8;
/// Flows in a run.
const REPORTS: u32 = 1500;

/// What the card receives.
pub struct Packet {
    pub flow: u32,
}

/// A flow's name, and its packets so far.
type Flow = (u32, u32);

struct Ledger {
    random: Rng,
    open: [Flow; OPEN],
    closed: Deque<Flow, CLOSED>,
    /// The flow that the program has been given to report.
    due: Option<Flow>,
    packets: u32,
    reports: u32,
    /// Packets that came while the program was removing a flow.
    preemptions: u32,
}

static LEDGER: Mutex<RefCell<Ledger>> = Mutex::new(RefCell::new(Ledger {
    random: Rng::with_seed(1),
    open: [(0, 0); OPEN],
    closed: Deque::new(),
    due: None,
    packets: 0,
    reports: 0,
    preemptions: 0,
}));

fn with_ledger<R>(f: impl FnOnce(&mut Ledger) -> R) -> R {
    critical_section::with(|masked| f(&mut LEDGER.borrow_ref_mut(masked)))
}

/// The packet that raised this interrupt. It is boxed, so that handlers use the global allocator.
pub fn receive() -> Box<Packet> {
    let flow = with_ledger(|ledger| {
        ledger.packets += 1;
        ledger.preemptions += u32::from(ledger.due.is_some());
        // In counts of 80 instructions. A burst's packets land all over the program's own work.
        let gap = if ledger.packets.is_multiple_of(BURST) { 800 } else { ledger.random.u32(8..48) };
        // SAFETY: SysTick's registers are always mapped, and any count is valid in this one.
        unsafe { (*SYST::PTR).rvr.write(gap) };

        let slot = &mut ledger.open[ledger.random.usize(..OPEN)];
        let flow = (if slot.1 == 0 { ledger.packets } else { slot.0 }, slot.1 + 1);
        *slot = flow;
        if ledger.random.u8(..4) == 0 {
            ledger.closed.push_back(flow).expect("closed flows are not being reported");
            slot.1 = 0;
        }
        flow.0
    });
    black_box(Box::new(Packet { flow }))
}

/// Notes that a packet could not be counted.
pub fn lost(packet: &Packet) {
    panic!("a packet of flow {} was lost", packet.flow);
}

/// A flow that has had its last packet. It stays the answer until it is reported.
pub fn closed_flow() -> Option<u32> {
    with_ledger(|ledger| {
        ledger.due = ledger.due.or_else(|| ledger.closed.pop_front());
        ledger.due.map(|flow| flow.0)
    })
}

/// Takes the count of a closed flow's packets.
pub fn report(flow: u32, packets: u32) {
    with_ledger(|ledger| {
        assert_eq!(Some((flow, packets)), ledger.due.take(), "mismatch with the ledger");
        ledger.reports += 1;
        if ledger.reports == REPORTS {
            let Ledger { packets, preemptions, .. } = ledger;
            assert!(*preemptions >= 10, "only {preemptions} packets came during a removal");
            semihosting::println!(
                "{REPORTS} flows matched the ledger; {preemptions} of {packets} packets came \
                 during a removal"
            );
            semihosting::process::exit(0);
        }
    });
    // Handlers must be able to allocate while this does.
    black_box(Box::new(flow));
}
