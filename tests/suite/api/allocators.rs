//! The allocators that users have. None of them may be asked for memory just to see if it has any.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use floe::{BoxedHashMap, Domain, Sizing};

use crate::support::{each_map, fill, insert};

const KIB: usize = 1024;
const MIB: usize = 1024 * KIB;

#[derive(Default)]
struct Metered {
    size: Option<usize>,
    largest_block: AtomicUsize,
    /// Whether what is freed is lost, as to a bump allocator.
    never_reuses: bool,
    refuses_next: AtomicBool,
    live: AtomicUsize,
    peak: AtomicUsize,
    /// All that it has ever given.
    given: AtomicUsize,
    refusals: AtomicUsize,
}

impl Metered {
    fn new(size: Option<usize>, largest_block: usize) -> Self {
        Self { size, largest_block: largest_block.into(), ..Self::default() }
    }

    fn of(size: usize) -> Self {
        Self::new(Some(size), usize::MAX)
    }

    fn endless() -> Self {
        Self::new(None, usize::MAX)
    }
}

// SAFETY: every block is `System`'s, with the layout that was asked for.
unsafe impl GlobalAlloc for Metered {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let used = if self.never_reuses { &self.given } else { &self.live }.load(Relaxed);
        let is_too_large = layout.size() > self.largest_block.load(Relaxed);
        let is_full = self.size.is_some_and(|size| used + layout.size() > size);
        if is_too_large || is_full || self.refuses_next.swap(false, Relaxed) {
            self.refusals.fetch_add(1, Relaxed);
            return std::ptr::null_mut();
        }
        self.given.fetch_add(layout.size(), Relaxed);
        self.peak.fetch_max(self.live.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        // SAFETY: the conditions are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.live.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the conditions are the same.
        unsafe { System.dealloc(block, layout) };
    }
}

