//! Making a table's generations, and freeing the table.

use core::ptr;

use super::announce::record_layout;
use super::generation::Generation;
use super::migrate::Migration;
use super::{Access, Keys, Table, mix};
use crate::fset::{FSet, items};
use crate::memory::{Block, Exhausted};
use crate::reclaim::{Class, Shape};
use crate::sync::{Finally, Relaxed, SeqCst};

/// A different odd number for each table. Under the checks it is fixed, so that runs repeat.
fn next_salt() -> usize {
    static TABLES: portable_atomic::AtomicUsize = portable_atomic::AtomicUsize::new(0);
    if cfg!(any(floe_loom, floe_steps)) {
        return 1;
    }
    // Relaxed: any number will do.
    mix(TABLES.fetch_add(1, Relaxed)) | 1
}

impl<'a, F: FSet, K: Keys<F::Item>> Access<'a, F, K> {
    /// Gives the table its first generation, unless another context does. Returns the head.
    #[cold]
    pub(super) fn create(self, log2: u32) -> Result<Generation<'a>, Exhausted> {
        let shapes = const {
            [
                Some(Shape::Plain(F::NODE)),
                if let Some(layout) = record_layout::<F>() {
                    Some(Shape::Record(layout))
                } else {
                    None
                },
                if let Some(layout) = K::ENTRY { Some(Shape::Finalized(layout)) } else { None },
            ]
        };
        // SAFETY: `enter` checked the domain, and a table has one `F` and one kind of `K`.
        unsafe { self.table.stores.open(&shapes, self.cx) }?;
        self.install(self.table.sizing.limit(log2), None)?;
        self.open().map(|open| open.head).ok_or(Exhausted)
    }

    /// Makes a new generation the head in place of `head`. Returns whether this context did.
    #[inline(never)]
    pub(super) fn install(
        self,
        log2: u32,
        head: Option<Generation<'a>>,
    ) -> Result<bool, Exhausted> {
        let salt = head.map_or_else(next_salt, Generation::salt);
        let new = Generation::allocate(log2, salt, head, self.cx)?;
        let old = head.map_or(ptr::null_mut(), Generation::as_ptr);
        // Release: publishes the generation, and that `head` has no unset bucket.
        let won = self.table.head.compare_exchange(old, new.as_ptr(), SeqCst, SeqCst).is_ok();
        if !won {
            // SAFETY: no one else saw the array, and only a thread could have allocated it.
            unsafe { self.table.stores.destroy_array(new.block()) };
        }
        Ok(won)
    }
}

impl<F: FSet, K> Table<'_, F, K> {
    /// Frees the table, and each item's entry block if `entry` gives one.
    ///
    /// # Safety
    /// The table is not used again, and `entry` gives only blocks that the item alone owns.
    pub unsafe fn destroy(&mut self, entry: impl Fn(&F::Item) -> Option<Block>) {
        // SAFETY: `&mut self` shows that no operation is running, and none left a unit half done.
        // Relaxed: whatever gave us `&mut self` ordered them all before this.
        let Some(head) = (unsafe { Generation::from_ptr(self.head.load(Relaxed)) }) else { return };
        let stores = &self.stores;
        let migration = Migration::of(head);
        let mut roots = super::walk::roots(head).peekable();
        let mut walk = None;
        // It can be resumed, so that a destructor's panic leaks nothing.
        let mut free_contents = || {
            while let Some(&root) = roots.peek() {
                // SAFETY: each root comes once, and nothing else refers to what is under it.
                unsafe {
                    for block in walk.get_or_insert_with(|| items::<F>(root)).filter_map(&entry) {
                        stores.destroy(Class::Entry, block);
                    }
                    F::blocks(root, |class, block| stores.destroy(class, block));
                }
                (walk, _) = (None, roots.next());
            }
        };
        // SAFETY: the arrays are the table's, and nothing reads them after their contents.
        let _arrays = Finally(|| unsafe {
            if let Some(source) = migration.and_then(|migration| migration.source) {
                stores.destroy_array(source.block());
            }
            stores.destroy_array(head.block());
        });
        let rest = Finally(&mut free_contents);
        (rest.0)();
    }
}
