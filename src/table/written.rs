//! What a write did.

/// What a write did to its key. `T` is an item or an entry.
///
/// An enum would say it better, but the compiler keeps one of those in memory.
#[derive(Clone, Copy)]
pub struct Written<T> {
    found: Option<T>,
    put: Option<T>,
    /// Whether what was found, if anything, has left the table.
    takes_out: bool,
}

impl<T> Written<T> {
    /// For a write that `found` one item and `put` another. With none put, it took the one found
    /// out if it `removes`.
    #[inline]
    pub fn new(found: Option<T>, put: Option<T>, removes: bool) -> Self {
        Self { takes_out: removes || put.is_some(), found, put }
    }

    #[inline]
    pub fn unchanged(found: Option<T>) -> Self {
        Self::new(found, None, false)
    }

    #[inline]
    pub fn removed(old: T) -> Self {
        Self::new(Some(old), None, true)
    }

    #[inline]
    pub fn map<U>(self, f: impl Fn(T) -> U) -> Written<U> {
        Written { found: self.found.map(&f), put: self.put.map(f), takes_out: self.takes_out }
    }

    /// Whether it left the table as it was.
    #[inline]
    pub fn is_unchanged(&self) -> bool {
        self.put.is_none() && !(self.takes_out && self.found.is_some())
    }

    /// What it added to the number of items: -1, 0 or 1.
    #[inline]
    pub fn growth(&self) -> isize {
        isize::from(self.put.is_some()) - isize::from(self.takes_out && self.found.is_some())
    }

    /// What the key had just before the write.
    #[inline]
    pub fn before(self) -> Option<T> {
        self.found
    }

    /// What the key has just after the write.
    #[inline]
    pub fn after(self) -> Option<T> {
        if self.takes_out { self.put } else { self.found }
    }

    #[inline]
    pub fn taken_out(self) -> Option<T> {
        self.found.filter(|_| self.takes_out)
    }

    #[inline]
    pub fn put_in(self) -> Option<T> {
        self.put
    }

    /// As `after`, for a write that never leaves its key absent.
    #[inline]
    pub fn present(self) -> T {
        self.after().expect("the write left its key present")
    }
}