each_map! {
    /// As a cgroup does by killing the task, and as wasm does by never shrinking.
    #[test]
    fn a_heap_that_charges_for_its_peak_sees_little_more_than_the_table() {
        let heap = Metered::endless();
        let domain = Domain::new(&heap);
        let (map, mut cx) = (TestMap::new(&domain), domain.register().unwrap());
        for key in 0..50_000 {
            assert!(insert(&map, key, &mut cx));
            let peak = heap.peak.load(Relaxed);
            assert!(peak <= 32 * KIB + 112 * map.len(), "{peak} bytes for {} entries", map.len());
        }
    }

    /// As the kernel's is in an atomic section. Its work item may sleep, and gets any size.
    #[test]
    fn a_heap_of_small_blocks_is_asked_ever_more_rarely_and_maintain_catches_up() {
        let heap = Metered::new(None, 16 * KIB);
        let domain = Domain::new(&heap);
        let (map, mut cx) = (TestMap::new(&domain), domain.register().unwrap());
        assert_eq!(fill(&map, 50_000, &mut cx), 50_000);
        let [given, live, refusals] =
            [&heap.given, &heap.live, &heap.refusals].map(|it| it.load(Relaxed));
        assert!(given <= 4 * live, "{given} bytes passed through, for {live}");
        assert!((1..=60).contains(&refusals), "{refusals} refusals");

        // A main loop's calls ask once.
        (0..100).for_each(|_| assert!(!map.maintain(&cx)));
        assert!(heap.refusals.load(Relaxed) <= refusals + 2);

        (50_000..57_000).for_each(|key| assert!(insert(&map, key, &mut cx)));
        heap.largest_block.store(usize::MAX, Relaxed);
        while map.maintain(&cx) {
            cx.tick();
        }
        assert!(map.len() <= 6 * map.buckets(&cx), "{:?}", map.stats(&cx));
    }

    #[test]
    fn a_heap_that_logs_its_refusals_makes_none_until_it_is_full() {
        let heap = Metered::of(MIB);
        let domain = Domain::new(&heap);
        let (map, mut cx) = (TestMap::new(&domain), domain.register().unwrap());
        let mut keys = 0..;
        while heap.refusals.load(Relaxed) == 0 {
            insert(&map, keys.next().unwrap(), &mut cx);
        }
        assert!(heap.peak.load(Relaxed) >= MIB / 10 * 9, "{:?} bytes at most", heap.peak);
        while heap.live.load(Relaxed) < MIB - 4 * KIB && insert(&map, keys.next().unwrap(), &mut cx)
        {
        }
        assert!(heap.refusals.load(Relaxed) <= 10, "{:?} refusals", heap.refusals);
    }

    #[test]
    fn a_heap_that_halts_when_it_refuses_never_does_under_a_limit() {
        let heap = Metered::of(256 * KIB);
        let domain = Domain::with_limit(&heap, 256 * KIB);
        let (map, mut cx) = (TestMap::new(&domain), domain.register().unwrap());
        assert!(map.reserve(1 << 24, &cx).is_err() && map.guarantee(1 << 20, &cx).is_err());
        assert!(map.reserve_for_interrupts(1 << 20, &cx).is_err());
        assert!(fill(&map, u64::MAX, &mut cx) > 3000);
        assert_eq!(heap.refusals.load(Relaxed), 0);
    }

    #[test]
    fn a_bump_allocator_loses_only_what_was_used() {
        let heap = Metered { never_reuses: true, ..Metered::of(2 * MIB) };
        let domain = Domain::new(&heap);
        let (map, mut cx) = (TestMap::new(&domain), domain.register().unwrap());
        let fits = fill(&map, u64::MAX, &mut cx);
        assert!(fits >= 15_000, "{fits} entries");
    }

    #[test]
    fn under_a_limit_it_takes_what_it_can_of_a_load_that_is_too_long() {
        for keys in [300_000, 1_000_000, u64::MAX] {
            let heap = Metered { never_reuses: true, ..Metered::of(2 * MIB) };
            let domain = Domain::with_limit(&heap, 2 * MIB);
            let (map, cx) = (TestMap::new(&domain), domain.register().unwrap());
            map.try_extend((0..keys).map(|key| (key, key)), &cx).unwrap_err();
            assert!(map.len() >= 10_000, "{} of {keys}", map.len());
        }
    }

    #[test]
    fn try_extend_reaches_the_buckets_that_inserts_do_when_blocks_are_limited() {
        const KEYS: u64 = 60_000;
        for largest in [48 * KIB, 64 * KIB, 256 * KIB] {
            let heap = Metered::new(None, largest);
            let domain = Domain::new(&heap);
            let (one, other, mut cx) =
                (TestMap::new(&domain), TestMap::new(&domain), domain.register().unwrap());
            fill(&one, KEYS, &mut cx);
            other.try_extend((0..KEYS).map(|key| (key, key)), &cx).unwrap();
            assert_eq!(other.buckets(&cx), one.buckets(&cx), "with blocks of {largest} bytes");
        }
    }

    #[test]
    fn so_does_one_of_large_entries_or_in_the_smallest_blocks() {
        for largest in [KIB, 4 * KIB, 20 * KIB] {
            let heap = Metered::new(None, largest);
            let domain = Domain::new(&heap);
            let (one, other, mut cx) =
                (TestMap::new(&domain), TestMap::new(&domain), domain.register().unwrap());
            for key in 0..largest {
                one.insert(key, [0_u8; 200], &cx).unwrap();
                cx.tick();
            }
            other.try_extend((0..largest).map(|key| (key, [0_u8; 200])), &cx).unwrap();
            assert!(other.buckets(&cx) >= one.buckets(&cx), "with blocks of {largest} bytes");
        }
    }

    /// The cushion for such nodes would be a larger block than the buckets, so `reserve` takes a smaller one.
    #[test]
    fn large_entries_reach_the_buckets_that_the_largest_block_holds() {
        const BUCKETS: usize = 8192;
        let heap = Metered::new(None, BUCKETS * size_of::<usize>() * 5 / 4);
        let domain = Domain::new(&heap);
        let (map, cx) = (TestMap::<u32, [u8; 400]>::new(&domain), domain.register().unwrap());
        let mut entries = 1000;
        while map.reserve(entries, &cx).is_ok() {
            entries *= 2;
        }
        assert_eq!(map.buckets(&cx), BUCKETS);
    }

    #[test]
    fn the_smallest_blocks_leave_chains_long_only_once_the_array_is_refused() {
        let heap = Metered::new(None, KIB);
        let domain = Domain::new(&heap);
        let (map, mut cx) = (TestMap::new(&domain), domain.register().unwrap());
        assert_eq!(fill(&map, 1500, &mut cx), 1500);
        assert!(map.buckets(&cx) >= 64, "{:?}", map.stats(&cx));
        assert_eq!(TestMap::<u64, u64>::new(&domain).reserve(300, &cx), Ok(()));
        assert_eq!(TestMap::<u64, u64>::new(&domain).reserve_for_interrupts(150, &cx), Ok(()));
    }

    #[test]
    fn a_passing_refusal_in_a_small_load_leaves_most_of_a_reservation() {
        let heap = Metered::endless();
        let domain = Domain::new(&heap);
        let (map, cx) = (TestMap::new(&domain), domain.register().unwrap());
        map.reserve(100_000, &cx).unwrap();
        let reserved = map.buckets(&cx);
        heap.refuses_next.store(true, Relaxed);
        map.try_extend([(0_u64, 0_u64)], &cx).unwrap();
        assert_eq!(heap.refusals.load(Relaxed), 1);
        assert!(map.buckets(&cx) >= reserved / 2, "{:?} of {reserved}", map.stats(&cx));
    }

    /// With an entry in it, the table passes through every smaller size.
    #[test]
    fn a_reserve_takes_memory_by_its_buckets_however_large_the_entries() {
        for (entries, arrays) in [(0, 3), (1, 6)] {
            let heap = Metered::endless();
            let domain = Domain::new(&heap);
            let (map, cx) = (TestMap::new(&domain), domain.register().unwrap());
            (0..entries).for_each(|key| assert!(map.insert(key, [0_u8; 256], &cx).is_ok()));
            map.reserve(1 << 20, &cx).unwrap();
            let (peak, array) = (heap.peak.load(Relaxed), map.buckets(&cx) * size_of::<usize>());
            let most = arrays * array + array / 2 + 64 * KIB;
            assert!(peak <= most, "{peak} bytes, with an array of {array}");
        }
    }

    #[test]
    fn a_guarantee_made_late_leaves_its_writes_nothing_to_free() {
        let heap = Metered::endless();
        let domain = Domain::new(&heap);
        let (map, mut cx) = (TestMap::<u64, u64>::new(&domain), domain.register().unwrap());
        map.insert(0, 0, &cx).unwrap();
        map.guarantee(1000, &cx).unwrap();
        fill(&map, 1000, &mut cx);
        cx.flush().unwrap();
        let live = heap.live.load(Relaxed);
        // With no tick, the memory runs out.
        assert!((0..100_000).any(|write| map.insert(write % 1000, 0, &cx).is_err()));
        assert_eq!(heap.live.load(Relaxed), live);
    }

    /// Neither table can halve, so a block to halve with would be wasted.
    #[test]
    fn a_guarantee_or_a_handlers_reserve_takes_no_more_in_a_heap_of_unknown_size() {
        let [known, unknown] = [1 << 30, usize::MAX].map(|limit| {
            let heap = Metered::endless();
            let domain = Domain::with_limit(&heap, limit);
            let [guaranteed, for_handlers] = [(); 2].map(|()| TestMap::<u64, u64>::new(&domain));
            let cx = domain.register().unwrap();
            guaranteed.insert(0, 0, &cx).unwrap();
            guaranteed.guarantee(20_000, &cx).unwrap();
            for_handlers.reserve_for_interrupts(10_000, &cx).unwrap();
            heap.given.load(Relaxed)
        });
        assert!(unknown <= known + KIB, "{unknown} bytes, and {known} with a limit");
    }

    /// Each heap has room for the largest table's buckets, but not for their cushion too.
    #[test]
    fn a_reserve_beyond_max_buckets_makes_do_with_fewer_too() {
        for (percent, asked) in [(115, 24_000), (115, 100_000), (140, 1 << 24)] {
            let heap = Metered::of(4096 * size_of::<usize>() * percent / 100);
            let domain = Domain::new(&heap);
            let map = TestMap::<u64, u64>::with_sizing(Sizing::new().max_buckets(4096), &domain);
            let cx = domain.register().unwrap();
            map.reserve(asked, &cx).unwrap();
            assert!((1024..4096).contains(&map.buckets(&cx)), "{:?}", map.stats(&cx));
        }
    }

    #[test]
    fn a_reserve_during_a_load_leaves_it_the_blocks_that_it_took_ahead() {
        let heap = Metered::endless();
        let domain = Domain::new(&heap);
        let ([map, other], cx) = ([(); 2].map(|()| TestMap::new(&domain)), domain.register().unwrap());
        let reserve = |_: &u64| other.reserve(1, &cx).unwrap();
        map.try_extend((0..10_000).inspect(reserve).map(|key| (key, key)), &cx).unwrap();
        let freed = heap.given.load(Relaxed) - heap.live.load(Relaxed);
        assert!(freed <= 20 * KIB, "{freed} bytes were freed at once");
    }

    #[test]
    fn a_request_that_is_granted_keeps_all_that_it_allocates() {
        let heap = Metered::endless();
        let domain = Domain::new(&heap);
        let (map, cx) = (TestMap::<u64, u64>::new(&domain), domain.register().unwrap());
        let guaranteed = TestMap::<u64, u64>::new(&domain);
        map.insert(0, 0, &cx).unwrap();
        guaranteed.guarantee(1, &cx).unwrap();
        map.reserve(20_000, &cx).unwrap();
        map.reserve_for_interrupts(500, &cx).unwrap();
        domain.reserve_deferrals(500, &cx).unwrap();
        guaranteed.guarantee(5000, &cx).unwrap();
        // With no tick, what has been replaced is still held. Only unused nodes may have gone back.
        let freed = heap.given.load(Relaxed) - heap.live.load(Relaxed);
        assert!(freed <= 2 * KIB, "{freed} bytes were freed at once");
    }
}

