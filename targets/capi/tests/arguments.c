/* Bad arguments give a status, and change nothing. */
#include "harness.h"

static void no_visit(void *user, const void *key, uint64_t value) {
    (void)user, (void)key, (void)value;
    CHECK(false);
}

static void no_run(void *user, floe_context *cx) {
    (void)user, (void)cx;
    CHECK(false);
}

void keyed_calls_give(floe_status status, floe_map *map, floe_context *cx, const void *key,
                      size_t key_len) {
    uint64_t found = 99;
    uint8_t present = 99;
    GIVES(status, floe_map_get_batch(map, cx, &key, key_len, 1, &found, &present));
    GIVES(status, floe_map_fetch_add(map, cx, key, key_len, 1, &found));
    GIVES(status, floe_map_compare_exchange(map, cx, key, key_len, UINT64_MAX, 1, &found));
    GIVES(status, floe_map_remove_if_equal(map, cx, key, key_len, UINT64_MAX, &found));
    GIVES(status, floe_map_get(map, cx, key, key_len, &found));
    GIVES(status, floe_map_insert(map, cx, key, key_len, 1, &found));
    GIVES(status, floe_map_insert_if_absent(map, cx, key, key_len, 1, &found));
    GIVES(status, floe_map_remove(map, cx, key, key_len, &found));
    CHECK(found == 99 && present == 99);
}

void object_calls_give(floe_status status, floe_map *map, floe_context *cx, void *object) {
    void *found = &found;
    GIVES(status, floe_map_get_object(map, cx, object, &found));
    GIVES(status, floe_map_insert_object(map, cx, object, &found));
    GIVES(status, floe_map_insert_object_if_absent(map, cx, object, &found));
    GIVES(status, floe_map_remove_object(map, cx, object, &found));
    CHECK(found == &found);
}

static void integer_calls_give(floe_status status, floe_map *map, floe_context *cx) {
    GIVES(status, floe_map_get_u64(map, cx, 0, NULL));
    GIVES(status, floe_map_insert_u64(map, cx, 0, 1, NULL));
    GIVES(status, floe_map_insert_if_absent_u64(map, cx, 0, 1, NULL));
    GIVES(status, floe_map_remove_u64(map, cx, 0, NULL));
    GIVES(status, floe_map_fetch_add_u64(map, cx, 0, 1, NULL));
    GIVES(status, floe_map_compare_exchange_u64(map, cx, 0, 0, 1, NULL));
    GIVES(status, floe_map_remove_if_equal_u64(map, cx, 0, 0, NULL));
}

void map_calls_give(floe_status status, floe_map *map, floe_context *cx) {
    floe_map_stats stats = {.size = sizeof stats};
    uint64_t zero = 0;
    keyed_calls_give(status, map, cx, &zero, sizeof zero);
    integer_calls_give(status, map, cx);
    GIVES(status, floe_map_scan(map, cx, &zero, 1, no_visit, NULL));
    object_calls_give(status, map, cx, &zero);
    GIVES(status, floe_map_maintain(map, cx));
    GIVES(status, floe_map_guarantee(map, cx, 1));
    GIVES(status, floe_map_clear(map, cx));
    GIVES(status, floe_map_reserve(map, cx, 1));
    GIVES(status, floe_map_shrink_to_fit(map, cx));
    GIVES(status, floe_map_reserve_for_interrupts(map, cx, 1));
    GIVES(status, floe_map_get_stats(map, cx, &stats));
}

