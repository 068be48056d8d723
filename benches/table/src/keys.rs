//! The key types, and how a number names a key of each.

use std::borrow::Borrow;
use std::hash::Hash;
use std::sync::OnceLock;

/// A type that tables are keyed by.
pub trait Key: Borrow<Self::Query> + Clone + Eq + Hash + Send + Sync + 'static {
    /// The borrowed form, which lookups use.
    type Query: ?Sized + Eq + Hash + ToOwned<Owned = Self>;

    /// The key with this number.
    fn query(number: &u64) -> &Self::Query;

    /// A copy of the key with this number, to store.
    #[inline]
    fn owned(number: u64) -> Self {
        Self::query(&number).to_owned()
    }
}

impl Key for u64 {
    type Query = u64;

    #[inline]
    fn query(number: &u64) -> &u64 {
        number
    }
}

static WORDS: OnceLock<Vec<&'static str>> = OnceLock::new();

/// Sets the distinct words that string keys come from. Only a process's first call runs `words`.
pub fn install_words(words: impl FnOnce() -> Vec<&'static str>) {
    WORDS.get_or_init(words);
}

impl Key for String {
    type Query = str;

    #[inline]
    fn query(number: &u64) -> &str {
        WORDS.get().expect("string keys need `install_words` first")[*number as usize]
    }
}
