/* Maps of objects whose keys are strings. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "harness.h"

struct host {
    uint64_t number;
    char name[];
};

static atomic_int made, freed;
/* If set, each callback checks that this context is closed to it. */
static floe_context *busy;

static void check_busy(void) {
    if (busy)
        GIVES(FLOE_BUSY, floe_context_flush(busy));
}

/* Weak, so that keys with one hash are compared. */
static uint64_t hash_name(void *user, const void *name) {
    CHECK(user == &made);
    check_busy();
    return strtoull(name, NULL, 10) / 2;
}

static int compare_names(void *user, const void *a, const void *b) {
    CHECK(user == &made);
    check_busy();
    return strcmp(a, b);
}

static void free_host(void *user, void *host) {
    CHECK(user == &made);
    check_busy();
    *(volatile uint64_t *)host = UINT64_MAX;
    free(host);
    count_call(&freed);
}

static const floe_object_type hosts = {sizeof hosts, &made,         offsetof(struct host, name),
                                       hash_name,    compare_names, free_host};
static const floe_map_options options = {.size = sizeof options};

/* Up to 120 characters. */
static const char *name_of(uint64_t number) {
    static _Thread_local char name[128];
    snprintf(name, sizeof name, "%0*u", (int)(number % 120), (unsigned)number);
    return name;
}

static struct host *new_host(uint64_t number) {
    const char *name = name_of(number);
    struct host *host = malloc(sizeof *host + strlen(name) + 1);
    host->number = number;
    strcpy(host->name, name);
    made++;
    return host;
}

static floe_map *new_map(struct fixture *f) {
    floe_map *map;
    made = freed = 0;
    OK(floe_map_new_objects(f->domain, &options, &hosts, &map));
    return map;
}

TEST(who_owns_an_object) {
    floe_map *map = new_map(f);
    struct host *first = new_host(100), *second = new_host(100);
    void *found = first;
    busy = f->cx;
    GIVES(FLOE_ABSENT, floe_map_insert_object(map, f->cx, first, &found));
    CHECK(found == NULL);
    GIVES(FLOE_PRESENT, floe_map_insert_object(map, f->cx, first, NULL));
    GIVES(FLOE_PRESENT, floe_map_insert_object_if_absent(map, f->cx, second, &found));
    GIVES(FLOE_ABSENT, floe_map_get_object(map, f->cx, name_of(101), NULL));
    OK(floe_context_flush(f->cx));
    CHECK(found == first && freed == 0);

    GIVES(FLOE_PRESENT, floe_map_insert_object(map, f->cx, second, &found));
    CHECK(found == first && first->number == 100 && freed == 0);
    OK(floe_context_flush(f->cx));
    GIVES(FLOE_PRESENT, floe_map_remove_object(map, f->cx, name_of(100), &found));
    CHECK(found == second && freed == 1);
    /* A removed object outlasts its map. */
    OK(floe_map_free(map));
    CHECK(second->number == 100);
    OK(floe_context_flush(f->cx));
    CHECK(freed == 2);
    busy = NULL;
}

static void add_number(void *sum, const void *name, uint64_t address) {
    struct host *host = (void *)(uintptr_t)address;
    CHECK(name == host->name);
    *(uint64_t *)sum += host->number;
}

TEST(scanning_clearing_and_freeing_objects) {
    floe_map *map = new_map(f);
    uint64_t cursor = 0, sum = 0;
    for (uint64_t number = 0; number < 1000; number++)
        GIVES(FLOE_ABSENT, floe_map_insert_object_if_absent(map, f->cx, new_host(number), NULL));
    OK(floe_map_scan(map, f->cx, &cursor, SIZE_MAX, add_number, &sum));
    CHECK(sum == 999 * 1000 / 2 && len_of(map) == 1000);
    OK(floe_map_clear(map, f->cx));
    OK(floe_context_flush(f->cx));
    CHECK(freed == 1000);
    GIVES(FLOE_ABSENT, floe_map_insert_object(map, f->cx, new_host(1), NULL));
    OK(floe_map_free(map));
    CHECK(freed == 1001);
}

TEST(a_refused_object_stays_the_callers) {
    floe_map *map = new_map(f);
    struct host *host;
    f->heap.allowance = 20;
    do
        host = new_host((uint64_t)made);
    while (floe_map_insert_object(map, f->cx, host, NULL) == FLOE_ABSENT);
    OK(floe_map_free(map));
    OK(floe_context_flush(f->cx));
    CHECK(made > 1 && freed == made - 1);
    free(host);
}

