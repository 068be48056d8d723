//! The maps under test, behind one trait so that each check is compiled once.

use std::fmt;
use std::hash::BuildHasherDefault;

use floe::{
    Action, Boxed, Buckets, Computed, Context, Cursor, Domain, Error, Inline, InsertError,
    LockFree, Map, MapStats, Outlives, Sizing, Storage, WaitFree,
};

use crate::values::{Number, Owned, Placer, Plain, as_handler};
use crate::{Call, Op};

pub trait Subject: Sync {
    /// Returns what [`Call::model`] does, as a reference into the map.
    fn call<'a>(
        &'a self,
        call: Call,
        key: u64,
        value: u64,
        cx: &'a Context<'_>,
    ) -> Result<Option<&'a u64>, Error>;

    /// For [`Op::Iterate`] and [`Op::Scan`].
    fn entries(&self, op: Op, cx: &Context<'_>) -> Vec<(u64, u64)>;

    /// For the ops that resize or reserve.
    fn manage(&self, op: Op, cx: &Context<'_>) -> Result<(), Error>;

    fn buckets(&self, cx: &Context<'_>) -> usize;

    fn stats(&self, cx: &Context<'_>) -> MapStats;
}

type Tested<'d, N, St, B> = Map<'d, N, N, BuildHasherDefault<Placer>, St, B>;

/// Drops what an error hands back, which is the caller's affair even in a handler.
fn cause<K, V>(failure: InsertError<K, V>) -> Error {
    as_handler(false, || failure.into())
}

impl<N: Number, St: Storage<N, N>, B: Buckets> Subject for Tested<'_, N, St, B> {
    fn call<'a>(
        &'a self,
        call: Call,
        key: u64,
        value: u64,
        cx: &'a Context<'_>,
    ) -> Result<Option<&'a u64>, Error> {
        let (probe, new) = (N::new(key), N::new);
        let mut contains = false;
        let answer = match call {
            Call::Get => Ok(self.get(&probe, cx)),
            Call::GetBatch => Ok(self.get_batch([&probe], cx).next().expect("one answer a key")),
            Call::Contains => {
                contains = self.contains_key(&probe, cx);
                Ok(None)
            }
            Call::Insert => self.insert(new(key), new(value), cx).map_err(cause),
            Call::InsertIfAbsent => self.insert_if_absent(new(key), new(value), cx).map_err(cause),
            Call::GetOrInsertWith => {
                self.get_or_insert_with(new(key), || new(value), cx).map(Some).map_err(cause)
            }
            Call::Forget => unreachable!("no method forgets one key"),
            Call::Remove => self.remove(&probe, cx),
            Call::Add => self
                .update_or_insert(new(key), |old| new(old.get() + value), new(value), cx)
                .map(Some)
                .map_err(cause),
            Call::RemoveOdd => self.remove_if(&probe, |_, old| old.get() % 2 == 1, cx),
            Call::Toggle => {
                let toggle = |old: Option<&N>| {
                    old.map_or_else(|| Action::Put(new(value)), |_| Action::Remove)
                };
                self.compute(new(key), toggle, cx).map_err(cause).map(|computed| match computed {
                    Computed::Inserted(_) => None,
                    Computed::Removed(old) => Some(old),
                    _ => panic!("`compute` did what it was not told to"),
                })
            }
        };
        as_handler(false, || drop(probe));
        Ok(answer?.map(N::get).or(contains.then_some(&1)))
    }

    fn entries(&self, op: Op, cx: &Context<'_>) -> Vec<(u64, u64)> {
        let mut entries = Vec::new();
        let mut note = |key: &N, value: &N| entries.push((*key.get(), *value.get()));
        if op == Op::Scan {
            let mut cursor = Cursor::START;
            while let Some(next) = self.scan(cursor, 1, &mut note, cx) {
                cursor = next;
            }
        } else {
            self.iter(cx).for_each(|(key, value)| note(key, value));
        }
        entries
    }

    fn manage(&self, op: Op, cx: &Context<'_>) -> Result<(), Error> {
        match op {
            Op::Reserve(entries) => self.reserve(entries, cx),
            Op::Guarantee(entries) => self.guarantee(entries, cx),
            Op::Clear => self.clear(cx),
            Op::Retain => self.retain(|_, _| false, cx),
            Op::ShrinkToFit => self.shrink_to_fit(cx),
            Op::ReserveForInterrupts(writes) => self.reserve_for_interrupts(writes, cx),
            Op::Maintain => {
                self.maintain(cx);
                Ok(())
            }
            _ => unreachable!("{op:?} does not resize or reserve"),
        }
    }

    fn buckets(&self, cx: &Context<'_>) -> usize {
        Map::buckets(self, cx)
    }

    fn stats(&self, cx: &Context<'_>) -> MapStats {
        Map::stats(self, cx)
    }
}

