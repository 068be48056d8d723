//! What every map and set must do, on one thread.

mod flush;
mod full_heap;
mod interrupts;
mod iteration;
mod memory;
mod misuse;
mod model;
mod reentry;
mod refusals;
mod several_maps;
mod sizing;
mod work;
