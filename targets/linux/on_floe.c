/* The workload's table as a floe map, with one context for each actor. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/random.h>

#include "heap.h"
#include "table.h"

/* Writes that the timers may make between two ticks. */
#define RESERVED_WRITES 64

static floe_domain *domain;
static floe_map *map;
static floe_context *contexts[ACTORS];

static int result_of(floe_status status)
{
	if (status >= 0)
		return status == FLOE_PRESENT;
	if (status == FLOE_RESERVE_EMPTY)
		return -EAGAIN;
	pr_err("%s\n", floe_status_message(status));
	return status == FLOE_FULL || status == FLOE_NOT_TICKED ? -ENOMEM : -EINVAL;
}

static bool is_timer(int actor)
{
	return actor >= TIMER(0) && actor < TIMER(CPUS);
}

/* A task's context is offline between its sessions, in which the task may sleep for long. */
static int create_context(int actor)
{
	floe_context **cx = &contexts[actor];

	if (is_timer(actor))
		return result_of(floe_context_new_interrupt(domain, cx));
	return result_of(floe_context_new(domain, cx)) ?:
	       result_of(floe_map_reserve_for_interrupts(map, *cx, RESERVED_WRITES)) ?:
	       result_of(floe_context_offline(*cx));
}

static int create(void)
{
	floe_map_options options = {
		.size = sizeof(options),
		.key_len = sizeof(u64),
		.seed = get_random_u64(),
	};
	int error = result_of(floe_domain_new(&kernel_heap, &domain)) ?:
		    result_of(floe_map_new(domain, &options, &map));

	for (int actor = 0; !error && actor < ACTORS; actor++)
		error = create_context(actor);
	return error;
}

static void destroy(void)
{
	for (int actor = 0; actor < ACTORS; actor++)
		if (contexts[actor])
			result_of(floe_context_free(contexts[actor]));
	if (map)
		result_of(floe_map_free(map));
	if (domain)
		result_of(floe_domain_free(domain));
}

struct errand {
	void (*body)(int actor);
	int actor;
};

static void run_errand(void *user, floe_context *cx)
{
	struct errand *errand = user;

	WARN_ON_ONCE(!in_hardirq());
	errand->body(errand->actor);
}

static void session(int actor, void (*body)(int actor))
{
	floe_context *cx = contexts[actor];

	if (is_timer(actor)) {
		result_of(floe_context_run(cx, run_errand, &(struct errand){ body, actor }));
		return;
	}
	result_of(floe_context_online(cx));
	body(actor);
	result_of(floe_context_offline(cx));
}

static void pause(int actor)
{
	result_of(floe_context_tick(contexts[actor]));
}

static int get(int actor, u64 key, u64 *value)
{
	return result_of(floe_map_get_u64(map, contexts[actor], key, value));
}

static int insert_if_absent(int actor, u64 key, u64 value)
{
	return result_of(floe_map_insert_if_absent_u64(map, contexts[actor], key, value, NULL));
}

static int remove(int actor, u64 key)
{
	return result_of(floe_map_remove_u64(map, contexts[actor], key, NULL));
}

static void count_entry(void *count, const void *key, u64 value)
{
	++*(size_t *)count;
}

/* By a scan, so that an entry which no lookup finds is counted too. */
static size_t entries(int actor)
{
	size_t count = 0;
	u64 cursor = 0;

	while (floe_map_scan(map, contexts[actor], &cursor, 256, count_entry, &count) == FLOE_MORE)
		pause(actor);
	return count;
}

static size_t buckets(int actor)
{
	floe_map_stats stats = { .size = sizeof(stats) };

	result_of(floe_map_get_stats(map, contexts[actor], &stats));
	return stats.buckets;
}

const struct table on_floe = {
	"floe", HRTIMER_MODE_HARD, create, destroy, session, pause,
	get, insert_if_absent, remove, entries, buckets,
};
