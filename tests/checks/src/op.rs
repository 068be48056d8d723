//! What a worker can be told to do.

use fastrand::Rng;

use crate::{LOAD, Refusal};

/// One of the maps that share a world's domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Which {
    /// The one that a check is about, and that a worker starts on.
    Main,
    /// Of the same type, so the two draw on the same pools and spares.
    Twin,
    /// Of a type whose blocks and announcements have other layouts.
    Stranger,
}

impl Which {
    pub const ALL: [Self; 3] = [Self::Main, Self::Twin, Self::Stranger];
}

/// A method that takes one key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Call {
    Get,
    GetBatch,
    /// `contains_key`, which answers 1 or nothing.
    Contains,
    Insert,
    InsertIfAbsent,
    GetOrInsertWith,
    Remove,
    /// `update_or_insert`, adding to the value.
    Add,
    /// `remove_if` the value is odd.
    RemoveOdd,
    /// `compute`: removes the key if it is present, and inserts it if not.
    Toggle,
    /// What [`Op::Clear`] does to each key. It is only for histories.
    Forget,
}

impl Call {
    pub const ALL: [Self; 10] = [
        Self::Get,
        Self::GetBatch,
        Self::Contains,
        Self::Insert,
        Self::InsertIfAbsent,
        Self::GetOrInsertWith,
        Self::Remove,
        Self::Add,
        Self::RemoveOdd,
        Self::Toggle,
    ];

    /// The specification: for a key that has `current`, what the call returns and what it leaves.
    pub fn model(self, current: Option<u64>, value: u64) -> (Option<u64>, Option<u64>) {
        let (kept, sum) = (current.or(Some(value)), Some(current.unwrap_or(0) + value));
        match self {
            Self::Get | Self::GetBatch => (current, current),
            Self::Contains => (current.and(Some(1)), current),
            Self::Insert => (current, Some(value)),
            Self::InsertIfAbsent => (current, kept),
            Self::GetOrInsertWith => (kept, kept),
            Self::Remove => (current, None),
            Self::Forget => (None, None),
            Self::Add => (sum, sum),
            Self::RemoveOdd => (current.filter(|v| v % 2 == 1), current.filter(|v| v % 2 == 0)),
            Self::Toggle => (current, current.xor(Some(value))),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    /// The worker's next ops are on this map.
    Use(Which),
    On(Call, u64),
    Iterate,
    /// A whole scan, one bucket at a time.
    Scan,
    Maintain,
    Reserve(usize),
    ShrinkToFit,
    Guarantee(usize),
    Clear,
    /// A `retain` that keeps nothing, and so is judged as `Clear` is.
    Retain,
    ReserveForInterrupts(usize),
    ReserveDeferrals(usize),
    Defer,
    /// Makes one more map of the main type, writes to it, and drops it.
    ScratchMap,
    /// Has the heap refuse from now on.
    Refuse(Refusal),
    Tick,
    /// Goes offline and comes back.
    Offline,
    /// Drops the context. The worker's next op registers another.
    Leave,
}

impl Op {
    /// Keys for random ops. Most share a bucket, and the last has the hash of the first.
    pub const KEYS: [u64; 10] = [0, 16, 2, 32, 1, 4, 48, 3, 6, 1 << 40];

    /// A random op on one of the first `keys` of [`Self::KEYS`].
    pub fn random(rng: &mut Rng, keys: usize) -> Self {
        Self::decode(rng.u8(..), rng.u8(..keys as u8))
    }

    /// The op that two bytes stand for.
    pub fn decode(what: u8, operand: u8) -> Self {
        let operand = usize::from(operand) % Self::KEYS.len();
        let key = Self::KEYS[operand];
        match what % 68 {
            0..20 => Self::On(Call::ALL[usize::from(what % 68) / 2], key),
            20..30 => Self::On(Call::Insert, key),
            30..39 => Self::On(Call::Remove, key),
            39..41 => Self::Iterate,
            41 => Self::Scan,
            42..44 => Self::Maintain,
            44..46 => Self::Reserve(operand * LOAD / 2),
            46..49 => Self::ShrinkToFit,
            49 => Self::ReserveForInterrupts(operand / 3),
            50 => Self::Defer,
            51 => Self::ReserveDeferrals(operand / 3),
            52 => Self::Offline,
            53..55 => Self::Leave,
            55..58 => Self::Use(Which::ALL[usize::from(what % 68) - 55]),
            58 => Self::ScratchMap,
            _ => Self::Tick,
        }
    }

    /// Whether a handler may do it.
    pub fn suits_handlers(self) -> bool {
        use Op::{Defer, Iterate, Maintain, On, Scan, Use};
        matches!(self, Use(_) | On(..) | Iterate | Scan | Maintain | Defer)
    }
}

pub const fn get(key: u64) -> Op {
    Op::On(Call::Get, key)
}

pub const fn insert(key: u64) -> Op {
    Op::On(Call::Insert, key)
}

pub const fn remove(key: u64) -> Op {
    Op::On(Call::Remove, key)
}
