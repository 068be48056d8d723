/* What Rust's borrow checker refuses to compile gives a status in C. */
#include "harness.h"

/* Counts the callbacks that made their checks, so that a test cannot pass by skipping them. */
static int checked;

static void shared_calls_give(floe_status status, struct fixture *f, floe_context *cx) {
    map_calls_give(status, f->map, cx);
    GIVES(status, floe_context_defer(cx, count_call, NULL));
    GIVES(status, floe_domain_reserve_deferrals(f->domain, cx, 1));
}

static void exclusive_calls_are_busy(floe_context *cx) {
    GIVES(FLOE_BUSY, floe_context_tick(cx));
    GIVES(FLOE_BUSY, floe_context_flush(cx));
    GIVES(FLOE_BUSY, floe_context_offline(cx));
    GIVES(FLOE_BUSY, floe_context_online(cx));
    GIVES(FLOE_BUSY, floe_context_free(cx));
    checked++;
}

static void look_up(void *user, floe_context *cx) {
    struct fixture *f = user;
    GIVES(FLOE_PRESENT, floe_map_get_u64(f->map, cx, 0, NULL));
}

static void scan_with(struct fixture *f, floe_context *cx, floe_visitor visitor) {
    uint64_t cursor = 0;
    OK(floe_map_scan(f->map, cx, &cursor, SIZE_MAX, visitor, f));
}

static void misuse_in_scan(void *user, const void *key, uint64_t value) {
    struct fixture *f = user;
    (void)key, (void)value;
    exclusive_calls_are_busy(f->cx);
    GIVES(FLOE_BUSY, floe_map_free(f->map));
    look_up(f, f->cx);
}

static void scan_in_scan(void *user, const void *key, uint64_t value) {
    struct fixture *f = user;
    scan_with(f, f->cx, misuse_in_scan);
    misuse_in_scan(f, key, value);
}

TEST(tick_offline_and_free_inside_a_scan) {
    checked = 0;
    fill(f, 0, 3);
    scan_with(f, f->cx, scan_in_scan);
    CHECK(checked == 3 * (3 + 1));
    OK(floe_context_tick(f->cx));
}

static void misuse_in_callback(void *user) {
    struct fixture *f = user;
    exclusive_calls_are_busy(f->cx);
    shared_calls_give(FLOE_BUSY, f, f->cx);
    GIVES(FLOE_IN_USE, floe_domain_free(f->domain));
}

TEST(use_inside_a_deferred_callback_that_a_tick_runs) {
    checked = 0;
    OK(floe_context_defer(f->cx, misuse_in_callback, f));
    OK(floe_context_tick(f->cx));
    CHECK(checked == 1);
}

TEST(use_inside_a_deferred_callback_that_a_write_runs) {
    enum { MORE_THAN_A_TICK_RUNS = 2000 };
    checked = 0;
    fill(f, 0, 1);
    for (int i = 0; i < MORE_THAN_A_TICK_RUNS; i++)
        OK(floe_context_defer(f->cx, misuse_in_callback, f));
    OK(floe_context_tick(f->cx));
    int by_the_tick = checked;
    fill(f, 1, 10);
    CHECK(checked > by_the_tick);
    for (int i = 0; i < 100; i++)
        OK(floe_context_tick(f->cx));
    CHECK(checked == MORE_THAN_A_TICK_RUNS);
}

TEST(use_inside_a_deferred_callback_that_freeing_the_context_runs) {
    checked = 0;
    OK(floe_context_defer(f->cx, misuse_in_callback, f));
    OK(floe_context_free(f->cx));
    CHECK(checked == 1);
    OK(floe_context_new(f->domain, &f->cx));
}

TEST(use_inside_the_allocator) {
    checked = 0;
    f->heap.spy = misuse_in_callback;
    f->heap.spy_user = f;
    fill(f, 0, 1);
    f->heap.spy = NULL;
    CHECK(checked > 0);
}

TEST(use_while_offline) {
    fill(f, 0, 1);
    GIVES(FLOE_ONLINE, floe_context_online(f->cx));
    OK(floe_context_offline(f->cx));
    shared_calls_give(FLOE_OFFLINE, f, f->cx);
    GIVES(FLOE_OFFLINE, floe_context_tick(f->cx));
    GIVES(FLOE_OFFLINE, floe_context_flush(f->cx));
    GIVES(FLOE_OFFLINE, floe_context_offline(f->cx));
    OK(floe_context_online(f->cx));
    look_up(f, f->cx);
    /* The fixture frees it offline. */
    OK(floe_context_offline(f->cx));
}

TEST(an_interrupt_context_outside_its_run) {
    fill(f, 0, 1);
    shared_calls_give(FLOE_OFFLINE, f, f->irq);
    interrupt(f, look_up);
    shared_calls_give(FLOE_OFFLINE, f, f->irq);
}

static void reenter(void *user, floe_context *irq) {
    GIVES(FLOE_BUSY, floe_context_run(irq, look_up, user));
    exclusive_calls_are_busy(irq);
    look_up(user, irq);
}

TEST(an_interrupt_context_reentered) {
    checked = 0;
    fill(f, 0, 1);
    interrupt(f, reenter);
    CHECK(checked == 1);
    interrupt(f, look_up);
}

TEST(a_context_of_the_wrong_kind) {
    GIVES(FLOE_WRONG_KIND, floe_context_run(f->cx, look_up, f));
    GIVES(FLOE_WRONG_KIND, floe_context_tick(f->irq));
    GIVES(FLOE_WRONG_KIND, floe_context_flush(f->irq));
    GIVES(FLOE_WRONG_KIND, floe_context_offline(f->irq));
    GIVES(FLOE_WRONG_KIND, floe_context_online(f->irq));
    fill(f, 0, 1);
    interrupt(f, look_up);
}

TEST(freeing_a_domain_that_has_any_one_member) {
    floe_allocator allocator = allocator_on(&f->heap);
    floe_map_options options = {.size = sizeof options, .key_len = 8};
    floe_domain *domain;
    floe_context *cx;
    floe_map *map;
    OK(floe_domain_new(&allocator, &domain));

    OK(floe_map_new(domain, &options, &map));
    GIVES(FLOE_IN_USE, floe_domain_free(domain));
    OK(floe_map_free(map));

    OK(floe_context_new(domain, &cx));
    GIVES(FLOE_IN_USE, floe_domain_free(domain));
    OK(floe_context_free(cx));

    OK(floe_context_new_interrupt(domain, &cx));
    GIVES(FLOE_IN_USE, floe_domain_free(domain));
    OK(floe_context_free(cx));

    OK(floe_domain_free(domain));
}

static void use_closing_domain(void *domain) {
    floe_map_options options = {.size = sizeof options, .key_len = 8};
    floe_domain_stats stats = {.size = sizeof stats};
    floe_context *cx;
    floe_map *map;
    GIVES(FLOE_BUSY, floe_domain_free(domain));
    GIVES(FLOE_BUSY, floe_domain_get_stats(domain, &stats));
    GIVES(FLOE_BUSY, floe_context_new(domain, &cx));
    GIVES(FLOE_BUSY, floe_map_new(domain, &options, &map));
    checked++;
}

TEST(use_of_a_domain_by_the_callbacks_that_its_free_runs) {
    checked = 0;
    OK(floe_context_defer(f->cx, use_closing_domain, f->domain));
    /* Freeing it online would run the callback. */
    OK(floe_context_offline(f->cx));
    tear_down(f);
    CHECK(checked == 1);
    set_up(f);
}
