//! Copies of one thing on separate cache lines, so that cores do not contend for it.

use core::ops::Index;

use crate::tuning::STRIPES;

/// A value with a cache line to itself, on machines that have stripes.
#[cfg_attr(target_pointer_width = "64", repr(align(64)))]
pub struct Padded<T>(pub T);

/// Selects one copy in a [`Striped`].
#[derive(Clone, Copy)]
pub struct Stripe(usize);

impl Stripe {
    /// The stripe for work that is done without a context.
    pub const FIRST: Self = Self(0);

    /// The stripe of the context with this number.
    #[inline]
    pub fn of(number: usize) -> Self {
        Self(number)
    }

    /// The number that it was made from.
    #[inline]
    pub fn number(self) -> usize {
        self.0
    }

    #[inline]
    #[allow(clippy::modulo_one, reason = "small machines have one stripe")]
    fn index(self) -> usize {
        self.0 % STRIPES
    }
}

/// A set of stripes.
#[derive(Clone, Copy)]
pub struct Stripes(usize);

impl Stripes {
    pub const ALL: Self = Self((1 << STRIPES) - 1);
    pub const NONE: Self = Self(0);

    /// Just `stripe`, if it is one of these.
    #[inline]
    pub fn and(self, stripe: Stripe) -> Self {
        Self(self.0 & 1 << stripe.index())
    }

    #[inline]
    pub fn without(self, stripe: Stripe) -> Self {
        Self(self.0 & !(1 << stripe.index()))
    }

    #[inline]
    pub fn or(self, others: Self) -> Self {
        Self(self.0 | others.0)
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 & Self::ALL.0 == 0
    }
}

impl Iterator for Stripes {
    type Item = Stripe;

    #[inline]
    fn next(&mut self) -> Option<Stripe> {
        let first = (!self.is_empty()).then(|| Stripe(self.0.trailing_zeros() as usize))?;
        self.0 &= !(1 << first.index());
        Some(first)
    }
}

/// One `T` for each stripe.
pub struct Striped<T>(pub [Padded<T>; STRIPES]);

impl<T> Striped<T> {
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter().map(|padded| &padded.0)
    }

    /// The stripes whose value passes `test`.
    #[inline]
    pub fn select(&self, test: impl Fn(&T) -> bool) -> Stripes {
        Stripes(self.iter().enumerate().fold(0, |set, (n, it)| set | usize::from(test(it)) << n))
    }
}

impl<T> Index<Stripe> for Striped<T> {
    type Output = T;

    #[inline]
    fn index(&self, stripe: Stripe) -> &T {
        &self.0[stripe.index()].0
    }
}
