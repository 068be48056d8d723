/* Maps used as they should be. */
#include <stdlib.h>
#include <string.h>

#include "harness.h"

TEST(each_call_reports_what_the_key_held) {
    uint64_t found = 99, key = UINT64_MAX;
    GIVES(FLOE_ABSENT, floe_map_get_u64(f->map, f->cx, key, &found));
    GIVES(FLOE_ABSENT, floe_map_remove_u64(f->map, f->cx, key, &found));
    GIVES(FLOE_ABSENT, floe_map_insert_if_absent_u64(f->map, f->cx, key, 0, &found));
    CHECK(found == 99);
    GIVES(FLOE_PRESENT, floe_map_insert_if_absent_u64(f->map, f->cx, key, 1, &found));
    CHECK(found == 0);
    GIVES(FLOE_PRESENT, floe_map_insert_u64(f->map, f->cx, key, UINT64_MAX - 1, &found));
    CHECK(found == 0);
    GIVES(FLOE_PRESENT, floe_map_get_u64(f->map, f->cx, key, NULL));
    /* An integer is its 8 bytes, and the output may be the key itself. */
    GIVES(FLOE_PRESENT, floe_map_remove(f->map, f->cx, &key, sizeof key, &key));
    CHECK(key == UINT64_MAX - 1 && len_of(f->map) == 0);
}

enum { KEYS = 256 };

struct model {
    size_t key_len, visited;
    /* 0 for a key that is absent. */
    uint64_t values[KEYS];
};

/* Keys differ in one byte, which moves with their number, and carry that number in the last. */
static void spell(unsigned char *key, size_t key_len, unsigned number) {
    memset(key, 0, key_len);
    key[number % key_len] = 0xa5;
    key[key_len - 1] = (unsigned char)number;
}

static void compare_entry(void *user, const void *key, uint64_t value) {
    struct model *model = user;
    unsigned char expected[FLOE_MAX_KEY_LEN];
    unsigned number = ((const unsigned char *)key)[model->key_len - 1];
    spell(expected, model->key_len, number);
    CHECK((uintptr_t)key % 8 == 0 && memcmp(key, expected, model->key_len) == 0);
    CHECK(value != 0 && value == model->values[number]);
    model->values[number] = 0;
    model->visited++;
}

static void random_call(floe_map *map, floe_context *cx, struct model *model, unsigned char *key,
                        uint64_t *random) {
    unsigned number = next_random(random) % KEYS;
    uint64_t *slot = &model->values[number], before = *slot, found = 0;
    uint64_t value = next_random(random) << 32 | 1;
    floe_status expected = before ? FLOE_PRESENT : FLOE_ABSENT;
    spell(key, model->key_len, number);
    switch (next_random(random) % 4) {
    case 0:
        GIVES(expected, floe_map_get(map, cx, key, model->key_len, &found));
        break;
    case 1:
        GIVES(expected, floe_map_insert(map, cx, key, model->key_len, value, &found));
        *slot = value;
        break;
    case 2:
        GIVES(expected, floe_map_insert_if_absent(map, cx, key, model->key_len, value, &found));
        *slot = before ? before : value;
        break;
    default:
        GIVES(expected, floe_map_remove(map, cx, key, model->key_len, &found));
        *slot = 0;
    }
    CHECK(found == before);
}

TEST(every_key_length_follows_a_model) {
    uint64_t random = seed, cursor = 0;
    for (size_t key_len = 1; key_len <= FLOE_MAX_KEY_LEN; key_len++) {
        floe_map_options options = {.size = sizeof options, .key_len = key_len, .seed = random};
        struct model model = {.key_len = key_len};
        /* The key is misaligned and ends with its block, so valgrind sees any read past it. */
        unsigned char *block = malloc(1 + key_len);
        floe_map *map;
        OK(floe_map_new(f->domain, &options, &map));
        for (int call = 0; call < 1500; call++) {
            random_call(map, f->cx, &model, block + 1, &random);
            if (call % 64 == 0)
                OK(floe_context_tick(f->cx));
        }
        OK(floe_map_scan(map, f->cx, &cursor, SIZE_MAX, compare_entry, &model));
        CHECK(model.visited == len_of(map));
        for (int number = 0; number < KEYS; number++)
            CHECK(model.values[number] == 0);
        OK(floe_map_free(map));
        free(block);
    }
}

