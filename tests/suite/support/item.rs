//! The keys and values that tests store. Their `Hash`, `Eq` and `Drop` report to the hook.

use std::borrow::Borrow;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use super::hashing::mix;
use super::hook::{self, Callback};

/// A key with a value riding along, so that a set can stand in for a map.
#[derive(Clone, Copy)]
pub struct Plain {
    pub key: u32,
    pub value: u32,
}

impl Hash for Plain {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u32(hook::notify(Callback::Hash).unwrap_or(self.key));
    }
}

impl PartialEq for Plain {
    fn eq(&self, other: &Self) -> bool {
        hook::notify(Callback::Eq).map_or(self.key == other.key, |lie| lie % 2 == 1)
    }
}

impl Eq for Plain {}

impl fmt::Debug for Plain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)
    }
}

/// The births and deaths of [`Owned`] items. Relaxed: read once the threads have been joined.
#[derive(Default)]
pub struct Ledger {
    made: AtomicUsize,
    dropped: AtomicUsize,
    /// The sum of the live items' serials, so that a leak cannot cancel a double drop.
    serials: AtomicU64,
    drops_in_handlers: AtomicUsize,
}

impl Ledger {
    pub fn live(&self) -> usize {
        let live = self.made.load(Relaxed).checked_sub(self.dropped.load(Relaxed));
        live.expect("more items dropped than made")
    }

    #[track_caller]
    pub fn assert_clean(&self) {
        assert_eq!(self.drops_in_handlers.load(Relaxed), 0, "a handler ran a destructor");
        assert_eq!(self.live(), 0, "items never dropped");
        assert_eq!(self.serials.load(Relaxed), 0, "one item leaked and another dropped twice");
    }
}

/// A [`Plain`] that is not `Copy`, and is counted in a ledger.
pub struct Owned {
    plain: Plain,
    /// Never zero until the item is dropped.
    serial: u64,
    dismissed: bool,
    ledger: Arc<Ledger>,
}

impl Drop for Owned {
    fn drop(&mut self) {
        self.ledger.dropped.fetch_add(1, Relaxed);
        self.ledger.serials.fetch_sub(std::mem::take(&mut self.serial), Relaxed);
        if !self.dismissed {
            self.ledger.drops_in_handlers.fetch_add(hook::in_handler().into(), Relaxed);
            hook::notify(Callback::Drop);
        }
    }
}

impl Clone for Owned {
    fn clone(&self) -> Self {
        hook::notify(Callback::Closure);
        Self::new(self.plain().key, self.plain().value, &self.ledger)
    }
}

impl Borrow<Plain> for Owned {
    fn borrow(&self) -> &Plain {
        assert_ne!(self.serial, 0, "an item was used after its drop");
        &self.plain
    }
}

impl Hash for Owned {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.plain().hash(state);
    }
}

impl PartialEq for Owned {
    fn eq(&self, other: &Self) -> bool {
        self.plain() == other.plain()
    }
}

impl Eq for Owned {}

impl fmt::Debug for Owned {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.plain().fmt(f)
    }
}

/// A way to name an item that is no borrowed form of it.
#[derive(Hash)]
pub struct Alias(pub Plain);

impl<I: Item> floe::Equivalent<I> for Alias {
    fn equivalent(&self, item: &I) -> bool {
        self.0 == *item.plain()
    }
}

pub trait Item: Borrow<Plain> + Clone + Hash + Eq + fmt::Debug + Send + Sync + 'static {
    fn new(key: u32, value: u32, ledger: &Arc<Ledger>) -> Self;

    /// Drops an item that an error handed back, which even a handler may do.
    fn dismiss(self) {}

    fn plain(&self) -> &Plain {
        self.borrow()
    }

    fn plain_mut(&mut self) -> &mut Plain;
}

impl Item for Plain {
    fn new(key: u32, value: u32, _: &Arc<Ledger>) -> Self {
        Self { key, value }
    }

    fn plain_mut(&mut self) -> &mut Plain {
        self
    }
}

impl Item for Owned {
    fn new(key: u32, value: u32, ledger: &Arc<Ledger>) -> Self {
        let serial = mix(ledger.made.fetch_add(1, Relaxed) as u64) | 1;
        ledger.serials.fetch_add(serial, Relaxed);
        Self { plain: Plain { key, value }, serial, dismissed: false, ledger: ledger.clone() }
    }

    fn plain_mut(&mut self) -> &mut Plain {
        &mut self.plain
    }

    fn dismiss(mut self) {
        self.dismissed = true;
    }
}
