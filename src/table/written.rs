//! What a write did.

/// What a write did to its key. `T` is an item, an entry, or nothing where only the kind matters.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Written<T> {
    Unchanged(Option<T>),
    Inserted(T),
    Replaced { old: T, new: T },
    Removed(T),
}

impl<T> Written<T> {
    /// For a write that `found` one item and `put` another. With none put, it took the one found
    /// out if it `removes`.
    #[inline]
    pub fn new(found: Option<T>, put: Option<T>, removes: bool) -> Self {
        match (found, put) {
            (None, Some(new)) => Self::Inserted(new),
            (Some(old), Some(new)) => Self::Replaced { old, new },
            (Some(old), None) if removes => Self::Removed(old),
            (found, None) => Self::Unchanged(found),
        }
    }

    #[inline]
    pub fn map<U>(self, f: impl Fn(T) -> U) -> Written<U> {
        match self {
            Self::Unchanged(found) => Written::Unchanged(found.map(f)),
            Self::Inserted(new) => Written::Inserted(f(new)),
            Self::Replaced { old, new } => Written::Replaced { old: f(old), new: f(new) },
            Self::Removed(old) => Written::Removed(f(old)),
        }
    }

    /// What the key had just before the write.
    #[inline]
    pub fn before(self) -> Option<T> {
        match self {
            Self::Unchanged(found) => found,
            _ => self.taken_out(),
        }
    }

    /// What the key has just after the write.
    #[inline]
    pub fn after(self) -> Option<T> {
        match self {
            Self::Unchanged(found) => found,
            _ => self.put_in(),
        }
    }

    #[inline]
    pub fn taken_out(self) -> Option<T> {
        match self {
            Self::Replaced { old, .. } | Self::Removed(old) => Some(old),
            Self::Unchanged(_) | Self::Inserted(_) => None,
        }
    }

    #[inline]
    pub fn put_in(self) -> Option<T> {
        match self {
            Self::Inserted(new) | Self::Replaced { new, .. } => Some(new),
            Self::Unchanged(_) | Self::Removed(_) => None,
        }
    }

    /// As `after`, for a write that never leaves its key absent.
    #[inline]
    pub fn present(self) -> T {
        self.after().expect("the write left its key present")
    }
}
