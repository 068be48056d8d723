//! What size a table should be. [`Access::size_for`] alone decides that: from the count of items,
//! the room in the heap, and the [`Bounds`] in force.
//!
//! Doubling leaves nodes half empty. In a heap with no room to fill them, that would cost a large
//! part of what the table can hold, so there its chains lengthen instead. Nodes alone also hold more
//! than homes and nodes together. So a table gets homes only while there is room to give them up
//! again, and does when it finds none for more.

use super::generation::{Generation, buckets_per_segment};
use super::sizing::{Sizing, log2_above};
use super::{Access, Keys};
use crate::fset::FSet;
use crate::memory::arena_bytes;
use crate::sync::{AtomicU32, Relaxed, const_fn};
use crate::tuning::{HOME_LOAD, HOT_BUCKETS, LEAST_HOMES, OVERLOAD};

/// The shape of a generation.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
pub struct Size {
    /// Of its buckets.
    pub log2: u32,
    pub homes: bool,
}

impl Size {
    #[inline]
    pub fn of<F: FSet>(generation: Generation<'_>) -> Self {
        Self { log2: generation.log2(), homes: generation.has_homes::<F>() }
    }

    #[inline]
    pub const fn without_homes(log2: u32) -> Self {
        Self { log2, homes: false }
    }

    #[inline]
    pub fn buckets(self) -> usize {
        1 << self.log2
    }
}

/// Why a table looks into resizing by itself. That leads one doubling or halving away at most.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Step {
    /// Whatever the count calls for.
    Count,
    /// A doubling (1), a halving (-1) or neither, which a sample of the buckets calls for.
    Sampled(i8),
    /// A doubling from half the usual load, since cooling slots are much of it.
    Crowded,
    /// A halving, if that frees memory. A write has found the heap full.
    Room,
}

/// What a size is wanted for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    Step(Step),
    /// No more buckets than the items need.
    Fit,
    /// Buckets for this many items, which may never come. The caller may know better than an old refusal,
    /// so that does not count. It is not forgotten either, as another table may be giving way to it.
    Reserve(usize),
    /// Buckets for this many items, within the room that a refusal has shown.
    Settle(usize),
    /// Buckets, and homes, for this many items, which are about to come.
    Load(usize),
}

/// All that bounds a table's size. Each field has one writer's wish, and none is saved and restored.
///
/// Relaxed throughout: they guard no data, and a table that has missed a bound comes back to it.
pub struct Bounds {
    pub sizing: Sizing,
    /// The least size that `reserve` has asked for, as a power of two.
    reserved: AtomicU32,
    /// The writes that `reserve_for_interrupts` has asked for.
    handler_writes: AtomicU32,
    /// The one size that a guarantee allows, as a power of two; or zero.
    pinned: AtomicU32,
    /// Bulk jobs under way. They cannot tick, so the garbage of a needless resize would pile up.
    jobs: AtomicU32,
}

impl Bounds {
    const_fn! {
        pub fn new(sizing: Sizing) -> Self {
            Self {
                sizing,
                reserved: AtomicU32::new(0),
                handler_writes: AtomicU32::new(0),
                pinned: AtomicU32::new(0),
                jobs: AtomicU32::new(0),
            }
        }
    }

    pub fn reserve(&self, log2: u32) {
        self.reserved.fetch_max(log2, Relaxed);
    }

    #[inline]
    pub fn lower_reserve(&self, log2: u32) {
        // A `reserve` that comes in between is lowered as if it had come before.
        if self.reserved.load(Relaxed) > log2 {
            self.reserved.store(log2, Relaxed);
        }
    }

    #[inline]
    pub fn handler_writes(&self) -> usize {
        self.handler_writes.load(Relaxed) as usize
    }

    /// A reserve has been granted for so many, so they are no more than a claim can be.
    pub fn set_handler_writes(&self, writes: usize) {
        self.handler_writes.store(writes as u32, Relaxed);
    }

    /// Allows one size only, without homes, or with `None` any.
    pub fn pin(&self, log2: Option<u32>) {
        self.pinned.store(log2.unwrap_or(0), Relaxed);
    }

    #[inline]
    pub fn is_pinned(&self) -> bool {
        self.pinned.load(Relaxed) != 0
    }

    #[inline]
    pub fn add_job(&self) {
        self.jobs.fetch_add(1, Relaxed);
    }

    #[inline]
    pub fn remove_job(&self) {
        self.jobs.fetch_sub(1, Relaxed);
    }

