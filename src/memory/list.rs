//! A shared list that only grows, for a domain's long-lived records.

use core::alloc::Layout;
use core::marker::PhantomData;
use core::ptr::{self, NonNull};

use super::{Exhausted, Heap};
use crate::sync::{Acquire, AtomicPtr, Cas, Relaxed, Release, Stripe, const_fn};

/// One element of a [`List`].
pub struct Member<T> {
    pub value: T,
    /// How many members were added before this one.
    pub number: usize,
    older: *mut Member<T>,
}

impl<T> Member<T> {
    #[inline]
    pub fn older(&self) -> Option<&Self> {
        // SAFETY: members live as long as their list, and an older one was published earlier.
        unsafe { self.older.as_ref() }
    }

    /// This member and the older ones.
    #[inline]
    pub fn and_older(&self) -> impl Iterator<Item = &Self> {
        core::iter::successors(Some(self), |member| member.older())
    }
}

/// Members never move and are freed only by [`clear`](Self::clear), so readers need no protection.
pub struct List<T> {
    newest: AtomicPtr<Member<T>>,
    values: PhantomData<T>,
}

impl<T> List<T> {
    const_fn! {
        pub fn new() -> Self {
            Self { newest: AtomicPtr::new(ptr::null_mut()), values: PhantomData }
        }
    }

    #[inline]
    pub fn newest(&self) -> Option<&Member<T>> {
        // SAFETY: members live until `clear`. Acquire: pairs with the CAS that added the member.
        unsafe { self.newest.load(Acquire).as_ref() }
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = &Member<T>> {
        core::iter::successors(self.newest(), |member| member.older())
    }

    /// Returns the member that `find` picks, given the newest, or else adds one made from its number.
    ///
    /// An add fails only when another succeeded, and the search then starts again. Without a heap
    /// it only searches.
    pub fn find_or_add<'h>(
        &self,
        heap: impl Into<Option<&'h Heap<'h>>> + Copy,
        find: impl Fn(&Member<T>) -> Option<&Member<T>>,
        make: impl Fn(usize) -> T,
    ) -> Result<&Member<T>, Exhausted> {
        let layout = Layout::new::<Member<T>>();
        loop {
            // Acquire: as in `newest`.
            let older = self.newest.load(Acquire);
            // SAFETY: members live until `clear`.
            let newest = unsafe { older.as_ref() };
            if let Some(member) = newest.and_then(&find) {
                return Ok(member);
            }
            let number = newest.map_or(0, |member| member.number + 1);
            let heap = heap.into().ok_or(Exhausted)?;
            let memory = heap.allocate(layout, false, Stripe::FIRST).ok_or(Exhausted)?;
            let member = memory.cast::<Member<T>>();
            // SAFETY: the memory is new and has a member's layout. It is shared only if the CAS
            // succeeds, and freed only if it fails. Release: publishes the member to `newest`.
            unsafe {
                member.write(Member { value: make(number), number, older });
                match self.newest.cas(older, member.as_ptr(), Release, Relaxed) {
                    Ok(_) => return Ok(member.as_ref()),
                    Err(_) => heap.free(memory, layout, Stripe::FIRST),
                }
            }
        }
    }

    /// Adds `value`, in memory that the caller has allocated.
    ///
    /// # Safety
    /// The caller gives up `memory`, which has a member's layout and is from the list's heap.
    pub unsafe fn add_in(&self, memory: NonNull<u8>, value: T) {
        let member = memory.cast::<Member<T>>().as_ptr();
        // SAFETY: the memory is the caller's until the CAS shares it, and members live until `clear`.
        // The orderings are as in `find_or_add`.
        unsafe {
            (&raw mut (*member).value).write(value);
            loop {
                let older = self.newest.load(Acquire);
                (&raw mut (*member).number).write(older.as_ref().map_or(0, |it| it.number + 1));
                (&raw mut (*member).older).write(older);
                if self.newest.cas(older, member, Release, Relaxed).is_ok() {
                    return;
                }
            }
        }
    }

    /// Frees the members, without dropping their values.
    ///
    /// # Safety
    /// They came from `heap`, and no reference to one is used again.
    pub unsafe fn clear(&self, heap: &Heap<'_>) {
        // Relaxed: the caller is alone with the list.
        let mut next = self.newest.swap(ptr::null_mut(), Relaxed);
        while let Some(member) = NonNull::new(next) {
            // SAFETY: the member is out of the list, and the caller vouches for the rest.
            unsafe {
                next = member.as_ref().older;
                heap.free(member.cast(), Layout::new::<Member<T>>(), Stripe::FIRST);
            }
        }
    }
}
