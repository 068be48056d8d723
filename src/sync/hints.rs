//! Hints to the cache and to the compiler.

/// Starts loading the cache line at `address`, which need not be valid.
///
/// Written as an instruction because the intrinsic needs SSE, which kernel targets turn off.
#[inline(always)]
pub fn prefetch(address: *const u8) {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    // SAFETY: `prefetcht0` is in every x86-64 processor, never faults and changes no state.
    unsafe {
        core::arch::asm!("prefetcht0 [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    #[cfg(all(target_arch = "aarch64", not(miri)))]
    // SAFETY: `prfm` is in the base instruction set, never faults and changes no state.
    unsafe {
        core::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}

/// `is_some.then_some(value)`, with no branch. A plain select will not do: the compiler turns it
/// back into a branch as soon as anything tests the result.
#[inline(always)]
pub fn choose<T>(is_some: bool, value: &T) -> Option<&T> {
    #[allow(unused_mut, reason = "only some targets hide it")]
    let mut chosen =
        core::hint::select_unpredictable(is_some, &raw const *value, core::ptr::null());
    #[cfg(all(any(target_arch = "x86_64", target_arch = "aarch64"), not(miri)))]
    #[allow(clippy::pointers_in_nomem_asm_block, reason = "it is only passed through")]
    // SAFETY: there is no instruction, so the pointer comes back as it was.
    unsafe {
        core::arch::asm!("/* {} */", inout(reg) chosen, options(pure, nomem, nostack, preserves_flags));
    }
    // SAFETY: it is null or `value`.
    unsafe { chosen.as_ref() }
}
