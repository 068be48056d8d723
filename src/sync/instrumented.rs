//! Atomics for the checks: loom's, or real ones that call a hook before every step.

use core::sync::atomic::Ordering;

#[cfg(floe_loom)]
use loom::sync::atomic as inner;
#[cfg(not(floe_loom))]
use portable_atomic as inner;

use super::const_fn;

/// The kind of atomic step that is about to happen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// A load.
    Load,
    /// A store.
    Store,
    /// A read-modify-write that cannot fail.
    Update,
    /// A compare-and-swap.
    CompareExchange,
    /// A fence.
    Fence,
    /// Not a step: a write is about to try a commit.
    #[cfg(floe_steps)]
    Attempt,
    /// Not a step: a unit is about to be migrated.
    #[cfg(floe_steps)]
    Migration,
}

#[cfg(floe_steps)]
static HOOK: std::sync::OnceLock<fn(Step)> = std::sync::OnceLock::new();

/// Has `hook` called before every atomic step, on the thread that takes it. The first call wins.
#[cfg(floe_steps)]
pub fn set_hook(hook: fn(Step)) {
    HOOK.get_or_init(|| hook);
}

pub fn before(_step: Step) {
    #[cfg(floe_steps)]
    if let Some(hook) = HOOK.get() {
        hook(_step);
    }
}

pub fn fence(order: Ordering) {
    before(Step::Fence);
    inner::fence(order);
}

macro_rules! atomic {
    ($name:ident $(<$param:ident>)?, $value:ty) => {
        #[repr(transparent)]
        pub struct $name$(<$param>)?(inner::$name$(<$param>)?);

        impl$(<$param>)? $name$(<$param>)? {
            const_fn! {
                pub fn new(value: $value) -> Self {
                    Self(inner::$name::new(value))
                }
            }

            pub fn load(&self, order: Ordering) -> $value {
                before(Step::Load);
                self.0.load(order)
            }

            pub fn store(&self, value: $value, order: Ordering) {
                before(Step::Store);
                self.0.store(value, order);
            }

            pub fn swap(&self, value: $value, order: Ordering) -> $value {
                before(Step::Update);
                self.0.swap(value, order)
            }

            pub fn compare_exchange(
                &self,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                before(Step::CompareExchange);
                self.0.compare_exchange(current, new, success, failure)
            }
        }
    };
}

atomic!(AtomicUsize, usize);
atomic!(AtomicPtr<T>, *mut T);

macro_rules! updates {
    ($($method:ident)*) => {
        impl AtomicUsize {$(
            pub fn $method(&self, operand: usize, order: Ordering) -> usize {
                before(Step::Update);
                self.0.$method(operand, order)
            }
        )*}
    };
}

updates!(fetch_add fetch_sub fetch_and fetch_max);

impl<T> AtomicPtr<T> {
    pub fn fetch_or(&self, bits: usize, order: Ordering) -> *mut T {
        before(Step::Update);
        // loom's pointers have no `fetch_or`. Relaxed: a failed round's value is only retried.
        let set = |old: *mut T| Some(old.map_addr(|address| address | bits));
        let (Ok(old) | Err(old)) = self.0.fetch_update(order, Ordering::Relaxed, set);
        old
    }
}