TEST(null_handles) {
    floe_map_options options = {.size = sizeof options, .key_len = 8};
    floe_domain_stats stats = {.size = sizeof stats};
    floe_context *cx = f->cx, *irq = f->irq;
    floe_map *map = f->map;
    size_t number;
    GIVES(FLOE_NULL, floe_domain_free(NULL));
    GIVES(FLOE_NULL, floe_domain_get_stats(NULL, &stats));
    GIVES(FLOE_NULL, floe_domain_reserve_deferrals(NULL, f->cx, 1));
    GIVES(FLOE_NULL, floe_domain_reserve_deferrals(f->domain, NULL, 1));
    GIVES(FLOE_NULL, floe_context_new(NULL, &cx));
    GIVES(FLOE_NULL, floe_context_new_interrupt(NULL, &irq));
    GIVES(FLOE_NULL, floe_map_new(NULL, &options, &map));
    GIVES(FLOE_NULL, floe_map_new_wait_free(NULL, &options, &map));
    CHECK(!cx && !irq && !map);
    GIVES(FLOE_NULL, floe_context_free(NULL));
    GIVES(FLOE_NULL, floe_context_id(NULL, &number));
    GIVES(FLOE_NULL, floe_context_tick(NULL));
    GIVES(FLOE_NULL, floe_context_flush(NULL));
    GIVES(FLOE_NULL, floe_context_offline(NULL));
    GIVES(FLOE_NULL, floe_context_online(NULL));
    GIVES(FLOE_NULL, floe_context_run(NULL, no_run, NULL));
    GIVES(FLOE_NULL, floe_context_defer(NULL, count_call, NULL));
    GIVES(FLOE_NULL, floe_map_free(NULL));
    GIVES(FLOE_NULL, floe_map_len(NULL, &number));
    map_calls_give(FLOE_NULL, NULL, f->cx);
    map_calls_give(FLOE_NULL, f->map, NULL);
}

TEST(null_inputs_outputs_and_callbacks) {
    floe_allocator whole = allocator_on(&f->heap), no_allocate = whole, no_free = whole;
    floe_map_options options = {.size = sizeof options, .key_len = 8};
    floe_domain *domain;
    floe_map *map;
    uint64_t cursor = 0;
    no_allocate.allocate = NULL;
    no_free.free = NULL;
    fill(f, 0, 1);
    GIVES(FLOE_NULL, floe_domain_new(NULL, &domain));
    GIVES(FLOE_NULL, floe_domain_new(&no_allocate, &domain));
    GIVES(FLOE_NULL, floe_domain_new(&no_free, &domain));
    GIVES(FLOE_NULL, floe_domain_new(&whole, NULL));
    GIVES(FLOE_NULL, floe_domain_get_stats(f->domain, NULL));
    GIVES(FLOE_NULL, floe_context_new(f->domain, NULL));
    GIVES(FLOE_NULL, floe_context_new_interrupt(f->domain, NULL));
    GIVES(FLOE_NULL, floe_context_id(f->cx, NULL));
    GIVES(FLOE_NULL, floe_context_run(f->irq, NULL, NULL));
    GIVES(FLOE_NULL, floe_context_defer(f->cx, NULL, NULL));
    GIVES(FLOE_NULL, floe_map_new(f->domain, NULL, &map));
    GIVES(FLOE_NULL, floe_map_new(f->domain, &options, NULL));
    GIVES(FLOE_NULL, floe_map_len(f->map, NULL));
    GIVES(FLOE_NULL, floe_map_scan(f->map, f->cx, NULL, 1, no_visit, NULL));
    GIVES(FLOE_NULL, floe_map_scan(f->map, f->cx, &cursor, 1, NULL, NULL));
    GIVES(FLOE_NULL, floe_map_get_stats(f->map, f->cx, NULL));
    keyed_calls_give(FLOE_NULL, f->map, f->cx, NULL, 8);
}

TEST(bad_batches) {
    uint64_t values[2] = {99, 99};
    uint8_t present[2] = {99, 99};
    const void *keys[] = {values, NULL};
    GIVES(FLOE_NULL, floe_map_get_batch(f->map, f->cx, NULL, 8, 1, values, present));
    GIVES(FLOE_NULL, floe_map_get_batch(f->map, f->cx, keys, 8, 1, NULL, present));
    GIVES(FLOE_NULL, floe_map_get_batch(f->map, f->cx, keys, 8, 1, values, NULL));
    GIVES(FLOE_NULL, floe_map_get_batch(f->map, f->cx, keys, 8, 2, values, present));
    GIVES(FLOE_TOO_LARGE, floe_map_get_batch(f->map, f->cx, keys, 8, SIZE_MAX, values, present));
    CHECK(values[0] == 99 && present[0] == 99);
}

