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

    /// Notes that a put of a key with these hash `bits` has sent its bucket away, only because slots were cooling.
    #[inline]
    pub(crate) fn note_crowding(&self, bits: usize) {
        self.want_cooling();
        self.crowding.get().inspect(|tags| tags.set(tags.get() | 1 << (bits % 32)));
    }

    /// Whether that has lately happened to many keys: a few hot ones would crowd their buckets at
    /// any size. If this is a time to `forget`, one is forgotten.
    #[inline]
    pub(crate) fn take_crowding(&self, forget: bool) -> bool {
        const MANY: u32 = 10;

        self.crowding.get().filter(|tags| tags.get() != 0).is_some_and(|cell| {
            let tags = cell.get();
            let are_many = tags.count_ones() >= MANY;
            cell.set(if are_many { 0 } else { tags & (tags - u32::from(forget)) });
            are_many
        })
    }

    #[inline]
    pub(crate) fn awaits_cooling(&self) -> bool {
        self.cooling.get().is_some_and(|epochs| epochs.get() != 0)
    }

    /// Notes that an epoch has passed.
    #[inline]
    pub(crate) fn count_cooling(&self) {
        self.cooling.get().inspect(|epochs| epochs.set(epochs.get().saturating_sub(1)));
    }

    /// Leaves what a handler wants to the next thread that ticks.
    #[inline]
    pub(crate) fn delegate_cooling(&self) {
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
    pub(crate) fn adopt_cooling(&self) {
        if let Some(wanted) = self.domain.cooling.get().filter(|it| it.load(Relaxed) != 0) {
            wanted.store(0, Relaxed);
            self.want_cooling();
        }
    }
}
