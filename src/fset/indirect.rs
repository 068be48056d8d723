//! A set behind one more pointer, as in the paper's variants that are not "Opt": the bucket
//! points to a set object, which points to the contents.

use core::alloc::Layout;
use core::marker::PhantomData;
use core::ptr::NonNull;

use super::{
    Bucket, Change, Committed, FSet, Position, Reading, Root, Setback, Spot, Ticket, discard,
    either_layout,
};
use crate::memory::{Block, Exhausted, Link, Need};
use crate::supply::{Class, Secured, Supply};

pub struct Indirect<F>(PhantomData<F>);

#[repr(C)]
struct Object {
    link: Link,
    inner: Bucket,
}

/// What a spot has for a root when its bucket has no object. No inner root is ever this.
fn no_object() -> Root {
    Root::EMPTY.marked()
}

/// The bucket inside the object at `root`. A bucket gets its object with its first write, so that
/// an empty table needs no memory to resize.
///
/// # Safety
/// `root` is of an indirect set, and stays allocated for `'a`.
#[inline]
unsafe fn inner<'a>(root: Root) -> Option<&'a Bucket> {
    // SAFETY: the caller's promise.
    let object = unsafe { root.block::<Object>()?.as_ref() };
    object.link.witness.read();
    Some(&object.inner)
}

/// A reading of the inner bucket, if there is one.
///
/// # Safety
/// As for [`inner`].
#[inline]
unsafe fn look_inside(reading: Reading<'_>) -> Reading<'_> {
    // SAFETY: the caller's promise.
    unsafe { inner(reading.root) }.map_or(reading, Reading::of)
}

/// # Safety
/// As for [`inner`].
#[inline]
unsafe fn inner_root(root: Root) -> Root {
    // SAFETY: the caller's promise.
    unsafe { inner(root) }.map_or(root, Bucket::load)
}

// SAFETY: every call goes to `F`, on the one inner bucket that an outer bucket ever points to.
// The object is retired together with that bucket's last contents.
unsafe impl<F: FSet> FSet for Indirect<F> {
    type Item = F::Item;
    type Place = F::Place;
    type Walk = F::Walk;

    const SLOTS: usize = F::SLOTS;
    const NODES_PER_WRITE: usize = F::NODES_PER_WRITE;
    const RECORDS_PER_WRITE: usize = F::RECORDS_PER_WRITE + 2;
    const HAS_OBJECTS: bool = true;
    const NODE: Layout = F::NODE;
    const RECORD: Option<Layout> = Some(either_layout(Layout::new::<Object>(), F::RECORD));
    const PATIENCE: Option<usize> = F::PATIENCE;

    #[inline]
    unsafe fn seek<'a>(
        reading: Reading<'a>,
        position: Position,
        matches: impl Fn(&F::Item) -> bool,
    ) -> Spot<'a, F::Item, F::Place> {
        // SAFETY: a root loaded through a live root is live. One with no object is empty.
        unsafe {
            let mut spot = F::seek(look_inside(reading), position, matches);
            if reading.root == Root::EMPTY {
                spot.reading.root = no_object();
            }
            spot
        }
    }

    #[inline]
    unsafe fn commit(
        spot: &Spot<'_, F::Item, F::Place>,
        change: Change<'_, F::Item>,
        ticket: Option<&Ticket>,
        supply: Supply<'_>,
    ) -> Committed<F::Item> {
        if spot.reading.root == no_object() {
            let mut object = Root::EMPTY;
            Self::equip(&mut object, supply, change.need(false))?;
            if spot.reading.bucket().replace(Root::EMPTY, object).is_err() {
                // SAFETY: the object was never published.
                unsafe { discard::<Self>(object, supply) };
            }
            return Err(Setback::Lost);
        }
        // SAFETY: the spot is from `F::seek`. If its bucket is the outer one, it is frozen.
        unsafe { F::commit(spot, change, ticket, supply) }
    }

    unsafe fn settle(reading: Reading<'_>, supply: Supply<'_>) {
        // SAFETY: as in `seek`.
        unsafe { F::settle(look_inside(reading), supply) };
    }

    unsafe fn freeze(reading: Reading<'_>, supply: Supply<'_>) -> Root {
        let root = reading.bucket().freeze();
        // SAFETY: the root is live, and so is the one inside it.
        unsafe {
            if let Some(inner) = inner(root) {
                F::freeze(Reading::of(inner), supply);
            }
        }
        root
    }

    #[inline]
    unsafe fn walk(reading: Reading<'_>) -> F::Walk {
        // SAFETY: a root loaded through a live root is live.
        unsafe { F::walk(look_inside(reading)) }
    }

    #[inline]
    unsafe fn step(walk: &mut F::Walk) -> Option<NonNull<F::Item>> {
        // SAFETY: the walk is `F`'s.
        unsafe { F::step(walk) }
    }

    unsafe fn nodes(reading: Reading<'_>) -> usize {
        // SAFETY: as in `walk`.
        unsafe { F::nodes(look_inside(reading)) }
    }

    fn equip(draft: &mut Root, supply: Supply<'_>, need: Need) -> Result<(), Exhausted> {
        let block = supply.take(Class::Record, need)?;
        let object = block.cast::<Object>();
        // SAFETY: the block is ours, and records have room for an object.
        unsafe {
            block.link().witness.write();
            (&raw mut (*object.as_ptr()).inner).write(Bucket::new(Root::EMPTY));
        }
        *draft = Root::of(object);
        Ok(())
    }

    unsafe fn push(
        draft: &mut Reading<'_>,
        item: &F::Item,
        position: Position,
        secured: &mut Secured<'_>,
    ) -> Result<(), Exhausted> {
        if !draft.root.has_block() {
            // A write has raced the migration, which is too late to give up.
            Self::equip(&mut draft.root, secured.supply, Need::Urgent)?;
        }
        // SAFETY: the draft is an object from `equip` that no one else can see, around `F`'s draft.
        unsafe {
            let inner = &raw mut (*draft.root.block::<Object>().unwrap_unchecked().as_ptr()).inner;
            let mut contents = Reading::of(&*inner);
            F::push(&mut contents, item, position, secured)?;
            inner.write(Bucket::new(contents.root));
        }
        Ok(())
    }

    unsafe fn blocks(root: Root, mut each: impl FnMut(Class, Block)) {
        // SAFETY: the inner root is a draft, frozen or being dropped whenever the outer one is.
        unsafe { F::blocks(inner_root(root), &mut each) };
        if let Some(object) = root.block::<Object>() {
            each(Class::Record, Block::of(object));
        }
    }

    unsafe fn survey(root: Root, mut each: impl FnMut(Class)) {
        // SAFETY: a root loaded through a live root is live.
        unsafe { F::survey(inner_root(root), &mut each) };
        if root.has_block() {
            each(Class::Record);
        }
    }

    unsafe fn retire(root: Root, supply: Supply<'_>) {
        // SAFETY: the caller unlinked the object, and with it the frozen contents.
        unsafe {
            F::retire(inner_root(root), supply);
            if let Some(object) = root.block::<Object>() {
                supply.retire(Class::Record, Block::of(object));
            }
        }
    }
}
