//! Bucket arrays as blocks: each records its own size, and may be a directory of segments.

use core::alloc::Layout;
use core::ptr::{self, NonNull};

use super::{Block, Exhausted, Heap, Link};
use crate::sync::{
    AcqRel, Acquire, AtomicPtr, AtomicU32, AtomicUsize, Relaxed, Release, Stripe, saw,
};
use crate::tuning::{HOMES, IfHomes};

/// The start of an array's block.
#[repr(C)]
pub struct ArrayHeader {
    pub link: Link,
    /// Of the block, which has this header's alignment.
    pub size: usize,
    /// For the first put that finds the heap full: see `table/undo.rs`.
    pub cushion: Standby,
    /// For an array of half the buckets, should the heap be full when a table with homes wants that.
    pub fallback: IfHomes<Standby>,
    pub segments: IfHomes<Segments>,
}

/// Memory that an array owns and that holds nothing, or none. It has an array's alignment.
pub struct Standby {
    /// Relaxed: it is set before the array is shared, and whoever swaps it out owns it.
    memory: AtomicPtr<u8>,
    size: usize,
}

impl Standby {
    #[cfg(floe_loom)]
    fn none() -> Self {
        Self { memory: AtomicPtr::new(ptr::null_mut()), size: 0 }
    }

    /// Allocates `size` bytes. It is for threads.
    #[inline]
    pub fn allocate(size: usize, heap: &Heap<'_>) -> Result<Self, Exhausted> {
        if !(1..=usize::MAX / 4).contains(&size) {
            return Err(Exhausted);
        }
        // SAFETY: such a size has a layout.
        let layout = unsafe { ArrayHeader::layout(size) };
        let memory = heap.allocate(layout, false, Stripe::FIRST).ok_or(Exhausted)?;
        Ok(Self { memory: AtomicPtr::new(memory.as_ptr()), size })
    }

    /// The memory as a zeroed block, if it is of this `size`.
    #[inline]
    pub fn take(&self, size: usize) -> Option<Block> {
        let take = || NonNull::new(self.memory.swap(ptr::null_mut(), Relaxed));
        let memory = (self.size == size).then(take)??;
        saw!(Fallback);
        // SAFETY: the swap made the memory the caller's, and an array starts with a link.
        unsafe {
            memory.write_bytes(0, size);
            Some(Block::format(memory))
        }
    }

    /// Frees the memory. Returns whether there was any.
    ///
    /// # Safety
    /// It is from `heap`, and the caller is no handler.
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    pub unsafe fn free(&self, heap: &Heap<'_>) -> bool {
        // SAFETY: `allocate` had it so, and no one reads it.
        unsafe { free(&self.memory, ArrayHeader::layout(self.size), heap) }
    }

    pub fn bytes(&self) -> usize {
        if self.memory.load(Relaxed).is_null() { 0 } else { self.size }
    }
}

/// The further allocations that an array owns, and that its last words point to.
///
/// Any number of contexts may add them at once, in order, until the array is installed or retired.
pub struct Segments {
    /// Of each.
    size: u32,
    directory: NonNull<[AtomicPtr<u8>]>,
    /// No entry from this one on is set, once all who add have ticked. Raising it releases and
    /// reading it acquires, which passes the segments on to whoever installs the array.
    added: AtomicUsize,
    /// How many it was counted with when it was retired. Relaxed: the grace period orders it.
    retired: AtomicU32,
}

/// An [`ArrayHeader`], the rest of a generation's header, and two buckets.
pub const SMALLEST_ARRAY: Layout = Layout::new::<(ArrayHeader, [usize; 8 + 2 * HOMES as usize])>();

/// The alignment of a segment: a cache line.
pub const SEGMENT_ALIGN: usize = 64;

impl Segments {
    #[inline]
    fn layout(&self) -> Layout {
        // SAFETY: the size is zero, or that of a layout with this alignment.
        unsafe { Layout::from_size_align_unchecked(self.size as usize, SEGMENT_ALIGN) }
    }

    #[inline]
    fn directory(&self) -> &[AtomicPtr<u8>] {
        // SAFETY: the entries are in the block that this is in.
        unsafe { self.directory.as_ref() }
    }

    /// Adds up to `budget` segments, each made ready by `prepare`. Returns whether all are there.
    ///
    /// # Safety
    /// The array is from `heap`, no one has read it as a bucket array, and the caller is no handler.
    pub unsafe fn add(
        &self,
        budget: usize,
        prepare: impl Fn(NonNull<u8>),
        heap: &Heap<'_>,
    ) -> Result<bool, Exhausted> {
        for _ in 0..budget {
            let index = self.added.load(Acquire);
            let Some(entry) = self.directory().get(index) else { break };
            let Some(segment) = heap.allocate(self.layout(), false, Stripe::FIRST) else {
                heap.note_full(self.layout().size());
                return Err(Exhausted);
            };
            prepare(segment);
            // Release, and Acquire on losing: whoever raises `added` has seen the segment made.
            if entry.compare_exchange(ptr::null_mut(), segment.as_ptr(), Release, Acquire).is_err()
            {
                // SAFETY: it was allocated above, and no one else saw it.
                unsafe { heap.free(segment, self.layout(), Stripe::FIRST) };
            }
            self.added.fetch_max(index + 1, AcqRel);
        }
        Ok(self.added.load(Acquire) == self.directory().len())
    }

