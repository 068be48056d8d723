//! Bucket arrays as blocks: each records its own layout, and may be a directory of segments.

use core::alloc::Layout;
use core::ptr::{self, NonNull};

use crate::memory::{Block, Exhausted, Heap, Link};
use crate::reclaim::{Context, DomainCore};
use crate::sync::{AcqRel, Acquire, AtomicPtr, AtomicUsize, Cas, Relaxed, Release, Stripe, saw};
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

    fn take_fallback(&self, layout: Layout) -> Option<Block> {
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
    /// The array is of the domain of `cx`, and no one has read it as a bucket array.
    pub unsafe fn add(
        &self,
        budget: usize,
        prepare: impl Fn(NonNull<u8>),
        cx: &Context<'_>,
    ) -> Result<bool, Exhausted> {
        for _ in 0..budget {
            let index = self.added.load(Acquire);
            let Some(entry) = self.directory().get(index) else { break };
            let segment = cx.try_allocate(self.layout)?;
            prepare(segment);
            // Release, and Acquire on losing: whoever raises `added` has seen the segment made.
            if entry.compare_exchange(ptr::null_mut(), segment.as_ptr(), Release, Acquire).is_err()
            {
                // SAFETY: it was allocated above, and no one else saw it.
                unsafe { cx.free(segment, self.layout) };
            }
            self.added.fetch_max(index + 1, AcqRel);
        }
        Ok(self.added.load(Acquire) == self.directory().len())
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
    unsafe fn write(array: Block, layout: Layout, segments: Segments) {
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
    pub(crate) unsafe fn of<'a>(array: Block) -> &'a Self {
        // SAFETY: such a block starts with its header.
        unsafe { array.cast().as_ref() }
    }

    /// The bytes that the array holds now, its further allocations included.
    pub(crate) fn bytes(&self) -> usize {
        // Relaxed: only a statistic.
        let further = self.segments.get().map_or(0, |it| {
            let has_fallback = !it.fallback.load(Relaxed).is_null();
            it.added.load(Relaxed) * it.layout.size()
                + usize::from(has_fallback) * it.fallback_bytes
        });
        self.layout.size() + further
    }

    /// The bytes that the array has counted for since it was retired.
    #[inline]
    pub(crate) fn retired_bytes(&self) -> usize {
        self.layout.size() + self.segments.get().map_or(0, |it| it.retired_bytes.load(Relaxed))
    }

    /// # Safety
    /// The caller owns `array`, which is from `allocate_array` on `heap`.
    #[inline]
    pub(crate) unsafe fn free(array: Block, heap: &Heap<'_>) {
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
    pub(crate) unsafe fn free_segments(&self, heap: &Heap<'_>, budget: &mut usize) -> bool {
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

impl Context<'_> {
    /// Allocates a block that is zero after its [`ArrayHeader`], with which `layout` starts. If the
    /// heap refuses, it takes the fallback of the array that has `segments`, if that is of its size.
    pub(crate) fn allocate_array(
        &self,
        layout: Layout,
        segments: Option<&Segments>,
    ) -> Result<Block, Exhausted> {
        // Not even the kept one: whoever fails to install an array frees it.
        if self.is_interrupt() {
            return Err(Exhausted);
        }
        let fallback =
            |Exhausted| segments.and_then(|it| it.take_fallback(layout)).ok_or(Exhausted);
        let block = match self.domain.take_kept_array(layout) {
            Some(kept) => kept,
            None => self.allocate(layout, true).or_else(fallback)?,
        };
        // SAFETY: the block is the caller's, and has room for the header.
        unsafe { ArrayHeader::write(block, layout, Segments::none()) };
        Ok(block)
    }

    /// The same, for an array whose last `count` words are a directory for segments of the layout
    /// `segment`, and that keeps memory of the layout `fallback` for another array.
    pub(crate) fn allocate_directory(
        &self,
        layout: Layout,
        (segment, count): (Layout, usize),
        fallback: Layout,
    ) -> Result<Block, Exhausted> {
        assert!(fallback.align() == align_of::<ArrayHeader>());
        let kept = self.try_allocate(fallback)?;
        // SAFETY: both allocations are new. The block has room for the header and the directory.
        unsafe {
            let block = self.allocate(layout, true).inspect_err(|_| self.free(kept, fallback))?;
            let first = block.cast::<AtomicPtr<u8>>().byte_add(layout.size()).sub(count);
            #[cfg(floe_loom)]
            (0..count).for_each(|index| first.add(index).write(AtomicPtr::new(ptr::null_mut())));
            let segments = Segments {
                layout: segment,
                directory: NonNull::slice_from_raw_parts(first, count),
                fallback: AtomicPtr::new(kept.as_ptr()),
                fallback_bytes: fallback.size(),
                ..Segments::none()
            };
            ArrayHeader::write(block, layout, segments);
            Ok(block)
        }
    }

    /// Has an array freed after a grace period, a few segments at a time.
    ///
    /// # Safety
    /// `array` is from `allocate_array` in this domain, and the caller alone unlinked it.
    pub(crate) unsafe fn retire_array(&self, array: Block) {
        // SAFETY: the array is not yet retired, and readers never use its link.
        unsafe {
            if let Some(segments) = ArrayHeader::of(array).segments.get() {
                let bytes = segments.added.load(Relaxed) * segments.layout.size();
                segments.retired_bytes.store(bytes, Relaxed);
            }
            self.retire(&self.domain.arrays, array, array, 1);
        }
    }

    /// As `retire_array`, but up to `at_once` segments go back now: they have used up the heap.
    ///
    /// # Safety
    /// As for `retire_array`, and the array never was and never will be installed.
    pub(crate) unsafe fn abandon_array(&self, array: Block, at_once: usize) {
        // SAFETY: others may still add segments, but no one reads one.
        unsafe {
            if let Some(segments) = ArrayHeader::of(array).segments.get() {
                let entries = segments.directory().iter().take(at_once);
                entries.for_each(|entry| free(entry, segments.layout, &self.domain.heap));
            }
            self.retire_array(array);
        }
    }
}

impl DomainCore<'_> {
    /// Keeps the first array of the smallest layout that is freed. A table that has filled the heap
    /// and shrunk again gets it back, where a new one could land anywhere and cut the heap in two.
    ///
    /// # Safety
    /// The caller owns `array`, which has no segments left. It gives it up if this returns `true`.
    #[inline]
    pub(crate) unsafe fn keep_array(&self, array: Block) -> bool {
        // SAFETY: the array is allocated. Release: pairs with `take_kept_array`.
        !cfg!(floe_no_cache)
            && unsafe { ArrayHeader::of(array) }.layout.size() == SMALLEST_ARRAY.size()
            && self
                .kept_array
                .cas(ptr::null_mut(), Block::into_raw(Some(array)), Release, Relaxed)
                .is_ok()
    }

    /// That array, zeroed, if it has this layout.
    #[inline]
    pub(crate) fn take_kept_array(&self, layout: Layout) -> Option<Block> {
        let take = || NonNull::new(self.kept_array.swap(ptr::null_mut(), Acquire));
        let memory = (layout == SMALLEST_ARRAY).then(take)??.cast::<u8>();
        // SAFETY: the swap made the memory the caller's, and an array's layout starts with a link.
        unsafe {
            memory.write_bytes(0, layout.size());
            Some(Block::format(memory))
        }
    }

    /// Frees an array at once.
    ///
    /// # Safety
    /// The caller owns `array`, which a context of this domain allocated, and is not a handler.
    pub(crate) unsafe fn destroy_array(&self, array: Block) {
        // SAFETY: the caller's promise.
        unsafe { self.arrays.free(array, &self.heap, Stripe::FIRST) };
    }
}
