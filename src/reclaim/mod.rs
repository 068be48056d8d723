//! Quiescent-state reclamation: when a block that was unlinked may be used again.
//!
//! The domain has an epoch. Every online context shows the epoch that it saw at its last tick,
//! and the epoch moves on only when they all show the current one. So while a context stays
//! online and does not tick, the epoch is the one that it shows or the next.
//!
//! A context files what it unlinks under the epoch that it shows, `e`. Then:
//!
//! | the epoch reaches | so every online context has ticked since |
//! |---|---|
//! | `e + 2` | some time in `e + 1`, and the one that unlinked the block is done with it |
//! | `e + 3` | the unlinking, so none holds a pointer that it read from the table |
//! | `e + 4` | the end of every operation that could leave a stale pointer for others to read |
//!
//! The last row is for two cases: a bucket whose split is half installed still points at entries
//! that the installed half has since lost, and a late helper can publish a pointer to an operation
//! that has ended. The two never add up: an operation shows helpers only an entry with its own hash,
//! and so of its own half. Blocks are freed at `e + 4`. A slot in a home, stamped with `e`, is
//! used again at `e + 3`.
//!
//! Readers store nothing, and neither retiring nor going online or offline ever loops.

mod context;
mod cooling;
mod domain;
mod epoch;
mod error;
mod flush;
mod indices;
mod interrupt;
mod limbo;
mod offline;
// Its stand-in is a `static`, and loom makes its atomics at run time.
#[cfg(not(floe_loom))]
mod offline_async;
mod pool;
mod record;
mod registry;
mod static_interrupt;
mod tick;

pub use context::Context;
pub use domain::{Domain, DomainCore, DomainStats};
pub use epoch::{COOLING, Epoch, LISTS, Stamp};
pub use error::Error;
pub(crate) use error::wraps_error;
pub use interrupt::InterruptContext;
pub use offline::OfflineContext;
pub use pool::{Backing, FinalizedHeader, Finalizer, Pool, Shape};
pub use record::{ContextId, IN_HAND};
pub use registry::RECORD;
pub use static_interrupt::{EnterError, StaticInterruptContext};
