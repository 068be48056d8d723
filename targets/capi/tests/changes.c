/* Atomic changes, batches and the calls on a whole map, for every kind of keyed map. */
#include <pthread.h>
#include <string.h>

#include "harness.h"

struct subject {
    floe_map *map;
    size_t key_len;
};

/* Runs `check` on an empty map of each kind, at key lengths that fill each size and that do not. */
static void on_every_map(struct fixture *f, void (*check)(struct fixture *, struct subject)) {
    static const size_t lengths[] = {3, 8, 13, 16, 17, 40, 57, 64};
    for (size_t i = 0; i < 2 * sizeof lengths / sizeof *lengths; i++) {
        struct subject s = {.key_len = lengths[i / 2]};
        floe_map_options options = {.size = sizeof options, .key_len = s.key_len, .seed = seed};
        OK((i % 2 ? floe_map_new_wait_free : floe_map_new)(f->domain, &options, &s.map));
        check(f, s);
        OK(floe_map_free(s.map));
    }
}

/* Keys differ in their last two bytes, and are followed by bytes that must not count. */
static const void *key_in(uint8_t *room, struct subject s, size_t number) {
    memset(room, (int)number + 1, FLOE_MAX_KEY_LEN + 1);
    memset(room + 1, 7, s.key_len);
    room[s.key_len] = (uint8_t)number;
    room[s.key_len - 1] = (uint8_t)(number >> 8);
    return room + 1;
}

static void fill_with(struct fixture *f, struct subject s, size_t keys, size_t step) {
    uint8_t room[FLOE_MAX_KEY_LEN + 1];
    for (size_t i = 0; i < keys; i += step)
        GIVES(FLOE_ABSENT, floe_map_insert(s.map, f->cx, key_in(room, s, i), s.key_len, ~i, NULL));
}

static void change_one_key(struct fixture *f, struct subject s) {
    uint8_t room[FLOE_MAX_KEY_LEN + 1];
    const void *key = key_in(room, s, 1);
    uint64_t found = 99;
    GIVES(FLOE_ABSENT, floe_map_compare_exchange(s.map, f->cx, key, s.key_len, 0, 1, &found));
    GIVES(FLOE_ABSENT, floe_map_remove_if_equal(s.map, f->cx, key, s.key_len, 0, &found));
    CHECK(found == 99 && len_of(s.map) == 0);
    GIVES(FLOE_ABSENT, floe_map_fetch_add(s.map, f->cx, key, s.key_len, 5, &found));
    CHECK(found == 0);
    GIVES(FLOE_PRESENT, floe_map_fetch_add(s.map, f->cx, key, s.key_len, UINT64_MAX, &found));
    CHECK(found == 5);
    GIVES(FLOE_DIFFERENT, floe_map_compare_exchange(s.map, f->cx, key, s.key_len, 5, 6, &found));
    CHECK(found == 4);
    GIVES(FLOE_PRESENT, floe_map_compare_exchange(s.map, f->cx, key, s.key_len, 4, 7, NULL));
    GIVES(FLOE_DIFFERENT, floe_map_remove_if_equal(s.map, f->cx, key, s.key_len, 4, &found));
    CHECK(found == 7 && len_of(s.map) == 1);
    GIVES(FLOE_PRESENT, floe_map_remove_if_equal(s.map, f->cx, key, s.key_len, 7, &found));
    CHECK(found == 7 && len_of(s.map) == 0);
}

TEST(atomic_changes_of_one_key) { on_every_map(f, change_one_key); }

static void look_up_batches(struct fixture *f, struct subject s) {
    enum { KEYS = 600 };
    static const size_t counts[] = {0, 1, 31, 32, 33, KEYS - 1};
    static uint8_t rooms[KEYS][FLOE_MAX_KEY_LEN + 1], present[KEYS];
    static uint64_t values[KEYS];
    const void *keys[KEYS];
    for (size_t i = 0; i < KEYS; i++)
        keys[i] = key_in(rooms[i], s, i);
    OK(floe_map_get_batch(s.map, f->cx, keys, s.key_len, 1, values, present));
    CHECK(present[0] == 0);
    fill_with(f, s, KEYS, 3);
    for (size_t c = 0; c < sizeof counts / sizeof *counts; c++) {
        memset(present, 9, sizeof present);
        memset(values, 9, sizeof values);
        OK(floe_map_get_batch(s.map, f->cx, keys, s.key_len, counts[c], values, present));
        for (size_t i = 0; i < counts[c]; i++)
            CHECK(present[i] == (i % 3 == 0) && values[i] == (present[i] ? ~i : 0));
        CHECK(present[counts[c]] == 9 && (uint8_t)values[counts[c]] == 9);
    }
}

TEST(batches_of_any_length) { on_every_map(f, look_up_batches); }

