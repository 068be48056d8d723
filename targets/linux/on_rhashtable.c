/* The workload's table as the kernel's rhashtable, used through its inlined fast paths. */
#include <linux/rhashtable.h>
#include <linux/slab.h>

#include "table.h"

struct entry {
	struct rhash_head node;
	u64 key, value;
	struct rcu_head rcu;
};

static const struct rhashtable_params params = {
	.head_offset = offsetof(struct entry, node),
	.key_offset = offsetof(struct entry, key),
	.key_len = sizeof(u64),
	.automatic_shrinking = true,
};

static struct rhashtable table;
static bool created;

static int create(void)
{
	int error = rhashtable_init(&table, &params);

	created = !error;
	return error;
}

static void free_entry(void *entry, void *unused)
{
	kfree(entry);
}

static void destroy(void)
{
	if (created)
		rhashtable_free_and_destroy(&table, free_entry, NULL);
	/* So that its backlog of frees is not charged to whatever is timed next. */
	rcu_barrier();
}

static void session(int actor, void (*body)(int actor))
{
	body(actor);
}

static void pause(int actor)
{
}

static int get(int actor, u64 key, u64 *value)
{
	struct entry *entry;

	rcu_read_lock();
	entry = rhashtable_lookup(&table, &key, params);
	if (entry)
		*value = entry->value;
	rcu_read_unlock();
	return !!entry;
}

static int insert_if_absent(int actor, u64 key, u64 value)
{
	struct entry *entry = kmalloc(sizeof(*entry), in_task() ? GFP_KERNEL : GFP_ATOMIC);
	int error;

	if (!entry)
		return -EAGAIN;
	entry->key = key;
	entry->value = value;
	error = rhashtable_lookup_insert_fast(&table, &entry->node, params);
	if (!error)
		return 0;
	kfree(entry);
	/* An insert fails while the worker that resizes the table is behind. */
	return error == -EEXIST ? 1 : error == -EBUSY || error == -ENOMEM ? -EAGAIN : error;
}

static int remove(int actor, u64 key)
{
	struct entry *entry;
	bool removed;

	rcu_read_lock();
	entry = rhashtable_lookup(&table, &key, params);
	removed = entry && rhashtable_remove_fast(&table, &entry->node, params) == 0;
	rcu_read_unlock();
	if (removed)
		kfree_rcu(entry, rcu);
	return removed;
}

static size_t entries(int actor)
{
	return atomic_read(&table.nelems);
}

/* Waits for the resizes that are due. That is off the clock, where floe's are on it. */
static size_t buckets(int actor)
{
	size_t size;

	while (flush_work(&table.run_work))
		;
	rcu_read_lock();
	size = rcu_dereference(table.tbl)->size;
	rcu_read_unlock();
	return size;
}

/* Up to Linux 6.1 its bucket locks keep out softirqs only, so hard interrupts may not write. */
const struct table on_rhashtable = {
	"rhashtable", HRTIMER_MODE_SOFT, create, destroy, session, pause,
	get, insert_if_absent, remove, entries, buckets,
};
