use std::alloc::System;

use floe::{Arena, BoxedHashMap, BoxedHashSet, Context, Domain, HashMap, HashSet, WaitFreeHashMap};

type Long = &'static str;

fn shorten_a_value<'a, 's>(map: &'a HashMap<'a, u8, Long>) -> &'a HashMap<'a, u8, &'s str> {
    map //~ lifetime may not live long enough
}

fn shorten_a_key<'a, 's>(map: &'a WaitFreeHashMap<'a, Long, u8>) -> &'a WaitFreeHashMap<'a, &'s str, u8> {
    map //~ lifetime may not live long enough
}

fn shorten_in_a_box<'a, 's>(map: BoxedHashMap<'a, u8, Long>) -> BoxedHashMap<'a, u8, &'s str> {
    map //~ lifetime may not live long enough
}

fn shorten_in_a_set<'a, 's>(set: &'a HashSet<'a, Long>) -> &'a HashSet<'a, &'s str> {
    set //~ lifetime may not live long enough
}

fn shorten_the_domain<'a>(domain: &'a Domain<'static>) -> &'a Domain<'a> {
    domain //~ lifetime may not live long enough
}

fn the_borrow_of_the_domain_may_shorten<'a>(map: HashMap<'static, u8, Long>) -> HashMap<'a, u8, Long> {
    map
}

struct ReadsOnDrop<'a>(&'a str);

impl Drop for ReadsOnDrop<'_> {
    fn drop(&mut self) {
        println!("{}", self.0);
    }
}

fn a_borrow_that_outlives_the_domain() {
    let text = String::new();
    let domain = Domain::new(&System);
    let (map, cx) = (BoxedHashMap::new(&domain), domain.register().unwrap());
    map.insert(1, ReadsOnDrop(&text), &cx).unwrap();
}

fn a_value_that_the_domain_would_drop_after_its_borrow() {
    let domain = Domain::new(&System);
    let text = String::new();
    let (map, cx) = (BoxedHashMap::new(&domain), domain.register().unwrap());
    map.insert(1, ReadsOnDrop(&text), &cx).unwrap(); //~ E0597
    map.remove(&1, &cx).unwrap();
    std::mem::forget(map);
}

fn a_key_in_a_domain_that_lasts_for_ever(cx: &Context) {
    let text = String::new();
    let set = BoxedHashSet::with_hasher(std::hash::RandomState::new(), Domain::global());
    set.insert(text.as_str(), cx).unwrap(); //~ E0597
}

fn an_inline_borrow_need_only_outlive_its_map(cx: &Context) {
    let text = String::new();
    HashSet::new(Domain::global()).insert(text.as_str(), cx).unwrap();
}

fn an_inline_borrow_that_does_not(cx: &Context) {
    let set = HashSet::new(Domain::global());
    let text = String::new();
    set.insert(text.as_str(), cx).unwrap(); //~ E0597
}

fn a_deferred_callback_that_borrows(cx: &Context) {
    let text = String::new();
    cx.defer(|| println!("{text}")).unwrap(); //~ E0373
}

fn a_map_past_its_domain(domain: Domain) {
    let map = HashMap::<u8, u8>::new(&domain);
    drop(domain); //~ E0505
}

fn a_context_past_its_domain(domain: Domain) {
    let cx = domain.register_interrupt();
    drop(domain); //~ E0505
}

fn a_domain_past_its_allocator(arena: Arena<4096>) {
    let domain = Domain::new(&arena);
    drop(arena); //~ E0505
}
