//! A keyed hasher for keys that come from outside, and what it costs.
//!
//! The default hasher is fast and the same everywhere, so a sender can prepare keys that all share
//! one bucket. The map stays correct, but each operation on them walks them all. A secret stops that.
//!
//! ```sh
//! cargo run --features keyed --example keyed_hasher
//! cargo run --features keyed --example keyed_hasher --release -- --time
//! ```

use std::error::Error;
use std::hash::{BuildHasher, Hash};
use std::hint::black_box;
use std::time::Instant;

use floe::{Context, Domain, HashSet, KeyedHashBuilder};

static DOMAIN: Domain = Domain::new(&std::alloc::System);
static PLAIN: HashSet<u128> = HashSet::new(&DOMAIN);
static KEYED: HashSet<u128, KeyedHashBuilder> =
    HashSet::with_hasher(KeyedHashBuilder::new(), &DOMAIN);

const KEYS: u64 = 1000;

fn main() -> Result<(), Box<dyn Error>> {
    // Firmware reads its hardware generator, once at each boot. With floe's `std` feature these
    // lines can go: the hasher asks the system.
    let mut secret = [0; 16];
    getrandom::fill(&mut secret).map_err(|error| error.to_string())?;
    KEYED.hasher().set_secret(secret)?;

    let mut cx = DOMAIN.register()?;
    match std::env::args().nth(1).as_deref() {
        None => compare_chains(&mut cx)?,
        Some("--time") => {
            let numbers: Vec<_> = (0..KEYS).collect();
            let names: Vec<_> = (0..KEYS).map(|n| format!("sensor-{n:05}")).collect();
            let names: Vec<_> = names.iter().map(String::as_str).collect();
            compare_times("u64", &numbers, &mut cx)?;
            compare_times("12-byte str", &names, &mut cx)?;
        }
        Some(_) => return Err("the only option is --time".into()),
    }
    Ok(())
}

/// Inserts addresses that the default hasher cannot tell apart. It multiplies the two halves of a
/// `u128`, each masked with a public constant, so the right upper half makes every product zero.
fn compare_chains(cx: &mut Context) -> Result<(), floe::Error> {
    const MASK: u128 = 0xC0AC_29B7_C97C_50DD;
    for address in (0..KEYS).map(|low| MASK << 64 | u128::from(low)) {
        PLAIN.insert(address, cx)?;
        KEYED.insert(address, cx)?;
        cx.tick();
    }
    println!("default hasher: longest chain {}", PLAIN.stats(cx).longest_chain);
    println!("keyed hasher: longest chain {}", KEYED.stats(cx).longest_chain);
    Ok(())
}

/// Prints the median time of a lookup with each hasher. They take turns, to share any noise.
fn compare_times<K: Copy + Hash + Eq>(
    name: &str,
    keys: &[K],
    cx: &mut Context,
) -> Result<(), floe::Error> {
    const ROUNDS: usize = 101;
    let plain = HashSet::new(&DOMAIN);
    let keyed = HashSet::with_hasher(KEYED.hasher().clone(), &DOMAIN);
    for &key in keys {
        plain.insert(key, cx)?;
        keyed.insert(key, cx)?;
        cx.tick();
    }
    let rounds = [(); ROUNDS].map(|()| [time(&plain, keys, cx), time(&keyed, keys, cx)]);
    let [plain, keyed] = [0, 1].map(|hasher| {
        let mut times = rounds.map(|round| round[hasher]);
        *times.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1
    });
    println!("{name}: default {plain:.1} ns, keyed {keyed:.1} ns, {:.1} times", keyed / plain);
    Ok(())
}

/// Nanoseconds for each lookup of a key that is present.
fn time<K: Copy + Hash + Eq>(set: &HashSet<K, impl BuildHasher>, keys: &[K], cx: &Context) -> f64 {
    const PASSES: usize = 100;
    let start = Instant::now();
    for _ in 0..PASSES {
        assert!(keys.iter().all(|key| set.contains(black_box(key), cx)));
    }
    start.elapsed().as_nanos() as f64 / (PASSES * keys.len()) as f64
}
