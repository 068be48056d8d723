//! How a key and a value become the `Copy` item that a bucket holds.

mod boxed;
mod inline;
mod keyring;

use core::alloc::Layout;
use core::ptr::NonNull;

pub use boxed::Boxed;
pub use inline::Inline;
pub use keyring::Keyring;

use crate::memory::Block;

/// Where a map keeps its keys and values: [`Inline`] or [`Boxed`].
///
/// It is sealed: name it as a bound to be generic over maps.
#[diagnostic::on_unimplemented(
    message = "`{Self}` storage cannot hold `{K}` keys with `{V}` values",
    note = "`HashMap`, `HashSet` and the wait-free aliases hold only `Copy` types: derive it, or add \
            it as a bound",
    note = "for types that cannot be `Copy` but are `Send + Sync`, use `BoxedHashMap` or \
            `BoxedHashSet`"
)]
pub trait Storage<K, V>: Packing<K, V> {}

/// Storage that may keep `K` and `V` in a [`Domain<'a>`](crate::Domain). Constructors require it.
///
/// A domain drops removed [`Boxed`] entries, at the latest when it is dropped itself, so they must
/// not borrow anything that ends before `'a`. [`Inline`] entries are never dropped, and may.
pub trait Outlives<'a, K, V>: Storage<K, V> {}

/// Seals [`Storage`], since it cannot be named outside the crate.
///
/// An item is *readable* for `'a` if a context found it in the table and does not tick for `'a`.
///
/// # Safety
/// `unpack` returns what `pack` was given, and `parts` where that is. `block` returns the room that
/// `pack` was given, which is of `ENTRY` and is armed to drop the entry.
pub unsafe trait Packing<K, V>: 'static {
    #[doc(hidden)]
    type Item: Copy;

    /// The layout of the block that each entry needs, if it needs one.
    #[doc(hidden)]
    const ENTRY: Option<Layout>;

    /// Makes an item from the bits of `key` and `value`. It is the caller's to say which copy owns
    /// them from then on.
    ///
    /// # Safety
    /// If `ENTRY` is set, `room` is a block of that layout which no one else reads.
    #[doc(hidden)]
    unsafe fn pack(room: Option<Block>, hash: usize, key: &K, value: &V) -> Self::Item;

    /// # Safety
    /// `item` is readable for its borrow.
    #[doc(hidden)]
    unsafe fn unpack(item: &Self::Item) -> (&K, &V);

    /// Where the key and the value of the item at `item` are. It makes no reference to either.
    ///
    /// # Safety
    /// The item and its entry are allocated.
    #[doc(hidden)]
    unsafe fn parts(item: NonNull<Self::Item>) -> (*mut K, *mut V);

    /// The hash that `pack` was given, if it is kept.
    ///
    /// # Safety
    /// As for `unpack`.
    #[doc(hidden)]
    #[inline]
    unsafe fn hash(_item: &Self::Item) -> Option<usize> {
        None
    }

    /// The block that holds the item's entry.
    #[doc(hidden)]
    #[inline]
    fn block(_item: &Self::Item) -> Option<Block> {
        None
    }

    /// Moves a key, a value or both into `room`, and arms it to drop them.
    ///
    /// # Safety
    /// `ENTRY` is set, and the caller owns `room`, which has that layout.
    #[doc(hidden)]
    unsafe fn abandon(_room: Block, _key: Option<K>, _value: Option<V>) {}
}
