//! Bucket arrays as blocks: each records its own layout, and may be a directory of segments.

use core::alloc::Layout;
use core::ptr::{self, NonNull};

use super::{Block, Exhausted, Heap, Link};
use crate::sync::{AcqRel, Acquire, AtomicPtr, AtomicUsize, Relaxed, Release, Stripe, saw};
use crate::tuning::{HOMES, IfHomes};

/// The start of an array's block.
#[repr(C)]
pub struct ArrayHeader {
    pub link: Link,
    pub layout: Layout,
    pub segments: IfHomes<Segments>,
}

/// The further allocations that an array owns, and that its last words point to.
///
/// Any number of contexts may add them at once, in order, until the array is installed or retired.
pub struct Segments {
    layout: Layout,
    directory: NonNull<[AtomicPtr<u8>]>,
    /// No entry from this one on is set, once all who add have ticked. Raising it releases and
    /// reading it acquires, which passes the segments on to whoever installs the array.
    added: AtomicUsize,
    /// What they counted for when the array was retired. Relaxed: the grace period orders it.
    retired_bytes: AtomicUsize,
    /// Memory for the array that follows this one, should the heap be full then; or null.
    /// Relaxed: it holds nothing.
    fallback: AtomicPtr<u8>,
    fallback_bytes: usize,
}

/// An [`ArrayHeader`], the rest of a generation's header, and two buckets.
pub const SMALLEST_ARRAY: Layout = Layout::new::<(ArrayHeader, [usize; 7 + HOMES as usize])>();

impl Segments {
    #[inline]
    fn none() -> Self {
        Self {
            layout: Layout::new::<()>(),
            directory: NonNull::slice_from_raw_parts(NonNull::dangling(), 0),
            added: AtomicUsize::new(0),
            retired_bytes: AtomicUsize::new(0),
            fallback: AtomicPtr::new(ptr::null_mut()),
            fallback_bytes: 0,
        }
    }

    #[inline]
    fn fallback(&self) -> (&AtomicPtr<u8>, Layout) {
        // SAFETY: the size is zero, or that of a layout with this alignment.
        let layout = unsafe {
            Layout::from_size_align_unchecked(self.fallback_bytes, align_of::<ArrayHeader>())
        };
        (&self.fallback, layout)
    }

    pub fn take_fallback(&self, layout: Layout) -> Option<Block> {
        let (place, _) = Some(self.fallback()).filter(|fallback| fallback.1 == layout)?;
        let memory = NonNull::new(place.swap(ptr::null_mut(), Relaxed))?;
        saw!(Fallback);
        // SAFETY: the swap made the memory the caller's, and an array's layout starts with a link.
        unsafe {
            memory.write_bytes(0, layout.size());
            Some(Block::format(memory))
        }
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
            let segment = heap.allocate(self.layout, false, Stripe::FIRST).ok_or(Exhausted)?;
            prepare(segment);
            // Release, and Acquire on losing: whoever raises `added` has seen the segment made.
            if entry.compare_exchange(ptr::null_mut(), segment.as_ptr(), Release, Acquire).is_err()
            {
                // SAFETY: it was allocated above, and no one else saw it.
                unsafe { heap.free(segment, self.layout, Stripe::FIRST) };
            }
            self.added.fetch_max(index + 1, AcqRel);
        }
        Ok(self.added.load(Acquire) == self.directory().len())
    }

    /// Frees the first `count` segments.
    ///
    /// # Safety
    /// The array is from `heap`, and never was and never will be installed. The caller is no handler.
    pub unsafe fn free_first(&self, count: usize, heap: &Heap<'_>) {
        for entry in self.directory().iter().take(count) {
            // SAFETY: others may still add segments, but no one reads one.
            unsafe { free(entry, self.layout, heap) };
        }
    }
}

/// Frees what `place` points to, if anything.
///
/// # Safety
/// That came from `heap` with `layout`, and no one reads it again.
unsafe fn free(place: &AtomicPtr<u8>, layout: Layout, heap: &Heap<'_>) {
    // Acquire: pairs with the CAS that added it.
    if let Some(memory) = NonNull::new(place.swap(ptr::null_mut(), Acquire)) {
        // SAFETY: the swap made it the caller's.
        unsafe { heap.free(memory, layout, Stripe::FIRST) };
    }
}

