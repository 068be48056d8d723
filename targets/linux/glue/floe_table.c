// SPDX-License-Identifier: MIT OR Apache-2.0
/*
 * Each possible CPU has a lane, which is a context and its state, for each kind of caller that can
 * interrupt another. A call keeps to its CPU, and has its lane's context online only while it runs.
 * So a CPU that is idle or unplugged holds nothing back, and hotplug needs no callback.
 *
 * Writers tick their own lane now and then. A work item does what they may not or did not: it frees
 * the last garbage, refills the hard interrupts' reserve, and resizes with GFP_KERNEL.
 */
#include <linux/llist.h>
#include <linux/log2.h>
#include <linux/mm.h>
#include <linux/percpu.h>
#include <linux/random.h>
#include <linux/sched.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>
#include <linux/workqueue.h>

#include "floe_table.h"

#define WRITES_PER_TICK 32
#define BUCKETS_PER_WALK_STEP 64
/* Jiffies that a caller who may sleep waits for memory. */
#define PATIENCE 8
/* Larger blocks come from vmalloc, and so are refused to a caller who may not sleep. */
#define MOST_CONTIGUOUS SZ_128K

/* The first three are values of interrupt_context_level(). */
enum { ATOMIC_TASK, SOFTIRQ, HARDIRQ, SLEEPING_TASK, LANES };

struct lane {
	floe_context *cx;
	/* Only this CPU touches these. A task changes `busy` with preemption off. */
	bool busy;
	gfp_t gfp;
	unsigned int writes;
};

struct lanes {
	struct lane of[LANES];
};

struct floe_table {
	floe_domain *domain;
	floe_map *map;
	struct lanes __percpu *lanes;
	size_t key_len;
	/* False while one task is making or destroying the table, outside any lane. */
	bool running;
	/* The size of floe's nodes, if kmalloc would waste memory on them, and their cache. */
	size_t node_size, last_size;
	struct kmem_cache *nodes;
	/* Blocks from vmalloc that were freed where vfree may not be called. */
	struct llist_head to_vfree;
	struct delayed_work upkeep;
};

static DEFINE_PER_CPU(long, bytes_held);

static void want_upkeep(struct floe_table *table)
{
	if (!delayed_work_pending(&table->upkeep))
		queue_delayed_work(system_unbound_wq, &table->upkeep, 1);
}

/* Memory */

/* The flags of the call that floe is allocating or freeing for. */
static gfp_t current_gfp(struct floe_table *table)
{
	struct lane *lanes, *lane;

	if (!table->running)
		return GFP_KERNEL;
	lanes = raw_cpu_ptr(table->lanes)->of;
	lane = &lanes[interrupt_context_level()];
	return (lane->busy ? lane : &lanes[SLEEPING_TASK])->gfp;
}

static bool is_node(struct floe_table *table, size_t bytes, size_t align)
{
	return table->nodes && bytes == table->node_size && align <= sizeof(u64);
}

/* floe can do without a large block, so one must not start the OOM killer. */
static void *allocate_pages(size_t bytes, gfp_t gfp)
{
	void *block = NULL;

	if (bytes <= MOST_CONTIGUOUS)
		block = alloc_pages_exact(bytes, gfp | __GFP_NORETRY | __GFP_NOMEMALLOC);
	if (!block && gfpflags_allow_blocking(gfp) && bytes / PAGE_SIZE < si_mem_available() / 2)
		block = __vmalloc(bytes, gfp);
	return block;
}

static void *allocate(void *user, size_t bytes, size_t align)
{
	struct floe_table *table = user;
	gfp_t gfp = current_gfp(table) | __GFP_NOWARN;
	void *block;

	if (is_node(table, bytes, align))
		block = kmem_cache_alloc(table->nodes, gfp);
	else if (bytes > KMALLOC_MAX_CACHE_SIZE)
		block = allocate_pages(bytes, gfp);
	else if (align > ARCH_KMALLOC_MINALIGN) /* It promises more only for powers of two. */
		block = kmalloc(roundup_pow_of_two(bytes), gfp);
	else
		block = kmalloc(bytes, gfp);
	if (block)
		this_cpu_add(bytes_held, bytes);
	return block;
}

/* For a map with only a reserve, whose nodes are the one large thing asked for twice in a row. */
static void *allocate_and_watch(void *user, size_t bytes, size_t align)
{
	struct floe_table *table = user;

	if (bytes == table->last_size && bytes > table->node_size)
		table->node_size = bytes;
	table->last_size = bytes;
	return allocate(user, bytes, align);
}

