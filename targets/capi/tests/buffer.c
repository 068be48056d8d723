/* The heap over a buffer. Each buffer is from malloc, so that valgrind sees a stray access. */
#include <pthread.h>
#include <stdlib.h>

#include "harness.h"

enum { BYTES = 100000 };

/* Returns how many entries a new domain holds before it is full. */
static uint64_t capacity(const floe_allocator *heap) {
    floe_map_options options = {.size = sizeof options, .key_len = sizeof(uint64_t)};
    floe_domain *domain;
    floe_context *cx;
    floe_map *map;
    floe_status status;
    uint64_t entries = 0, value;
    OK(floe_domain_new(heap, &domain));
    OK(floe_map_new(domain, &options, &map));
    OK(floe_context_new(domain, &cx));
    while ((status = floe_map_insert_u64(map, cx, entries, ~entries, NULL)) != FLOE_FULL) {
        CHECK(status == FLOE_ABSENT || status == FLOE_NOT_TICKED);
        entries += status == FLOE_ABSENT;
        OK(floe_context_tick(cx));
    }
    for (uint64_t key = 0; key < entries; key++)
        CHECK(floe_map_get_u64(map, cx, key, &value) == FLOE_PRESENT && value == ~key);
    OK(floe_context_free(cx));
    OK(floe_map_free(map));
    OK(floe_domain_free(domain));
    return entries;
}

TEST(a_buffer_fills_and_empties_at_any_alignment) {
    (void)f;
    for (size_t skew = 0; skew < 9; skew += 3) {
        floe_allocator heap = {.size = sizeof heap};
        char *buffer = malloc(skew + BYTES);
        OK(floe_allocator_init(&heap, buffer + skew, BYTES));
        CHECK(capacity(&heap) > BYTES / 64);
        CHECK(heap.allocate(heap.user, BYTES * 9 / 10, 8) != NULL);
        free(buffer);
    }
}

TEST(a_domain_knows_the_size_of_a_buffer) {
    floe_allocator heap = {.size = sizeof heap};
    floe_map_options options = {.size = sizeof options, .key_len = sizeof(uint64_t)};
    char *buffer = malloc(BYTES);
    floe_domain *domain;
    floe_context *cx;
    floe_map *map;
    (void)f;
    OK(floe_allocator_init(&heap, buffer, BYTES));
    OK(floe_domain_new(&heap, &domain));
    OK(floe_map_new(domain, &options, &map));
    OK(floe_context_new(domain, &cx));
    /* The array for so many would fit, and leave no room to fill it. */
    OK(floe_map_reserve(map, cx, BYTES / 8));
    CHECK(map_stats(map, cx).buckets <= BYTES / 256);
    OK(floe_context_free(cx));
    OK(floe_map_free(map));
    OK(floe_domain_free(domain));
    free(buffer);
}

static void *allocate_and_free(void *user) {
    const floe_allocator *heap = user;
    for (size_t round = 0; round < 20000; round++) {
        size_t bytes = 8 + round % 200;
        volatile uintptr_t *block = heap->allocate(heap->user, bytes, 64);
        CHECK(block && (uintptr_t)block % 64 == 0);
        *block = (uintptr_t)&round;
        CHECK(*block == (uintptr_t)&round);
        heap->free(heap->user, (void *)block, bytes, 64);
    }
    return NULL;
}

TEST(threads_share_a_buffer) {
    floe_allocator heap = {.size = sizeof heap};
    char *buffer = malloc(BYTES);
    pthread_t other;
    (void)f;
    OK(floe_allocator_init(&heap, buffer, BYTES));
    CHECK(pthread_create(&other, NULL, allocate_and_free, &heap) == 0);
    allocate_and_free(&heap);
    CHECK(pthread_join(other, NULL) == 0);
    CHECK(heap.allocate(heap.user, BYTES * 9 / 10, 8) != NULL);
    free(buffer);
}

TEST(bad_buffers) {
    floe_allocator heap = {.size = sizeof heap}, no_size = {0};
    char *buffer = malloc(BYTES);
    (void)f;
    GIVES(FLOE_NULL, floe_allocator_init(NULL, buffer, BYTES));
    GIVES(FLOE_NULL, floe_allocator_init(&heap, NULL, BYTES));
    GIVES(FLOE_BAD_LENGTH, floe_allocator_init(&no_size, buffer, BYTES));
    GIVES(FLOE_BAD_LENGTH, floe_allocator_init(&heap, buffer, SIZE_MAX));
    for (size_t bytes = 0; bytes < 200; bytes++)
        GIVES(FLOE_BAD_LENGTH, floe_allocator_init(&heap, buffer + BYTES - bytes, bytes));
    CHECK(!heap.allocate && !no_size.allocate);
    free(buffer);
}
