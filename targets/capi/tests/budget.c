/* A map with a guarantee, in a buffer of just its budget. */
#include <stdlib.h>

#include "harness.h"

enum { MOST_ENTRIES = 700, CONTEXTS = 3, HANDLER_WRITES = 8 };

/* Keys, and objects that are their own keys. */
static uint64_t items[2 * MOST_ENTRIES][FLOE_MAX_KEY_LEN / 8];

static uint64_t hash_item(void *user, const void *item) {
    return (void)user, *(const uint64_t *)item;
}

static int compare_items(void *user, const void *a, const void *b) { return (void)user, a != b; }

static floe_status write_item(floe_map *map, floe_context *cx, size_t key_len, size_t number,
                              bool inserts) {
    uint64_t *item = items[number];
    item[0] = number;
    if (key_len == 0)
        return inserts ? floe_map_insert_object(map, cx, item, NULL)
                       : floe_map_remove_object(map, cx, item, NULL);
    return inserts ? floe_map_insert(map, cx, item, key_len, 1, NULL)
                   : floe_map_remove(map, cx, item, key_len, NULL);
}

static void live_within(floe_budget budget) {
    floe_object_type type = {.size = sizeof type, .hash = hash_item, .compare = compare_items};
    floe_map_options options = {.size = sizeof options, .key_len = budget.key_len};
    floe_allocator heap = {.size = sizeof heap};
    floe_context *contexts[CONTEXTS], *cx;
    floe_domain *domain;
    floe_map *map;
    size_t bytes, entries = budget.entries;
    OK(floe_budget_bytes(&budget, &bytes));
    char *buffer = malloc(bytes + 1);
    OK(floe_allocator_init(&heap, buffer + 1, bytes));
    OK(floe_domain_new(&heap, &domain));
    OK(budget.key_len == 0 ? floe_map_new_objects(domain, &options, &type, &map)
       : budget.wait_free  ? floe_map_new_wait_free(domain, &options, &map)
                           : floe_map_new(domain, &options, &map));
    for (int i = 0; i < CONTEXTS; i++)
        OK((i ? floe_context_new_interrupt : floe_context_new)(domain, &contexts[i]));
    cx = contexts[0];
    OK(floe_map_guarantee(map, cx, entries));
    OK(floe_map_reserve_for_interrupts(map, cx, HANDLER_WRITES));
    GIVES(FLOE_FULL, floe_map_guarantee(map, cx, 100 * MOST_ENTRIES));
    while (heap.allocate(heap.user, 1, 1)) {
    }

    /* A window of keys slides twice round the items. */
    for (size_t turn = 0; turn < 5 * entries; turn++) {
        if (turn >= entries)
            GIVES(FLOE_PRESENT,
                  write_item(map, cx, budget.key_len, (turn + entries) % (2 * entries), false));
        OK(floe_context_tick(cx));
        GIVES(FLOE_ABSENT, write_item(map, cx, budget.key_len, turn % (2 * entries), true));
        OK(floe_context_tick(cx));
    }
    for (int i = 0; i < CONTEXTS; i++)
        OK(floe_context_free(contexts[i]));
    OK(floe_map_free(map));
    OK(floe_domain_free(domain));
    free(buffer);
}

TEST(a_budget_is_enough_for_every_kind_of_map) {
    static const size_t lengths[] = {0, 6, 16, 40, 64};
    (void)f;
    for (size_t entries = 1; entries <= MOST_ENTRIES; entries += MOST_ENTRIES - 1)
        for (size_t i = 1; i < 2 * sizeof lengths / sizeof *lengths; i++)
            live_within((floe_budget){sizeof(floe_budget), CONTEXTS, lengths[i / 2], entries,
                                      HANDLER_WRITES, (i + 1) % 2});
}

TEST(bad_budgets) {
    size_t bytes = 99, size = sizeof(floe_budget);
    GIVES(FLOE_NULL, floe_budget_bytes(NULL, &bytes));
    GIVES(FLOE_NULL, floe_budget_bytes(&(floe_budget){.size = size}, NULL));
    GIVES(FLOE_BAD_LENGTH, floe_budget_bytes(&(floe_budget){.key_len = 8}, &bytes));
    GIVES(FLOE_BAD_LENGTH, floe_budget_bytes(&(floe_budget){size, .key_len = 65}, &bytes));
    GIVES(FLOE_BAD_LENGTH, floe_budget_bytes(&(floe_budget){size, .wait_free = 1}, &bytes));
    GIVES(FLOE_UNSUPPORTED, floe_budget_bytes(&(floe_budget){size, .wait_free = 2}, &bytes));
    GIVES(FLOE_TOO_LARGE, floe_budget_bytes(&(floe_budget){size, .contexts = SIZE_MAX}, &bytes));
    GIVES(FLOE_TOO_LARGE, floe_budget_bytes(&(floe_budget){size, .entries = SIZE_MAX}, &bytes));
    GIVES(FLOE_TOO_LARGE,
          floe_budget_bytes(&(floe_budget){size, .handler_writes = SIZE_MAX}, &bytes));
    CHECK(bytes == 99);
    GIVES(FLOE_TOO_LARGE, floe_map_guarantee(f->map, f->cx, SIZE_MAX));
}
