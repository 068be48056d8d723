/* What the workload needs of a table, so that it can run on floe and on rhashtable alike. */
#ifndef TABLE_H
#define TABLE_H

#include <linux/gfp.h>
#include <linux/types.h>

#define CPUS 2

struct table {
	const char *name;

	/* Returns 0 or an errno. `destroy` is called either way. */
	int (*create)(void);
	void (*destroy)(void);

	/* These return 1 if the key was there, 0 if not, and -EAGAIN or another errno. */
	int (*get)(u64 key, u64 *value);
	int (*insert_if_absent)(u64 key, u64 value, gfp_t gfp);
	int (*remove)(u64 key, gfp_t gfp);
	/* Only for a rough run: adds one to a key's value. Returns 0, -EAGAIN or another errno. */
	int (*count)(u64 key, gfp_t gfp);

	size_t (*entries)(void);
	size_t (*buckets)(void);
};

extern const struct table on_floe, on_rhashtable;

struct plan {
	unsigned int keys;
	/* Adds what is not compared: hard interrupts, spinlocks, a shared count and CPU hotplug. */
	bool rough;
	/* Changes one value behind the workload's back, to show that this is noticed. */
	bool spoil;
};

struct outcome {
	u64 nanoseconds;
	size_t most_buckets, last_buckets;
	/* Timer interrupts, those that landed inside a thread's step, and their writes. */
	unsigned long interrupts, nested, timer_writes;
};

/* Grows and shrinks a table in waves. Returns 0 if it always held what it should. */
int run_workload(const struct table *table, struct plan plan, struct outcome *outcome);

/* Checks each call of the glue from one task, with `keys` long keys. Returns 0 if all is well. */
int check_calls(unsigned int keys);

#endif