static void release(void *user, void *block, size_t bytes, size_t align)
{
	struct floe_table *table = user;

	this_cpu_sub(bytes_held, bytes);
	if (is_node(table, bytes, align)) {
		kmem_cache_free(table->nodes, block);
	} else if (bytes <= KMALLOC_MAX_CACHE_SIZE) {
		kfree(block);
	} else if (!is_vmalloc_addr(block)) {
		free_pages_exact(block, bytes);
	} else if (gfpflags_allow_blocking(current_gfp(table))) {
		vfree(block);
	} else {
		llist_add(block, &table->to_vfree);
		want_upkeep(table);
	}
}

static void vfree_waiting(struct floe_table *table)
{
	struct llist_node *block, *next;

	llist_for_each_safe(block, next, llist_del_all(&table->to_vfree))
		vfree(block);
}

long floe_table_bytes(void)
{
	long bytes = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		bytes += per_cpu(bytes_held, cpu);
	return bytes;
}

/* Lanes */

/* Takes this CPU's lane for callers who may sleep, unless one of them has it. */
static struct lane *enter_sleeping(struct floe_table *table, gfp_t gfp)
{
	struct lane *lane;
	bool was_busy;

	migrate_disable();
	preempt_disable();
	lane = &this_cpu_ptr(table->lanes)->of[SLEEPING_TASK];
	was_busy = lane->busy;
	lane->busy = true;
	preempt_enable();
	if (was_busy) {
		migrate_enable();
		return NULL;
	}
	lane->gfp = gfp;
	floe_context_online(lane->cx);
	return lane;
}

static void leave_sleeping(struct lane *lane)
{
	floe_context_offline(lane->cx);
	preempt_disable();
	lane->busy = false;
	preempt_enable();
	migrate_enable();
}

static struct lane *wait_for_lane(struct floe_table *table)
{
	struct lane *lane;

	might_sleep();
	while (!(lane = enter_sleeping(table, GFP_KERNEL)))
		schedule_timeout_uninterruptible(1);
	return lane;
}

/* Calls on one key */

struct call {
	enum { GET, INSERT, SET, UPDATE, ADD, REMOVE } kind;
	struct floe_table *table;
	const void *key;
	u64 value, expected, *found;
	floe_status status;
};

static __always_inline floe_status perform(const struct call *call, floe_context *cx)
{
	floe_map *map = call->table->map;
	size_t len = call->table->key_len;

	switch (call->kind) {
	case GET:
		return floe_map_get(map, cx, call->key, len, call->found);
	case INSERT:
		return floe_map_insert_if_absent(map, cx, call->key, len, call->value, call->found);
	case SET:
		return floe_map_insert(map, cx, call->key, len, call->value, call->found);
	case UPDATE:
		return floe_map_compare_exchange(map, cx, call->key, len, call->expected,
						 call->value, call->found);
	case ADD:
		return floe_map_fetch_add(map, cx, call->key, len, call->value, call->found);
	default:
		return floe_map_remove(map, cx, call->key, len, call->found);
	}
}

static void perform_in_hardirq(void *user, floe_context *cx)
{
	struct call *call = user;

	call->status = perform(call, cx);
}

static __always_inline floe_status perform_and_tick(const struct call *call, struct lane *lane)
{
	floe_status status = perform(call, lane->cx);

	if (call->kind != GET && (status < 0 || ++lane->writes % WRITES_PER_TICK == 0))
		floe_context_tick(lane->cx);
	return status;
}

static __always_inline floe_status perform_atomically(struct call call, gfp_t gfp)
{
	unsigned int level = interrupt_context_level();
	floe_status status = FLOE_BUSY;
	struct lane *lane;

	if (level > HARDIRQ)
		return status;
	lane = &get_cpu_ptr(call.table->lanes)->of[level];
	if (level == HARDIRQ) {
		struct call lent = call;

		status = floe_context_run(lane->cx, perform_in_hardirq, &lent) ?: lent.status;
	} else if (!lane->busy) {
		lane->busy = true;
		lane->gfp = gfp & ~__GFP_DIRECT_RECLAIM;
		floe_context_online(lane->cx);
		status = perform_and_tick(&call, lane);
		floe_context_offline(lane->cx);
		lane->busy = false;
	}
	put_cpu_ptr(call.table->lanes);
	return status;
}