    /// Frees the segment with this `index`, if there is one.
    ///
    /// # Safety
    /// The array is from `heap`, no one reads that segment again, and the caller is no handler.
    pub unsafe fn free(&self, index: usize, heap: &Heap<'_>) {
        if let Some(entry) = self.directory().get(index) {
            // SAFETY: the caller's promise.
            unsafe { free(entry, self.layout(), heap) };
        }
    }

    /// The bytes of those that it holds now. It reads every entry.
    fn bytes(&self) -> usize {
        // Relaxed: only a statistic.
        self.directory().iter().filter(|entry| !entry.load(Relaxed).is_null()).count()
            * self.layout().size()
    }
}

/// Frees what `place` points to. Returns whether there was anything.
///
/// # Safety
/// That came from `heap` with `layout`, and no one reads it again.
#[inline]
unsafe fn free(place: &AtomicPtr<u8>, layout: Layout, heap: &Heap<'_>) -> bool {
    // Acquire: pairs with the CAS that added it.
    let memory = NonNull::new(place.swap(ptr::null_mut(), Acquire));
    // SAFETY: the swap made it the caller's.
    memory.map(|memory| unsafe { heap.free(memory, layout, Stripe::FIRST) }).is_some()
}

impl ArrayHeader {
    /// # Safety
    /// `size` is zero, or that of a layout with this header's alignment.
    #[inline]
    unsafe fn layout(size: usize) -> Layout {
        // SAFETY: the caller's promise.
        unsafe { Layout::from_size_align_unchecked(size, align_of::<Self>()) }
    }

    /// Starts an array of `size` bytes. Its last `count` words are a directory for segments of
    /// `segment_size`.
    ///
    /// # Safety
    /// The caller owns `array`, which has this header's alignment, and is zero after its link. It has
    /// room for the header and the directory. A segment's size suits [`SEGMENT_ALIGN`].
    #[inline]
    pub unsafe fn write(array: Block, size: usize, (segment_size, count): (u32, usize)) {
        let header = array.cast::<Self>().as_ptr();
        // SAFETY: the caller's promise.
        unsafe {
            let first = array.cast::<AtomicPtr<u8>>().byte_add(size).sub(count);
            #[cfg(floe_loom)]
            {
                (0..count)
                    .for_each(|index| first.add(index).write(AtomicPtr::new(ptr::null_mut())));
                (&raw mut (*header).cushion).write(Standby::none());
                (&raw mut (*header).fallback).write(IfHomes::new(Standby::none()));
            }
            (&raw mut (*header).size).write(size);
            (&raw mut (*header).segments).write(IfHomes::new(Segments {
                size: segment_size,
                directory: NonNull::slice_from_raw_parts(first, count),
                added: AtomicUsize::new(0),
                retired: AtomicU32::new(0),
            }));
        }
    }

    #[inline]
    fn standbys(&self) -> impl Iterator<Item = &Standby> {
        core::iter::once(&self.cushion).chain(self.fallback.get())
    }

    /// # Safety
    /// `array` has had its header written, and stays allocated for `'a`.
    #[inline]
    pub unsafe fn of<'a>(array: Block) -> &'a Self {
        // SAFETY: such a block starts with its header.
        unsafe { array.cast().as_ref() }
    }

    /// The bytes that the array holds now, its further allocations included.
    pub fn bytes(&self) -> usize {
        let standbys: usize = self.standbys().map(Standby::bytes).sum();
        self.size + standbys + self.segments.get().map_or(0, Segments::bytes)
    }

    /// Fixes the bytes that the array counts for while it is retired, given that so many segments
    /// have been `freed`.
    #[inline]
    pub fn note_retired(&self, freed: usize) {
        if let Some(segments) = self.segments.get() {
            let left = segments.added.load(Relaxed).saturating_sub(freed);
            segments.retired.store(left.try_into().unwrap_or(u32::MAX), Relaxed);
        }
    }

    /// The bytes that the array has counted for since it was retired.
    #[inline]
    pub fn retired_bytes(&self) -> usize {
        let bytes = |it: &Segments| it.retired.load(Relaxed) as usize * it.layout().size();
        self.size + self.segments.get().map_or(0, bytes)
    }

    /// # Safety
    /// The caller owns `array`, which is from `heap` and has had its header written.
    #[inline]
    pub unsafe fn free(array: Block, heap: &Heap<'_>) {
        // SAFETY: the caller's promise.
        unsafe {
            let header = Self::of(array);
            header.free_parts(heap, &mut { usize::MAX });
            heap.free(array.cast(), Self::layout(header.size), Stripe::FIRST);
        }
    }

    /// Frees up to `budget` of the further allocations. Returns whether none is left.
    ///
    /// # Safety
    /// The caller owns the array, which came from `heap`.
    #[inline]
    pub unsafe fn free_parts(&self, heap: &Heap<'_>, budget: &mut usize) -> bool {
        // SAFETY: the caller's promise. Relaxed: it is alone with the array.
        unsafe {
            for standby in self.standbys() {
                if *budget == 0 {
                    return false;
                }
                *budget -= usize::from(standby.free(heap));
            }
            let Some(segments) = self.segments.get() else { return true };
            let added = segments.added.load(Relaxed);
            let left = added.saturating_sub(*budget);
            (left..added).rev().for_each(|index| segments.free(index, heap));
            *budget -= added - left;
            segments.added.store(left, Relaxed);
            left == 0
        }
    }
}
