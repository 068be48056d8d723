//! One size of the bucket array: the paper's `HNode`.
//!
//! What follows its header is either the buckets, each one word, or, if they have homes, a
//! directory of segments with the buckets in them.

use core::alloc::Layout;
use core::marker::PhantomData;
use core::ptr::{self, NonNull};

use crate::fset::{Bucket, FSet, Position, Reading, Root};
use crate::memory::{ArrayHeader, Block, Exhausted, SEGMENT_ALIGN, Segments, Standby};
use crate::reclaim::Context;
use crate::sync::{AtomicPtr, AtomicUsize, Cas, Relaxed, SeqCst, prefetch};
use crate::tuning::{COUNT_INTERVAL, IfHomes, LEAST_SEGMENTS, SEGMENT_BUCKETS};

/// What comes first in a generation's block. What every operation reads is last, beside the buckets.
#[repr(C)]
pub struct Header {
    pub array: ArrayHeader,
    /// Migration units handed out. Relaxed: each is handed out once, and that is all it says.
    pub claimed: AtomicUsize,
    /// All units below this are done. It releases and acquires, to pass their buckets on.
    pub audited: AtomicUsize,
    /// The next generation, while its segments are being allocated. See [`homes`](super::homes).
    pub successor: IfHomes<AtomicPtr<Header>>,
    /// The position up to which its buckets have been found fit to merge. Relaxed: only a hint.
    pub surveyed: AtomicUsize,
    /// How far the source's segments have been freed. See [`unhouse`](super::unhouse).
    pub released: IfHomes<AtomicUsize>,
    /// The generation whose items have not all moved here, `NOTHING`, or null once they have. It is
    /// `ABANDONED` once they have all moved past this one.
    /// `SeqCst`, as a [`Bucket`] is.
    source: AtomicPtr<Header>,
    /// Odd, and the same in all of a table's generations. A hash times this is a [`Position`].
    salt: usize,
    /// A position shifted right by this is a bucket's index.
    shift: u32,
    homes: IfHomes<Homes>,
}

/// Where in a directory of segments a bucket is.
#[derive(Clone, Copy)]
struct Homes {
    /// How many times its segments are smaller than the largest, or zero if there are no homes.
    scale: u8,
    /// The last index within a segment, which is also a mask.
    last: u8,
}

impl Homes {
    const NONE: Self = Self { scale: 0, last: 0 };

    /// For `1 << log2` buckets, which are more than [`LEAST_SEGMENTS`].
    fn of(log2: u32) -> Self {
        // `draft` takes segments of the largest size for homes, so `NONE` must not have that size.
        const { assert!(1 < SEGMENT_BUCKETS && SEGMENT_BUCKETS <= 256) };
        let buckets = buckets_per_segment(log2);
        Self { scale: (SEGMENT_BUCKETS / buckets) as u8, last: (buckets - 1) as u8 }
    }
}

/// The buckets in one segment, for `1 << log2` with homes.
#[inline]
pub fn buckets_per_segment(log2: u32) -> usize {
    1 << (log2 - LEAST_SEGMENTS.ilog2()).min(SEGMENT_BUCKETS.ilog2())
}

/// The source of a table's first generation, whose buckets all start empty.
const NOTHING: *mut Header = ptr::without_provenance_mut(ABANDONED);

/// A mark on a source that has been retired, but to which late readers must still find their way.
const ABANDONED: usize = 1;

/// Where the items of a generation's unset buckets are.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    /// No bucket is unset any more.
    Done,
    /// There are none.
    Nothing,
    /// In this one, which is the same size, half or twice it. Only if it is twice the size can it
    /// have unset buckets too, and then its own source has none.
    Previous(Generation<'a>),
}

/// # Invariants
/// The generation, and what is under its buckets now and later, stays allocated for `'a`. Its
/// buckets are read only once it has been installed, and as buckets of its own table's set.
#[derive(Clone, Copy, PartialEq)]
pub struct Generation<'a>(NonNull<Header>, PhantomData<&'a Bucket>);

impl<'a> Generation<'a> {
    /// The most buckets that fit in an allocation, as a power of two.
    pub const MAX_LOG2: u32 = usize::BITS - 2 - size_of::<Bucket>().ilog2();

