//! The handler, which measures one operation each time that it fires.

use core::cell::Cell;
use core::hint::black_box;

use critical_section::Mutex;
use floe::StaticInterruptContext;

use crate::{MAP, clock};

#[derive(Clone, Copy, PartialEq)]
pub enum Operation {
    Get,
    Insert,
    Update,
    Remove,
}

#[derive(Clone, Copy)]
enum Mail {
    None,
    Asked(Operation, u32),
    Answered { instructions: u32, was_present: bool },
}

static MAIL: Mutex<Cell<Mail>> = Mutex::new(Cell::new(Mail::None));

pub static IRQ: StaticInterruptContext = StaticInterruptContext::new();

/// A probe's result for an error. The others are whether the key was present.
const FAILED: u32 = 2;

#[inline(always)]
fn run(f: impl FnOnce(&floe::Context) -> Option<bool>) -> u32 {
    IRQ.run(f).ok().flatten().map_or(FAILED, u32::from)
}

extern "C" fn get(key: u32) -> u32 {
    run(|cx| Some(MAP.get(&key, cx).copied() == Some(key)))
}

extern "C" fn insert(key: u32) -> u32 {
    run(|cx| Some(MAP.insert(key, key, cx).ok()?.is_some()))
}

pub extern "C" fn update(key: u32) -> u32 {
    run(|cx| Some(MAP.update(key, |value| black_box(*value), cx).ok()?.is_some()))
}

extern "C" fn remove(key: u32) -> u32 {
    run(|cx| Some(MAP.remove(&key, cx).ok()?.is_some()))
}

/// Has the handler run `operation` on `key`, this many instructions from now.
pub fn ask(operation: Operation, key: u32, delay: u32) {
    critical_section::with(|masked| MAIL.borrow(masked).set(Mail::Asked(operation, key)));
    clock::set_alarm(Some(delay));
}

/// The instructions that it took, and whether the key was present, once the handler has run.
pub fn answer() -> Option<(u32, bool)> {
    match critical_section::with(|masked| MAIL.borrow(masked).get()) {
        Mail::Answered { instructions, was_present } => Some((instructions, was_present)),
        _ => None,
    }
}

#[cortex_m_rt::exception]
fn SysTick() {
    clock::set_alarm(None);
    critical_section::with(|masked| {
        let Mail::Asked(operation, key) = MAIL.borrow(masked).get() else { panic!() };
        let (instructions, result) =
            clock::count([get, insert, update, remove][operation as usize], key);
        assert!(result != FAILED);
        MAIL.borrow(masked).set(Mail::Answered { instructions, was_present: result == 1 });
    });
}
