//! Entries that sit in the bucket itself.

use core::alloc::Layout;
use core::ptr::NonNull;

use super::{Outlives, Packing, Storage};
use crate::memory::Block;

/// Storage for `Copy` keys and values, in the bucket itself. It is the faster one for small types.
///
/// A bucket's node has room for 7 entries, and resizing copies them: box large values.
#[derive(Debug)]
pub enum Inline {}

#[diagnostic::do_not_recommend]
impl<K: Copy, V: Copy> Storage<K, V> for Inline {}

#[diagnostic::do_not_recommend]
impl<K: Copy, V: Copy> Outlives<'_, K, V> for Inline {}

// SAFETY: the item is the pair, and there is no block.
unsafe impl<K: Copy, V: Copy> Packing<K, V> for Inline {
    type Item = (K, V);

    const ENTRY: Option<Layout> = None;

    #[inline]
    unsafe fn pack(_room: Option<Block>, _hash: usize, key: &K, value: &V) -> (K, V) {
        (*key, *value)
    }

    #[inline]
    unsafe fn unpack((key, value): &(K, V)) -> (&K, &V) {
        (key, value)
    }

    #[inline]
    unsafe fn parts(item: NonNull<(K, V)>) -> (*mut K, *mut V) {
        // SAFETY: the pair is allocated.
        unsafe { (&raw mut (*item.as_ptr()).0, &raw mut (*item.as_ptr()).1) }
    }
}