    /// Of a header and `1 << log2` words, up to [`MAX_LOG2`](Self::MAX_LOG2).
    #[inline]
    pub const fn bytes(log2: u32) -> usize {
        size_of::<Header>() + (size_of::<Bucket>() << log2)
    }

    /// A header and `1 << log2` words.
    pub const fn layout(log2: u32) -> Option<Layout> {
        if log2 > Self::MAX_LOG2 {
            return None;
        }
        match Layout::from_size_align(Self::bytes(log2), align_of::<Header>()) {
            Ok(layout) => Some(layout),
            Err(_) => None,
        }
    }

    /// Allocates `1 << log2` unset buckets without homes, with `log2` at least 1. The caller owns
    /// the result.
    pub fn allocate(
        log2: u32,
        salt: usize,
        source: Option<Self>,
        cx: &'a Context<'_>,
    ) -> Result<Self, Exhausted> {
        let layout = Self::layout(log2).ok_or(Exhausted)?;
        // SAFETY: the block is new and starts with room for a header. The rest is zero, which is
        // what an unset bucket is, except under loom.
        unsafe {
            let array = cx.allocate_array(layout, (0, 0), source.map(|it| &it.header().array))?;
            #[cfg(floe_loom)]
            for index in 0..1 << log2 {
                array
                    .cast::<Header>()
                    .add(1)
                    .cast::<Bucket>()
                    .add(index)
                    .write(Bucket::new(Root::UNSET));
            }
            Ok(Self::format(array, log2, salt, source, None))
        }
    }

    /// Allocates the directory for `1 << log2` buckets with homes of this layout, and no segment.
    /// It comes with the memory for half as many without, so that it can shrink on a full heap.
    pub fn allocate_with_homes(
        log2: u32,
        home: Layout,
        salt: usize,
        source: Option<Self>,
        cx: &'a Context<'_>,
    ) -> Result<Self, Exhausted> {
        Self::layout(log2).ok_or(Exhausted)?;
        let homes = Homes::of(log2);
        let size = home.size() * (usize::from(homes.last) + 1);
        let entries = log2 - homes.last.count_ones();
        let layout = Self::layout(entries).ok_or(Exhausted)?;
        Layout::from_size_align(size, SEGMENT_ALIGN).or(Err(Exhausted))?;
        let size = u32::try_from(size).or(Err(Exhausted))?;
        // SAFETY: the block is new, with room for a header and the directory. Only a thread gets one.
        unsafe {
            let array = cx.allocate_array(layout, (size, 1 << entries), None)?;
            let new = Self::format(array, log2, salt, source, Some(homes));
            let fallback = Standby::allocate(Self::bytes(log2 - 1), &cx.domain.heap)
                .inspect_err(|_| cx.domain.destroy_array(array))?;
            (&raw mut (*new.as_ptr()).array.fallback).write(IfHomes::new(fallback));
            Ok(new)
        }
    }

    /// # Safety
    /// The caller owns `array`, which starts with room for a header.
    #[inline]
    unsafe fn format(
        array: Block,
        log2: u32,
        salt: usize,
        source: Option<Self>,
        homes: Option<Homes>,
    ) -> Self {
        let fields = array.cast::<Header>().as_ptr();
        // SAFETY: the caller's promise.
        unsafe {
            (&raw mut (*fields).claimed).write(AtomicUsize::new(0));
            (&raw mut (*fields).audited).write(AtomicUsize::new(0));
            (&raw mut (*fields).surveyed).write(AtomicUsize::new(0));
            (&raw mut (*fields).released).write(IfHomes::new(AtomicUsize::new(0)));
            (&raw mut (*fields).successor).write(IfHomes::new(AtomicPtr::new(ptr::null_mut())));
            (&raw mut (*fields).source).write(AtomicPtr::new(source.map_or(NOTHING, Self::as_ptr)));
            (&raw mut (*fields).salt).write(salt);
            (&raw mut (*fields).shift).write(usize::BITS - log2);
            (&raw mut (*fields).homes).write(IfHomes::new(homes.unwrap_or(Homes::NONE)));
        }
        Self(array.cast(), PhantomData)
    }

