/*
 * Random calls on one map, each checked against what its caller has done before.
 *
 * Each actor has keys of its own, so it knows what every call on them must give. All of them also
 * add to one count, and read each other's keys, whose values name their key.
 */
#ifndef LEDGER_H
#define LEDGER_H

#include "board.h"
#include "floe.h"

enum { TASKS = 3, TIMER = TASKS, ACTORS, KEYS_EACH = 128 };

#define CHECK(holds) ((holds) ? (void)0 : board_exit(false, "mismatch: " #holds))

struct ledger {
    uint32_t random;
    /* The value of each of its keys, or 0. */
    uint32_t values[KEYS_EACH];
    uint32_t writes, counts, refusals;
};

extern floe_map *map;
extern struct ledger ledgers[ACTORS];

/* Ends the run if `status` is an error. */
floe_status must(floe_status status);
/* Makes a few calls for `actor`, whose keys mostly come if `growing`, and otherwise go. */
void step(unsigned actor, floe_context *cx, bool growing);
/* With every actor stopped, compares the whole map with the ledgers. */
void audit(floe_context *cx);

#endif
