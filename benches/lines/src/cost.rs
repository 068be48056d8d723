//! What a call costs in lines, and whether that grows with the number of contexts.
//!
//! Any shared table takes the lines of a key's bucket from whoever wrote them last, and with more
//! contexts that is more often someone else. Those takes are spread over the table, and bounded by
//! the lines that an operation touches. What stops a table from scaling is a *hot* line, which
//! operations on any key queue for. So neither the lines touched nor the hot lines taken may grow.

use std::collections::BTreeMap;

use crate::caches::{Site, Traffic};

/// A line is hot if it is taken at least once in this many calls. A bucket's lines are far cooler.
const HOT: usize = 1000;

/// Growth that is let pass, in hot lines taken and as a share of the lines touched.
const SLACK: f64 = 0.05;

/// Means for one call.
pub struct Cost {
    pub touched: f64,
    pub taken: f64,
    /// The hot lines taken, by the place that takes them.
    pub hot_sites: BTreeMap<Site, f64>,
}

impl Cost {
    pub fn of(traffic: &Traffic) -> Self {
        let (mut takes, mut hot_sites) = (BTreeMap::<_, usize>::new(), BTreeMap::new());
        let each = 1.0 / traffic.calls as f64;
        traffic.taken.iter().for_each(|(line, _)| *takes.entry(line).or_default() += 1);
        for (line, site) in &traffic.taken {
            if takes[line] * HOT >= traffic.calls {
                *hot_sites.entry(*site).or_default() += each;
            }
        }
        let [touched, taken] = [traffic.touched, traffic.taken.len()].map(|sum| sum as f64 * each);
        Self { touched, taken, hot_sites }
    }

    pub fn hot(&self) -> f64 {
        self.hot_sites.values().fold(0.0, |sum, taken| sum + taken)
    }

    /// How this has grown from `base`, if it has.
    pub fn growth(&self, base: &Self) -> Option<String> {
        if self.touched > base.touched * (1.0 + SLACK) {
            return Some(format!(
                "lines touched grow from {:.2} to {:.2}",
                base.touched, self.touched
            ));
        }
        let sites = self.hot_sites.iter().filter(|&(_, &taken)| taken >= SLACK / 10.0);
        let sites: String =
            sites.map(|(site, taken)| format!("\n    {taken:.3} at {site}")).collect();
        (self.hot() > base.hot() + SLACK).then(|| {
            format!("hot lines taken grow from {:.3} to {:.3}{sites}", base.hot(), self.hot())
        })
    }
}

#[cfg(test)]
mod tests {
    use std::panic::Location;

    use super::*;
    use crate::caches::Caches;

    /// Each call writes one of 4096 buckets, and the lines that `more` gives for its context.
    fn growth(more: fn(usize, usize) -> std::ops::Range<usize>) -> Option<String> {
        let [few, many] = [2, 64].map(|contexts| {
            let (mut caches, mut traffic) = (Caches::default(), Traffic::default());
            for call in 0..50_000 {
                caches.begin(call % contexts);
                for line in more(call % contexts, contexts).chain([10_000 + call * call % 4093]) {
                    caches.access(64 * line..64 * line + 8, true, Location::caller());
                }
                caches.end(&mut traffic);
            }
            Cost::of(&traffic)
        });
        many.growth(&few)
    }

    #[test]
    fn a_shared_counter_and_a_scan_grow_but_a_counter_each_does_not() {
        assert_eq!(growth(|context, _| context..context + 1), None);
        let shared = growth(|context, _| context % 8..context % 8 + 1).unwrap();
        assert!(shared.contains("from 0.000 to 1.000") && shared.contains(file!()), "{shared}");
        let scan = growth(|context, contexts| 64 * context..64 * context + contexts).unwrap();
        assert_eq!(scan, "lines touched grow from 3.00 to 65.00");
    }
}