static floe_status write(struct call call, gfp_t gfp)
{
	/* A kernel without CONFIG_DEBUG_ATOMIC_SLEEP would say nothing until memory ran short. */
	bool may_sleep = gfpflags_allow_blocking(gfp) &&
			 !WARN_ONCE(in_atomic() || irqs_disabled(),
				    "floe: GFP flags that may sleep, in an atomic section\n");
	floe_status status;

	for (int retries = may_sleep ? PATIENCE : 1;; retries--) {
		struct lane *lane = may_sleep ? enter_sleeping(call.table, gfp) : NULL;

		if (lane) {
			status = perform_and_tick(&call, lane);
			leave_sleeping(lane);
		} else {
			status = perform_atomically(call, gfp);
		}
		if (!retries || (status != FLOE_FULL && status != FLOE_NOT_TICKED))
			break;
		if (may_sleep && retries < PATIENCE)
			schedule_timeout_uninterruptible(1);
	}
	if (status == FLOE_RESERVE_EMPTY)
		mod_delayed_work(system_unbound_wq, &call.table->upkeep, 0);
	else if (status != FLOE_BUSY)
		want_upkeep(call.table);
	return status;
}

/* The result of a call, given those for a key that was absent and for one that was present. */
static int result_of(floe_status status, int absent, int present)
{
	switch (status) {
	case FLOE_ABSENT:
		return absent;
	case FLOE_PRESENT:
		return present;
	case FLOE_DIFFERENT:
		return -ESTALE;
	case FLOE_FULL:
	case FLOE_NOT_TICKED:
		return -ENOMEM;
	case FLOE_RESERVE_EMPTY:
		return -EAGAIN;
	case FLOE_BUSY:
		return -EBUSY;
	default:
		return status < 0 ? -EINVAL : 0;
	}
}

int floe_table_get(struct floe_table *table, const void *key, u64 *value)
{
	struct call call = { GET, table, key, .found = value };

	return result_of(perform_atomically(call, GFP_NOWAIT), -ENOENT, 0);
}

int floe_table_insert(struct floe_table *table, const void *key, u64 value, u64 *found, gfp_t gfp)
{
	struct call call = { INSERT, table, key, value, 0, found };

	return result_of(write(call, gfp), 0, -EEXIST);
}

int floe_table_set(struct floe_table *table, const void *key, u64 value, u64 *found, gfp_t gfp)
{
	return result_of(write((struct call){ SET, table, key, value, 0, found }, gfp), 0, 1);
}

int floe_table_update(struct floe_table *table, const void *key, u64 expected, u64 value,
		      u64 *found, gfp_t gfp)
{
	struct call call = { UPDATE, table, key, value, expected, found };

	return result_of(write(call, gfp), -ENOENT, 0);
}

int floe_table_add(struct floe_table *table, const void *key, u64 addend, u64 *found, gfp_t gfp)
{
	return result_of(write((struct call){ ADD, table, key, addend, 0, found }, gfp), 0, 0);
}

int floe_table_remove(struct floe_table *table, const void *key, u64 *found, gfp_t gfp)
{
	return result_of(write((struct call){ REMOVE, table, key, 0, 0, found }, gfp), -ENOENT, 0);
}

/* The whole table */

/* Runs `step` in a lane until it has no more to do, and lets others run in between. */
static void in_steps(struct floe_table *table,
		     floe_status (*step)(floe_map *map, floe_context *cx, void *user), void *user)
{
	floe_status status;

	do {
		struct lane *lane = wait_for_lane(table);

		status = step(table->map, lane->cx, user);
		floe_context_tick(lane->cx);
		leave_sleeping(lane);
		cond_resched();
	} while (status == FLOE_MORE);
}

static floe_status maintain_step(floe_map *map, floe_context *cx, void *unused)
{
	return floe_map_maintain(map, cx);
}

static void upkeep(struct work_struct *work)
{
	struct floe_table *table = container_of(work, struct floe_table, upkeep.work);
	floe_domain_stats stats = { .size = sizeof(stats) };

	in_steps(table, maintain_step, NULL);
	vfree_waiting(table);
	floe_domain_get_stats(table->domain, &stats);
	if (stats.retired_bytes || stats.reserve_blocks < stats.reserve_target)
		want_upkeep(table);
}

struct walk {
	floe_visitor visitor;
	void *user;
	u64 cursor;
};

