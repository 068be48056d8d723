#include "harness.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

_Thread_local volatile bool in_handler;
uint64_t seed = 1;

static struct {
    const char *name;
    void (*run)(struct fixture *);
} tests[128];
static size_t test_count;

void fail(const char *file, int line, const char *what, const char *result) {
    fprintf(stderr, "%s:%d: %s: %s (seed %" PRIu64 ")\n", file, line, what, result, seed);
    _Exit(1);
}

void check_status(const char *file, int line, const char *call, floe_status want, floe_status got) {
    if (got != want)
        fail(file, line, call, floe_status_message(got));
}

void add_test(const char *name, void (*test)(struct fixture *)) {
    CHECK(test_count < sizeof tests / sizeof *tests);
    tests[test_count].name = name;
    tests[test_count++].run = test;
}

/* Lies in front of each block, in room that keeps the block aligned. */
struct receipt {
    size_t bytes, align;
};
enum { MAX_ALIGN = 64, MAX_BYTES = 1 << 30 };

static void *allocate(void *user, size_t bytes, size_t align) {
    struct heap *heap = user;
    void *start;
    CHECK(!in_handler && bytes > 0 && align > 0 && MAX_ALIGN % align == 0);
    if (heap->spy)
        heap->spy(heap->spy_user);
    if (heap->allowance-- <= 0 || bytes > MAX_BYTES)
        return NULL;
    CHECK(posix_memalign(&start, MAX_ALIGN, MAX_ALIGN + heap->skew + bytes) == 0);
    *(struct receipt *)start = (struct receipt){bytes, align};
    heap->bytes += bytes;
    return (char *)start + MAX_ALIGN + heap->skew;
}

static void release(void *user, void *block, size_t bytes, size_t align) {
    struct heap *heap = user;
    struct receipt *receipt = (void *)((char *)block - (uintptr_t)block % MAX_ALIGN - MAX_ALIGN);
    CHECK(!in_handler && receipt->bytes == bytes && receipt->align == align);
    heap->bytes -= bytes;
    free(receipt);
}

floe_allocator allocator_on(struct heap *heap) {
    return (floe_allocator){sizeof(floe_allocator), heap, allocate, release};
}

void set_up(struct fixture *f) {
    *f = (struct fixture){.heap.allowance = LONG_MAX};
    floe_allocator allocator = allocator_on(&f->heap);
    floe_map_options options = {.size = sizeof options, .key_len = sizeof(uint64_t)};
    OK(floe_domain_new(&allocator, &f->domain));
    OK(floe_map_new(f->domain, &options, &f->map));
    OK(floe_context_new(f->domain, &f->cx));
    OK(floe_context_new_interrupt(f->domain, &f->irq));
}

void tear_down(struct fixture *f) {
    OK(floe_map_free(f->map));
    OK(floe_context_free(f->cx));
    OK(floe_context_free(f->irq));
    OK(floe_domain_free(f->domain));
    CHECK(f->heap.bytes == 0);
}

void interrupt(struct fixture *f, floe_handler handler) {
    in_handler = true;
    OK(floe_context_run(f->irq, handler, f));
    in_handler = false;
}

void fill(struct fixture *f, uint64_t first, uint64_t end) {
    for (uint64_t key = first; key < end; key++)
        GIVES(FLOE_ABSENT, floe_map_insert_u64(f->map, f->cx, key, ~key, NULL));
}

void count_call(void *counter) {
    CHECK(!in_handler);
    ++*(atomic_int *)counter;
}

size_t len_of(const floe_map *map) {
    size_t len;
    OK(floe_map_len(map, &len));
    return len;
}

floe_domain_stats domain_stats(const struct fixture *f) {
    floe_domain_stats stats = {.size = sizeof stats};
    OK(floe_domain_get_stats(f->domain, &stats));
    return stats;
}

floe_map_stats map_stats(const floe_map *map, floe_context *cx) {
    floe_map_stats stats = {.size = sizeof stats};
    OK(floe_map_get_stats(map, cx, &stats));
    return stats;
}

uint64_t next_random(uint64_t *state) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return *state >> 32;
}

int main(void) {
    const char *chosen = getenv("FLOE_SEED");
    if (chosen)
        seed = strtoull(chosen, NULL, 0);
    setvbuf(stdout, NULL, _IONBF, 0);
    printf("seed %" PRIu64 "\n", seed);
    for (size_t i = 0; i < test_count; i++) {
        struct fixture f;
        printf("test %s\n", tests[i].name);
        set_up(&f);
        tests[i].run(&f);
        tear_down(&f);
    }
    /* The first failure ends the program. */
    printf("capi: %zu passed, 0 failed\n", test_count);
    return test_count == 0;
}
