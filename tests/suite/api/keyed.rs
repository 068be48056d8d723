//! The keyed hasher, with `std`. `tests/programs/without_std.rs` has what differs without it.

use std::collections::BTreeSet;
use std::hash::BuildHasher;
use std::sync::Barrier;
use std::thread;

use floe::{Arena, Budget, Domain, HashMap, KeyedHashBuilder, SecretError};
use siphasher::sip::SipHasher13;

const SECRET: [u8; 16] = *b"0123456789abcdef";

fn keyed(secret: [u8; 16]) -> KeyedHashBuilder {
    let hasher = KeyedHashBuilder::new();
    hasher.set_secret(secret).unwrap();
    hasher
}

#[test]
fn it_is_siphash_under_the_whole_secret() {
    use std::hash::{Hash, Hasher};

    let key = (1u8, 2u16, 3u32, 4u64, 5u128, 6usize, "seven");
    let mut reference = SipHasher13::new_with_key(&SECRET);
    key.hash(&mut reference);
    assert_eq!(keyed(SECRET).hash_one(key), reference.finish());
}

#[test]
fn a_second_secret_is_refused_and_changes_no_hash() {
    // The last two have words that are zero, which must not be left open to the next secret.
    for first in [SECRET, 2u128.to_le_bytes(), 2u128.to_be_bytes()] {
        let hasher = keyed(first);
        assert!(hasher.has_secret());
        let before = hasher.hash_one(1);
        assert_eq!(hasher.set_secret([9; 16]), Err(SecretError::AlreadySet));
        assert_eq!(hasher.hash_one(1), before);
    }
}

#[test]
fn a_secret_of_zeros_is_refused_and_leaves_room_for_a_real_one() {
    let hasher = KeyedHashBuilder::new();
    assert_eq!(hasher.set_secret([0; 16]), Err(SecretError::AllZero));
    assert!(!hasher.has_secret());
    assert_eq!(hasher.set_secret(SECRET), Ok(()));
    assert_eq!(hasher.hash_one(1), keyed(SECRET).hash_one(1));
}

#[test]
fn the_first_hash_takes_a_secret_from_the_system_for_good() {
    let hashes = [(); 100].map(|()| {
        let hasher = KeyedHashBuilder::default();
        let first = hasher.hash_one(1);
        assert_eq!(hasher.set_secret(SECRET), Err(SecretError::AlreadySet));
        assert_eq!(hasher.hash_one(1), first);
        first
    });
    assert_eq!(BTreeSet::from(hashes).len(), 100);
}

#[test]
fn a_clone_hashes_alike_even_if_made_before_the_first_use() {
    for hasher in [keyed(SECRET), KeyedHashBuilder::new()] {
        let clone = hasher.clone();
        assert_eq!(clone.hash_one(1), hasher.hash_one(1));
    }
}

#[test]
fn setters_and_first_users_that_race_agree() {
    let hashers: Vec<_> = (0..500).map(|_| KeyedHashBuilder::new()).collect();
    let start = Barrier::new(3);
    let race = |secret: Option<[u8; 16]>| -> Vec<_> {
        let enter = |(index, hasher): (usize, &KeyedHashBuilder)| {
            start.wait();
            // In even rounds only the setters run at first, so one of them must win.
            let won = secret.is_some_and(|secret| hasher.set_secret(secret).is_ok());
            let is_ready = secret.is_none() || hasher.has_secret();
            if index % 2 == 0 {
                start.wait();
            }
            (won, is_ready, hasher.hash_one(1))
        };
        hashers.iter().enumerate().map(enter).collect()
    };
    let [a, b, user] = thread::scope(|scope| {
        [Some([1; 16]), Some([2; 16]), None]
            .map(|secret| scope.spawn(move || race(secret)))
            .map(|racer| racer.join().unwrap())
    });
    for (index, hasher) in hashers.iter().enumerate() {
        let (a, b, user) = (a[index], b[index], user[index]);
        assert_eq!([a.2, b.2, user.2], [hasher.hash_one(1); 3]);
        assert!(a.1 && b.1, "a setter returned before the hasher was ready");
        assert!(if index % 2 == 0 { a.0 != b.0 } else { !(a.0 && b.0) });
    }
}

#[test]
fn debug_shows_no_secret_and_takes_none() {
    let (unset, set) = (KeyedHashBuilder::new(), keyed(SECRET));
    assert_eq!(format!("{unset:?}"), "KeyedHashBuilder { has_secret: false, .. }");
    assert_eq!(format!("{set:?}"), "KeyedHashBuilder { has_secret: true, .. }");
    assert_eq!(format!("{:?}", set.build_hasher()), "KeyedHasher { .. }");
}

#[test]
fn a_static_map_on_a_budget_serves_threads_and_handlers() {
    type Flows = HashMap<'static, u32, u32, KeyedHashBuilder>;
    static HEAP: Arena<{ Budget::new().contexts(2).map::<Flows>(500, 1).bytes() }> = Arena::new();
    static DOMAIN: Domain = Domain::new(&HEAP);
    static FLOWS: Flows = HashMap::with_hasher(KeyedHashBuilder::new(), &DOMAIN);

    let (mut cx, mut irq) = (DOMAIN.register().unwrap(), DOMAIN.register_interrupt().unwrap());
    FLOWS.guarantee(500, &cx).unwrap();
    FLOWS.reserve_for_interrupts(1, &cx).unwrap();
    FLOWS.hasher().set_secret(SECRET).unwrap();
    irq.run(|cx| FLOWS.insert(0, 0, cx).map(drop)).unwrap();
    for flow in 1..500 {
        FLOWS.insert(flow, flow, &cx).unwrap();
        cx.tick();
    }
    assert!(irq.run(|cx| (0..500).all(|flow| FLOWS.get(&flow, cx) == Some(&flow))));
}
