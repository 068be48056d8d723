//! `Arena` as a static, on the stack and with another lock. `global_arena` has the rest.

use std::alloc::{GlobalAlloc, Layout};
use std::mem::MaybeUninit;
use std::time::Duration;
use std::{mem, ptr, thread};

use floe::{Arena, CriticalSectionLock, Domain, Error, HashMap, RegionArena, Sizing};

/// Fills `map` until the heap is full and drains it. Returns how many entries it held.
fn fill_and_drain(map: &HashMap<'_, u32, u64>, domain: &Domain<'_>) -> u32 {
    let mut cx = domain.register().unwrap();
    let mut keys = 0;
    loop {
        match map.insert(keys, keys.into(), &cx).map(drop).map_err(Error::from) {
            Ok(()) => keys += 1,
            Err(Error::Full) => break,
            Err(_) => cx.tick(),
        }
    }
    for key in 0..keys {
        cx.tick();
        assert_eq!(map.remove(&key, &cx), Ok(Some(&key.into())));
    }
    while map.maintain(&cx) {
        cx.tick();
    }
    cx.tick();
    keys
}

#[test]
fn a_static_arena_fills_and_drains_again_and_again() {
    const BYTES: usize = 32 * 1024;
    static HEAP: Arena<BYTES> = Arena::new();
    static DOMAIN: Domain = Domain::new(&HEAP);
    static MAP: HashMap<u32, u64> = HashMap::with_sizing(Sizing::new().min_buckets(4), &DOMAIN);

    assert_eq!(HEAP.used(), 0);
    for _ in 0..10 {
        let held = fill_and_drain(&MAP, &DOMAIN);
        assert!((BYTES / 160..BYTES / 16).contains(&(held as usize)), "{held} entries");
        assert_eq!(HEAP.used(), DOMAIN.stats().live_bytes);
        assert!(HEAP.used() < BYTES / 4, "{} bytes after draining", HEAP.used());
    }
}

#[test]
fn an_arena_with_another_lock_can_move_between_uses() {
    let use_up = |arena: &Arena<{ 16 * 1024 }, spin::mutex::SpinMutex<(), spin::relax::Loop>>| {
        let domain = Domain::new(arena);
        assert!(fill_and_drain(&HashMap::new(&domain), &domain) > 50);
        drop(domain);
        assert_eq!(arena.used(), 0);
    };
    let arena = Arena::default();
    use_up(&arena);
    let moved = Box::new(arena);
    use_up(&moved);
}

type Movable = Arena<{ 32 * 1024 }>;

/// Leaves blocks allocated that nothing borrows the arena for. Returns the bytes now in use.
fn leak_in(arena: &Movable) -> usize {
    let domain = Domain::new(arena);
    let (map, cx) = (HashMap::new(&domain), domain.register().unwrap());
    map.try_extend((0..20_u32).map(|key| (key, 0_u64)), &cx).unwrap();
    mem::forget((map, cx));
    mem::forget(domain);
    assert_ne!(arena.used(), 0);
    arena.used()
}

/// The arena serves a map from its own bytes, and counts `leaked` bytes besides.
#[track_caller]
fn assert_serves(arena: &Movable, leaked: usize) {
    let domain = Domain::new(arena);
    let (map, cx) = (HashMap::new(&domain), domain.register().unwrap());
    map.insert(u32::MAX, 0, &cx).unwrap();
    let value = ptr::from_ref(map.get(&u32::MAX, &cx).unwrap());
    let inside = value.addr().wrapping_sub(ptr::from_ref(arena).addr()) < size_of_val(arena);
    assert!(inside, "the arena at {arena:p} gave out {value:p}");
    assert_eq!(arena.used(), leaked + domain.stats().live_bytes);
    drop(cx);
    assert!(fill_and_drain(&map, &domain) > 50);
    drop(map);
    drop(domain);
    assert_eq!(arena.used(), leaked);
}

#[test]
fn a_moved_arena_takes_back_what_was_leaked() {
    let arena = Movable::new();
    leak_in(&arena);
    assert_serves(&Box::new(arena), 0);
}

#[test]
fn swapped_arenas_each_serve_from_their_new_place() {
    let (mut first, mut second) = (Movable::new(), Movable::new());
    leak_in(&first);
    leak_in(&second);
    mem::swap(&mut first, &mut second);
    assert_serves(&first, 0);
    assert_serves(&second, 0);
}

#[test]
fn an_arena_that_comes_back_unused_keeps_its_records() {
    let (mut home, mut away) = (Movable::new(), Movable::new());
    let leaked = leak_in(&home);
    mem::swap(&mut home, &mut away);
    // Another arena overwrites the place meanwhile.
    assert_serves(&home, 0);
    mem::swap(&mut home, &mut away);
    assert_serves(&home, leaked);
}

