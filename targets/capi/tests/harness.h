/* What every test has: checks, an allocator that audits its blocks, and a domain to work in. */
#ifndef HARNESS_H
#define HARNESS_H

#include <stdatomic.h>
#include <stdbool.h>

#include "floe.h"

#define CHECK(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition, "false"))
#define GIVES(status, call) check_status(__FILE__, __LINE__, #call, status, call)
#define OK(call) GIVES(FLOE_OK, call)

/* Defines a test. It gets a new fixture, and fails if freeing that leaves a byte behind. */
#define TEST(name)                                                                                 \
    static void name(struct fixture *f);                                                           \
    __attribute__((constructor)) static void add_##name(void) { add_test(#name, name); }           \
    static void name(struct fixture *f)

struct heap {
    atomic_size_t bytes;
    /* Allocations that will still succeed. */
    atomic_long allowance;
    /* Added to every address, to break the alignment. */
    size_t skew;
    /* Called at the start of each allocation, if set. */
    void (*spy)(void *user);
    void *spy_user;
};

/* A domain, a map of integer keys, a thread context and an interrupt context. */
struct fixture {
    struct heap heap;
    floe_domain *domain;
    floe_map *map;
    floe_context *cx, *irq;
};

/* Set while a test's handler runs. The allocator fails the test if it is entered then. */
extern _Thread_local volatile bool in_handler;
/* FLOE_SEED from the environment, or 1. */
extern uint64_t seed;

_Noreturn void fail(const char *file, int line, const char *what, const char *result);
void check_status(const char *file, int line, const char *call, floe_status want, floe_status got);
void add_test(const char *name, void (*test)(struct fixture *));

floe_allocator allocator_on(struct heap *heap);
void set_up(struct fixture *f);
void tear_down(struct fixture *f);

/* Runs handler(f, f->irq) as an interrupt would. */
void interrupt(struct fixture *f, floe_handler handler);
/* Inserts the keys from `first` to before `end`, each with its complement as the value. */
void fill(struct fixture *f, uint64_t first, uint64_t end);
/* Checks that every call that takes a map and a context gives `status`. */
void map_calls_give(floe_status status, floe_map *map, floe_context *cx);
/* The same for just the calls with a `key_len`, and for those with an object or its key. */
void keyed_calls_give(floe_status status, floe_map *map, floe_context *cx, const void *key,
                      size_t key_len);
void object_calls_give(floe_status status, floe_map *map, floe_context *cx, void *object);
/* A deferred callback that adds one to an atomic_int. */
void count_call(void *counter);
size_t len_of(const floe_map *map);
floe_domain_stats domain_stats(const struct fixture *f);
floe_map_stats map_stats(const floe_map *map, floe_context *cx);
/* The next number of the sequence that `state` is in. */
uint64_t next_random(uint64_t *state);

#endif
