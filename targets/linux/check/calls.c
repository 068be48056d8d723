/* What each call of the glue returns, and what its work item does for atomic writers. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/delay.h>
#include <linux/sched.h>
#include <linux/spinlock.h>

#include "floe_table.h"
#include "table.h"

/* Its nodes, of 7 entries, fall between two of kmalloc's sizes. */
struct key {
	u64 words[5];
};

#define KEY(number) (&(struct key){ { [4] = number } })
#define EXPECT(condition) expect(condition, #condition)

static bool failed;

static void expect(bool holds, const char *what)
{
	if (!holds && !failed)
		pr_err("calls: mismatch: %s\n", what);
	failed |= !holds;
}

static void check_results(struct floe_table *table)
{
	u64 found = 9;

	EXPECT(floe_table_get(table, KEY(1), &found) == -ENOENT);
	EXPECT(floe_table_update(table, KEY(1), 0, 1, &found, GFP_KERNEL) == -ENOENT);
	EXPECT(floe_table_remove(table, KEY(1), &found, GFP_KERNEL) == -ENOENT && found == 9);
	EXPECT(floe_table_insert(table, NULL, 1, &found, GFP_KERNEL) == -EINVAL);
	EXPECT(floe_table_set(table, KEY(1), 2, &found, GFP_NOFS) == 0);
	EXPECT(floe_table_insert(table, KEY(1), 3, &found, GFP_NOIO) == -EEXIST && found == 2);
	EXPECT(floe_table_set(table, KEY(1), 4, &found, GFP_NOWAIT) == 1 && found == 2);
	EXPECT(floe_table_update(table, KEY(1), 2, 5, &found, GFP_KERNEL) == -ESTALE && found == 4);
	EXPECT(floe_table_update(table, KEY(1), 4, 5, NULL, GFP_KERNEL) == 0);
	EXPECT(floe_table_add(table, KEY(1), 2, &found, GFP_KERNEL) == 0 && found == 5);
	EXPECT(floe_table_remove(table, KEY(1), &found, GFP_KERNEL) == 0 && found == 7);
}

static void remove_entry(void *table, const void *key, u64 value)
{
	EXPECT(floe_table_remove(table, key, NULL, GFP_ATOMIC) == 0);
}

static size_t buckets_of(struct floe_table *table)
{
	struct floe_table_stats stats;

	floe_table_get_stats(table, &stats);
	EXPECT(stats.cache_object_size / (sizeof(struct key) + sizeof(u64)) == 7);
	return stats.buckets;
}

/* No write here may sleep, so a large bucket array can only be the work item's. */
static void check_upkeep(struct floe_table *table, unsigned int keys)
{
	static DEFINE_SPINLOCK(lock);
	long full;

	for (u64 number = 0; number < keys; number++) {
		spin_lock_irq(&lock);
		EXPECT(floe_table_insert(table, KEY(number), number, NULL, GFP_ATOMIC) == 0);
		spin_unlock_irq(&lock);
		cond_resched();
	}
	for (int waits = 0; waits < 500 && buckets_of(table) < keys / 6; waits++)
		msleep(10);
	EXPECT(buckets_of(table) >= keys / 6);
	full = floe_table_bytes();

	floe_table_walk(table, remove_entry, table);
	for (int waits = 0; waits < 500 && floe_table_bytes() > full / 8; waits++)
		msleep(10);
	EXPECT(floe_table_bytes() <= full / 8);
	/* So that the table is destroyed with its work item pending. */
	EXPECT(floe_table_insert(table, KEY(0), 0, NULL, GFP_KERNEL) == 0);
}

int check_calls(unsigned int keys)
{
	struct floe_table_params params = { sizeof(struct key) }, too_long = { 65 };
	struct floe_table_params too_many = { sizeof(u64), .irq_writes = SIZE_MAX };
	struct floe_table *table = floe_table_create(&params);

	if (IS_ERR(table))
		return PTR_ERR(table);
	EXPECT(floe_table_create(&too_long) == ERR_PTR(-EINVAL));
	EXPECT(floe_table_create(&too_many) == ERR_PTR(-EINVAL));
	check_results(table);
	check_upkeep(table, keys);
	floe_table_destroy(table);
	return failed ? -EILSEQ : 0;
}
