/* floe with its default options, grown from empty. */
#include <stdlib.h>

#include "floe.h"
#include "table.h"

static floe_domain *domain;
static floe_map *map;
static _Thread_local floe_context *context;

static floe_status must(floe_status status) {
    if (status < 0)
        fail(floe_status_message(status));
    return status;
}

static void *allocate(void *user, size_t bytes, size_t align) {
    (void)user;
    return aligned_alloc(align, (bytes + align - 1) / align * align);
}

static void release(void *user, void *block, size_t bytes, size_t align) {
    (void)user, (void)bytes, (void)align;
    free(block);
}

static void create(size_t entries) {
    floe_allocator heap = {.size = sizeof heap, .allocate = allocate, .free = release};
    floe_map_options options = {.size = sizeof options, .key_len = sizeof(struct key)};
    (void)entries;
    must(floe_domain_new(&heap, &domain));
    must(floe_map_new(domain, &options, &map));
}

static void destroy(void) {
    must(floe_map_free(map));
    must(floe_domain_free(domain));
}

static void enter(unsigned thread) {
    (void)thread;
    must(floe_context_new(domain, &context));
}

static void leave(void) { must(floe_context_free(context)); }

static void tick(void) { must(floe_context_tick(context)); }

static uint64_t one_by_one(const struct burst *burst) {
    floe_context *cx = context;
    uint64_t sum = 0;
    for (int i = 0; i < BURST; i++) {
        const struct key *key = &burst->keys[i];
        uint64_t value = 0;
        if (burst->kinds[i] == LOOKUP)
            floe_map_get(map, cx, key, sizeof *key, &value);
        else if (burst->kinds[i] == INSERT)
            must(floe_map_insert(map, cx, key, sizeof *key, key->words[0], NULL));
        else
            must(floe_map_remove(map, cx, key, sizeof *key, NULL));
        sum += value;
    }
    return sum;
}

static uint64_t in_bulk(struct burst *burst) {
    uint64_t values[BURST], sum = 0;
    uint8_t present[BURST];
    floe_map_get_batch(map, context, burst->pointers, sizeof(struct key), BURST, values, present);
    for (int i = 0; i < BURST; i++)
        sum += values[i];
    return sum;
}

const struct table on_floe = {create, destroy, enter, leave, tick, one_by_one, in_bulk};
