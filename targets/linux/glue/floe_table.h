/* SPDX-License-Identifier: MIT OR Apache-2.0 */
/*
 * A floe map that any task, softirq or hard interrupt may call, with no lock and no context.
 *
 * A call with a `gfp` sleeps only if that allows it. Besides what each says, it may return
 *   -ENOMEM  there is no memory, or
 *   -EAGAIN  hard interrupts have spent their reserve, which a work item is about to refill.
 * Any call returns -EBUSY in an NMI. An error changes nothing. Outputs may be NULL.
 */
#ifndef FLOE_TABLE_H
#define FLOE_TABLE_H

#include <linux/gfp.h>

#include "floe.h"

struct floe_table;

struct floe_table_params {
	/* The bytes in every key, from 1 to 64. All of them count, a struct's padding too. */
	size_t key_len;
	/* Writes that hard interrupts may make before the work item has run. */
	size_t irq_writes;
	/* Limits on the bucket array, or 0. */
	size_t min_buckets, max_buckets;
};

struct floe_table_stats {
	size_t entries, buckets, longest_chain;
	/* The size of the objects in the table's own kmem_cache, or 0 if kmalloc suits them. */
	size_t cache_object_size;
};

/* Returns a table or an ERR_PTR. It may sleep. */
struct floe_table *floe_table_create(const struct floe_table_params *params);
/* Call it once no one else uses the table. It may sleep, and leaves no work or callback behind. */
void floe_table_destroy(struct floe_table *table);

/* 0 or -ENOENT. It never waits or allocates. */
int floe_table_get(struct floe_table *table, const void *key, u64 *value);
/* 0, or -EEXIST and the value that is there. */
int floe_table_insert(struct floe_table *table, const void *key, u64 value, u64 *found, gfp_t gfp);
/* Inserts or replaces: 0 if the key was absent, or 1 and the value that it had. */
int floe_table_set(struct floe_table *table, const void *key, u64 value, u64 *found, gfp_t gfp);
/* Replaces `expected` with `value`: 0, -ENOENT, or -ESTALE and the value that is there. */
int floe_table_update(struct floe_table *table, const void *key, u64 expected, u64 value,
		      u64 *found, gfp_t gfp);
/* Adds to a value, which is 0 if the key is absent: 0, and the value before. */
int floe_table_add(struct floe_table *table, const void *key, u64 addend, u64 *found, gfp_t gfp);
/* 0 and the value that it had, or -ENOENT. */
int floe_table_remove(struct floe_table *table, const void *key, u64 *found, gfp_t gfp);

/*
 * Visits, once, each entry that is present throughout. It may sleep. The visitor may make the six
 * calls above, and holds back the freeing of memory for as long as it takes.
 */
void floe_table_walk(struct floe_table *table, floe_visitor visitor, void *user);
/* It may sleep, and passes over the whole table. */
void floe_table_get_stats(struct floe_table *table, struct floe_table_stats *stats);
/* The bytes that floe holds for all of this module's tables. */
long floe_table_bytes(void);

#endif
