//! Every method that takes a context, as data, checked against a model as it runs.

use floe::{Context, Cursor, Error};

use super::{Call, Method, Model, Subject, Table};

#[derive(Clone, Copy, Debug)]
pub enum Step {
    Call(Call),
    /// Looks up this many keys, from 0 up.
    Batch(u32),
    Iter,
    Views,
    /// Scans the whole table, this many buckets at a time.
    Scan(usize),
    /// Keeps the keys that this does not divide.
    Retain(u32),
    /// Adds this many keys that no other step uses.
    Extend(u32),
    Clear,
    Reserve(usize),
    ShrinkToFit,
    ReserveForInterrupts(usize),
    Maintain,
    Buckets,
    Stats,
    /// `capacity` and `allocation_size`.
    Measure,
    Clone,
}

fn sorted<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items: Vec<_> = items.collect();
    items.sort_unstable();
    items
}

impl Step {
    /// The first of the keys that [`Step::Extend`] adds.
    const EXTRA: u32 = 200;

    pub const WHOLE_TABLE: [Self; 15] = [
        Self::Batch(5),
        Self::Iter,
        Self::Views,
        Self::Scan(1),
        Self::Extend(3),
        Self::Retain(3),
        Self::Reserve(20),
        Self::ReserveForInterrupts(1),
        Self::Buckets,
        Self::Stats,
        Self::Measure,
        Self::Clone,
        Self::Clear,
        Self::Maintain,
        Self::ShrinkToFit,
    ];

    /// One step for each method that `subject` has.
    pub fn all(subject: Subject, key: u32) -> Vec<Self> {
        let calls = subject.methods().into_iter().map(|method| Self::Call(method.of(key, 1)));
        calls.chain(Self::WHOLE_TABLE).collect()
    }

    /// A script that takes every method through a grow and a shrink.
    pub fn tour(subject: Subject) -> Vec<Self> {
        let fill = (0..14).map(|key| Method::Insert.of(key, key));
        let hit_and_miss = (0..)
            .zip(subject.methods())
            .flat_map(|(n, method)| [method.of(n, n), method.of(n + 20, 1)]);
        fill.chain(hit_and_miss).map(Self::Call).chain(Self::WHOLE_TABLE).collect()
    }

    fn extras(count: u32) -> Vec<(u32, u32)> {
        Model::of(Self::EXTRA..Self::EXTRA + count).sorted()
    }

    /// Does to `model` what the step does to a table.
    pub fn specify(self, model: &mut Model) {
        match self {
            Self::Call(call) => drop(model.call(call)),
            Self::Retain(divisor) => model.0.retain(|key, _| key % divisor != 0),
            Self::Extend(count) => model.0.extend(Self::extras(count)),
            Self::Clear => model.0.clear(),
            _ => {}
        }
    }

    /// Takes the step. Returns what it saw, in a form that [`expect`](Self::expect) predicts.
    pub fn take(self, table: &dyn Table, cx: &Context<'_>) -> Result<Vec<(u32, u32)>, Error> {
        let mut seen = Vec::new();
        match self {
            Self::Call(call) => seen.extend(table.call(call, cx)?.map(|value| (call.key, value))),
            Self::Batch(count) => {
                seen.extend(
                    (0..)
                        .zip(table.batch(&Vec::from_iter(0..count), cx).into_iter().map(u32::from)),
                );
            }
            Self::Iter => seen.extend(table.iter(cx)),
            Self::Views => {
                let [keys, values] = table.views(cx);
                seen.extend(keys.map(|(key, _)| (key, 0)).chain(values));
            }
            Self::Scan(buckets) => {
                let mut next = Some(Cursor::START);
                while let Some(cursor) = next {
                    next =
                        table.scan(cursor, buckets, &mut |key, value| seen.push((key, value)), cx);
                }
            }
            Self::Retain(divisor) => table.retain(&|key, _| key % divisor != 0, cx)?,
            Self::Extend(count) => table.extend(&Self::extras(count), cx)?,
            Self::Clear => table.clear(cx)?,
            Self::Reserve(additional) => table.reserve(additional, cx)?,
            Self::ShrinkToFit => table.shrink_to_fit(cx)?,
            Self::ReserveForInterrupts(writes) => table.reserve_for_interrupts(writes, cx)?,
            Self::Maintain => drop(table.maintain(cx)),
            Self::Buckets => assert!(table.buckets(cx).count_ones() <= 1),
            Self::Stats => seen.push((0, table.stats(cx).entries as u32)),
            Self::Measure => {
                assert!(table.capacity(cx) >= table.len());
                assert_eq!(table.allocation_size(cx) > 0, table.buckets(cx) > 0);
            }
            Self::Clone => seen = table.cloned(cx)?,
        }
        Ok(sorted(seen.into_iter()))
    }

    /// What the step sees in a table that holds `model`.
    pub fn expect(self, model: &Model) -> Vec<(u32, u32)> {
        match self {
            Self::Call(call) => {
                Vec::from_iter(call.specify(model.get(call.key)).1.map(|value| (call.key, value)))
            }
            Self::Batch(count) => {
                (0..count).map(|key| (key, model.get(key).is_some().into())).collect()
            }
            Self::Iter | Self::Scan(_) | Self::Clone => model.sorted(),
            Self::Views => sorted(model.0.keys().map(|&key| (key, 0)).chain(model.sorted())),
            Self::Stats => vec![(0, model.0.len() as u32)],
            _ => Vec::new(),
        }
    }

    /// Takes the step in both, and fails if they differ. An error leaves `model` as it was.
    pub fn check(
        self,
        table: &dyn Table,
        model: &mut Model,
        cx: &Context<'_>,
    ) -> Result<(), Error> {
        assert_eq!(self.take(table, cx)?, self.expect(model), "{self:?}");
        self.specify(model);
        Ok(())
    }

    /// After the step was cut short: fails unless each key is as before it or as after it, and
    /// brings `model` up to date.
    pub fn reconcile(self, table: &dyn Table, model: &mut Model, cx: &Context<'_>) {
        let (mut after, now) = (model.clone(), Model(table.iter(cx).collect()));
        self.specify(&mut after);
        for &key in model.0.keys().chain(after.0.keys()).chain(now.0.keys()) {
            let allowed = [model.get(key), after.get(key)];
            assert!(allowed.contains(&now.get(key)), "{self:?} left {key} at {:?}", now.get(key));
        }
        table.assert_holds(&now, cx);
        *model = now;
    }
}
