//! When a table looks into resizing and asks the heap, and where its last sweep got to. None of this
//! bears on what size it wants.

use crate::sync::{AtomicU32, Relaxed, const_fn};

/// Relaxed throughout: these are only hints.
pub struct Schedule {
    /// A write looks if its number has none of these bits. So this is zero while there is work for
    /// every write.
    pace: AtomicU32,
    /// Not zero when the next write by a thread should go by the exact count.
    due: AtomicU32,
    /// The length at which a larger array was last asked for, with its lowest bit set if `maintain`
    /// did.
    asked: AtomicU32,
    /// The top of the position at which `retain` last removed anything.
    swept: AtomicU32,
}

/// Who takes a step. `maintain` may run where an allocator gives more, as a kernel's does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Caller {
    Write,
    Maintain,
}

/// When a resize may start.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Turn {
    Now,
    /// After some more steps.
    Soon,
    /// Not until the table changes.
    Never,
}

impl Schedule {
    const_fn! {
        pub fn new() -> Self {
            Self {
                pace: AtomicU32::new(0),
                due: AtomicU32::new(0),
                asked: AtomicU32::new(0),
                swept: AtomicU32::new(0),
            }
        }
    }

    /// Whether the write with this `number` looks into resizing.
    #[inline]
    pub fn looks_at(&self, number: usize) -> bool {
        number as u32 & self.pace.load(Relaxed) == 0
    }

    /// Has one write in `interval`, a small power of two, look.
    #[inline]
    pub fn set_pace(&self, interval: usize) {
        // Tested first, here and below, since every operation reads this line.
        if self.pace.load(Relaxed) != interval as u32 - 1 {
            self.pace.store(interval as u32 - 1, Relaxed);
        }
    }

    /// Has the next write by a thread look, and go by the exact count.
    #[inline]
    pub fn look_soon(&self) {
        self.due.store(1, Relaxed);
        self.pace.store(0, Relaxed);
    }

    /// Whether that was asked for, since the last call.
    #[inline]
    pub fn take_due(&self) -> bool {
        let is_due = self.due.load(Relaxed) != 0;
        if is_due {
            self.due.store(0, Relaxed);
        }
        is_due
    }

    #[inline]
    pub fn swept(&self) -> usize {
        (self.swept.load(Relaxed) as usize) << (usize::BITS - u32::BITS)
    }

    #[inline]
    pub fn set_swept(&self, position: usize) {
        self.swept.store((position >> (usize::BITS - u32::BITS)) as u32, Relaxed);
    }

    /// Starts afresh, for a new generation.
    #[inline]
    pub fn reset(&self) {
        self.pace.store(0, Relaxed);
        self.asked.store(0, Relaxed);
    }

    /// Whether to ask for a larger array. After a refusal, a write asks again once the length has
    /// changed by an eighth, and so ever more rarely. `maintain` has one try of its own in between.
    #[inline]
    pub fn may_ask(&self, caller: Caller, len: usize) -> bool {
        let (asked, by_maintain) =
            (self.asked.load(Relaxed), u32::from(caller == Caller::Maintain));
        let len = len as u32;
        let is_time = asked.abs_diff(len) >= asked / 8 || asked & 1 < by_maintain;
        if is_time {
            self.asked.store(len & !1 | by_maintain, Relaxed);
        }
        is_time
    }
}