    #[inline]
    pub fn has_jobs(&self) -> bool {
        self.jobs.load(Relaxed) != 0
    }

    /// The least size that reservations allow.
    #[inline]
    fn floor<F: FSet>(&self) -> u32 {
        self.reserved.load(Relaxed).max(floor_for_handlers::<F>(self.handler_writes()))
    }

    /// The nearest to `log2` that they allow.
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    pub fn clamp<F: FSet>(&self, log2: u32) -> u32 {
        match self.pinned.load(Relaxed) {
            0 => self.sizing.clamp(log2.max(self.floor::<F>())),
            pinned => pinned,
        }
    }

    /// Whether they allow a step from `has` to `next`: one to a size within them, or towards one.
    #[inline]
    pub fn allow<F: FSet>(&self, has: u32, next: Size) -> bool {
        let nearest = self.clamp::<F>(next.log2);
        let [has, to, nearest] = [has, next.log2, nearest].map(u32::cast_signed);
        (to - has) * (nearest - to) >= 0 && !(F::HOME.is_some() && next.homes && self.is_pinned())
    }

    /// The items above which a table of this size doubles.
    #[inline]
    pub fn capacity<F: FSet>(&self, size: Size) -> usize {
        size.buckets().saturating_mul(self.load::<F>(size))
    }

    /// The items to a bucket above which a table of this size doubles.
    #[inline]
    fn load<F: FSet>(&self, size: Size) -> usize {
        // A size that was reserved holds what it was reserved for.
        if !size.homes || size.log2 <= self.floor::<F>() {
            return F::LOAD;
        }
        // A home that overflows costs a handler some of its reserve, so their tables double sooner.
        HOME_LOAD - usize::from(self.handler_writes() != 0) * (HOME_LOAD / 5)
    }
}

/// Handlers cannot resize, so there must be buckets enough that so many `writes` stay cheap.
#[inline]
pub fn floor_for_handlers<F: FSet>(writes: usize) -> u32 {
    log2_above(writes / (2 * F::LOAD))
}

/// Whether so many `buckets` can put off doubling with `len` items in them.
#[inline]
pub fn bears<F: FSet>(buckets: usize, len: usize) -> bool {
    len / OVERLOAD <= buckets * F::LOAD
}

/// The fewest buckets that suit `len` items, as a power of two.
#[inline]
pub fn log2_for<F: FSet>(len: usize) -> u32 {
    log2_above(len.div_ceil(F::LOAD))
}

/// The nodes that a good hash gives `len` items in a table of a `size` that suits them, or a few more.
#[inline]
pub fn nodes_at<F: FSet>(size: Size, len: usize) -> usize {
    let buckets = size.buckets();
    if size.homes {
        // The buckets that outgrow their homes rise with the square of the load beyond 2.
        let over = len.saturating_sub(2 * buckets);
        return over.saturating_mul(over / buckets.div_ceil(4) + 1) / 128;
    }
    let in_use = (buckets - (buckets >> F::SLOTS)).min(len);
    let nodes = in_use.max(len / F::SLOTS + (in_use - in_use / F::SLOTS) / 2);
    nodes.saturating_add(nodes / 32)
}

