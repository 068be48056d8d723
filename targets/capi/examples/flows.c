/*
 * A flow table: two threads count packets by 5-tuple while the main thread expires flows.
 * Each value points to a record, which is freed only once no thread can be reading it.
 */
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "floe.h"

enum { WORKERS = 2, PACKETS = 20000, FLOWS = 500 };

/* Every byte of a key counts, so it must have no padding. */
struct __attribute__((packed)) tuple {
    uint32_t source, destination;
    uint16_t source_port, destination_port;
    uint8_t protocol;
};

struct flow {
    atomic_long packets;
};

static floe_domain *domain;
static floe_map *flows;
static atomic_long billed;
static atomic_int working = WORKERS;

static floe_status must(floe_status status) {
    if (status < 0) {
        fprintf(stderr, "flows: %s\n", floe_status_message(status));
        exit(1);
    }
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

/* The record stays valid until `cx` ticks, even if the flow is expired meanwhile. */
static struct flow *flow_of(const struct tuple *key, floe_context *cx) {
    uint64_t found;
    if (must(floe_map_get(flows, cx, key, sizeof *key, &found)) == FLOE_ABSENT) {
        struct flow *flow = calloc(1, sizeof *flow);
        if (!flow)
            must(FLOE_FULL);
        if (must(floe_map_insert_if_absent(flows, cx, key, sizeof *key, (uintptr_t)flow, &found)) ==
            FLOE_ABSENT)
            return flow;
        free(flow); /* Another thread was first. */
    }
    return (struct flow *)(uintptr_t)found;
}

static void *count_packets(void *unused) {
    floe_context *cx;
    must(floe_context_new(domain, &cx));
    for (int packet = 0; packet < PACKETS; packet++) {
        struct tuple key = {0xc0000201, 0xc0000202, (uint16_t)(1024 + packet % FLOWS), 443, 6};
        flow_of(&key, cx)->packets++;
        if (packet % 32 == 0)
            must(floe_context_tick(cx));
    }
    must(floe_context_free(cx));
    working--;
    return unused;
}

/* Runs when nobody can add to the record any more, so no packet is missed. */
static void bill(void *record) {
    struct flow *flow = record;
    billed += flow->packets;
    free(flow);
}

static void expire(void *cx, const void *key, uint64_t value) {
    if (must(floe_map_remove(flows, cx, key, sizeof(struct tuple), &value)) == FLOE_PRESENT)
        must(floe_context_defer(cx, bill, (void *)(uintptr_t)value));
}

static void expire_all(floe_context *cx) {
    uint64_t cursor = 0;
    while (must(floe_map_scan(flows, cx, &cursor, 16, expire, cx)) == FLOE_MORE)
        must(floe_context_tick(cx));
}

int main(void) {
    floe_allocator allocator = {.size = sizeof allocator, .allocate = allocate, .free = release};
    floe_map_options options = {.size = sizeof options, .key_len = sizeof(struct tuple)};
    pthread_t workers[WORKERS];
    floe_context *cx;
    must(floe_domain_new(&allocator, &domain));
    must(floe_map_new(domain, &options, &flows));
    must(floe_context_new(domain, &cx));

    for (int i = 0; i < WORKERS; i++)
        if (pthread_create(&workers[i], NULL, count_packets, NULL) != 0)
            return 1;
    while (working > 0) {
        expire_all(cx);
        must(floe_context_offline(cx));
        nanosleep(&(struct timespec){.tv_nsec = 100000}, NULL);
        must(floe_context_online(cx));
    }
    for (int i = 0; i < WORKERS; i++)
        pthread_join(workers[i], NULL);
    expire_all(cx);

    must(floe_context_free(cx));
    must(floe_map_free(flows));
    must(floe_domain_free(domain));
    printf("flows: billed %ld of %d packets\n", (long)billed, WORKERS * PACKETS);
    return billed != WORKERS * PACKETS;
}
