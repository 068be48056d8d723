//! One thread or handler: it carries out ops, and keeps a diary for the world to judge.

use floe::{Context, Error, InterruptContext};

use crate::history::{Answered, Event, Seen};
use crate::values::{Number, Owned, as_handler};
use crate::{Call, Op, Subject, Which, World};

/// A reference that a map returned, with what it pointed to then.
struct Held(*const u64, u64);

// SAFETY: it is a `&u64`, and travels with the context that keeps it valid.
unsafe impl Send for Held {}

struct Diary<'w> {
    world: &'w World<'w>,
    number: u64,
    map: Which,
    calls: u64,
    events: Vec<Event>,
    /// Every reference is kept for as long as floe allows, and read again at the last moment.
    held: Vec<Held>,
}

impl Diary<'_> {
    /// Does an op that needs only a shared context. Returns the answer of an [`Op::On`].
    fn perform(&mut self, op: Op, cx: &Context<'_>) -> Result<Option<u64>, Error> {
        #[cfg(floe_steps)]
        crate::steps::refuel();
        let (map, start) = (self.world.map(self.map), self.world.start_time());
        let (seen, answer) = match op {
            Op::On(call, key) => {
                self.calls += 1;
                let value = self.number * 1_000_000 + self.calls;
                let answer = map.call(call, key, value, cx)?;
                self.held.extend(answer.map(|number| Held(number, *number)));
                (Seen::Key(key, Answered { call, value, answer: answer.copied() }), answer.copied())
            }
            Op::Iterate | Op::Scan => (Seen::Entries(map.entries(op, cx)), None),
            Op::Clear | Op::Retain => {
                let cleared = map.manage(op, cx);
                // One that failed need not have reached a key. If buckets merge, it may come twice.
                let end = if cleared.is_ok() { self.world.time() } else { u64::MAX };
                let (worker, map) = (self.number, self.map);
                self.events.extend([Seen::Cleared, Seen::Cleared].map(|seen| Event {
                    worker,
                    map,
                    start,
                    end,
                    seen,
                }));
                return cleared.map(|()| None);
            }
            Op::Defer => {
                let token = Owned::new(0);
                let deferred = cx.defer(move || drop(token));
                return as_handler(false, || deferred.map(|()| None).map_err(Error::from));
            }
            Op::ReserveDeferrals(calls) => {
                return self.world.domain.reserve_deferrals(calls, cx).map(|()| None);
            }
            Op::Refuse(refusal) => {
                self.world.heap.refuse(refusal);
                return Ok(None);
            }
            Op::ScratchMap => {
                return self.world.new_map().call(Call::Insert, 0, 0, cx).map(|_| None);
            }
            _ => return map.manage(op, cx).map(|()| None),
        };
        let end = self.world.time();
        self.events.push(Event { worker: self.number, map: self.map, start, end, seen });
        Ok(answer)
    }

    fn let_go(&mut self) {
        for Held(place, number) in self.held.drain(..) {
            // SAFETY: the context that got the reference has not ticked or gone offline since.
            let now = unsafe { place.read_volatile() };
            assert_eq!(now, number, "a value changed while its reader had not ticked");
        }
    }
}

enum Seat<'w> {
    /// It registers when it first needs to.
    Thread(Option<Context<'w>>),
    /// Until it leaves.
    Handler(Option<InterruptContext<'w>>),
}

pub struct Worker<'w> {
    diary: Diary<'w>,
    seat: Seat<'w>,
}

impl<'w> Worker<'w> {
    fn new(world: &'w World<'w>, seat: Seat<'w>) -> Self {
        let (number, events, held) = (world.next_worker(), Vec::new(), Vec::new());
        Self { diary: Diary { world, number, map: Which::Main, calls: 0, events, held }, seat }
    }

    /// A thread that has not registered yet.
    pub fn visitor(world: &'w World<'w>) -> Self {
        Self::new(world, Seat::Thread(None))
    }

    pub fn thread(world: &'w World<'w>) -> Self {
        Self::new(world, Seat::Thread(Some(world.domain.register().unwrap())))
    }

    pub fn handler(world: &'w World<'w>) -> Self {
        Self::new(world, Seat::Handler(Some(world.domain.register_interrupt().unwrap())))
    }

    /// The context of a registered thread.
    pub fn cx(&self) -> &Context<'w> {
        let Seat::Thread(Some(cx)) = &self.seat else {
            panic!("this worker has no thread context")
        };
        cx
    }

    /// The map that its ops are on. What is done through this is in no history.
    pub fn map(&self) -> &'w dyn Subject {
        self.diary.world.map(self.diary.map)
    }

    /// The keys of its map, in the order of an iteration.
    pub fn keys(&self) -> Vec<u64> {
        self.map().entries(Op::Scan, self.cx()).into_iter().map(|(key, _)| key).collect()
    }

    /// Does `op`, which for a handler is one whole interrupt. Returns the answer of an [`Op::On`].
    pub fn attempt(&mut self, op: Op) -> Result<Option<u64>, Error> {
        let diary = &mut self.diary;
        if let Op::Use(map) = op {
            diary.map = map;
            return Ok(None);
        }
        let seat = match &mut self.seat {
            Seat::Thread(seat) => seat,
            Seat::Handler(irq) if op == Op::Leave => {
                *irq = None;
                return Ok(None);
            }
            Seat::Handler(irq) => {
                let irq = irq.as_mut().expect("the handler has left");
                let handle = |cx: &Context<'_>| (diary.perform(op, cx), diary.let_go()).0;
                return as_handler(true, || irq.run(handle));
            }
        };
        let cx = match seat {
            Some(cx) => cx,
            None => seat.insert(diary.world.domain.register()?),
        };
        if matches!(op, Op::Tick | Op::Offline | Op::Leave) {
            diary.let_go();
        }
        match op {
            Op::Tick => cx.tick(),
            Op::Offline => cx.offline(|| ()),
            Op::Leave => *seat = None,
            _ => return diary.perform(op, cx),
        }
        Ok(None)
    }

    /// Does `ops`, each of which must succeed.
    pub fn run(&mut self, ops: &[Op]) {
        for &op in ops {
            self.attempt(op).unwrap_or_else(|error| panic!("{op:?} failed: {error}"));
        }
    }

    /// Does `ops`. One may fail only if the heap has refused, or if this is a handler.
    pub fn run_or_fail(&mut self, ops: &[Op]) {
        for &op in ops {
            match (self.attempt(op), &self.seat) {
                (Ok(_), _) | (Err(Error::ReserveEmpty), Seat::Handler(_)) => {}
                (Err(Error::Full | Error::NotTicked { .. }), Seat::Thread(_))
                    if self.diary.world.heap.refused() > 0 => {}
                (Err(error), _) => panic!("{op:?} failed: {error}"),
            }
        }
    }
}

impl Drop for Worker<'_> {
    fn drop(&mut self) {
        self.diary.let_go();
        self.diary.world.file(&mut self.diary.events);
    }
}
