use std::hash::BuildHasher;
use std::panic::{AssertUnwindSafe, catch_unwind};

use floe::{Domain, HashMap, KeyedHashBuilder};

static DOMAIN: Domain = Domain::new(&std::alloc::System);
static FLOWS: HashMap<u32, u32, KeyedHashBuilder> =
    HashMap::with_hasher(KeyedHashBuilder::new(), &DOMAIN);

fn main() {
    let cx = DOMAIN.register().unwrap();
    let early = FLOWS.hasher().clone();

    let panic = catch_unwind(AssertUnwindSafe(|| FLOWS.insert(1, 2, &cx).is_ok())).unwrap_err();
    assert!(panic.downcast_ref::<&str>().unwrap().contains("before its `set_secret`"));
    assert!(FLOWS.is_empty() && !FLOWS.hasher().has_secret());

    FLOWS.hasher().set_secret([7; 16]).unwrap();
    FLOWS.insert(1, 2, &cx).unwrap();
    assert_eq!(FLOWS.get(&1, &cx), Some(&2));

    assert_eq!(FLOWS.hasher().clone().hash_one(1), FLOWS.hasher().hash_one(1));
    assert!(!early.has_secret() && !KeyedHashBuilder::default().has_secret());
}
