//! Any input to the checks' rig, which says what it means and judges the outcome.
//!
//! An input whose first byte is 192 or more is for [`alone`] instead.

#![no_main]

mod alone;

use floe_checks::{Kind, bytes};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    match input {
        [kind @ 192..=255, limit, moves @ ..] => alone::play(*kind, *limit, moves.as_chunks().0),
        [kind, rest @ ..] => bytes::play(Kind::ALL[usize::from(*kind) % Kind::ALL.len()], rest),
        [] => {}
    }
});
