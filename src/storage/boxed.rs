//! Entries that each have a block of their own.

use core::alloc::Layout;
use core::ptr::NonNull;

use super::{Outlives, Packing, Storage};
use crate::memory::Block;
use crate::reclaim::{FinalizedHeader, Finalizer};
use crate::sync::Finally;

/// Storage for any `Send + Sync` keys and values, each entry in a block that never moves.
///
/// A removed or replaced entry is dropped once, by a thread context, after a grace period:
/// see [`Context::tick`](crate::Context::tick).
#[derive(Debug)]
pub enum Boxed {}

#[repr(C)]
pub struct Entry<K, V> {
    header: FinalizedHeader,
    /// Spares a migration from hashing the key again.
    hash: usize,
    key: K,
    value: V,
}

impl<K, V> Entry<K, V> {
    /// # Safety
    /// `block` is an entry, and owns its key if `KEY` and its value if `VALUE`.
    unsafe fn finalize<const KEY: bool, const VALUE: bool>(block: Block) {
        let entry = block.cast::<Self>().as_ptr();
        // SAFETY: the caller's promise. The value is dropped even if the key's drop panics.
        unsafe {
            let value = &raw mut (*entry).value;
            let _value = Finally(|| {
                if VALUE {
                    value.drop_in_place();
                }
            });
            if KEY {
                (&raw mut (*entry).key).drop_in_place();
            }
        }
    }
}

// Not `do_not_recommend`: the error names the missing trait, without the advice meant for `Inline`.
impl<K: Send + Sync, V: Send + Sync> Storage<K, V> for Boxed {}

impl<'a, K: Send + Sync + 'a, V: Send + Sync + 'a> Outlives<'a, K, V> for Boxed {}

// SAFETY: the item points to the room, where `pack` wrote the entry and armed its finalizer.
unsafe impl<K: Send + Sync, V: Send + Sync> Packing<K, V> for Boxed {
    type Item = NonNull<Entry<K, V>>;

    const ENTRY: Option<Layout> = Some(Layout::new::<Entry<K, V>>());

    #[inline]
    unsafe fn pack(room: Option<Block>, hash: usize, key: &K, value: &V) -> Self::Item {
        // SAFETY: there is a room, it has an entry's layout, and no one else reads it.
        unsafe {
            let block = room.unwrap_unchecked();
            let entry = block.cast::<Entry<K, V>>().as_ptr();
            FinalizedHeader::arm(block, Entry::<K, V>::finalize::<true, true>);
            (&raw mut (*entry).hash).write(hash);
            (&raw mut (*entry).key).copy_from_nonoverlapping(key, 1);
            (&raw mut (*entry).value).copy_from_nonoverlapping(value, 1);
            block.cast()
        }
    }

    #[inline]
    unsafe fn unpack(item: &Self::Item) -> (&K, &V) {
        // SAFETY: an entry is retired when its item leaves the table, so it lasts as long.
        let entry = unsafe { item.as_ref() };
        entry.header.link.witness.read();
        (&entry.key, &entry.value)
    }

    #[inline]
    unsafe fn parts(item: NonNull<Self::Item>) -> (*mut K, *mut V) {
        // SAFETY: the item and the entry that it points to are allocated.
        unsafe {
            let entry = item.read().as_ptr();
            (&raw mut (*entry).key, &raw mut (*entry).value)
        }
    }

    #[inline]
    unsafe fn hash(item: &Self::Item) -> Option<usize> {
        // SAFETY: as in `unpack`.
        let entry = unsafe { item.as_ref() };
        entry.header.link.witness.read();
        Some(entry.hash)
    }

    #[inline]
    fn block(item: &Self::Item) -> Option<Block> {
        Some(Block::of(*item))
    }

    unsafe fn abandon(room: Block, key: Option<K>, value: Option<V>) {
        let finalize: Finalizer = match (&key, &value) {
            (Some(_), Some(_)) => Entry::<K, V>::finalize::<true, true>,
            (Some(_), None) => Entry::<K, V>::finalize::<true, false>,
            (None, Some(_)) => Entry::<K, V>::finalize::<false, true>,
            (None, None) => |_| (),
        };
        let entry = room.cast::<Entry<K, V>>().as_ptr();
        // SAFETY: the room is the caller's, and the finalizer drops just what is written here.
        unsafe {
            FinalizedHeader::arm(room, finalize);
            if let Some(key) = key {
                (&raw mut (*entry).key).write(key);
            }
            if let Some(value) = value {
                (&raw mut (*entry).value).write(value);
            }
        }
    }
}