static floe_map *shared;
static struct host *prepared[2];

static void write_in_handler(void *user, floe_context *irq) {
    (void)user;
    GIVES(FLOE_ABSENT, floe_map_insert_object(shared, irq, prepared[0], NULL));
    GIVES(FLOE_PRESENT, floe_map_insert_object_if_absent(shared, irq, prepared[1], NULL));
    GIVES(FLOE_PRESENT, floe_map_insert_object(shared, irq, prepared[1], NULL));
    GIVES(FLOE_PRESENT, floe_map_remove_object(shared, irq, "1", NULL));
}

TEST(a_handler_leaves_the_freeing_to_a_thread) {
    shared = new_map(f);
    prepared[0] = new_host(1);
    prepared[1] = new_host(1);
    OK(floe_map_reserve_for_interrupts(shared, f->cx, 4));
    interrupt(f, write_in_handler);
    OK(floe_context_flush(f->cx));
    CHECK(freed == 2);
    OK(floe_map_free(shared));
}

static void *churn(void *domain) {
    static _Atomic uint64_t threads;
    uint64_t random = seed + threads++;
    floe_context *cx;
    OK(floe_context_new(domain, &cx));
    for (int call = 0; call < 20000; call++) {
        uint64_t number = next_random(&random) % 64, choice = next_random(&random) % 4;
        struct host *host = choice < 2 ? new_host(number) : NULL;
        void *found;
        floe_status status =
            choice == 0   ? floe_map_insert_object(shared, cx, host, &found)
            : choice == 1 ? floe_map_insert_object_if_absent(shared, cx, host, &found)
            : choice == 2 ? floe_map_get_object(shared, cx, name_of(number), &found)
                          : floe_map_remove_object(shared, cx, name_of(number), &found);
        CHECK(status == FLOE_ABSENT ||
              (status == FLOE_PRESENT && ((struct host *)found)->number == number));
        if (choice == 1 && status == FLOE_PRESENT)
            free_host(&made, host);
        if (call % 8 == 0)
            OK(floe_context_tick(cx));
    }
    OK(floe_context_free(cx));
    return NULL;
}

TEST(racing_threads_free_every_object_once) {
    pthread_t threads[3];
    shared = new_map(f);
    OK(floe_context_offline(f->cx));
    for (int i = 0; i < 3; i++)
        CHECK(pthread_create(&threads[i], NULL, churn, f->domain) == 0);
    for (int i = 0; i < 3; i++)
        CHECK(pthread_join(threads[i], NULL) == 0);
    OK(floe_context_online(f->cx));
    OK(floe_map_free(shared));
    OK(floe_context_flush(f->cx));
    CHECK(freed == made);
}

TEST(bad_arguments_for_objects) {
    floe_map_options keyed = {.size = sizeof keyed, .key_len = 8};
    floe_object_type no_hash = hosts, no_compare = hosts, no_size = hosts;
    floe_map *map;
    no_hash.hash = NULL;
    no_compare.compare = NULL;
    no_size.size = 0;
    GIVES(FLOE_NULL, floe_map_new_objects(NULL, &options, &hosts, &map));
    GIVES(FLOE_NULL, floe_map_new_objects(f->domain, NULL, &hosts, &map));
    GIVES(FLOE_NULL, floe_map_new_objects(f->domain, &options, NULL, &map));
    GIVES(FLOE_NULL, floe_map_new_objects(f->domain, &options, &hosts, NULL));
    GIVES(FLOE_NULL, floe_map_new_objects(f->domain, &options, &no_hash, &map));
    GIVES(FLOE_NULL, floe_map_new_objects(f->domain, &options, &no_compare, &map));
    GIVES(FLOE_BAD_LENGTH, floe_map_new_objects(f->domain, &options, &no_size, &map));
    GIVES(FLOE_BAD_LENGTH, floe_map_new_objects(f->domain, &keyed, &hosts, &map));
    map = new_map(f);
    object_calls_give(FLOE_NULL, map, f->cx, NULL);
    object_calls_give(FLOE_WRONG_KIND, f->map, f->cx, &keyed);
    keyed_calls_give(FLOE_WRONG_KIND, map, f->cx, &keyed, 8);
    keyed_calls_give(FLOE_WRONG_KIND, map, f->cx, &keyed, 0);
    CHECK(len_of(map) == 0 && len_of(f->map) == 0);
    OK(floe_map_free(map));
}
