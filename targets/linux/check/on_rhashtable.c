/* The workload's table as the kernel's rhashtable, used through its inlined fast paths. */
#include <linux/rhashtable.h>
#include <linux/slab.h>

#include "table.h"

struct entry {
	struct rhash_head node;
	u64 key, value;
	struct rcu_head rcu;
};

/* One folded multiplication, as floe's hash is. The default, jhash, costs several times as much. */
static u32 hash_key(const void *key, u32 len, u32 seed)
{
	__uint128_t product = (__uint128_t)(*(const u64 *)key ^ seed) * 0x9e3779b97f4a7c15;

	return product ^ product >> 64;
}

/* The default calls memcmp. */
static int compare_key(struct rhashtable_compare_arg *arg, const void *entry)
{
	return *(const u64 *)arg->key != ((const struct entry *)entry)->key;
}

static const struct rhashtable_params params = {
	.head_offset = offsetof(struct entry, node),
	.key_offset = offsetof(struct entry, key),
	.key_len = sizeof(u64),
	.hashfn = hash_key,
	.obj_cmpfn = compare_key,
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

static int get(u64 key, u64 *value)
{
	struct entry *entry;

	rcu_read_lock();
	entry = rhashtable_lookup(&table, &key, params);
	if (entry)
		*value = entry->value;
	rcu_read_unlock();
	return !!entry;
}

static int insert_if_absent(u64 key, u64 value, gfp_t gfp)
{
	struct entry *entry;
	int error;

	if (rhashtable_lookup_fast(&table, &key, params))
		return 1;
	entry = kmalloc(sizeof(*entry), gfp);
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

static int remove(u64 key, gfp_t gfp)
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

static size_t entries(void)
{
	return atomic_read(&table.nelems);
}

/* Waits for the resizes that are due. That is off the clock. */
static size_t buckets(void)
{
	size_t size;

	while (flush_work(&table.run_work))
		;
	rcu_read_lock();
	size = rcu_dereference(table.tbl)->size;
	rcu_read_unlock();
	return size;
}

/* It has no rough run: in Linux 6.1 its bucket locks do not keep out hard interrupts. */
const struct table on_rhashtable = {
	"rhashtable", create, destroy, get, insert_if_absent, remove, NULL, entries, buckets,
};