impl ArrayHeader {
    /// # Safety
    /// The caller owns `array`, which has room for a header.
    #[inline]
    pub unsafe fn write(array: Block, layout: Layout) {
        // SAFETY: the conditions are the same.
        unsafe { Self::write_with(array, layout, Segments::none()) };
    }

    /// The same, for an array whose last `count` words are a directory for segments of the layout
    /// `segment`, and that keeps `fallback` for another array.
    ///
    /// # Safety
    /// The caller owns `array`, which has room for a header and the directory, and is zero after its
    /// link. It gives up `fallback`, which is of the same heap and has the alignment of a header.
    pub unsafe fn write_directory(
        array: Block,
        layout: Layout,
        (segment, count): (Layout, usize),
        (fallback, fallback_bytes): (NonNull<u8>, usize),
    ) {
        // SAFETY: the caller's promise.
        unsafe {
            let first = array.cast::<AtomicPtr<u8>>().byte_add(layout.size()).sub(count);
            #[cfg(floe_loom)]
            (0..count).for_each(|index| first.add(index).write(AtomicPtr::new(ptr::null_mut())));
            let segments = Segments {
                layout: segment,
                directory: NonNull::slice_from_raw_parts(first, count),
                fallback: AtomicPtr::new(fallback.as_ptr()),
                fallback_bytes,
                ..Segments::none()
            };
            Self::write_with(array, layout, segments);
        }
    }

    /// # Safety
    /// As for `write`.
    #[inline]
    unsafe fn write_with(array: Block, layout: Layout, segments: Segments) {
        let header = array.cast::<Self>().as_ptr();
        // SAFETY: the caller's promise.
        unsafe {
            (&raw mut (*header).layout).write(layout);
            (&raw mut (*header).segments).write(IfHomes::new(segments));
        }
    }

    /// # Safety
    /// `array` is from `allocate_array`, and stays allocated for `'a`.
    #[inline]
    pub unsafe fn of<'a>(array: Block) -> &'a Self {
        // SAFETY: such a block starts with its header.
        unsafe { array.cast().as_ref() }
    }

    /// The bytes that the array holds now, its further allocations included.
    pub fn bytes(&self) -> usize {
        // Relaxed: only a statistic.
        let further = self.segments.get().map_or(0, |it| {
            let has_fallback = !it.fallback.load(Relaxed).is_null();
            it.added.load(Relaxed) * it.layout.size()
                + usize::from(has_fallback) * it.fallback_bytes
        });
        self.layout.size() + further
    }

    /// Fixes the bytes that the array counts for while it is retired.
    #[inline]
    pub fn note_retired(&self) {
        if let Some(segments) = self.segments.get() {
            let bytes = segments.added.load(Relaxed) * segments.layout.size();
            segments.retired_bytes.store(bytes, Relaxed);
        }
    }

    /// The bytes that the array has counted for since it was retired.
    #[inline]
    pub fn retired_bytes(&self) -> usize {
        self.layout.size() + self.segments.get().map_or(0, |it| it.retired_bytes.load(Relaxed))
    }

    /// # Safety
    /// The caller owns `array`, which is from `allocate_array` on `heap`.
    #[inline]
    pub unsafe fn free(array: Block, heap: &Heap<'_>) {
        // SAFETY: the caller's promise.
        unsafe {
            let header = Self::of(array);
            header.free_segments(heap, &mut { usize::MAX });
            heap.free(array.cast(), header.layout, Stripe::FIRST);
        }
    }

    /// Frees up to `budget` of the further allocations. Returns whether none is left.
    ///
    /// # Safety
    /// The caller owns the array, which came from `heap`.
    #[inline]
    pub unsafe fn free_segments(&self, heap: &Heap<'_>, budget: &mut usize) -> bool {
        let Some(segments) = self.segments.get() else { return true };
        // Relaxed: the caller is alone with it.
        let mut left = segments.added.load(Relaxed);
        let fallback = segments.fallback();
        let entries =
            segments.directory()[..left].iter().rev().map(|entry| (entry, segments.layout));
        let has_fallback = !fallback.0.load(Relaxed).is_null();
        left += usize::from(has_fallback);
        for (place, layout) in
            has_fallback.then_some(fallback).into_iter().chain(entries).take(*budget)
        {
            // SAFETY: the caller's promise.
            unsafe { free(place, layout, heap) };
            (left, *budget) = (left - 1, *budget - 1);
        }
        segments.added.store(left.min(segments.added.load(Relaxed)), Relaxed);
        left == 0
    }
}
