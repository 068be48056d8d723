//! Why an operation failed.

use core::fmt;

use super::ContextId;

/// Why an operation could not get memory, or room in its map. It changed nothing.
///
/// ```
/// use floe::{Context, Error, HashMap};
///
/// fn store(map: &HashMap<u32, u32>, key: u32, cx: &mut Context) -> Result<(), Error> {
///     match map.insert(key, 0, cx).map(drop).map_err(Error::from) {
///         Err(Error::NotTicked { context }) if context == cx.id() => {
///             cx.tick();
///             Ok(map.insert(key, 0, cx).map(drop)?)
///         }
///         result => result,
///     }
/// }
/// # let domain = floe::Domain::new(&std::alloc::System);
/// # store(&HashMap::new(&domain), 1, &mut domain.register()?)?;
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error {
    /// The allocator or the domain's limit refused, and no online context's tick would free anything.
    Full,
    /// The same, while memory waits for a tick: it is retired, or in a context's cache.
    /// From `flush`: something retired still waits.
    NotTicked {
        /// The context that must tick or go offline next. It may be the one that got the error.
        context: ContextId,
    },
    /// An interrupt context found no block in the reserve. `reserve_for_interrupts` makes one, and
    /// a thread's `tick()` refills it.
    ReserveEmpty,
    /// The size asked for is beyond what a table or a reserve can have.
    CapacityOverflow,
    /// The key is new, and the map has as many entries as [`max_entries`](crate::Sizing::max_entries)
    /// allows.
    TooManyEntries,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Full => f.write_str("out of memory: the heap is full"),
            Self::NotTicked { context } => {
                write!(
                    f,
                    "out of memory: {context} has not ticked, so freed memory cannot be reused"
                )
            }
            Self::ReserveEmpty => f.write_str("out of memory: the interrupt reserve is empty"),
            Self::CapacityOverflow => f.write_str("the capacity asked for is too large"),
            Self::TooManyEntries => f.write_str("the map has as many entries as it may"),
        }
    }
}

impl core::error::Error for Error {}

/// Makes a struct with an `error` field an error type, whatever else it hands back.
macro_rules! wraps_error {
    ($name:ident<$($param:ident),*>) => {
        impl<$($param),*> core::fmt::Debug for $name<$($param),*> {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.debug_struct(stringify!($name)).field("error", &self.error).finish_non_exhaustive()
            }
        }

        impl<$($param),*> core::fmt::Display for $name<$($param),*> {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                core::fmt::Display::fmt(&self.error, f)
            }
        }

        impl<$($param),*> core::error::Error for $name<$($param),*> {}

        #[cfg(feature = "defmt")]
        impl<$($param),*> defmt::Format for $name<$($param),*> {
            fn format(&self, f: defmt::Formatter<'_>) {
                defmt::Format::format(&self.error, f);
            }
        }

        impl<$($param),*> From<$name<$($param),*>> for $crate::reclaim::Error {
            fn from(wrapper: $name<$($param),*>) -> Self {
                wrapper.error
            }
        }
    };
}
pub(crate) use wraps_error;
