//! A cache whose entries expire, in a fixed arena that could not hold them all.
//!
//! The main loop sweeps a few buckets on each pass, so no pass takes long however big the cache is.
//!
//! ```sh
//! cargo run --features talc --example expiring_cache
//! ```

use floe::{Arena, Context, Cursor, Domain, Error, HashMap};

static HEAP: Arena<{ 256 * 1024 }> = Arena::new();
static DOMAIN: Domain = Domain::new(&HEAP);
static CACHE: HashMap<u32, Cached> = HashMap::new(&DOMAIN);

/// Time is counted in passes of the main loop.
const LIFETIME: u32 = 500;
const BUCKETS_PER_SWEEP: usize = 2;

#[derive(Clone, Copy)]
struct Cached {
    answer: u32,
    expires: u32,
}

/// The answer for `key`, unless it is missing or stale.
fn lookup(key: u32, now: u32, cx: &Context) -> Option<u32> {
    CACHE.get(&key, cx).filter(|cached| now < cached.expires).map(|cached| cached.answer)
}

/// Removes what has expired from the next few buckets. Returns where to go on from.
fn sweep(cursor: Cursor, now: u32, cx: &Context) -> Cursor {
    let expire = |key: &u32, _: &Cached| {
        // The test is atomic with the removal, so an entry that was just refreshed stays.
        // If memory is short, the next sweep comes back to this one.
        let _ = CACHE.remove_if(key, |_, cached| cached.expires <= now, cx);
    };
    CACHE.scan(cursor, BUCKETS_PER_SWEEP, expire, cx).unwrap_or(Cursor::START)
}

fn main() -> Result<(), Error> {
    let mut cx = DOMAIN.register()?;
    let (mut cursor, mut hits) = (Cursor::START, 0);
    for now in 1..=50_000 {
        // Requests for a few popular keys and many one-off ones, and then silence.
        if now <= 40_000 {
            let key = if now % 2 == 0 { now % 64 } else { now };
            match lookup(key, now, &cx) {
                Some(answer) => hits += u32::from(answer == key.isqrt()),
                None => {
                    CACHE.insert(
                        key,
                        Cached { answer: key.isqrt(), expires: now + LIFETIME },
                        &cx,
                    )?;
                }
            }
        }
        cursor = sweep(cursor, now, &cx);
        CACHE.maintain(&cx);
        cx.tick();
        if now % 10_000 == 0 {
            let (entries, buckets, bytes) = (CACHE.len(), CACHE.buckets(&cx), HEAP.used());
            println!(
                "time {now}: {hits} hits, {entries} entries, {buckets} buckets, {bytes} bytes"
            );
        }
    }
    Ok(())
}
