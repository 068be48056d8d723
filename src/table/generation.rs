//! One size of the bucket array: the paper's `HNode`.

use core::alloc::Layout;
use core::marker::PhantomData;
use core::ptr::{self, NonNull};

use crate::fset::{Bucket, Position, Root};
use crate::memory::{Block, Exhausted};
use crate::reclaim::{ArrayHeader, Context};
use crate::sync::{AtomicPtr, AtomicUsize, Relaxed, SeqCst};
use crate::tuning::{COUNT_INTERVAL, STRIPES};

/// What comes before the buckets in a generation's block.
#[repr(C)]
pub struct Header {
    array: ArrayHeader,
    /// Odd, and the same in all of a table's generations. A hash times this is a [`Position`].
    salt: usize,
    /// A position shifted right by this is a bucket's index.
    shift: u32,
    /// The generation whose items have not all moved here, `NOTHING`, or null once they have.
    /// `SeqCst`, as a [`Bucket`] is.
    source: AtomicPtr<Header>,
    /// Not zero when the next write by a thread should weigh a resize. Relaxed: only a hint.
    due: AtomicUsize,
    /// A write looks into resizing if its number has none of these bits. So this is zero while
    /// there is work for every write. Relaxed: only a hint.
    pace: AtomicUsize,
    /// Keeps the migrators' counters off the line that every operation reads.
    _gap: [usize; if STRIPES > 1 { 8 } else { 0 }],
    /// Migration units handed out. Relaxed: a unit that is done twice is harmless.
    pub claimed: AtomicUsize,
    /// All units below this are done. It releases and acquires, to pass their buckets on.
    pub audited: AtomicUsize,
}

/// The source of a table's first generation, whose buckets all start empty.
const NOTHING: *mut Header = ptr::without_provenance_mut(1);

/// Where the items of a generation's unset buckets are.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    /// No bucket is unset any more.
    Done,
    /// There are none.
    Nothing,
    /// In this one, which is half or twice the size and has no unset bucket.
    Previous(Generation<'a>),
}

/// # Invariants
/// The generation, and what is under its buckets now and later, stays allocated for `'a`.
#[derive(Clone, Copy, PartialEq)]
pub struct Generation<'a>(NonNull<Header>, PhantomData<&'a Bucket>);

impl<'a> Generation<'a> {
    /// The most buckets that fit in an allocation, as a power of two.
    pub const MAX_LOG2: u32 = usize::BITS - 2 - size_of::<Bucket>().ilog2();

    fn layout(log2: u32) -> Option<Layout> {
        let size = size_of::<Bucket>().checked_mul(1usize.checked_shl(log2)?)?;
        Layout::from_size_align(size.checked_add(size_of::<Header>())?, align_of::<Header>()).ok()
    }

    /// Allocates `1 << log2` unset buckets, with `log2` at least 1. The caller owns the result.
    pub fn allocate(
        log2: u32,
        salt: usize,
        source: Option<Self>,
        cx: &'a Context<'_>,
    ) -> Result<Self, Exhausted> {
        let header = cx.allocate_array(Self::layout(log2).ok_or(Exhausted)?)?.cast::<Header>();
        let fields = header.as_ptr();
        // SAFETY: the block is new and starts with room for a header. The rest is zero, which is
        // what an unset bucket is, except under loom.
        unsafe {
            (&raw mut (*fields).salt).write(salt);
            (&raw mut (*fields).shift).write(usize::BITS - log2);
            (&raw mut (*fields).source).write(AtomicPtr::new(source.map_or(NOTHING, Self::as_ptr)));
            (&raw mut (*fields).due).write(AtomicUsize::new(0));
            (&raw mut (*fields).pace).write(AtomicUsize::new(0));
            (&raw mut (*fields).claimed).write(AtomicUsize::new(0));
            (&raw mut (*fields).audited).write(AtomicUsize::new(0));
            #[cfg(floe_loom)]
            for index in 0..1 << log2 {
                fields.add(1).cast::<Bucket>().add(index).write(Bucket::new(Root::UNSET));
            }
        }
        Ok(Self(header, PhantomData))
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

    /// A stripe's count is a multiple of this power of two when it is time to read the total.
    #[inline]
    pub fn count_interval(self) -> usize {
        (self.buckets() / 2).min(COUNT_INTERVAL)
    }

    #[inline]
    pub fn bucket(self, position: Position) -> &'a Bucket {
        // SAFETY: the buckets follow the header, and the shift leaves an index below their number.
        unsafe { self.0.add(1).cast::<Bucket>().add(position.0 >> self.shift()).as_ref() }
    }

    #[inline]
    pub fn source(self) -> Source<'a> {
        // Acquire: pairs with `detach_source`, so `Done` comes with every bucket set.
        match self.header().source.load(SeqCst) {
            NOTHING => Source::Nothing,
            // SAFETY: a source is retired only after it is detached, and so after this load.
            source => unsafe { Self::from_ptr(source) }.map_or(Source::Done, Source::Previous),
        }
    }

    /// Ends the migration, once every bucket is set. One caller gets the source, to retire it.
    pub fn detach_source(self) -> Option<Self> {
        // Release: pairs with `source`.
        let source = self.header().source.swap(ptr::null_mut(), SeqCst);
        // SAFETY: as in `source`; and the caller has acquired it there before.
        unsafe { Self::from_ptr(source) }.filter(|_| source != NOTHING)
    }

    /// Whether the write with this number, from `Count::record`, should look into resizing.
    #[inline]
    pub fn wants_upkeep(self, number: usize) -> bool {
        number & self.header().pace.load(Relaxed) == 0
    }

    /// Has one write in `interval`, a power of two, look into resizing.
    pub fn set_pace(self, interval: usize) {
        // Tested first, since every operation reads this line.
        if self.header().pace.load(Relaxed) != interval - 1 {
            self.header().pace.store(interval - 1, Relaxed);
        }
    }

    pub fn is_due(self) -> bool {
        self.header().due.load(Relaxed) != 0
    }

    pub fn set_due(self, due: bool) {
        self.header().due.store(usize::from(due), Relaxed);
    }

    /// The bucket that holds the items at `position`, its root, and the generation that it is in.
    #[inline]
    pub fn locate(self, position: Position) -> (Self, &'a Bucket, Root) {
        let bucket = self.bucket(position);
        let root = bucket.load();
        // The first test is implied by the second, and spares the caller's own.
        if root.has_block() || root.is_set() {
            (self, bucket, root)
        } else {
            self.locate_unset(position)
        }
    }

    #[cfg_attr(target_pointer_width = "64", inline)]
    fn locate_unset(self, position: Position) -> (Self, &'a Bucket, Root) {
        core::hint::cold_path();
        let holder = match self.source() {
            // Frozen, so that a writer goes on to set the bucket.
            Source::Nothing => return (self, self.bucket(position), Root::EMPTY.frozen()),
            Source::Previous(source) => source,
            // The paper's third read: the migration ended between the two loads.
            Source::Done => self,
        };
        let bucket = holder.bucket(position);
        (holder, bucket, bucket.load())
    }
}
