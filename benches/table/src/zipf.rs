//! Operations on Zipfian keys.

use crate::{Kind, Op};

/// The skew that the Yahoo! Cloud Serving Benchmark made customary.
const EXPONENT: f64 = 0.99;

/// Operations in a script. Drawing one costs more than applying it, so a script is drawn before
/// the clock starts and replayed in a loop.
const LENGTH: usize = 1 << 17;

/// Lookups and updates of `0..keys`, where key `k` comes in proportion to `(k + 1) ^ -EXPONENT`.
pub fn script(seed: u64, keys: u32, lookups: u8) -> Vec<Op> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut draw = || {
        let kind = if rng.u8(..100) < lookups { Kind::Get } else { Kind::Bump };
        Op { kind, key: rank(&mut rng, keys) - 1 }
    };
    (0..LENGTH).map(|_| draw()).collect()
}

/// A rank from 1 to `most`, by Hörmann and Derflinger's rejection-inversion: invert the integral
/// of the density, round, and reject the sliver by which the integral exceeds the true weight.
fn rank(rng: &mut fastrand::Rng, most: u32) -> u32 {
    let power = 1.0 - EXPONENT;
    let integral = |x: f64| x.powf(power) / power;
    let (low, high) = (integral(1.5) - 1.0, integral(f64::from(most) + 0.5));
    loop {
        let area = low + rng.f64() * (high - low);
        let rank = (area * power).powf(power.recip()).round().clamp(1.0, most.into());
        if area >= integral(rank + 0.5) - rank.powf(-EXPONENT) {
            return rank as u32;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_come_as_often_as_zipf_says() {
        let (keys, script) = (1000, script(1, 1000, 50));
        let weight = |key: u32| f64::from(key + 1).powf(-EXPONENT);
        let total: f64 = (0..keys).map(weight).sum();
        for range in [0..1, 1..2, 2..10, 10..100, 100..keys] {
            let seen = script.iter().filter(|op| range.contains(&op.key)).count() as f64;
            let expected = range.clone().map(weight).sum::<f64>() / total * LENGTH as f64;
            assert!((seen / expected - 1.0).abs() < 0.03, "{range:?}: {seen} for {expected}");
        }
        assert!(script.iter().all(|op| op.key < keys));
    }
}
