//! Other crates' traits, for maps and sets.
//!
//! These traits take no context, so each borrows one from the domain for the length of the call.

#[cfg(all(feature = "std", not(floe_loom)))]
mod collections;
mod debug;
#[cfg(feature = "defmt")]
mod defmt;
#[cfg(feature = "serde")]
mod serde;
mod unwind;
