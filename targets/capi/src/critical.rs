//! Atomics for cores without compare-and-swap, from a critical section that C supplies.

unsafe extern "C" {
    /// For a library built with the feature `critical-section`, the program defines this.
    ///
    /// It keeps out every other core and handler that uses floe, until floe_critical_exit gets its
    /// result. It is called from handlers too, but never while this core is already inside.
    pub fn floe_critical_enter() -> u32;

    /// Ends the critical section. Both functions order memory as a lock does.
    pub fn floe_critical_exit(state: u32);
}

struct Hooks;
critical_section::set_impl!(Hooks);

// SAFETY: the header asks of the hooks what this trait does, but for nesting. Only portable-atomic
// takes the section, for one access at a time, and no handler that uses floe can run inside.
unsafe impl critical_section::Impl for Hooks {
    unsafe fn acquire() -> u32 {
        // SAFETY: it may be called anywhere.
        unsafe { floe_critical_enter() }
    }

    unsafe fn release(state: u32) {
        // SAFETY: the caller pairs this with the `acquire` that gave `state`.
        unsafe { floe_critical_exit(state) }
    }
}