/// Entries of so many sizes that one shares its place in the cache with the nodes.
#[test]
fn a_load_takes_no_blocks_ahead_that_it_has_no_place_for() {
    fn freed_by_load<const WORDS: usize>(domain: &Domain<'_>, heap: &Metered) -> usize {
        let (map, cx) = (BoxedHashMap::new(domain), domain.register().unwrap());
        let freed = || heap.given.load(Relaxed) - heap.live.load(Relaxed);
        let before = freed();
        map.try_extend((0..5000_u64).map(|key| (key, [0_u64; WORDS])), &cx).unwrap();
        freed() - before
    }
    let heap = Metered::endless();
    let domain = Domain::new(&heap);
    macro_rules! each_size {
        ($($words:literal)*) => { [$(freed_by_load::<$words>(&domain, &heap)),*] };
    }
    let freed = each_size!(1 2 3 4 5 6 7 8 9);
    assert!(freed.iter().all(|&bytes| bytes <= 10 * KIB), "{freed:?}");
}

/// Its nodes are too little of its memory for a halving to pay.
#[test]
fn a_boxed_table_that_was_not_reserved_keeps_no_block_to_halve_with() {
    let [known, unknown] = [Some(1 << 30), None].map(|limit| {
        let heap = Metered::endless();
        let domain = limit.map_or(Domain::new(&heap), |bytes| Domain::with_limit(&heap, bytes));
        let (map, mut cx) = (BoxedHashMap::new(&domain), domain.register().unwrap());
        map.try_extend(std::iter::repeat_n((0_u64, 0_u64), 20_000), &cx).unwrap();
        cx.flush().unwrap();
        heap.live.load(Relaxed)
    });
    assert!(unknown <= known + KIB, "{unknown} bytes, and {known} with a limit");
}

/// A long bucket calls for a doubling now and then, for which the limit leaves no room.
#[test]
#[cfg(target_pointer_width = "64")]
fn a_table_that_goes_by_samples_does_not_keep_giving_up_its_homes() {
    for limit in [90, 105, 115].map(|size| size * KIB) {
        let heap = Metered::endless();
        let domain = Domain::with_limit(&heap, limit);
        let sizing = Sizing::new().policy(floe::Policy::SampledBuckets).shrinking(false);
        let (map, mut cx) =
            (floe::HashMap::with_sizing(sizing, &domain), domain.register().unwrap());
        fill(&map, 500, &mut cx);
        for key in 0..40_000 {
            map.remove(&key, &cx).unwrap();
            assert!(insert(&map, key + 500, &mut cx));
        }
        let given = heap.given.load(Relaxed);
        assert!(given <= 2 * limit, "{given} bytes passed through a limit of {limit}");
    }
}
