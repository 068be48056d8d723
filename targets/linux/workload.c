/*
 * A thread and a timer on each CPU share one table.
 *
 * In each wave the threads insert keys of their own, and then remove them. All the while, threads
 * and timers look up any key, and race to insert and remove a few contested ones. Each counts its
 * wins, so the wins on a key must add up to whether it is there.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/completion.h>
#include <linux/kthread.h>
#include <linux/prandom.h>
#include <linux/sched.h>
#include <linux/smp.h>

#include "table.h"

#define WAVES 3
/* Keys below this are contested. The threads' own follow, in turns. */
#define CONTESTED 64
#define LOOKUPS_PER_STEP 4
#define STEPS_PER_PAUSE 32
#define TIMER_PERIOD_NS NSEC_PER_MSEC
#define TIMER_STEPS 16
#define SEED 1

static struct actor {
	struct rnd_state random;
	/* Inserts less removes. */
	int wins[CONTESTED];
	unsigned long writes, interrupts, nested;
	bool in_step;
	struct hrtimer timer;
	struct completion done;
} ____cacheline_aligned actors[ACTORS];

static const struct table *table;
static struct outcome *outcome;
static u64 end_key;
static bool growing, spoiling;
static atomic_t mismatches;

static u64 value_of(u64 key)
{
	return ~key * 0x9e3779b97f4a7c15;
}

static void expect(bool holds, const char *what, u64 number)
{
	if (!holds && atomic_inc_return(&mismatches) <= 5)
		pr_err("%s: mismatch: %s %llu (seed %d)\n", table->name, what, number, SEED);
}

/* Returns whether the key is there. */
static bool look_up(int actor, u64 key)
{
	u64 value;
	int found = table->get(actor, key, &value);

	expect(found == 0 || (found == 1 && value == value_of(key)), "the value of key", key);
	return found == 1;
}

static void pause(int actor)
{
	table->pause(actor);
	cond_resched();
}

static int write_key(int actor, u64 key, bool insert)
{
	return insert ? table->insert_if_absent(actor, key, value_of(key)) : table->remove(actor, key);
}

/* What threads and timers both do: some lookups, and one write to a contested key. */
static void share(int actor)
{
	struct actor *self = &actors[actor];
	u32 choice = prandom_u32_state(&self->random), key = choice / 2 % CONTESTED;
	bool insert = choice % 2;
	int found = write_key(actor, key, insert);

	expect(found >= 0 || found == -EAGAIN, "an error on key", key);
	if (found == !insert) {
		self->wins[key] += insert ? 1 : -1;
		self->writes++;
	}
	for (int i = 0; i < LOOKUPS_PER_STEP; i++)
		look_up(actor, reciprocal_scale(prandom_u32_state(&self->random), end_key));
}

static void thread_body(int actor)
{
	unsigned int steps = 0;

	for (u64 key = CONTESTED + actor; key < end_key;) {
		int found;

		WRITE_ONCE(actors[actor].in_step, true);
		found = write_key(actor, key, growing);
		if (found != -EAGAIN) {
			expect(found == !growing, "the write of key", key);
			share(actor);
			key += CPUS;
		}
		WRITE_ONCE(actors[actor].in_step, false);
		if (found == -EAGAIN || ++steps % STEPS_PER_PAUSE == 0)
			pause(actor);
	}
}

static void timer_body(int actor)
{
	actors[actor].interrupts++;
	actors[actor].nested += READ_ONCE(actors[THREAD(smp_processor_id())].in_step);
	for (int i = 0; i < TIMER_STEPS; i++)
		share(actor);
}

static enum hrtimer_restart on_timer(struct hrtimer *timer)
{
	table->session(container_of(timer, struct actor, timer) - actors, timer_body);
	hrtimer_set_expires(timer, ktime_add_ns(ktime_get(), TIMER_PERIOD_NS));
	return HRTIMER_RESTART;
}

static int thread_main(void *data)
{
	struct actor *self = data;
	int cpu = self - actors;
	struct hrtimer *timer = &actors[TIMER(cpu)].timer;
	enum hrtimer_mode mode = HRTIMER_MODE_REL_PINNED | table->timer_mode;

	hrtimer_init(timer, CLOCK_MONOTONIC, mode);
	timer->function = on_timer;
	hrtimer_start(timer, TIMER_PERIOD_NS, mode);
	table->session(THREAD(cpu), thread_body);
	hrtimer_cancel(timer);
	/* A plain return would run this module's code after the loader may have gone on. */
	kthread_complete_and_exit(&self->done, 0);
}

/* Half a wave, on the clock. */
static int run_threads(void)
{
	u64 start = ktime_get_ns();
	int started, error = 0;

	for (started = 0; started < CPUS; started++) {
		struct actor *thread = &actors[THREAD(started)];
		struct task_struct *task;

		init_completion(&thread->done);
		task = kthread_run_on_cpu(thread_main, thread, started, "floe_check/%u");
		error = PTR_ERR_OR_ZERO(task);
		if (error)
			break;
	}
	while (started--)
		wait_for_completion(&actors[THREAD(started)].done);
	outcome->nanoseconds += ktime_get_ns() - start;
	return error;
}

/* With the threads and timers stopped, compares every key, the count and the size. */
static void check_contents(int loader)
{
	size_t present = 0, buckets = table->buckets(loader);

	if (spoiling && growing) {
		table->remove(loader, CONTESTED);
		table->insert_if_absent(loader, CONTESTED, 0);
	}
	for (u64 key = 0; key < end_key; key++) {
		int expected = key >= CONTESTED && growing;

		for (int actor = 0; key < CONTESTED && actor < ACTORS; actor++)
			expected += actors[actor].wins[key];
		expect(look_up(loader, key) == expected, "the presence of key", key);
		present += expected;
		if (key % 256 == 0)
			pause(loader);
	}
	expect(table->entries(loader) == present, "the count, which should be", present);
	expect(growing ? buckets > 4 * outcome->last_buckets : 4 * buckets < outcome->last_buckets,
	       "too little resizing, to a bucket count of", buckets);
	outcome->last_buckets = buckets;
	outcome->most_buckets = max(outcome->most_buckets, buckets);
}

int run_workload(const struct table *chosen, unsigned int keys, bool spoil, struct outcome *result)
{
	int error;

	table = chosen;
	outcome = result;
	end_key = CONTESTED + (u64)keys;
	spoiling = spoil;
	*outcome = (struct outcome){};
	memset(actors, 0, sizeof(actors));
	for (int actor = 0; actor < ACTORS; actor++)
		prandom_seed_state(&actors[actor].random, SEED + actor);

	error = table->create();
	for (int half = 0; !error && half < 2 * WAVES; half++) {
		growing = half % 2 == 0;
		error = run_threads();
		if (!error)
			table->session(LOADER, check_contents);
	}
	table->destroy();

	for (int cpu = 0; cpu < CPUS; cpu++) {
		struct actor *timer = &actors[TIMER(cpu)];

		expect(timer->nested && timer->writes, "no race with the timer of CPU", cpu);
		outcome->interrupts += timer->interrupts;
		outcome->nested += timer->nested;
		outcome->timer_writes += timer->writes;
	}
	return error ?: atomic_read(&mismatches) ? -EILSEQ : 0;
}
