#include "ledger.h"

enum { KEYS = ACTORS * KEYS_EACH, COUNTER = KEYS };

floe_map *map;
struct ledger ledgers[ACTORS];

floe_status must(floe_status status) {
    if (status < 0)
        board_exit(false, floe_status_message(status));
    return status;
}

static uint32_t below(struct ledger *own, uint32_t end) {
    own->random = own->random * 1664525 + 1013904223;
    return (own->random >> 16) % end;
}

/* Whether a write took place. Only a lack of memory may stop one. */
static bool was_done(struct ledger *own, floe_status status) {
    bool refused = status == FLOE_FULL || status == FLOE_NOT_TICKED || status == FLOE_RESERVE_EMPTY;
    own->refusals += refused;
    return !refused && must(status) > 0;
}

static void write_own_key(unsigned actor, floe_context *cx, bool growing) {
    struct ledger *own = &ledgers[actor];
    uint32_t index = below(own, KEYS_EACH), key = actor * KEYS_EACH + index;
    uint32_t before = own->values[index], after = (own->writes + 1) * KEYS + key;
    uint64_t found = 0;
    floe_status status;
    if (below(own, 16) >= (growing ? 15 : 1)) {
        after = 0;
        status = index % 2 ? floe_map_remove_u64(map, cx, key, &found)
                           : floe_map_remove_if_equal_u64(map, cx, key, before, &found);
    } else if (before && index % 2) {
        status = floe_map_compare_exchange_u64(map, cx, key, before, after, &found);
    } else {
        status = floe_map_insert_u64(map, cx, key, after, &found);
    }
    if (was_done(own, status)) {
        CHECK(status == (before ? FLOE_PRESENT : FLOE_ABSENT) && found == before);
        own->values[index] = after;
        own->writes++;
    }
}

void step(unsigned actor, floe_context *cx, bool growing) {
    struct ledger *own = &ledgers[actor];
    uint32_t key = below(own, KEYS);
    uint64_t value;
    write_own_key(actor, cx, growing);
    if (must(floe_map_get_u64(map, cx, key, &value)) == FLOE_PRESENT)
        CHECK((uint32_t)value % KEYS == key);
    if (key % 4 == 0)
        own->counts += was_done(own, floe_map_fetch_add_u64(map, cx, COUNTER, 1, NULL));
}

void audit(floe_context *cx) {
    size_t entries = 1, len;
    uint64_t counts = 0, counted;
    for (uint32_t key = 0; key < KEYS; key++) {
        uint64_t value = 0;
        entries += must(floe_map_get_u64(map, cx, key, &value)) == FLOE_PRESENT;
        CHECK(value == ledgers[key / KEYS_EACH].values[key % KEYS_EACH]);
    }
    for (unsigned actor = 0; actor < ACTORS; actor++)
        counts += ledgers[actor].counts;
    CHECK(floe_map_get_u64(map, cx, COUNTER, &counted) == FLOE_PRESENT && counted == counts);
    CHECK(floe_map_len(map, &len) == FLOE_OK && len == entries);
}
