//! Moving the epoch on for the sake of slots in homes, which cool with nothing being retired.

use super::{COOLING, Context, Stamp};
use crate::sync::Relaxed;

impl Context<'_> {
    /// The epoch that this context shows.
    #[inline]
    pub(crate) fn stamp(&self) -> Stamp {
        Stamp::new(self.epoch.get().0)
    }

    /// Has this context's ticks move the epoch on until what is stamped now has cooled.
    #[inline]
    pub(crate) fn want_cooling(&self) {
        self.cooling.get().inspect(|epochs| epochs.set(COOLING as u8));
    }

    /// Notes that a bucket has had to leave its home only because slots were cooling.
    #[inline]
    pub(crate) fn note_crowding(&self) {
        self.want_cooling();
        self.crowding.get().inspect(|times| times.set(times.get().saturating_add(1)));
    }

    /// Whether that has lately been happening often. If this is a time to `forget`, one is forgotten.
    #[inline]
    pub(crate) fn take_crowding(&self, forget: bool) -> bool {
        const OFTEN: u8 = 12;

        self.crowding.get().is_some_and(|times| {
            let is_often = times.get() >= OFTEN;
            times.set(if is_often { 0 } else { times.get().saturating_sub(forget.into()) });
            is_often
        })
    }

    #[inline]
    pub(super) fn awaits_cooling(&self) -> bool {
        self.cooling.get().is_some_and(|epochs| epochs.get() != 0)
    }

    /// Notes that an epoch has passed.
    #[inline]
    pub(super) fn count_cooling(&self) {
        self.cooling.get().inspect(|epochs| epochs.set(epochs.get().saturating_sub(1)));
    }

    /// Leaves what a handler wants to the next thread that ticks.
    #[inline]
    pub(super) fn delegate_cooling(&self) {
        if let (Some(epochs), Some(wanted)) = (self.cooling.get(), self.domain.cooling.get())
            && epochs.get() != 0
        {
            epochs.set(0);
            // Tested first, since every tick reads this line.
            if wanted.load(Relaxed) == 0 {
                wanted.store(1, Relaxed);
            }
        }
    }

    #[inline]
    pub(super) fn adopt_cooling(&self) {
        if let Some(wanted) = self.domain.cooling.get().filter(|it| it.load(Relaxed) != 0) {
            wanted.store(0, Relaxed);
            self.want_cooling();
        }
    }
}