/// One type of map.
#[derive(Clone, Copy)]
pub struct Kind {
    pub name: &'static str,
    /// The `PATIENCE` of a wait-free map.
    pub patience: Option<usize>,
    boxed: bool,
    pub(crate) make: for<'d> fn(Sizing, &'d Domain<'_>) -> Box<dyn Subject + 'd>,
}

impl Kind {
    pub const ALL: &[Self] = &[
        Self::of::<Plain, Inline, LockFree>("inline", None),
        Self::of::<Owned, Boxed, LockFree>("boxed", None),
        #[cfg(floe_small)]
        Self::of::<Plain, Inline, WaitFree<0>>("wait-free-0", Some(0)),
        #[cfg(any(floe_small, target_pointer_width = "32"))]
        Self::of::<Owned, Boxed, WaitFree<0>>("boxed-wait-free-0", Some(0)),
        #[cfg(all(floe_small, not(floe_loom)))]
        Self::of::<Plain, Inline, WaitFree<2>>("wait-free-2", Some(2)),
        #[cfg(floe_small)]
        Self::of::<Owned, Boxed, WaitFree<1>>("boxed-wait-free-1", Some(1)),
        #[cfg(not(floe_small))]
        Self::of::<Plain, Inline, WaitFree>("wait-free", Some(256)),
        #[cfg(feature = "variants")]
        Self::of::<Plain, Inline, floe::variants::LFArrayBuckets>("LFArray", None),
        #[cfg(feature = "variants")]
        Self::of::<Plain, Inline, floe::variants::LFListBuckets>("LFList", None),
        #[cfg(feature = "variants")]
        Self::of::<Owned, Boxed, floe::variants::LFOrderedListBuckets>("boxed-LFOrderedList", None),
        #[cfg(feature = "variants")]
        Self::of::<Plain, Inline, floe::variants::WFListBuckets>("WFList", Some(0)),
    ];

    /// Whether a table that is large enough keeps entries in its bucket array.
    pub fn has_homes(self) -> bool {
        usize::BITS >= 64 && matches!(self.name, "inline" | "boxed")
    }

    /// Whether a full heap has it undo a split that its writes began, and that takes several writes.
    pub fn undoes_splits(self) -> bool {
        self.gives_way() && !self.boxed && !self.has_homes() && self.name != "LFArray"
    }

    /// Whether it undoes a split only if `reserve` began that.
    pub fn undoes_only_reserves(self) -> bool {
        self.gives_way() && self.boxed
    }

    /// Whether a full heap has it halve a reserved table, and that takes several writes.
    pub fn gives_way(self) -> bool {
        (cfg!(floe_small) || usize::BITS < 64) && !self.name.contains("List")
    }

    /// The type with the other storage that is quickest to announce its writes.
    pub(crate) fn stranger(self) -> Self {
        let others = Self::ALL.iter().filter(|kind| kind.boxed != self.boxed);
        *others.min_by_key(|kind| kind.patience.unwrap_or(usize::MAX)).expect("both storages")
    }

    const fn of<N: Number, St: for<'a> Outlives<'a, N, N>, B: Buckets>(
        name: &'static str,
        patience: Option<usize>,
    ) -> Self {
        Self {
            name,
            patience,
            boxed: std::mem::needs_drop::<N>(),
            make: |sizing, domain| {
                Box::new(Tested::<N, St, B>::with_sizing_and_hasher(sizing, <_>::default(), domain))
            },
        }
    }
}

impl fmt::Debug for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}