static void resize_and_clear(struct fixture *f, struct subject s) {
    OK(floe_map_reserve(s.map, f->cx, 500));
    floe_map_stats reserved = map_stats(s.map, f->cx);
    fill_with(f, s, 500, 1);
    CHECK(reserved.buckets >= 500 / 6 && map_stats(s.map, f->cx).buckets == reserved.buckets);
    OK(floe_map_clear(s.map, f->cx));
    CHECK(len_of(s.map) == 0 && map_stats(s.map, f->cx).buckets == reserved.buckets);
    OK(floe_map_shrink_to_fit(s.map, f->cx));
    CHECK(map_stats(s.map, f->cx).buckets < reserved.buckets / 8);
    OK(floe_context_flush(f->cx));
    CHECK(domain_stats(f).retired_bytes == 0);
}

TEST(reserve_clear_and_shrink) { on_every_map(f, resize_and_clear); }

TEST(flush_runs_every_callback_or_says_that_it_cannot) {
    enum { MORE_THAN_A_TICK_RUNS = 2000 };
    atomic_int calls = 0;
    floe_context *reader;
    OK(floe_context_new(f->domain, &reader));
    for (int i = 0; i < MORE_THAN_A_TICK_RUNS; i++)
        OK(floe_context_defer(f->cx, count_call, &calls));
    GIVES(FLOE_NOT_TICKED, floe_context_flush(f->cx));
    CHECK(calls == 0);
    OK(floe_context_offline(reader));
    OK(floe_context_flush(f->cx));
    CHECK(calls == MORE_THAN_A_TICK_RUNS);
    OK(floe_context_free(reader));
}

TEST(changes_that_find_no_memory) {
    f->heap.allowance = 0;
    GIVES(FLOE_FULL, floe_map_fetch_add_u64(f->map, f->cx, 1, 1, NULL));
    GIVES(FLOE_FULL, floe_map_reserve(f->map, f->cx, 100));
    CHECK(len_of(f->map) == 0);
}

enum { THREADS = 3, ROUNDS = 10000, ADDED = 0, EXCHANGED, TOKENS };

struct race {
    floe_domain *domain;
    floe_map *map;
    /* What was added to TOKENS, and then removed with it. */
    _Atomic uint64_t taken;
};

static void *count(void *user) {
    const uint64_t numbers[] = {ADDED, EXCHANGED};
    const void *keys[] = {&numbers[0], &numbers[1]};
    struct race *race = user;
    uint64_t seen = 0, tokens, values[2];
    uint8_t present[2];
    floe_context *cx;
    OK(floe_context_new(race->domain, &cx));
    for (uint64_t round = 1; round <= ROUNDS; round++) {
        CHECK(floe_map_fetch_add_u64(race->map, cx, ADDED, 1, NULL) > 0);
        while (floe_map_compare_exchange_u64(race->map, cx, EXCHANGED, seen, seen + 1, &seen) ==
               FLOE_DIFFERENT) {
        }
        CHECK(floe_map_fetch_add_u64(race->map, cx, TOKENS, 1, &tokens) > 0);
        if (floe_map_remove_if_equal_u64(race->map, cx, TOKENS, tokens + 1, NULL) == FLOE_PRESENT)
            race->taken += tokens + 1;
        OK(floe_map_get_batch(race->map, cx, keys, sizeof *numbers, 2, values, present));
        CHECK(present[0] && present[1] && values[0] >= round && values[1] > seen);
        OK(floe_context_tick(cx));
    }
    OK(floe_context_free(cx));
    return NULL;
}

TEST(threads_that_count_lose_nothing) {
    floe_map_options options = {.size = sizeof options, .key_len = sizeof(uint64_t)};
    for (int wait_free = 0; wait_free < 2; wait_free++) {
        struct race race = {.domain = f->domain};
        pthread_t threads[THREADS];
        uint64_t added, exchanged, left = 0;
        OK((wait_free ? floe_map_new_wait_free : floe_map_new)(f->domain, &options, &race.map));
        GIVES(FLOE_ABSENT, floe_map_insert_u64(race.map, f->cx, EXCHANGED, 0, NULL));
        OK(floe_context_offline(f->cx));
        for (int i = 0; i < THREADS; i++)
            CHECK(pthread_create(&threads[i], NULL, count, &race) == 0);
        for (int i = 0; i < THREADS; i++)
            CHECK(pthread_join(threads[i], NULL) == 0);
        OK(floe_context_online(f->cx));
        GIVES(FLOE_PRESENT, floe_map_get_u64(race.map, f->cx, ADDED, &added));
        GIVES(FLOE_PRESENT, floe_map_get_u64(race.map, f->cx, EXCHANGED, &exchanged));
        CHECK(floe_map_get_u64(race.map, f->cx, TOKENS, &left) > 0);
        CHECK(added == THREADS * ROUNDS && exchanged == added && race.taken + left == added);
        OK(floe_map_free(race.map));
    }
}