impl<F: FSet, K: Keys<F::Item>> Access<'_, F, K> {
    /// The size for a table that is of the size `now`, with `len` items.
    ///
    /// It is inlined so that each caller keeps only its own goals.
    #[inline(always)]
    pub(super) fn size_for(self, now: Size, len: usize, goal: Goal) -> Size {
        let bounds = &self.table.bounds;
        let (is_step, has_jobs) = (matches!(goal, Goal::Step(_)), bounds.has_jobs());
        let expected = if let Goal::Load(total) = goal { total } else { len };
        let room = || self.room_for(goal, const { usable::<F, K>() });
        // A job that doubles as it goes gets none of its old homes back, and cannot give up the last.
        let room_for_homes = || if is_step && has_jobs { room() / 4 } else { room() };
        let can_have_homes = |log2| {
            Self::suits_homes(log2, expected)
                && !bounds.is_pinned()
                && room_for_homes() >= Self::bytes_for_homes(log2)
        };

        // What the items call for.
        // A job gets no memory back from merges, so it must have more to gain from them.
        let most_to_merge = if has_jobs { F::LOAD - 1 } else { F::LOAD + F::LOAD / 3 };
        let merges_pay = len <= now.buckets() * most_to_merge;
        let wanted = match goal {
            Goal::Step(Step::Count) => now.log2.wrapping_add_signed(self.step_for(now, len)),
            Goal::Step(Step::Sampled(step)) => now.log2.wrapping_add_signed(step.into()),
            Goal::Step(Step::Crowded) => {
                let is_due = len * 2 > now.buckets() * HOME_LOAD;
                now.log2 + u32::from(is_due && can_have_homes(now.log2 + 1))
            }
            Goal::Step(Step::Room) => now.log2 - u32::from(merges_pay),
            Goal::Fit => log2_for::<F>(len).min(now.log2),
            Goal::Reserve(total) | Goal::Settle(total) => {
                log2_for::<F>(total).min(Generation::MAX_LOG2)
            }
            Goal::Load(total) => {
                let housed =
                    Size { log2: log2_for::<F>(total).min(Generation::MAX_LOG2), homes: true };
                let would_double = total > bounds.capacity::<F>(housed);
                housed.log2 + u32::from(would_double && can_have_homes(housed.log2 + 1))
            }
        };

        // What the bounds allow.
        // A halving for room cannot wait for a job to end, since that would spend the memory for it.
        let is_free = goal == Goal::Step(Step::Room) || !has_jobs;
        let may_shrink = goal == Goal::Fit || is_step && bounds.sizing.shrinks && is_free;
        let least = if may_shrink { 0 } else { now.log2 };
        let allowed = |log2: u32| bounds.clamp::<F>(log2.max(least));
        let wanted = allowed(wanted);
        // `clamp` would link its panic into firmware.
        let wanted = if is_step { wanted.max(now.log2 - 1).min(now.log2 + 1) } else { wanted };

        // What the heap has room for. Once chains are long, doubling costs little, and they must
        // not grow.
        let mut log2 = wanted;
        // A bulk job cannot tick, and so gets no node back from a split.
        let reuses_nodes = !(now.homes || is_step && has_jobs);
        // Rougher than `nodes_at`, which is for a load that suits the size and costs more flash.
        let has = usize::from(reuses_nodes) * (len / F::SLOTS + len.min(now.buckets()) / 2);
        // A split from homes into nodes cannot be undone, so writes rather give the homes up first.
        let doubles_homes = F::HOME.is_some() && now.homes && is_step && !has_jobs;
        let for_homes = |log2| if doubles_homes { Self::bytes_for_homes(log2) } else { 0 };
        if bears::<F>(now.buckets(), len) {
            while log2 > now.log2
                && room() < Self::bytes_to_fill(has, len, log2).max(for_homes(log2))
                && !can_have_homes(log2)
                && allowed(log2 - 1) < log2
            {
                log2 -= 1;
            }
        }

        // Whether homes pay. They are wasted on a table that its bounds keep nearly empty or overfull,
        // and on one that is about to double.
        if F::HOME.is_none() || log2 != now.log2 {
            return Size { log2, homes: can_have_homes(log2) };
        }
        let load = bounds.load::<F>(Size { log2, homes: true }).min(HOME_LOAD);
        let is_roomy = len / 4 * 5 <= now.buckets() * load;
        if !now.homes {
            let is_time = !is_step || !has_jobs && is_roomy;
            // Giving them up again takes nodes. If the heap may be too small for the table, only the
            // nodes that it has filled show that there is room for those.
            let is_early =
                self.table.giving_way.is_allowed() && expected < now.buckets() * HOME_LOAD / 2;
            return Size { log2, homes: is_time && !is_early && can_have_homes(log2) };
        }
        // A sample may call for a doubling at any load, and the table would get its homes back at once.
        let is_cramped = log2 < wanted && !is_roomy;
        let pay = !is_cramped && (now.buckets() / 4..=now.buckets() * (F::LOAD + 1)).contains(&len);
        // Giving them up takes room for the nodes of about half a segment at a time.
        let nodes = len.saturating_mul(F::NODE.size()) / 4;
        let segments = now.buckets() / buckets_per_segment(log2);
        if pay || has_jobs || room() < nodes / (2 * segments) {
            return now;
        }
        let halves = is_cramped && is_step && merges_pay && room() < nodes;
        // The bounds may have changed since they were last read, and a step is one halving at most.
        Size::without_homes(log2 - u32::from(halves && allowed(log2 - 1) < log2))
    }

    /// The room that a table may count on for `goal`.
    #[inline(always)]
    pub(super) fn room_for(self, goal: Goal, usable: usize) -> usize {
        self.cx.room_if(usable, !matches!(goal, Goal::Reserve(_)))
    }

    /// As [`size_for`](Self::size_for), for a step from `head`, if that leads to another size.
    #[inline(never)]
    pub(super) fn next_size(self, head: Generation<'_>, len: usize, step: Step) -> Option<Size> {
        let now = Size::of::<F>(head);
        Some(self.size_for(now, len, Goal::Step(step))).filter(|&next| next != now)
    }

    /// Whether a load of so many `more` items goes in as plain inserts, and not as a job. Small loads
    /// come again and again, with ticks between them. If each were a job, the table could never give
    /// up its homes. And where room is short, a job would spend it all on finishing a halving.
    pub(super) fn is_batch(self, more: usize) -> bool {
        let (len, now) = (self.table.len(), self.size());
        // Plain inserts would halve a sparse table that the load is about to fill. Only nodes that
        // were reserved on trust may need that.
        let may_give_way = !now.homes && self.table.giving_way.is_allowed();
        let may_halve = self.step_for(now, len) >= 0 || may_give_way;
        let lacks_room = self.head().is_some_and(|head| self.lacks_room(head, head));
        let keeps_size =
            || self.size_for(now, len, Goal::Load(len.saturating_add(more))).log2 == now.log2;
        // Plain inserts may double a table of nodes, and count on ticks to give them the old ones.
        let suits = now.homes && more <= len || lacks_room;
        more <= len / 4 || may_halve && (more <= now.buckets() / 4 || suits && keeps_size())
    }

    /// Whether `head` has no cushion left, and the heap too little room for the buckets of `table`.
    /// Writes ask only now and then, and each in between may take a node.
    #[inline]
    pub(super) fn lacks_room(self, head: Generation<'_>, table: Generation<'_>) -> bool {
        // Half of what a bucket takes at the usual load.
        let each = (F::NODE.size() + K::ENTRY.map_or(0, |entry| entry.size() * F::LOAD)) / 2;
        let meanwhile = table.count_interval().saturating_mul(F::NODE.size());
        !head.has_cushion() && self.cx.room(16).saturating_sub(meanwhile) / each < table.buckets()
    }

    /// The gap between the two thresholds is wide: a table that has just resized is near neither.
    #[inline]
    pub(super) fn step_for(self, now: Size, len: usize) -> i32 {
        let buckets = now.buckets();
        // `div_ceil` takes more flash.
        let least = (buckets * F::LOAD + 3) >> 2;
        // A small table may have doubled early, for being written hard.
        let least = if now.homes && buckets <= HOT_BUCKETS { least.min(buckets) } else { least };
        i32::from(len > buckets * self.table.bounds.load::<F>(now)) - i32::from(len < least)
    }

    /// Whether `len` items in `1 << log2` buckets are better off with homes.
    #[inline]
    fn suits_homes(log2: u32, len: usize) -> bool {
        let buckets = 1usize << log2;
        F::HOME.is_some()
            && buckets >= LEAST_HOMES
            && (buckets..=buckets.saturating_mul(HOME_LOAD)).contains(&len)
    }

    /// So many homes, the entries that will fill them, and the nodes that would take over from them.
    #[inline]
    fn bytes_for_homes(log2: u32) -> usize {
        let entries = K::ENTRY.map_or(0, |entry| entry.size() * HOME_LOAD);
        let each = F::HOME.map_or(0, |home| home.size()) + entries + F::NODE.size() * 3 / 2;
        each.saturating_mul(1 << log2)
    }

    /// What it takes to fill `1 << log2` buckets well past their load: to over two nodes each,
    /// of which the table `has` some.
    #[inline]
    fn bytes_to_fill(has: usize, len: usize, log2: u32) -> usize {
        let nodes = (9usize << log2 >> 2).saturating_sub(has);
        let entries = (F::SLOTS + 1).saturating_mul(1 << log2).saturating_sub(len);
        let entry = K::ENTRY.map_or(0, |entry| entry.size());
        nodes.saturating_mul(F::NODE.size()).saturating_add(entries.saturating_mul(entry))
    }
}

/// The sixteenths of a heap that an `Arena`, or an allocator like it, leaves for the blocks of a
/// table.
const fn usable<F: FSet, K: Keys<F::Item>>() -> usize {
    let (entry, padded) = match K::ENTRY {
        Some(entry) => (entry.size() * F::LOAD, arena_bytes(entry) * F::LOAD),
        None => (0, 0),
    };
    (16 * (F::NODE.size() + entry) as u64 / (arena_bytes(F::NODE) + padded) as u64) as usize
}
