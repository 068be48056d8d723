//! One `Arena` as both the global allocator and a domain's heap. That takes a binary of its own.

use floe::{Arena, BoxedHashMap, Domain};

/// With room for the test harness, and for a backtrace if the test fails.
#[global_allocator]
static HEAP: Arena<{ 128 << 20 }> = Arena::new();

#[test]
fn the_global_allocator_serves_a_domain_and_the_strings_in_its_map() {
    let run = || {
        let (domain, before) = (Domain::new(&HEAP), HEAP.used());
        let map = BoxedHashMap::new(&domain);
        let fill = |first: usize| {
            let mut cx = domain.register().unwrap();
            for key in first..first + 500 {
                map.insert(key, "ice".repeat(key), &cx).unwrap();
                cx.tick();
            }
        };
        std::thread::scope(|scope| {
            let other = scope.spawn(|| fill(500));
            fill(0);
            other.join().unwrap();
        });
        let cx = domain.register().unwrap();
        assert!((0..1000).all(|key| map.get(&key, &cx) == Some(&"ice".repeat(key))));
        assert!(HEAP.used() > before + domain.stats().live_bytes + 3 * 499 * 1000);
    };
    // The first run pays for what the standard library sets up once.
    run();
    let before = HEAP.used();
    run();
    assert_eq!(HEAP.used(), before);
}
