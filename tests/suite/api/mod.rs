//! What needs types of its own, or does not depend on the kind of table.

mod allocators;
mod arena;
mod budget;
mod collections;
mod defer;
mod domain;
mod fixed_heap;
mod keyed;
mod layouts;
mod limit;
mod nested;
mod offline;
mod serde;
mod size;
mod spread;
mod static_interrupt;
mod types;
