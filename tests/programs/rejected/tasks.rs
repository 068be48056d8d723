use floe::{Context, Domain, HashMap};

fn spawn(_: impl Future + Send + 'static) {}

async fn receive() -> u8 {
    0
}

static FLOWS: HashMap<u8, u8> = HashMap::new(Domain::global());

async fn shared(cx: &Context<'_>) {
    FLOWS.get(&receive().await, cx);
}

async fn exclusive(cx: &mut Context<'_>) {
    FLOWS.get(&cx.offline_async(receive()).await, cx);
}

fn an_async_function(first: Context<'static>, second: Context<'static>) {
    spawn(async move { shared(&first).await }); //~ `Context::offline_async` //~ not Cell<
    spawn(async move { exclusive(&mut { second }).await });
}

fn a_local_borrow(cx: Context<'static>) {
    let task = async move {
        let cx = &cx;
        FLOWS.get(&receive().await, cx);
    };
    spawn(task); //~ `Context::offline_async` //~ not Cell<
}

fn an_iterator(cx: Context<'static>) {
    let task = async move {
        for _ in FLOWS.iter(&cx) {
            receive().await;
        }
    };
    spawn(task); //~ `Context::offline_async`
}
