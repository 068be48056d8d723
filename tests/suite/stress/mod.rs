//! Real threads and real signals against every map and set. The sanitizers run these.

#[cfg(target_os = "linux")]
mod signals;
mod threads;
