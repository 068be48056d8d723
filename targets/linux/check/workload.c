/*
 * A thread and a softirq timer on each CPU share one table. A rough run adds hard timers.
 *
 * In each wave the threads insert keys of their own, and then remove them. All the while, threads
 * and timers look up any key, and race to insert and remove a few contested ones. Each counts its
 * wins, so the wins on a key must add up to whether it is there.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/completion.h>
#include <linux/cpu.h>
#include <linux/delay.h>
#include <linux/hrtimer.h>
#include <linux/kthread.h>
#include <linux/prandom.h>
#include <linux/sched.h>

#include "table.h"

/* Who makes a call, by the CPU that it starts on. */
#define THREAD(cpu) (cpu)
#define SOFT_TIMER(cpu) (CPUS + (cpu))
#define HARD_TIMER(cpu) (2 * CPUS + (cpu))
#define ACTORS (3 * CPUS)

#define WAVES 3
/* Keys below this are contested. The threads' own follow, in turns. */
#define CONTESTED 64
#define COUNTER U64_MAX
#define LOOKUPS_PER_STEP 4
#define STEPS_PER_PAUSE 32
#define TIMER_PERIOD_NS NSEC_PER_MSEC
#define TIMER_STEPS 16
#define SEED 1

static struct actor {
	struct rnd_state random;
	/* Inserts less removes. */
	int wins[CONTESTED];
	unsigned long writes, counts, interrupts, nested;
	bool in_step;
	spinlock_t lock;
	struct hrtimer timer;
	struct completion done;
} ____cacheline_aligned actors[ACTORS];

static const struct table *table;
static struct outcome *outcome;
static u64 end_key;
static struct plan plan;
static bool growing;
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
static bool look_up(u64 key)
{
	u64 value;
	int found = table->get(key, &value);

	expect(found == 0 || (found == 1 && value == value_of(key)), "the value of key", key);
	return found == 1;
}

static int write_key(u64 key, bool insert, gfp_t gfp)
{
	return insert ? table->insert_if_absent(key, value_of(key), gfp) : table->remove(key, gfp);
}

/* What threads and timers both do: some lookups, and one write to a contested key. */
static void share(struct actor *self, gfp_t gfp)
{
	u32 choice = prandom_u32_state(&self->random), key = choice / 2 % CONTESTED;
	bool insert = choice % 2;
	int found = write_key(key, insert, gfp);

	expect(found >= 0 || found == -EAGAIN, "an error on key", key);
	if (found == !insert) {
		self->wins[key] += insert ? 1 : -1;
		self->writes++;
	}
	for (int i = 0; i < LOOKUPS_PER_STEP; i++)
		look_up(reciprocal_scale(prandom_u32_state(&self->random), end_key));
	if (plan.rough && choice % 8 == 0)
		self->counts += table->count(COUNTER, gfp) == 0;
}

/* Returns whether the thread's own key was written. */
static bool step(struct actor *self, u64 key, gfp_t gfp)
{
	int found;

	WRITE_ONCE(self->in_step, true);
	found = write_key(key, growing, gfp);
	if (found != -EAGAIN) {
		expect(found == !growing, "the write of key", key);
		share(self, gfp);
	}
	WRITE_ONCE(self->in_step, false);
	return found != -EAGAIN;
}

static void thread_body(struct actor *self)
{
	unsigned int steps = 0;

	for (u64 key = CONTESTED + (self - actors); key < end_key;) {
		bool locks = plan.rough && steps % 2, written;

		if (locks)
			spin_lock(&self->lock);
		written = step(self, key, locks ? GFP_ATOMIC : GFP_KERNEL);
		if (locks)
			spin_unlock(&self->lock);
		key += written ? CPUS : 0;
		if (!written || ++steps % STEPS_PER_PAUSE == 0)
			cond_resched();
	}
}

static enum hrtimer_restart on_timer(struct hrtimer *timer)
{
	struct actor *self = container_of(timer, struct actor, timer);
	int actor = self - actors;

	expect(!!in_hardirq() == (actor >= HARD_TIMER(0)), "the kind of interrupt of", actor);
	self->interrupts++;
	self->nested += READ_ONCE(actors[THREAD(actor % CPUS)].in_step);
	for (int i = 0; i < TIMER_STEPS; i++)
		share(self, GFP_ATOMIC);
	hrtimer_set_expires(timer, ktime_add_ns(ktime_get(), TIMER_PERIOD_NS));
	return HRTIMER_RESTART;
}

