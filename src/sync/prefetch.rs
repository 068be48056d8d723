//! A hint to the cache.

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

/// Starts loading the lines after the first of a block of `size` bytes, if it has few.
///
/// Which line holds an item is known only once the first has arrived. Asking for all at once makes
/// that one wait for memory instead of two.
#[inline(always)]
pub fn prefetch_rest(block: *const u8, size: usize) {
    const LINE: usize = 64;
    if (LINE + 1..=2 * LINE).contains(&size) {
        prefetch(block.wrapping_add(LINE));
    }
    if (LINE / 2..=2 * LINE).contains(&size) {
        prefetch(block.wrapping_add(size - 1));
    }
}