static floe_status walk_step(floe_map *map, floe_context *cx, void *user)
{
	struct walk *walk = user;

	return floe_map_scan(map, cx, &walk->cursor, BUCKETS_PER_WALK_STEP, walk->visitor,
			     walk->user);
}

void floe_table_walk(struct floe_table *table, floe_visitor visitor, void *user)
{
	in_steps(table, walk_step, &(struct walk){ visitor, user });
}

static floe_status stats_step(floe_map *map, floe_context *cx, void *stats)
{
	return floe_map_get_stats(map, cx, stats);
}

void floe_table_get_stats(struct floe_table *table, struct floe_table_stats *stats)
{
	floe_map_stats map = { .size = sizeof(map) };

	in_steps(table, stats_step, &map);
	*stats = (struct floe_table_stats){ map.entries, map.buckets, map.longest_chain,
					    table->nodes ? table->node_size : 0 };
}

/* Making and destroying */

static floe_status open_map(struct floe_table *table, const struct floe_table_params *params,
			    void *(*allocator)(void *user, size_t bytes, size_t align))
{
	floe_allocator heap = { sizeof(heap), table, allocator, release };
	floe_map_options options = { sizeof(options), params->key_len, params->min_buckets,
				     params->max_buckets, get_random_u64() };
	floe_context *cx;
	floe_status status = floe_domain_new(&heap, &table->domain) ?:
			     floe_map_new(table->domain, &options, &table->map) ?:
			     floe_context_new(table->domain, &cx);

	if (status)
		return status;
	status = floe_map_reserve_for_interrupts(table->map, cx, params->irq_writes);
	floe_context_free(cx);
	return status;
}

/* floe refuses the handles that are NULL. */
static void close_map(struct floe_table *table)
{
	floe_map_free(table->map);
	floe_domain_free(table->domain);
	table->map = NULL;
	table->domain = NULL;
}

/* Learns the size of a node from a small map. Makes a cache if kmalloc would waste an eighth. */
static floe_status make_node_cache(struct floe_table *table)
{
	static atomic_t caches;
	struct floe_table_params small = { .key_len = table->key_len, .irq_writes = 2 };
	floe_status status = open_map(table, &small, allocate_and_watch);
	size_t size = table->node_size;
	char name[64];

	close_map(table);
	if (status || kmalloc_size_roundup(size) - size <= size / 8)
		return status;
	snprintf(name, sizeof(name), "floe-%d-" KBUILD_MODNAME, atomic_inc_return(&caches));
	table->nodes = kmem_cache_create(name, size, sizeof(u64), 0, NULL);
	return table->nodes ? FLOE_OK : FLOE_FULL;
}

static floe_status open_lanes(struct floe_table *table)
{
	floe_status status = FLOE_OK;
	int cpu;

	for_each_possible_cpu(cpu) {
		for (int kind = 0; kind < LANES && !status; kind++) {
			floe_context **cx = &per_cpu_ptr(table->lanes, cpu)->of[kind].cx;

			if (kind == HARDIRQ)
				status = floe_context_new_interrupt(table->domain, cx);
			else
				status = floe_context_new(table->domain, cx) ?:
					 floe_context_offline(*cx);
		}
	}
	return status;
}

struct floe_table *floe_table_create(const struct floe_table_params *params)
{
	struct floe_table *table = kzalloc(sizeof(*table), GFP_KERNEL);
	floe_status status;

	if (table)
		table->lanes = alloc_percpu(struct lanes);
	if (!table || !table->lanes) {
		kfree(table);
		return ERR_PTR(-ENOMEM);
	}
	table->key_len = params->key_len;
	INIT_DELAYED_WORK(&table->upkeep, upkeep);
	status = make_node_cache(table) ?: open_map(table, params, allocate) ?: open_lanes(table);
	if (status) {
		floe_table_destroy(table);
		return ERR_PTR(result_of(status, 0, 0));
	}
	table->running = true;
	return table;
}

void floe_table_destroy(struct floe_table *table)
{
	int cpu;

	if (IS_ERR_OR_NULL(table))
		return;
	cancel_delayed_work_sync(&table->upkeep);
	table->running = false;
	for_each_possible_cpu(cpu)
		for (int kind = 0; kind < LANES; kind++)
			floe_context_free(per_cpu_ptr(table->lanes, cpu)->of[kind].cx);
	close_map(table);
	vfree_waiting(table);
	kmem_cache_destroy(table->nodes);
	free_percpu(table->lanes);
	kfree(table);
}
