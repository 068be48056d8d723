//! A map inside the hasher of another, where the two can have one address.

use std::cell::Cell;
use std::hash::{BuildHasher, Hash, Hasher};

use floe::{DefaultHashBuilder, DefaultHasher, Inline, Map, WaitFree};

use crate::support::{hook, with_domain};

type Announcing<'d, S = DefaultHashBuilder> = Map<'d, Key, u64, S, Inline, WaitFree<0>>;

#[derive(Clone, Copy, Debug)]
struct Key(u64);

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        hook::notify(hook::Callback::Eq);
        self.0 == other.0
    }
}

impl Eq for Key {}

/// Aligned so that the compiler puts it first in its map.
#[repr(C, align(1024))]
struct Holder<'d>(Announcing<'d>);

impl BuildHasher for Holder<'_> {
    type Hasher = DefaultHasher;

    fn build_hasher(&self) -> DefaultHasher {
        DefaultHashBuilder::new().build_hasher()
    }
}

#[test]
fn a_write_to_one_map_does_not_help_a_write_announced_on_the_other() {
    with_domain(|domain, _| {
        let outer = Announcing::with_hasher(Holder(Announcing::new(domain)), domain);
        let inner = &outer.hasher().0;
        let [cx, other, helper] = [(); 3].map(|()| domain.register().unwrap());
        outer.insert(Key(0), 0, &cx).unwrap();
        inner.insert(Key(1), 0, &cx).unwrap();
        // The second comparison of the write to `outer` comes while it is announced.
        let calls = Cell::new(0);
        let intrude = |callback| {
            if callback == hook::Callback::Eq {
                calls.set(calls.get() + 1);
                // A context looks for writes to help only while its map has one announced.
                let help = |_| (inner.maintain(&helper), None).1;
                hook::with(&help, || inner.insert(Key(1), calls.get(), &other).unwrap());
            }
            None
        };
        hook::with(&intrude, || outer.insert(Key(0), 7, &cx).unwrap());
        assert!(calls.get() >= 2);
        assert_eq!((outer.get(&Key(0), &cx), inner.get(&Key(0), &cx)), (Some(&7), None));
    });
}
