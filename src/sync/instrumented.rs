//! Atomics for the checks: loom's, or real ones that call a hook before every step.

use core::sync::atomic::Ordering;
#[cfg(floe_steps)]
use core::{ops::Range, panic::Location};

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

/// Takes the kind of an access, its addresses, and the line of floe that makes it.
#[cfg(floe_steps)]
type MemoryHook = fn(Step, Range<usize>, &'static Location<'static>);

#[cfg(floe_steps)]
static MEMORY_HOOK: std::sync::OnceLock<MemoryHook> = std::sync::OnceLock::new();

#[cfg(floe_steps)]
impl Step {
    /// Has `hook` called before every access to an atomic or a slot, for a model of the caches.
    /// The first call wins.
    pub fn set_memory_hook(hook: MemoryHook) {
        MEMORY_HOOK.get_or_init(|| hook);
    }
}

/// Tells the memory hook alone: the checks take no step at a slot.
#[cfg_attr(floe_steps, track_caller)]
pub fn touch<T>(_step: Step, _place: &T) {
    #[cfg(floe_steps)]
    if let Some(hook) = MEMORY_HOOK.get() {
        let start = core::ptr::from_ref(_place).addr();
        hook(_step, start..start + size_of::<T>(), Location::caller());
    }
}

#[cfg_attr(floe_steps, track_caller)]
fn before_access<T>(step: Step, atomic: &T) {
    before(step);
    touch(step, atomic);
}

pub fn fence(order: Ordering) {
    before(Step::Fence);
    inner::fence(order);
}

macro_rules! atomic {
    ($name:ident $(<$param:ident>)?, $value:ty) => {
        #[repr(transparent)]
        pub struct $name$(<$param>)?(inner::$name$(<$param>)?);

        #[allow(dead_code, reason = "not every type needs every method")]
        impl$(<$param>)? $name$(<$param>)? {
            const_fn! {
                pub fn new(value: $value) -> Self {
                    Self(inner::$name::new(value))
                }
            }

            #[cfg_attr(floe_steps, track_caller)]
            pub fn load(&self, order: Ordering) -> $value {
                before_access(Step::Load, self);
                self.0.load(order)
            }

            #[cfg_attr(floe_steps, track_caller)]
            pub fn store(&self, value: $value, order: Ordering) {
                before_access(Step::Store, self);
                self.0.store(value, order);
            }

            #[cfg_attr(floe_steps, track_caller)]
            pub fn swap(&self, value: $value, order: Ordering) -> $value {
                before_access(Step::Update, self);
                self.0.swap(value, order)
            }

            #[cfg_attr(floe_steps, track_caller)]
            pub fn compare_exchange(
                &self,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                before_access(Step::CompareExchange, self);
                self.0.compare_exchange(current, new, success, failure)
            }
        }
    };
}

atomic!(AtomicUsize, usize);
atomic!(AtomicU32, u32);
atomic!(AtomicPtr<T>, *mut T);

macro_rules! updates {
    ($name:ident, $value:ty: $($method:ident)*) => {
        impl $name {$(
            #[cfg_attr(floe_steps, track_caller)]
            pub fn $method(&self, operand: $value, order: Ordering) -> $value {
                before_access(Step::Update, self);
                self.0.$method(operand, order)
            }
        )*}
    };
}

updates!(AtomicUsize, usize: fetch_add fetch_sub fetch_and);
updates!(AtomicU32, u32: fetch_add fetch_sub fetch_max);
#[cfg(floe_loom)]
updates!(AtomicUsize, usize: fetch_max);

#[cfg(not(floe_loom))]
impl AtomicUsize {
    /// By compare-and-swap: ThreadSanitizer does not see what a real `fetch_max` orders.
    #[track_caller]
    pub fn fetch_max(&self, operand: usize, order: Ordering) -> usize {
        before_access(Step::Update, self);
        // Relaxed: a failed round's value is only retried.
        let raise = |old: usize| Some(old.max(operand));
        let (Ok(old) | Err(old)) = self.0.fetch_update(order, Ordering::Relaxed, raise);
        old
    }
}

impl<T> AtomicPtr<T> {
    #[cfg_attr(floe_steps, track_caller)]
    pub fn fetch_or(&self, bits: usize, order: Ordering) -> *mut T {
        before_access(Step::Update, self);
        // loom's pointers have no `fetch_or`. Relaxed: a failed round's value is only retried.
        let set = |old: *mut T| Some(old.map_addr(|address| address | bits));
        let (Ok(old) | Err(old)) = self.0.fetch_update(order, Ordering::Relaxed, set);
        old
    }
}
