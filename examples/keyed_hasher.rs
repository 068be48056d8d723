//! A keyed hasher for keys that come from outside.
//!
//! The default hasher is fast and the same everywhere, so a sender can prepare keys that all share
//! one bucket. The map stays correct, but each operation on them walks them all. A secret key stops
//! that. With `std`, `std::hash::RandomState` is such a hasher; this one needs only `core`.
//!
//! ```sh
//! cargo run --example keyed_hasher
//! ```

use core::hash::BuildHasher;

use floe::{DefaultHashBuilder, Domain, Error, HashSet};
use siphasher::sip::SipHasher13;

/// SipHash-1-3. It has no `Debug`, so that the secret stays out of logs.
struct Keyed([u8; 16]);

impl BuildHasher for Keyed {
    type Hasher = SipHasher13;

    fn build_hasher(&self) -> SipHasher13 {
        SipHasher13::new_with_key(&self.0)
    }
}

/// Addresses that the default hasher cannot tell apart. It multiplies the two halves of a `u128`,
/// each masked with a public constant, so the right upper half makes every product zero.
fn colliding_addresses() -> impl Iterator<Item = u128> {
    const MASK: u128 = 0xC0AC_29B7_C97C_50DD;
    (0..1000).map(|low| MASK << 64 | low)
}

fn longest_chain(hasher: impl BuildHasher) -> Result<usize, Error> {
    let domain = Domain::new(&std::alloc::System);
    let seen = HashSet::with_hasher(hasher, &domain);
    let mut cx = domain.register()?;
    for address in colliding_addresses() {
        seen.insert(address, &cx)?;
        cx.tick();
    }
    Ok(seen.stats(&cx).longest_chain)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Firmware would read its hardware generator, once at each boot.
    let mut secret = [0; 16];
    getrandom::fill(&mut secret).map_err(|error| error.to_string())?;

    println!("default hasher: longest chain {}", longest_chain(DefaultHashBuilder::new())?);
    println!("keyed hasher: longest chain {}", longest_chain(Keyed(secret))?);
    Ok(())
}