    /// Makes it the generation after `source`.
    ///
    /// # Safety
    /// The caller owns it, no one else has seen it, and no reference to its header is used again.
    pub unsafe fn follow(self, source: Self) {
        // SAFETY: the caller's promise.
        unsafe {
            (&raw mut (*self.as_ptr()).source).write(AtomicPtr::new(source.as_ptr()));
            (&raw mut (*self.as_ptr()).salt).write(source.salt());
        }
    }

    /// # Safety
    /// `header` is null or a generation that meets the invariant.
    #[inline]
    pub unsafe fn from_ptr(header: *mut Header) -> Option<Self> {
        NonNull::new(header).map(|header| Self(header, PhantomData))
    }

    #[inline]
    pub fn as_ptr(self) -> *mut Header {
        self.0.as_ptr()
    }

    pub fn block(self) -> Block {
        Block::of(self.0)
    }

    #[inline]
    pub fn header(self) -> &'a Header {
        // SAFETY: by the invariant.
        let header = unsafe { self.0.as_ref() };
        header.array.link.witness.read();
        header
    }

    #[inline]
    pub fn salt(self) -> usize {
        self.header().salt
    }

    /// Salting spreads weak hashes, and keeps one map's order from crowding another's buckets.
    #[inline]
    pub fn position(self, hash: usize) -> Position {
        Position(hash.wrapping_mul(self.salt()))
    }

    #[inline]
    pub fn shift(self) -> u32 {
        self.header().shift
    }

    #[inline]
    pub fn log2(self) -> u32 {
        usize::BITS - self.shift()
    }

    #[inline]
    pub fn buckets(self) -> usize {
        1 << self.log2()
    }

    /// A tally's count is a multiple of this power of two when it is time to read the total.
    #[inline]
    pub fn count_interval(self) -> usize {
        (self.buckets() / 2).min(COUNT_INTERVAL)
    }

    #[inline]
    pub fn has_homes<F: FSet>(self) -> bool {
        F::HOME.is_some() && self.homes().scale != 0
    }

    #[inline]
    fn homes(self) -> Homes {
        self.header().homes.get().copied().unwrap_or(Homes::NONE)
    }

    #[inline]
    pub fn segments(self) -> Option<&'a Segments> {
        self.header().array.segments.get()
    }

    #[inline]
    pub fn segment_buckets(self) -> usize {
        usize::from(self.homes().last) + 1
    }

    /// The bucket at `position`, as an empty draft.
    #[inline(always)]
    pub fn draft<F: FSet>(self, position: Position) -> Reading<'a> {
        let index = position.0 >> self.shift();
        // SAFETY: the buckets or the directory follow the header, and the shift leaves an index
        // below the number of buckets. An installed directory has each segment until no one can be
        // led to it. Relaxed: installing it published the segments.
        unsafe {
            let words = self.0.add(1);
            let at_home = |home: Layout, segment: usize, within: usize| {
                let segment = words.cast::<AtomicPtr<u8>>().add(segment).as_ref();
                let bucket = segment.load(Relaxed).add(within * home.size());
                Reading::new(NonNull::new_unchecked(bucket.cast()), Root::EMPTY, true)
            };
            match F::HOME {
                // First, and with constants: in a large table, each instruction more lets fewer
                // cache misses overlap.
                Some(home) if self.segment_buckets() == SEGMENT_BUCKETS => {
                    at_home(home, index / SEGMENT_BUCKETS, index % SEGMENT_BUCKETS)
                }
                Some(home) if self.has_homes::<F>() => {
                    let Homes { scale, last } = self.homes();
                    at_home(
                        home,
                        index * usize::from(scale) / SEGMENT_BUCKETS,
                        index & usize::from(last),
                    )
                }
                _ => Reading::new(words.cast::<Bucket>().add(index), Root::EMPTY, false),
            }
        }
    }

    #[inline(always)]
    pub fn read<F: FSet>(self, position: Position) -> Reading<'a> {
        self.draft::<F>(position).reloaded()
    }

    /// As `read`, for one who will go on to a slot, which may be in the next line.
    #[inline(always)]
    pub fn visit<F: FSet>(self, position: Position) -> Reading<'a> {
        let bucket = self.draft::<F>(position);
        if F::HOME.is_some_and(|home| home.size() > 64) && bucket.has_home() {
            prefetch(bucket.address().as_ptr().cast::<u8>().wrapping_add(64));
            if F::HOME.is_some_and(|home| home.size() > 128) {
                prefetch(bucket.address().as_ptr().cast::<u8>().wrapping_add(128));
            }
        }
        bucket.reloaded()
    }

    /// Starts loading the bucket at `position`, and the start of its home.
    #[inline]
    pub fn prefetch<F: FSet>(self, position: Position) {
        let bucket = self.draft::<F>(position);
        let start = bucket.address().as_ptr().cast_const().cast::<u8>();
        prefetch(start);
        if let Some(home) = F::HOME.filter(|home| home.size() > 64 && bucket.has_home()) {
            prefetch(start.wrapping_add(home.size().min(128) - 1));
        }
    }

    #[inline]
    pub fn source(self) -> Source<'a> {
        // Acquire: pairs with `detach_source`, so `Done` comes with every bucket set.
        match self.header().source.load(SeqCst) {
            NOTHING => Source::Nothing,
            // SAFETY: a source is retired only after it is detached, and so after this load; or when
            // it is abandoned, and so after this context came to this generation.
            source => unsafe { Self::from_ptr(source.map_addr(|it| it & !ABANDONED)) }
                .map_or(Source::Done, Source::Previous),
        }
    }

    /// This generation and its sources. One is not touched again once it has been yielded.
    pub fn and_sources(self) -> impl Iterator<Item = Self> {
        core::iter::successors(Some(self), |generation| match generation.source() {
            Source::Previous(source) => Some(source),
            Source::Done | Source::Nothing => None,
        })
    }

    /// Ends the migration, once every bucket is set. One caller gets the source, to retire it.
    pub fn detach_source(self) -> Option<Self> {
        // Release: pairs with `source`.
        let source = self.header().source.swap(ptr::null_mut(), SeqCst);
        // SAFETY: as in `source`; and the caller has acquired it there before.
        unsafe { Self::from_ptr(source) }.filter(|_| source.addr() & ABANDONED == 0)
    }

    /// For the context that has detached this generation from the head. If its own migration is
    /// unfinished, this returns its source, to be retired with it.
    #[inline]
    pub fn abandon_source(self) -> Option<Self> {
        let Source::Previous(source) = self.source() else { return None };
        let (old, place) = (source.as_ptr(), &self.header().source);
        // A late context may yet end that migration, and one of the two gets the source.
        place.cas(old, old.map_addr(|it| it | ABANDONED), SeqCst, SeqCst).ok().map(|_| source)
    }

    /// A reading of the bucket that holds the items at `position`.
    #[inline(always)]
    pub fn locate<F: FSet>(self, position: Position) -> Reading<'a> {
        let reading = self.visit::<F>(position);
        if reading.root.is_set() { reading } else { self.locate_unset::<F>(position) }
    }

    /// The same, with the generation that the bucket is in.
    #[inline]
    pub fn locate_holder<F: FSet>(self, position: Position) -> (Self, Reading<'a>) {
        let reading = self.visit::<F>(position);
        if reading.root.is_set() { (self, reading) } else { self.holder_of_unset::<F>(position) }
    }

    #[cfg_attr(target_pointer_width = "64", inline)]
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    fn locate_unset<F: FSet>(self, position: Position) -> Reading<'a> {
        self.holder_of_unset::<F>(position).1
    }

    #[inline]
    fn holder_of_unset<F: FSet>(self, position: Position) -> (Self, Reading<'a>) {
        core::hint::cold_path();
        let mut holder = self;
        // Twice at most: only a split that is being undone is both a source and unfinished.
        loop {
            match holder.source() {
                // Frozen, so that a writer goes on to set the bucket.
                Source::Nothing => {
                    return (holder, holder.draft::<F>(position).with(Root::EMPTY.frozen()));
                }
                Source::Previous(source) => holder = source,
                // The paper's third read: the migration ended between the two loads.
                Source::Done => return (holder, holder.read::<F>(position)),
            }
            let reading = holder.read::<F>(position);
            if reading.root.is_set() {
                return (holder, reading);
            }
        }
    }
}

const _: () = assert!(align_of::<Header>() == align_of::<ArrayHeader>());
const _: () = assert!(
    cfg!(floe_loom)
        || Generation::layout(1).unwrap().size() == crate::memory::SMALLEST_ARRAY.size()
);
