/* Absher and Dinkov's sequential table: buckets are sorted lists, and the table doubles above four
 * entries a bucket and halves below one. stm.c and mutex.c each make it concurrent. */

#include <stdint.h>
#include <stdlib.h>

/* As `Kind` in Rust. */
enum kind { GET, INSERT, REMOVE, BUMP };

/* As `Request` in Rust. A lookup overwrites `value`. Every kind sets `success`. */
struct request {
    uint64_t hash, key, value;
    uint32_t kind, success;
};

struct node {
    struct node *next;
    uint64_t key, hash, value;
};

/* Most writes change `entries`, and every operation reads the rest, so they lie apart. */
struct table {
    struct node **buckets;
    size_t width;
    _Alignas(128) size_t entries;
};

enum { LEAST_WIDTH = 16, MOST_LOAD = 4 };

/* Marks a function that transactions call as it is, with no tracking. */
#ifndef UNTRACKED
#define UNTRACKED
#endif

UNTRACKED static void *granted(void *block)
{
    if (!block)
        abort();
    return block;
}

static struct table *table_new(void)
{
    struct table *table = granted(aligned_alloc(_Alignof(struct table), sizeof *table));
    *table = (struct table){granted(calloc(LEAST_WIDTH, sizeof(struct node *))), LEAST_WIDTH, 0};
    return table;
}

static void table_free(struct table *table)
{
    for (size_t index = 0; index < table->width; index++)
        for (struct node *node = table->buckets[index], *next; node; node = next) {
            next = node->next;
            free(node);
        }
    free(table->buckets);
    free(table);
}

/* Deals each list's nodes into two, which keeps both sorted. */
static void grow(struct table *table)
{
    size_t width = table->width;
    struct node **buckets = granted(malloc(2 * width * sizeof *buckets));
    for (size_t index = 0; index < width; index++) {
        struct node **low = &buckets[index], **high = &buckets[index + width];
        for (struct node *node = table->buckets[index]; node; node = node->next) {
            if (node->hash & width) {
                *high = node;
                high = &node->next;
            } else {
                *low = node;
                low = &node->next;
            }
        }
        *low = *high = NULL;
    }
    free(table->buckets);
    table->buckets = buckets;
    table->width = 2 * width;
}

/* Merges each pair of sorted lists. */
static void shrink(struct table *table)
{
    size_t width = table->width / 2;
    struct node **buckets = granted(malloc(width * sizeof *buckets));
    for (size_t index = 0; index < width; index++) {
        struct node *low = table->buckets[index], *high = table->buckets[index + width];
        struct node **tail = &buckets[index];
        for (; low && high; tail = &(*tail)->next) {
            if (low->key < high->key) {
                *tail = low;
                low = low->next;
            } else {
                *tail = high;
                high = high->next;
            }
        }
        *tail = low ? low : high;
    }
    free(table->buckets);
    table->buckets = buckets;
    table->width = width;
}

/* Requests and replies travel by value: a transaction would log each access through a pointer. */
static inline __attribute__((always_inline)) struct request serve(struct table *table,
                                                                  struct request request)
{
    struct node **link = &table->buckets[request.hash & (table->width - 1)], *node;
    while ((node = *link) && node->key < request.key)
        link = &node->next;
    int present = node && node->key == request.key;
    request.success = request.kind == INSERT ? !present : present;
    if (!request.success)
        return request;
    switch (request.kind) {
    case GET:
        request.value = node->value;
        break;
    case INSERT: {
        struct node *fresh = granted(malloc(sizeof *fresh));
        *fresh = (struct node){node, request.key, request.hash, request.value};
        *link = fresh;
        if (++table->entries > MOST_LOAD * table->width)
            grow(table);
        break;
    }
    case REMOVE:
        *link = node->next;
        free(node);
        if (--table->entries < table->width && table->width > LEAST_WIDTH)
            shrink(table);
        break;
    case BUMP:
        node->value++;
        break;
    }
    return request;
}