TEST(every_byte_of_a_key_counts) {
    for (size_t key_len = 1; key_len <= FLOE_MAX_KEY_LEN; key_len++) {
        floe_map_options options = {.size = sizeof options, .key_len = key_len};
        floe_map *map;
        OK(floe_map_new(f->domain, &options, &map));
        for (size_t byte = 0; byte <= key_len; byte++) {
            unsigned char key[FLOE_MAX_KEY_LEN + 1] = {0};
            key[byte] = 1;
            GIVES(FLOE_ABSENT, floe_map_insert(map, f->cx, key, key_len, byte, NULL));
        }
        OK(floe_map_free(map));
    }
}

static void tally(void *visits, const void *key, uint64_t value) {
    uint64_t number = *(const uint64_t *)key;
    CHECK(value == ~number);
    if (number < KEYS)
        ((int *)visits)[number]++;
}

TEST(a_scan_visits_each_key_once_across_resizes) {
    int visits[KEYS] = {0};
    uint64_t cursor = 0, end = KEYS;
    fill(f, 0, KEYS);
    size_t grows = map_stats(f->map, f->cx).grows;
    for (int step = 0; floe_map_scan(f->map, f->cx, &cursor, 0, tally, visits) == FLOE_MORE;
         step++) {
        if (step == 5)
            fill(f, KEYS, end = 20 * KEYS);
        while (step == 200 && end > KEYS)
            GIVES(FLOE_PRESENT, floe_map_remove_u64(f->map, f->cx, --end, NULL));
        OK(floe_context_tick(f->cx));
    }
    floe_map_stats stats = map_stats(f->map, f->cx);
    CHECK(cursor == 0 && stats.grows > grows && stats.shrinks > 0 && stats.entries == KEYS);
    for (int key = 0; key < KEYS; key++)
        CHECK(visits[key] == 1);
}

static void remove_entry(void *user, const void *key, uint64_t value) {
    struct fixture *f = user;
    uint64_t found;
    GIVES(FLOE_PRESENT, floe_map_remove(f->map, f->cx, key, sizeof(uint64_t), &found));
    CHECK(found == value);
}

TEST(a_visitor_may_write) {
    uint64_t cursor = 0;
    fill(f, 0, 1000);
    OK(floe_map_scan(f->map, f->cx, &cursor, SIZE_MAX, remove_entry, f));
    CHECK(len_of(f->map) == 0);
}

static void fold_order(void *digest, const void *key, uint64_t value) {
    (void)key;
    *(uint64_t *)digest = *(uint64_t *)digest * 31 + value;
}

TEST(options_set_the_size_and_the_hash) {
    uint64_t order[2] = {0}, cursor = 0;
    for (uint64_t i = 0; i < 2; i++) {
        floe_map_options options = {sizeof options, 8, .min_buckets = 7, .max_buckets = 40,
                                    .seed = i};
        OK(floe_map_free(f->map));
        OK(floe_map_new(f->domain, &options, &f->map));
        fill(f, 0, 1);
        CHECK(map_stats(f->map, f->cx).buckets == 8);
        fill(f, 1, 1024);
        floe_map_stats stats = map_stats(f->map, f->cx);
        CHECK(stats.buckets == 32 && stats.grows == 2 && stats.longest_chain >= 1024 / 32);
        OK(floe_map_scan(f->map, f->cx, &cursor, SIZE_MAX, fold_order, &order[i]));
    }
    CHECK(order[0] != order[1]);
}

TEST(every_status_has_its_own_message) {
    (void)f;
    const char *unknown = floe_status_message(INT32_MIN);
    for (floe_status status = FLOE_IN_USE; status <= FLOE_MORE; status++) {
        CHECK(strcmp(floe_status_message(status), unknown) != 0);
        for (floe_status other = FLOE_IN_USE; other < status; other++)
            CHECK(strcmp(floe_status_message(status), floe_status_message(other)) != 0);
    }
}
