//! A handler's worst cases, and a tick with nothing to do.
//!
//! One bucket is filled to a known length. A real interrupt then lands at point after point of a
//! thread's work on that bucket, and the handler works on it too. Each line of output is
//! `CASE GET INSERT UPDATE REMOVE`, the most instructions that each took.

#![no_std]
#![no_main]

mod clock;
mod handler;
mod keys;

use floe::{Arena, Context, Domain, HashMap};
use footprint as _;
use handler::Operation::{self, Get, Insert, Remove, Update};
use semihosting::println;

static HEAP: Arena<{ 1024 * 1024 }> = Arena::new();
static DOMAIN: Domain = Domain::new(&HEAP);
static MAP: HashMap<u32, u32> = HashMap::new(&DOMAIN);

/// Entries in one node.
const SLOTS: usize = 7;
/// The longest bucket of ordinary length, which is what the reserve allows for each write.
const ORDINARY: usize = 2 * SLOTS;
/// The writes that the reserve is for.
const RESERVE: usize = 8;

/// What the thread is doing when the handler fires. Each ends with the table as it began.
#[derive(Clone, Copy)]
enum Work {
    /// Updating a key of the bucket, often enough to copy it.
    Write,
    Grow,
    Shrink,
}

struct Bench {
    cx: Context<'static>,
    /// The keys that the bucket takes turns to hold.
    crowd: [u32; 5 * SLOTS],
    /// The bucket holds this many, from the first.
    length: usize,
    trials: usize,
}

impl Bench {
    fn settle(&mut self) {
        while MAP.maintain(&self.cx) {
            self.cx.tick();
        }
        assert!(self.cx.flush().is_ok());
        self.cx.tick();
    }

    fn set_length(&mut self, length: usize) {
        for (index, &key) in self.crowd.iter().enumerate().rev() {
            if index < length {
                assert!(MAP.insert_if_absent(key, key, &self.cx).is_ok());
            } else {
                assert!(MAP.remove(&key, &self.cx).is_ok());
            }
        }
        self.length = length;
        self.settle();
    }

    fn fill(&mut self, entries: usize, others: impl Iterator<Item = u32>) {
        self.set_length(ORDINARY);
        for key in others.take(entries - MAP.len()) {
            assert!(matches!(MAP.insert(key, key, &self.cx), Ok(None)));
            self.cx.tick();
        }
        self.settle();
    }

    /// Fails unless the crowd shares one bucket, and has it to itself.
    fn check_crowd(&mut self) {
        self.set_length(self.crowd.len());
        if MAP.stats(&self.cx).longest_chain != self.crowd.len() {
            println!("error: keys.rs no longer finds keys that share a bucket");
            panic!();
        }
    }

    /// The most instructions for each operation, in a bucket that never holds more than `longest`.
    /// Up to `earlier` writes have been taken from the reserve.
    fn worst(&mut self, works: &[Work], longest: usize, earlier: usize) -> [u32; 4] {
        [Get, Insert, Update, Remove].map(|operation| {
            let mut worst = 0;
            // An insert leaves it one longer. The last node is then full, or has just been added.
            for length in [longest, longest + 1 - SLOTS].map(|it| it.max(3)) {
                self.set_length(length - usize::from(operation == Insert));
                for &work in works {
                    worst = worst.max(self.sweep(work, operation, earlier));
                }
            }
            worst
        })
    }

    /// Interrupts `work` later and later, until the interrupt comes after its end.
    fn sweep(&mut self, work: Work, operation: Operation, earlier: usize) -> u32 {
        let (mut worst, mut delay) = (0, 8);
        self.trials = 0;
        loop {
            let (instructions, was_inside) = self.trial(work, operation, earlier, delay);
            worst = worst.max(instructions);
            if !was_inside {
                assert!(self.trials > SLOTS);
                return worst;
            }
            delay += match work {
                Work::Write => 7 + delay / 256,
                Work::Grow | Work::Shrink => 11 + delay / 24,
            };
        }
    }

