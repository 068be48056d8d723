/* The workload's table, through the glue that drivers use. */
#include <linux/err.h>

#include "floe_table.h"
#include "table.h"

static struct floe_table *table;

static int create(void)
{
	table = floe_table_create(&(struct floe_table_params){ sizeof(u64), .irq_writes = 64 });
	return PTR_ERR_OR_ZERO(table);
}

static void destroy(void)
{
	floe_table_destroy(table);
}

static int was_there(int error)
{
	return error == -ENOENT ? 0 : error ?: 1;
}

static int get(u64 key, u64 *value)
{
	return was_there(floe_table_get(table, &key, value));
}

static int insert_if_absent(u64 key, u64 value, gfp_t gfp)
{
	int error = floe_table_insert(table, &key, value, NULL, gfp);

	return error == -EEXIST ? 1 : error;
}

static int remove(u64 key, gfp_t gfp)
{
	return was_there(floe_table_remove(table, &key, NULL, gfp));
}

/* By an addition or by an exchange, as the value happens to be odd or even. */
static int count(u64 key, gfp_t gfp)
{
	u64 seen = 1;
	int error;

	floe_table_get(table, &key, &seen);
	if (seen % 2)
		return floe_table_add(table, &key, 1, NULL, gfp);
	do
		error = floe_table_update(table, &key, seen, seen + 1, &seen, gfp);
	while (error == -ESTALE);
	return error;
}

static void count_entry(void *count, const void *key, u64 value)
{
	++*(size_t *)count;
}

/* By a walk, so that an entry which no lookup finds is counted too. */
static size_t entries(void)
{
	size_t count = 0;

	floe_table_walk(table, count_entry, &count);
	return count;
}

static size_t buckets(void)
{
	struct floe_table_stats stats;

	floe_table_get_stats(table, &stats);
	return stats.buckets;
}

const struct table on_floe = {
	"floe", create, destroy, get, insert_if_absent, remove, count, entries, buckets,
};
