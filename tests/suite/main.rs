//! floe's tests, through its public API. One binary, so that each table is compiled once.
//!
//! `conformance` and `stress` run on every kind of table under every policy, and each run must end
//! with no byte live and every item dropped once. `FLOE_SUBJECT` picks tables by name, and
//! `FLOE_SEED` reseeds the random tests. Each map mixes its own salt into hashes, so a failure
//! repeats exactly only when its test runs alone.

mod api;
mod conformance;
mod stress;
mod support;
