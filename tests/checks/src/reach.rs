//! Showing that a check has met the states that it is for, so that new constants cannot make it dull
//! unnoticed.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use floe::sights::{Sight, take};

use crate::Kind;

static MET: AtomicU32 = AtomicU32::new(0);

/// Counts what `race` meets. What setting a scene or judging a world meets proves nothing.
pub fn during<R>(race: impl FnOnce() -> R) -> R {
    take();
    let result = race();
    MET.fetch_or(take(), Relaxed);
    result
}

/// Fails unless the races since the last call have met all of `sights`.
#[track_caller]
pub fn expect(sights: &[Sight]) {
    let met = MET.swap(0, Relaxed);
    let missed: Vec<_> = sights.iter().filter(|sight| met & sight.bit() == 0).collect();
    assert!(missed.is_empty(), "the check is out of date: it never met {missed:?}");
}

/// The same for every sight that the further scenes of `kinds` lead to.
#[track_caller]
pub fn expect_all(kinds: &[Kind]) {
    expect_all_but(&[], kinds);
}

/// The same, for a check whose schedules cannot lead to `impossible`.
#[track_caller]
pub fn expect_all_but(impossible: &[Sight], kinds: &[Kind]) {
    let leads_to = |sight: Sight, kind: Kind| match sight {
        Sight::Undone | Sight::LoneHandedOver => kind.undoes_splits(),
        _ => !crate::scene::with_homes(kind).is_empty(),
    };
    let is_possible =
        |&it: &Sight| !impossible.contains(&it) && kinds.iter().any(|&kind| leads_to(it, kind));
    expect(&Sight::ALL.iter().copied().filter(is_possible).collect::<Vec<_>>());
}
