/* What the workload needs of a table, so that it can run on floe and on rhashtable alike. */
#ifndef TABLE_H
#define TABLE_H

#include <linux/hrtimer.h>
#include <linux/types.h>

#define CPUS 2

/* Who makes a call: a CPU's thread, a CPU's timer, or the task that loads the module. */
#define THREAD(cpu) (cpu)
#define TIMER(cpu) (CPUS + (cpu))
#define LOADER (2 * CPUS)
#define ACTORS (LOADER + 1)

struct table {
	const char *name;
	/* HRTIMER_MODE_HARD if hard interrupts may write to the table, else HRTIMER_MODE_SOFT. */
	enum hrtimer_mode timer_mode;

	/* Returns 0 or an errno. `destroy` is called either way. */
	int (*create)(void);
	void (*destroy)(void);

	/* An actor makes the calls below only from inside `body`. */
	void (*session)(int actor, void (*body)(int actor));
	/* A task's regular pause, at which it holds no value. */
	void (*pause)(int actor);

	/* These return 1 if the key was there, 0 if not, and -EAGAIN or another errno. */
	int (*get)(int actor, u64 key, u64 *value);
	int (*insert_if_absent)(int actor, u64 key, u64 value);
	int (*remove)(int actor, u64 key);

	size_t (*entries)(int actor);
	size_t (*buckets)(int actor);
};

extern const struct table on_floe, on_rhashtable;

struct outcome {
	u64 nanoseconds;
	size_t most_buckets, last_buckets;
	/* Timer interrupts, those that landed inside a thread's call, and their writes. */
	unsigned long interrupts, nested, timer_writes;
};

/*
 * Takes a table through waves of growth and shrinkage, and returns 0 if it always held what it
 * should. `spoil` changes one value behind the workload's back, to show that this is noticed.
 */
int run_workload(const struct table *table, unsigned int keys, bool spoil, struct outcome *outcome);

#endif
