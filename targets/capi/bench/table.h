/* What the benchmark needs of a table. Each call covers a burst, so no lookup is an indirect call.
 */
#ifndef TABLE_H
#define TABLE_H

#include <stddef.h>
#include <stdint.h>

enum { BURST = 32, MOST_THREADS = 2 };

struct key {
    uint64_t words[2];
};

enum kind { LOOKUP, INSERT, REMOVE };

struct burst {
    struct key keys[BURST];
    const void *pointers[BURST];
    uint8_t kinds[BURST];
};

/* A key's value is its first word, and is never 0. */
struct table {
    void (*create)(size_t entries);
    void (*destroy)(void);
    /* A thread makes the calls below between these two. */
    void (*enter)(unsigned thread);
    void (*leave)(void);
    /* Reports a quiescent state. */
    void (*pause)(void);
    /* These return the sum of the values that their lookups found. */
    uint64_t (*one_by_one)(const struct burst *burst);
    uint64_t (*in_bulk)(struct burst *burst);
};

extern const struct table on_floe, on_rte_hash;

void start_dpdk(void);
_Noreturn void fail(const char *what);

#endif
