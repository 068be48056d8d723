//! Keys with a pattern spread over the buckets as random ones do, on 32-bit and 64-bit targets.

use std::alloc::System;
use std::hash::{BuildHasher, BuildHasherDefault, Hash, Hasher};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddrV4};

use floe::{DefaultHashBuilder, Domain, HashMap};

/// Just short of a doubling, where buckets are longest: six entries on average.
const KEYS: u32 = 1500;
/// Each map has a salt of its own.
const MAPS: usize = 3;
/// Random keys reach about 14, and pass this in fewer than one map in 10^15.
const LONGEST: usize = 40;

/// The halves of what foldhash XORs a key's first 64 bits with, before it multiplies them.
const MASK: (u32, u32) = (0xEC4E_6C89, 0x082E_FA98);

/// Stands in for a key by its hash, so that one type of map serves all types of key.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Hashed {
    hash: u64,
    number: u32,
}

impl Hash for Hashed {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.hash);
    }
}

#[derive(Default)]
struct Verbatim(u64);

impl Hasher for Verbatim {
    fn write(&mut self, _: &[u8]) {
        unreachable!("`Hashed` writes one u64");
    }

    fn write_u64(&mut self, hash: u64) {
        self.0 = hash;
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

fn assert_hashes_spread(what: &str, hash_of: &dyn Fn(u32) -> u64) {
    let domain = Domain::new(&System);
    let cx = domain.register().unwrap();
    for _ in 0..MAPS {
        let map = HashMap::with_hasher(BuildHasherDefault::<Verbatim>::new(), &domain);
        for number in 0..KEYS {
            map.insert(Hashed { hash: hash_of(number), number }, (), &cx).unwrap();
        }
        while map.maintain(&cx) {}
        let stats = map.stats(&cx);
        assert!(stats.longest_chain <= LONGEST, "{what}: {stats:?}");
    }
}

/// The keys for the numbers below [`KEYS`] spread under the default hasher.
fn assert_spread<K: Hash>(what: &str, key: impl Fn(u32) -> K) {
    assert_hashes_spread(what, &|number| DefaultHashBuilder::new().hash_one(key(number)));
}

#[test]
fn pairs_spread() {
    for shift in [0, 10, 20] {
        let check = |what, second: fn(u32) -> u32| {
            assert_spread(&format!("{what} << {shift}"), |n| (n << shift, second(n << shift)));
        };
        check("equal halves", |first| first);
        check("neighbours", |first| first + 1);
        check("halves with one sum", u32::wrapping_neg);
        check("opposite halves", |first| !first);
        check("equal halves once masked", |first| first ^ MASK.0 ^ MASK.1);
        check("opposite halves once masked", |first| !first ^ MASK.0 ^ MASK.1);
        check("a second half that the mask zeroes", |_| MASK.1);
    }
    assert_spread("a grid of u8", |n| ((n / 39) as u8, (n % 39) as u8));
    assert_spread("a grid of u16", |n| ((n / 39) as u16, (n % 39) as u16));
    assert_spread("a grid of u32", |n| (n / 39, n % 39));
    assert_spread("a grid of u64", |n| (u64::from(n / 39), u64::from(n % 39)));
    assert_spread("equal u64", |n| (u64::from(n), u64::from(n)));
    assert_spread("a masked pair, then more", |n| (n, n ^ MASK.0 ^ MASK.1, 7_u32));
}

#[test]
fn strides_of_every_power_of_two_spread() {
    for shift in 0..=KEYS.leading_zeros() {
        assert_spread(&format!("u32 << {shift}"), |n| n << shift);
    }
    for shift in 0..=u64::from(KEYS).leading_zeros() {
        assert_spread(&format!("u64 << {shift}"), |n| u64::from(n) << shift);
    }
    for shift in 0..=u128::from(KEYS).leading_zeros() {
        assert_spread(&format!("u128 << {shift}"), |n| u128::from(n) << shift);
    }
}

#[test]
fn addresses_spread() {
    for shift in [0, 8] {
        let address = |n: u32| 0x0A00_0001 + (n << shift);
        assert_spread(&format!("IPv4 << {shift}"), |n| Ipv4Addr::from(address(n)));
        assert_spread(&format!("IPv4 octets << {shift}"), |n| address(n).to_be_bytes());
        assert_spread(&format!("IPv4 swapped << {shift}"), |n| address(n).swap_bytes());
    }
    for shift in [0, 64, 72, 80] {
        let address = |n: u32| (0x2001_0DB8 << 96) + 1 + (u128::from(n) << shift);
        assert_spread(&format!("IPv6 << {shift}"), |n| Ipv6Addr::from(address(n)));
        assert_spread(&format!("IPv6 octets << {shift}"), |n| address(n).to_be_bytes());
    }
    assert_spread("MAC, one vendor", |n| [0x00, 0x00, 0x5E, 0x00, (n >> 8) as u8, n as u8]);
    assert_spread("MAC, many vendors", |n| [0x02, (n >> 8) as u8, n as u8, 0x00, 0x00, 0x01]);
    assert_spread("MAC and VLAN", |n| ([0x02, 0, 0, 0, 0, (n % 50) as u8], (n / 50) as u16));
}

#[test]
fn five_tuples_spread() {
    // Source, destination and their ports, as offsets.
    type Flow = fn(u32) -> [u32; 4];
    let flows: [(&str, Flow); 5] = [
        ("one client", |n| [0, 0, n, 0]),
        ("many clients", |n| [n, 0, 0, 0]),
        ("many servers", |n| [0, n, 0, 0]),
        ("a mesh", |n| [n / 39, n % 39, 0, 0]),
        ("all in step", |n| [n; 4]),
    ];
    for (what, flow) in flows {
        let tuple = |n| {
            let [from, to, from_port, to_port] = flow(n);
            let ports = (32768 + from_port as u16, 443 + to_port as u16);
            (0x0A00_0001 + from, 0x0A01_0001 + to, ports.0, ports.1, 6_u8)
        };
        assert_spread(what, tuple);
        assert_spread(&format!("{what}, as sockets"), |n| {
            let (from, to, from_port, to_port, protocol) = tuple(n);
            let socket = |address: u32, port| SocketAddrV4::new(address.into(), port);
            (socket(from, from_port), socket(to, to_port), protocol)
        });
    }
}

#[test]
fn a_hasher_of_32_bits_spreads_however_it_widens_them() {
    let check = |what, halves: fn(u32) -> [u32; 2]| {
        assert_hashes_spread(what, &|number| {
            let [high, low] = halves((DefaultHashBuilder::new().hash_one(number) >> 16) as u32);
            u64::from(high) << 32 | u64::from(low)
        });
    };
    check("the low half", |hash| [0, hash]);
    check("the high half", |hash| [hash, 0]);
    check("both halves", |hash| [hash, hash]);
    check("opposite halves", |hash| [hash, !hash]);
    check("halves with one sum", |hash| [hash, hash.wrapping_neg()]);
}