    fn trial(&mut self, work: Work, what: Operation, earlier: usize, delay: u32) -> (u32, bool) {
        self.trials += 1;
        // The thread has the first key. Every other lookup misses.
        let is_present = what != Insert && (what != Get || self.trials.is_multiple_of(2));
        let keys =
            if is_present { &self.crowd[1..self.length] } else { &self.crowd[self.length..] };
        let key = keys[self.trials / 2 % keys.len()];
        let grow = |cx| assert!(MAP.reserve(MAP.len(), cx).is_ok());
        if let Work::Shrink = work {
            grow(&self.cx);
        }
        // An odd period, so that each case meets the write in 16 that also reads the map's count.
        for _ in 0..(self.trials % (2 * RESERVE - 1)).min(earlier) {
            assert!(handler::update(self.crowd[0]) == 1);
        }

        handler::ask(what, key, delay);
        match work {
            Work::Write => {
                for _ in 0..=SLOTS {
                    assert!(MAP.update(self.crowd[0], |value| *value, &self.cx).is_ok());
                }
            }
            Work::Grow => grow(&self.cx),
            Work::Shrink => assert!(MAP.shrink_to_fit(&self.cx).is_ok()),
        }
        let was_inside = handler::answer().is_some();
        let (instructions, was_present) = loop {
            if let Some(answer) = handler::answer() {
                break answer;
            }
        };
        assert!(was_present == is_present);

        match what {
            Insert => assert!(MAP.remove(&key, &self.cx) == Ok(Some(&key))),
            Remove => assert!(matches!(MAP.insert(key, key, &self.cx), Ok(None))),
            Get | Update => {}
        }
        if let Work::Grow = work {
            assert!(MAP.shrink_to_fit(&self.cx).is_ok());
        }
        self.settle();
        (instructions, was_inside)
    }
}

extern "C" fn tick(cx: u32) -> u32 {
    // SAFETY: `main` exposes its context for this call, and does not use it meanwhile.
    unsafe { &mut *core::ptr::with_exposed_provenance_mut::<Context>(cx as usize) }.tick();
    0
}

fn report(case: &str, [get, insert, update, remove]: [u32; 4]) {
    println!("{case} {get} {insert} {update} {remove}");
}

#[cortex_m_rt::entry]
fn main() -> ! {
    clock::start();
    let (mut crowd, mut others) = (keys::crowd(), keys::others());
    let crowd = core::array::from_fn(|_| crowd.next().unwrap());
    let mut bench = Bench { cx: DOMAIN.register().unwrap(), crowd, length: 0, trials: 0 };
    assert!(handler::IRQ.register(&DOMAIN).is_ok());
    assert!(MAP.reserve_for_interrupts(RESERVE, &bench.cx).is_ok());

    for (case, entries) in [("200", 200), ("2000", 2000), ("20000", 20_000)] {
        bench.fill(entries, &mut others);
        report(case, bench.worst(&[Work::Write], ORDINARY, RESERVE - 1));
        if entries == 200 {
            report("resize", bench.worst(&[Work::Grow, Work::Shrink], ORDINARY, RESERVE - 1));
            let [one, two, three, four] =
                [1, 2, 3, 4].map(|nodes| bench.worst(&[Work::Write], nodes * SLOTS, 0));
            let step = |it: usize| (three[it] - two[it]).max(four[it] - three[it]);
            report("one-node", one);
            report("further-node", core::array::from_fn(step));
        }
        bench.check_crowd();
    }
    let cx = (&raw mut bench.cx).expose_provenance();
    println!("idle-tick {}", clock::count(tick, cx as u32).0);

    assert!(MAP.clear(&bench.cx).is_ok());
    bench.settle();
    assert!(MAP.guarantee(200 + crowd.len(), &bench.cx).is_ok());
    bench.fill(200, &mut others);
    report("guaranteed", bench.worst(&[Work::Write], ORDINARY, RESERVE - 1));
    bench.check_crowd();
    semihosting::process::exit(0)
}
