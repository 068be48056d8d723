//! What each call returned and when, and whether some order of the calls explains it.
//!
//! Maps and keys are checked one by one, since linearizability composes. An iteration counts as a
//! `get` of every key that lasts as long as it does: so it must yield a key that was present
//! throughout, and only values that the key had meanwhile. A call that failed is left out, so it
//! must have had no effect, then or later.

use std::collections::BTreeSet;

use todc_utils::linearizability::WGLChecker;
use todc_utils::linearizability::history::{Action, History};
use todc_utils::specifications::Specification;

use crate::{Call, Which};

#[derive(Clone, Copy, Debug)]
pub struct Answered {
    pub call: Call,
    pub value: u64,
    pub answer: Option<u64>,
}

pub enum Seen {
    Key(u64, Answered),
    Entries(Vec<(u64, u64)>),
    Cleared,
}

pub struct Event {
    pub worker: u64,
    pub map: Which,
    pub start: u64,
    pub end: u64,
    pub seen: Seen,
}

impl Event {
    fn keys(&self) -> Vec<u64> {
        match &self.seen {
            Seen::Key(key, _) => vec![*key],
            Seen::Cleared => Vec::new(),
            Seen::Entries(entries) => entries.iter().map(|&(key, _)| key).collect(),
        }
    }

    fn about(&self, key: u64) -> Option<Answered> {
        match &self.seen {
            Seen::Cleared => Some(Answered { call: Call::Forget, value: 0, answer: None }),
            Seen::Key(its, answered) => (*its == key).then_some(*answered),
            Seen::Entries(entries) => {
                let mut values = entries.iter().filter(|entry| entry.0 == key).map(|entry| entry.1);
                let answer = values.next();
                assert!(values.next().is_none(), "key {key} was yielded twice: {entries:?}");
                Some(Answered { call: Call::Get, value: 0, answer })
            }
        }
    }
}

struct OneKey;

impl Specification for OneKey {
    type State = Option<u64>;
    type Operation = Answered;

    fn init() -> Option<u64> {
        None
    }

    fn apply(op: &Answered, state: &Option<u64>) -> (bool, Option<u64>) {
        let (answer, next) = op.call.model(*state, op.value);
        (answer == op.answer, next)
    }
}

fn is_linearizable(calls: &[(&Event, Answered)]) -> bool {
    let mut actions = Vec::with_capacity(2 * calls.len());
    for (process, &(event, answered)) in calls.iter().enumerate() {
        actions.push((event.start, process, Action::Call(answered)));
        actions.push((event.end, process, Action::Response(answered)));
    }
    actions.sort_by_key(|action| action.0);
    let actions = actions.into_iter().map(|(_, process, action)| (process, action)).collect();
    WGLChecker::<OneKey>::is_linearizable(History::from_actions(actions))
}

/// Whether the calls take effect in the order in which they returned. Most do, and need no search.
fn is_in_order(calls: &[(&Event, Answered)]) -> bool {
    let next = |state, (_, op): &(_, Answered)| {
        let (valid, next) = OneKey::apply(op, &state);
        valid.then_some(next)
    };
    calls.iter().try_fold(OneKey::init(), next).is_some()
}

pub fn check(map: Which, events: &[Event]) {
    let mut events: Vec<_> = events.iter().filter(|event| event.map == map).collect();
    events.sort_by_key(|event| event.end);
    for key in events.iter().flat_map(|event| event.keys()).collect::<BTreeSet<_>>() {
        let calls: Vec<_> = events.iter().filter_map(|&e| Some((e, e.about(key)?))).collect();
        if !is_in_order(&calls) && !is_linearizable(&calls) {
            for (Event { worker, start, end, .. }, answered) in calls {
                eprintln!("  worker {worker}, {start} to {end}: {answered:?}");
            }
            panic!("the history of key {key} in {map:?} is not linearizable");
        }
    }
}