static void start_timer(int actor, enum hrtimer_mode mode)
{
	struct hrtimer *timer = &actors[actor].timer;

	hrtimer_init(timer, CLOCK_MONOTONIC, mode);
	timer->function = on_timer;
	hrtimer_start(timer, TIMER_PERIOD_NS, mode);
}

static int thread_main(void *data)
{
	struct actor *self = data;
	int cpu = self - actors;

	start_timer(SOFT_TIMER(cpu), HRTIMER_MODE_REL_PINNED_SOFT);
	if (plan.rough)
		start_timer(HARD_TIMER(cpu), HRTIMER_MODE_REL_PINNED_HARD);
	thread_body(self);
	if (plan.rough)
		hrtimer_cancel(&actors[HARD_TIMER(cpu)].timer);
	hrtimer_cancel(&actors[SOFT_TIMER(cpu)].timer);
	/* A plain return would run this module's code after the loader may have gone on. */
	kthread_complete_and_exit(&self->done, 0);
}

/* Takes the last CPU away while `action` runs. */
static int without_a_cpu(int (*action)(void))
{
	int error = remove_cpu(CPUS - 1);

	if (error)
		return error;
	error = action();
	return add_cpu(CPUS - 1) ?: error;
}

static int let_others_run(void)
{
	msleep(10);
	return 0;
}

/* Half a wave, on the clock. */
static int run_threads(bool unplug)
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
	if (unplug && !error)
		error = let_others_run() ?: without_a_cpu(let_others_run);
	while (started--)
		wait_for_completion(&actors[THREAD(started)].done);
	outcome->nanoseconds += ktime_get_ns() - start;
	return error;
}

/* With the threads and timers stopped, compares every key, the count and the size. */
static void check_contents(void)
{
	size_t present = 0, buckets = table->buckets();
	u64 counts = 0, counted = 0;

	if (plan.spoil && growing) {
		table->remove(CONTESTED, GFP_KERNEL);
		table->insert_if_absent(CONTESTED, 0, GFP_KERNEL);
	}
	for (u64 key = 0; key < end_key; key++) {
		int expected = key >= CONTESTED && growing;

		for (int actor = 0; key < CONTESTED && actor < ACTORS; actor++)
			expected += actors[actor].wins[key];
		expect(look_up(key) == expected, "the presence of key", key);
		present += expected;
		if (key % 256 == 0)
			cond_resched();
	}
	for (int actor = 0; actor < ACTORS; actor++)
		counts += actors[actor].counts;
	present += table->get(COUNTER, &counted);
	expect(counted == counts, "the shared count, which should be", counts);
	expect(table->entries() == present, "the count, which should be", present);
	expect(growing ? buckets > 4 * outcome->last_buckets : 4 * buckets < outcome->last_buckets,
	       "too little resizing, to a bucket count of", buckets);
	outcome->last_buckets = buckets;
	outcome->most_buckets = max(outcome->most_buckets, buckets);
}

int run_workload(const struct table *chosen, struct plan chosen_plan, struct outcome *result)
{
	int error;

	table = chosen;
	plan = chosen_plan;
	outcome = result;
	end_key = CONTESTED + (u64)plan.keys;
	*outcome = (struct outcome){};
	memset(actors, 0, sizeof(actors));
	for (int actor = 0; actor < ACTORS; actor++) {
		prandom_seed_state(&actors[actor].random, SEED + actor);
		spin_lock_init(&actors[actor].lock);
	}

	error = plan.rough ? without_a_cpu(table->create) : table->create();
	for (int half = 0; !error && half < 2 * WAVES; half++) {
		growing = half % 2 == 0;
		error = run_threads(plan.rough && half / 2 == 1);
		if (!error)
			check_contents();
	}
	table->destroy();

	for (int actor = SOFT_TIMER(0); actor < (plan.rough ? ACTORS : HARD_TIMER(0)); actor++) {
		struct actor *timer = &actors[actor];

		expect(timer->nested && timer->writes, "no race with the timer numbered", actor);
		outcome->interrupts += timer->interrupts;
		outcome->nested += timer->nested;
		outcome->timer_writes += timer->writes;
	}
	return error ?: atomic_read(&mismatches) ? -EILSEQ : 0;
}
