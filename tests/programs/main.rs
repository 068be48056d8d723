//! Tests of whole programs: the examples, and code that must not compile.

mod cargo;
mod examples;
mod must_not_compile;
mod without_std;
#[cfg(unix)]
mod word_count;
