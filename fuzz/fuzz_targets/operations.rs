//! Any input to the checks' rig, which says what it means and judges the outcome.

#![no_main]

use floe_checks::{Kind, bytes};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let [kind, rest @ ..] = input {
        bytes::play(Kind::ALL[usize::from(*kind) % Kind::ALL.len()], rest);
    }
});