#[test]
fn an_arena_that_comes_back_used_starts_afresh() {
    let (mut home, mut away) = (Movable::new(), Movable::new());
    let leaked = leak_in(&home);
    mem::swap(&mut home, &mut away);
    assert!(leak_in(&away) < leaked * 3 / 2, "the first leak is still counted");
    mem::swap(&mut home, &mut away);
    assert_serves(&home, 0);
}

#[test]
fn the_smallest_arena_is_full() {
    // A 64-bit arena has a smaller index than talc's own.
    const LEAST: usize =
        if usize::BITS == 64 { 552 } else { talc::min_first_heap_size::<talc::DefaultBinning>() };
    let arena = Arena::<LEAST>::new();
    assert_eq!(Domain::new(&arena).register().unwrap_err(), Error::Full);
    assert_eq!(Domain::new(&arena).register_interrupt().unwrap_err(), Error::Full);
}

#[test]
fn blocks_are_aligned_and_inside_the_arena() {
    let arena = Arena::<{ 16 * 1024 }>::new();
    let start = ptr::from_ref(&arena).addr();
    for align in [1, 8, 256, 4096] {
        let layout = Layout::from_size_align(100, align).unwrap();
        // SAFETY: the size is not zero, and the block is freed with its own layout.
        unsafe {
            let block = arena.alloc(layout);
            assert!((start..=start + size_of_val(&arena) - 100).contains(&block.addr()));
            assert_eq!((block.addr() % align, arena.used()), (0, 100));
            arena.dealloc(block, layout);
        }
    }
    assert_eq!(arena.used(), 0);
}

/// Resizes one block in an empty heap of 16 KiB, in each way that can go.
fn check_realloc(heap: &impl GlobalAlloc, used: impl Fn() -> usize) {
    let bytes = |size| Layout::from_size_align(size, 8).unwrap();
    // SAFETY: no size is zero, and each block is used within, and given back with, its last layout.
    unsafe {
        let block = heap.alloc(bytes(100));
        block.write_bytes(7, 100);
        assert_eq!(heap.realloc(block, bytes(100), 12_000), block, "it grows in place");
        assert_eq!(used(), 12_000);
        assert_eq!(heap.realloc(block, bytes(12_000), 100), block, "it shrinks in place");
        let neighbour = heap.alloc(bytes(6000));
        assert!(!neighbour.is_null(), "shrinking gave the rest back");
        assert!(heap.realloc(block, bytes(100), 12_000).is_null());
        assert_eq!(used(), 6100);
        let moved = heap.realloc(block, bytes(100), 3000);
        assert!(!moved.is_null() && moved != block);
        assert_eq!((moved.cast::<[u8; 100]>().read(), used()), ([7; 100], 9000));
        heap.dealloc(moved, bytes(3000));
        heap.dealloc(neighbour, bytes(6000));
    }
    assert_eq!(used(), 0);
}

fn region(bytes: usize) -> &'static mut [MaybeUninit<u8>] {
    static KEPT: std::sync::Mutex<Vec<usize>> = std::sync::Mutex::new(Vec::new());
    let region = Box::leak(Box::new_uninit_slice(bytes));
    // A leak checker finds it here.
    KEPT.lock().unwrap().push(region.as_ptr().addr());
    region
}

#[test]
fn realloc_moves_a_block_only_if_it_must() {
    let arena = Arena::<{ 16 * 1024 }>::new();
    check_realloc(&arena, || arena.used());
    let arena = RegionArena::<CriticalSectionLock>::new();
    arena.add(region(16 * 1024)).unwrap();
    check_realloc(&arena, || arena.used());
}

#[test]
fn a_region_arena_has_what_it_is_given() {
    let arena: RegionArena = RegionArena::new();
    let held = |arena: &RegionArena| {
        let domain = Domain::new(arena);
        fill_and_drain(&HashMap::new(&domain), &domain)
    };
    for bytes in [0, 64] {
        assert_eq!(arena.add(region(bytes)).unwrap_err().len(), bytes);
        assert_eq!(Domain::new(&arena).register().unwrap_err(), Error::Full);
    }
    arena.add(&mut region(16 * 1024)[1..]).unwrap();
    let in_one = held(&arena);
    assert!(in_one > 50);

    let moved = Box::new(arena);
    moved.add(region(64 * 1024)).unwrap();
    assert!(held(&moved) > 2 * in_one);
    assert_eq!(moved.used(), 0);
}

#[test]
fn a_critical_section_keeps_others_out_of_the_arena_but_not_its_holder() {
    let arena = Arena::<{ 16 * 1024 }, CriticalSectionLock>::new();
    let register = || drop(Domain::new(&arena).register().unwrap());
    thread::scope(|scope| {
        critical_section::with(|_| {
            register();
            let other = scope.spawn(register);
            thread::sleep(Duration::from_millis(100));
            assert!(!other.is_finished());
        });
    });
}
