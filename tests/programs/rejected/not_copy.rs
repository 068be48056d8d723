use floe::{BoxedHashMap, Context, Domain, HashMap, HashSet, WaitFreeHashMap};

fn boxed(domain: &Domain, cx: &Context) {
    BoxedHashMap::new(domain).insert(String::new(), vec![1], cx).unwrap();
}

static NAMED: HashMap<String, u8> = HashMap::new(Domain::global()); //~ use `BoxedHashMap`

struct Field<'d> {
    map: WaitFreeHashMap<'d, u8, Vec<u8>>, //~ use `BoxedHashMap`
}

fn parameter(_: &HashSet<String>) {} //~ `BoxedHashSet`

fn turbofish(domain: &Domain) {
    HashMap::<u8, String>::new(domain); //~ use `BoxedHashMap`
}

fn inferred(domain: &Domain, cx: &Context) {
    let map = HashMap::new(domain); //~ use `BoxedHashMap`
    map.insert(1, String::new(), cx); //~ use `BoxedHashMap`
}
