//! What every map and set must do, on one thread.

mod capacity;
mod capacity_changes;
mod exclusive;
mod flush;
mod full_heap;
#[cfg(target_pointer_width = "64")]
mod homes;
mod interrupts;
mod iteration;
mod max_entries;
mod memory;
mod misuse;
mod model;
mod reentry;
mod refusals;
mod several_maps;
mod sizing;
mod work;
