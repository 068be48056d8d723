/* Grace periods, the interrupt reserve, and running out of memory. */
#include <limits.h>

#include "harness.h"

static void tick_often(floe_context *cx) {
    for (int i = 0; i < 10; i++)
        OK(floe_context_tick(cx));
}

TEST(a_callback_waits_for_online_contexts_only) {
    atomic_int calls = 0;
    floe_context *reader;
    size_t id, own_id;
    OK(floe_context_new(f->domain, &reader));
    OK(floe_context_id(reader, &id));
    OK(floe_context_id(f->cx, &own_id));
    CHECK(id != 0 && id != own_id);
    /* The second round shows that a context counts again once it is back online. */
    for (int round = 0; round < 2; round++) {
        OK(floe_context_defer(f->cx, count_call, &calls));
        tick_often(f->cx);
        floe_domain_stats stats = domain_stats(f);
        CHECK(calls == round && stats.blocker == id && stats.retired_bytes > 0);
        CHECK(stats.contexts == 3 && stats.live_bytes >= stats.retired_bytes + stats.cached_bytes);

        OK(floe_context_offline(reader));
        tick_often(f->cx);
        stats = domain_stats(f);
        CHECK(calls == round + 1 && stats.blocker == 0 && stats.retired_bytes == 0);
        OK(floe_context_online(reader));
    }
    OK(floe_context_free(reader));
}

TEST(live_bytes_follow_the_allocator) {
    size_t handles = f->heap.bytes - domain_stats(f).live_bytes;
    fill(f, 0, 5000);
    size_t peak = domain_stats(f).live_bytes;
    CHECK(peak > 5000 * 16 && f->heap.bytes == handles + peak);
    for (uint64_t key = 0; key < 5000; key++) {
        GIVES(FLOE_PRESENT, floe_map_remove_u64(f->map, f->cx, key, NULL));
        OK(floe_context_tick(f->cx));
    }
    CHECK(domain_stats(f).live_bytes < peak / 4);
}

/* Inserts new keys until that fails, and checks that the failure changed nothing. */
static floe_status insert_until_error(floe_map *map, floe_context *cx) {
    for (uint64_t key = len_of(map);; key++) {
        floe_status status = floe_map_insert_u64(map, cx, key, ~key, NULL);
        if (status == FLOE_ABSENT && key < 100000)
            continue;
        GIVES(FLOE_ABSENT, floe_map_get_u64(map, cx, key, NULL));
        CHECK(len_of(map) == key);
        return status;
    }
}

static void spend_the_reserve(void *user, floe_context *irq) {
    struct fixture *f = user;
    GIVES(FLOE_RESERVE_EMPTY, insert_until_error(f->map, irq));
}

TEST(handlers_write_from_the_reserve_and_threads_resize) {
    interrupt(f, spend_the_reserve);
    CHECK(len_of(f->map) == 0);
    OK(floe_map_reserve_for_interrupts(f->map, f->cx, 16));
    for (int round = 0; round < 3; round++) {
        floe_domain_stats stats = domain_stats(f);
        size_t before = len_of(f->map);
        CHECK(stats.reserve_target >= 16 && stats.reserve_blocks >= stats.reserve_target);
        interrupt(f, spend_the_reserve);
        CHECK(len_of(f->map) >= before + 16 &&
              domain_stats(f).reserve_blocks < stats.reserve_target);

        /* The reserve's promise is for buckets of ordinary length, so the table must keep up. */
        size_t buckets = map_stats(f->map, f->cx).buckets;
        GIVES(FLOE_MORE, floe_map_maintain(f->map, f->cx));
        for (int step = 0; floe_map_maintain(f->map, f->cx) != FLOE_OK; step++)
            CHECK(step < 1000);
        CHECK(map_stats(f->map, f->cx).buckets > buckets);
        tick_often(f->cx);
    }
}

static atomic_int deferred, called;

static void defer_until_error(void *user, floe_context *irq) {
    floe_status status;
    (void)user;
    while ((status = floe_context_defer(irq, count_call, &called)) == FLOE_OK)
        deferred++;
    GIVES(FLOE_RESERVE_EMPTY, status);
}

TEST(handlers_defer_from_the_reserve) {
    interrupt(f, defer_until_error);
    CHECK(deferred == 0);
    OK(floe_domain_reserve_deferrals(f->domain, f->cx, 8));
    interrupt(f, defer_until_error);
    CHECK(deferred >= 8 && called == 0);
    tick_often(f->cx);
    CHECK(called == deferred);
}

