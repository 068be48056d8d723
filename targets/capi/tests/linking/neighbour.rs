//! Another Rust static library, with the standard library and a panic handler that unwinds.

/// Panics, and says whether that was caught.
#[unsafe(no_mangle)]
pub extern "C" fn neighbour_catches_a_panic() -> bool {
    std::panic::catch_unwind(|| std::panic::resume_unwind(Box::new(vec![1]))).is_err()
}
