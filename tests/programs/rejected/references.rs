use floe::{Action, BoxedHashMap, Context, Cursor, HashMap, HashSet, InterruptContext};

type Map<'d> = HashMap<'d, u8, u8>;

fn keep<T>(_: T) {}

fn a_copy_may_outlast_a_tick(map: &Map, cx: &mut Context) {
    let value = map.get(&1, cx).copied();
    cx.tick();
    keep(value);
}

fn past_tick(map: &Map, cx: &mut Context) {
    let value = map.get(&1, cx);
    cx.tick(); //~ E0502
    keep(value);
}

fn past_offline(map: &Map, cx: &mut Context) {
    let value = map.get(&1, cx);
    cx.offline(|| ()); //~ E0502
    keep(value);
}

fn past_into_offline(map: &Map, cx: Context) {
    let value = map.get(&1, &cx);
    keep(cx.into_offline()); //~ E0505
    keep(value);
}

fn used_while_offline(map: &Map, cx: &mut Context) {
    cx.offline(|| map.contains_key(&1, cx)); //~ E0502
}

fn past_the_context(map: &Map, cx: Context) {
    let value = map.get(&1, &cx);
    drop(cx); //~ E0505
    keep(value);
}

fn past_run(map: &Map, irq: &mut InterruptContext) {
    keep(irq.run(|cx| map.get(&1, cx).copied()));
    keep(irq.run(|cx| map.get(&1, cx))); //~ lifetime may not live long enough
}

fn smuggled_out_of_run(map: &Map, irq: &mut InterruptContext) {
    let mut value = None;
    irq.run(|cx| value = map.get(&1, cx)); //~ E0521
}

fn a_handler_cannot_tick(irq: &mut InterruptContext) {
    irq.run(|cx| cx.tick()); //~ E0596
}

fn past_the_map(map: BoxedHashMap<u8, String>, cx: &Context) {
    let value = map.get(&1, cx);
    drop(map); //~ E0505
    keep(value);
}

fn an_iterator_past_the_map(map: Map, cx: &Context) {
    let entries = map.iter(cx);
    drop(map); //~ E0505
    keep(entries);
}

fn out_of_a_closure(map: &Map, cx: &mut Context) {
    let mut old = None;
    keep(map.update(1, |value| *old.insert(value) + 1, cx)); //~ E0521
}

fn out_of_a_scan(map: &Map, cx: &mut Context) {
    let mut last = None;
    keep(map.scan(Cursor::START, 1, |key, _| last = Some(key), cx));
    cx.tick(); //~ E0502
    keep(last);
}

fn every_other_result_past_a_tick(map: &Map, set: &HashSet<u8>, cx: &mut Context) {
    keep((map.get_key_value(&1, cx), cx.tick())); //~ E0502
    keep((map.get_batch([&1], cx), cx.tick())); //~ E0502
    keep((map.insert(1, 1, cx), cx.tick())); //~ E0502
    keep((map.insert_if_absent(1, 1, cx), cx.tick())); //~ E0502
    keep((map.get_or_insert_with(1, || 1, cx), cx.tick())); //~ E0502
    keep((map.update(1, |_| 1, cx), cx.tick())); //~ E0502
    keep((map.update_or_insert(1, |_| 1, 1, cx), cx.tick())); //~ E0502
    keep((map.compute(1, |_| Action::Keep, cx), cx.tick())); //~ E0502
    keep((map.remove(&1, cx), cx.tick())); //~ E0502
    keep((map.remove_if(&1, |_, _| true, cx), cx.tick())); //~ E0502
    keep((map.iter(cx), cx.tick())); //~ E0502
    keep((map.keys(cx), cx.tick())); //~ E0502
    keep((map.values(cx), cx.tick())); //~ E0502
    keep((set.get(&1, cx), cx.tick())); //~ E0502
    keep((set.contains_batch([&1], cx), cx.tick())); //~ E0502
    keep((set.insert_if_absent(1, cx), cx.tick())); //~ E0502
    keep((set.get_or_insert(1, cx), cx.tick())); //~ E0502
    keep((set.replace(1, cx), cx.tick())); //~ E0502
    keep((set.take(&1, cx), cx.tick())); //~ E0502
    keep((set.iter(cx), cx.tick())); //~ E0502
}

async fn across_an_offline_wait(map: &Map<'_>, cx: &mut Context<'_>) {
    let value = map.get(&1, cx);
    cx.offline_async(async {}).await; //~ also borrowed as immutable
    keep(value);
}

fn out_of_online(map: &Map, task: &mut floe::OfflineContext) {
    task.online(|cx| map.get(&1, cx).copied());
    task.online(|cx| map.get(&1, cx)); //~ lifetime may not live long enough
}

fn out_of_a_static_handler(map: &Map, irq: &floe::StaticInterruptContext) {
    irq.run(|cx| map.get(&1, cx).copied());
    irq.run(|cx| map.get(&1, cx)); //~ lifetime may not live long enough
}