TEST(a_full_heap_is_an_error_and_still_drains) {
    fill(f, 0, 500);
    f->heap.allowance = 0;
    GIVES(FLOE_NOT_TICKED, insert_until_error(f->map, f->cx));
    for (int round = 0; insert_until_error(f->map, f->cx) != FLOE_FULL; round++) {
        CHECK(round < 1000);
        tick_often(f->cx);
    }
    for (uint64_t key = len_of(f->map), found; key-- > 0;) {
        GIVES(FLOE_PRESENT, floe_map_remove_u64(f->map, f->cx, key, &found));
        CHECK(found == ~key);
        OK(floe_context_tick(f->cx));
    }
}

static bool went_through(floe_status status) {
    CHECK(status >= 0 || status == FLOE_FULL || status == FLOE_NOT_TICKED);
    return status >= 0;
}

TEST(each_allocation_fails_in_turn) {
    (void)f;
    floe_map_options options = {.size = sizeof options, .key_len = 8};
    bool complete = false;
    long allowance;
    for (allowance = 0; !complete; allowance++) {
        struct heap heap = {.allowance = allowance};
        floe_allocator allocator = allocator_on(&heap);
        floe_domain *domain;
        floe_context *cx = NULL, *irq = NULL;
        floe_map *map = NULL;
        atomic_int calls = 0;
        complete = went_through(floe_domain_new(&allocator, &domain)) &&
                   went_through(floe_context_new(domain, &cx)) &&
                   went_through(floe_context_new_interrupt(domain, &irq)) &&
                   went_through(floe_map_new(domain, &options, &map)) &&
                   went_through(floe_map_reserve_for_interrupts(map, cx, 2)) &&
                   went_through(floe_domain_reserve_deferrals(domain, cx, 2));
        for (uint64_t key = 0; complete && key < 40; key++)
            complete = went_through(floe_map_insert_u64(map, cx, key, key, NULL));
        complete = complete && went_through(floe_context_defer(cx, count_call, &calls));
        GIVES(map ? FLOE_OK : FLOE_NULL, floe_map_free(map));
        GIVES(irq ? FLOE_OK : FLOE_NULL, floe_context_free(irq));
        GIVES(cx ? FLOE_OK : FLOE_NULL, floe_context_free(cx));
        GIVES(domain ? FLOE_OK : FLOE_NULL, floe_domain_free(domain));
        CHECK(heap.bytes == 0 && calls == complete);
    }
    CHECK(allowance > 10);
}

TEST(a_domain_keeps_to_its_limit_with_its_handles) {
    enum { LIMIT = 50000 };
    struct heap heap = {.allowance = LONG_MAX};
    floe_allocator allocator = allocator_on(&heap);
    floe_map_options options = {.size = sizeof options, .key_len = sizeof(uint64_t)};
    floe_domain *domain;
    floe_context *cx;
    floe_map *map, *others[LIMIT / 100];
    floe_status status;
    uint64_t entries = 0;
    size_t maps = 0;
    (void)f;
    GIVES(FLOE_FULL, floe_domain_new_with_limit(&allocator, 0, &domain));
    GIVES(FLOE_NULL, floe_domain_new_with_limit(NULL, LIMIT, &domain));
    OK(floe_domain_new_with_limit(&allocator, LIMIT, &domain));
    OK(floe_map_new(domain, &options, &map));
    OK(floe_context_new(domain, &cx));
    while ((status = floe_map_insert_u64(map, cx, entries, 0, NULL)) != FLOE_FULL) {
        entries += status == FLOE_ABSENT;
        CHECK(heap.bytes <= LIMIT);
        OK(floe_context_tick(cx));
    }
    CHECK(entries > LIMIT / 30);
    OK(floe_map_free(map));
    while ((status = floe_map_new(domain, &options, &others[maps])) == FLOE_OK)
        CHECK(++maps < LIMIT / 100 && heap.bytes <= LIMIT);
    CHECK(status == FLOE_FULL && maps > 0);
    while (maps)
        OK(floe_map_free(others[--maps]));
    OK(floe_context_free(cx));
    OK(floe_domain_free(domain));
    CHECK(heap.bytes == 0);
}
