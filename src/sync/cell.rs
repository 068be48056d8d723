//! Plain shared memory, which loom can watch for races.

#[cfg(not(floe_loom))]
use core::cell::UnsafeCell;
use core::mem::MaybeUninit;

#[cfg(floe_loom)]
use loom::cell::UnsafeCell;

#[cfg(floe_steps)]
use super::instrumented::{Step, touch};

/// Room for a value that one context writes and then publishes to others.
pub struct Slot<T>(UnsafeCell<MaybeUninit<T>>);

impl<T> Slot<T> {
    /// Makes an empty slot in raw memory. Outside loom that takes no work.
    ///
    /// # Safety
    /// `slot` is aligned and the caller's alone to write.
    #[inline]
    pub unsafe fn prepare(slot: *mut Self) {
        if cfg!(floe_loom) {
            // SAFETY: the caller owns the memory.
            unsafe { slot.write(Self(UnsafeCell::new(MaybeUninit::uninit()))) };
        }
    }

    /// Where to write the value.
    #[inline]
    #[cfg_attr(floe_steps, track_caller)]
    pub fn for_writing(&self) -> *mut T {
        #[cfg(floe_steps)]
        touch(Step::Store, self);
        #[cfg(floe_loom)]
        return self.0.with_mut(|value| value.cast());
        #[cfg(not(floe_loom))]
        self.0.get().cast()
    }

    /// Where to read the value.
    #[inline]
    #[cfg_attr(floe_steps, track_caller)]
    pub fn for_reading(&self) -> *const T {
        #[cfg(floe_steps)]
        touch(Step::Load, self);
        #[cfg(floe_loom)]
        return self.0.with(|value| value.cast());
        #[cfg(not(floe_loom))]
        self.0.get().cast()
    }
}

/// Stands for the contents of a block, so that loom reports a use that races with the block's
/// making or its release. It takes no space outside loom.
pub struct Witness(#[cfg(floe_loom)] UnsafeCell<()>);

impl Witness {
    #[inline]
    pub fn new() -> Self {
        Self(
            #[cfg(floe_loom)]
            UnsafeCell::new(()),
        )
    }

    /// Notes a read of the block.
    #[inline]
    pub fn read(&self) {
        #[cfg(floe_loom)]
        self.0.with(|_| ());
    }

    /// Notes that the block is being filled or released.
    #[inline]
    pub fn write(&self) {
        #[cfg(floe_loom)]
        self.0.with_mut(|_| ());
    }
}