TEST(bad_key_lengths) {
    static const size_t lengths[] = {0, FLOE_MAX_KEY_LEN + 1, SIZE_MAX, 5, 7, 8};
    floe_map_options options = {.size = sizeof options};
    floe_map *map;
    for (int i = 0; i < 3; i++) {
        options.key_len = lengths[i];
        GIVES(FLOE_BAD_LENGTH, floe_map_new(f->domain, &options, &map));
        GIVES(FLOE_BAD_LENGTH, floe_map_new_wait_free(f->domain, &options, &map));
    }
    options.key_len = 6;
    OK(floe_map_new(f->domain, &options, &map));
    for (int i = 0; i < 6; i++)
        keyed_calls_give(FLOE_BAD_LENGTH, map, f->cx, "01234567", lengths[i]);
    integer_calls_give(FLOE_BAD_LENGTH, map, f->cx);
    CHECK(len_of(map) == 0);
    OK(floe_map_free(map));
}

TEST(bad_struct_sizes) {
    static const size_t sizes[] = {0, 3 * sizeof(size_t), SIZE_MAX};
    for (int i = 0; i < 3; i++) {
        floe_allocator allocator = allocator_on(&f->heap);
        floe_domain *domain;
        floe_map *map;
        allocator.size = sizes[i];
        GIVES(FLOE_BAD_LENGTH, floe_domain_new(&allocator, &domain));
        GIVES(FLOE_BAD_LENGTH,
              floe_map_new(f->domain, &(floe_map_options){.size = sizes[i], .key_len = 8}, &map));
        GIVES(FLOE_BAD_LENGTH,
              floe_domain_get_stats(f->domain, &(floe_domain_stats){.size = sizes[i]}));
        GIVES(FLOE_BAD_LENGTH,
              floe_map_get_stats(f->map, f->cx, &(floe_map_stats){.size = sizes[i]}));
    }
}

TEST(structs_from_a_newer_header) {
    struct {
        floe_map_options known;
        uint64_t later;
    } options = {{.size = sizeof options, .key_len = 8}, 1};
    struct {
        floe_domain_stats known;
        uint64_t later;
    } stats = {{.size = sizeof stats}, 99};
    floe_map *map;
    GIVES(FLOE_UNSUPPORTED, floe_map_new(f->domain, &options.known, &map));
    options.later = 0;
    OK(floe_map_new(f->domain, &options.known, &map));
    OK(floe_map_free(map));
    OK(floe_domain_get_stats(f->domain, &stats.known));
    CHECK(stats.known.size == sizeof stats.known && stats.known.contexts == 2 && stats.later == 99);
}

static void use_foreign_map(void *map, floe_context *irq) {
    map_calls_give(FLOE_FOREIGN_CONTEXT, map, irq);
}

TEST(foreign_contexts) {
    struct fixture other;
    set_up(&other);
    fill(f, 0, 1);
    map_calls_give(FLOE_FOREIGN_CONTEXT, f->map, other.cx);
    OK(floe_context_run(other.irq, use_foreign_map, f->map));
    GIVES(FLOE_FOREIGN_CONTEXT, floe_domain_reserve_deferrals(f->domain, other.cx, 1));
    CHECK(len_of(f->map) == 1);
    tear_down(&other);
}

TEST(absurd_numbers) {
    floe_map_options options = {.size = sizeof options, .key_len = 8, .min_buckets = SIZE_MAX};
    uint64_t cursor = UINT64_MAX;
    floe_map *map;
    GIVES(FLOE_TOO_LARGE, floe_map_reserve_for_interrupts(f->map, f->cx, SIZE_MAX));
    GIVES(FLOE_TOO_LARGE, floe_map_reserve(f->map, f->cx, SIZE_MAX));
    GIVES(FLOE_TOO_LARGE, floe_domain_reserve_deferrals(f->domain, f->cx, SIZE_MAX));
    OK(floe_map_scan(f->map, f->cx, &cursor, SIZE_MAX, no_visit, NULL));
    OK(floe_map_new(f->domain, &options, &map));
    GIVES(FLOE_FULL, floe_map_insert_u64(map, f->cx, 1, 1, NULL));
    OK(floe_map_free(map));
}

TEST(an_allocator_that_ignores_alignment) {
    floe_allocator allocator = allocator_on(&f->heap);
    floe_domain *domain;
    floe_context *cx;
    f->heap.skew = 4;
    GIVES(FLOE_MISALIGNED, floe_domain_new(&allocator, &domain));
    GIVES(FLOE_MISALIGNED, floe_context_new(f->domain, &cx));
    GIVES(FLOE_MISALIGNED, floe_map_insert_u64(f->map, f->cx, 1, 1, NULL));
}
