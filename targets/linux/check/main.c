/* Loading checks the glue, and times it beside rhashtable. Unloading counts the bytes left. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/cpumask.h>
#include <linux/module.h>

#include "floe_table.h"
#include "table.h"

static unsigned int keys = 60000;
module_param(keys, uint, 0);
MODULE_PARM_DESC(keys, "entries at the top of a wave, from 10000 to 1000000");

static char *fault = "";
module_param(fault, charp, 0);
MODULE_PARM_DESC(fault, "mismatch, leak or warning: a fault to commit, which the run must notice");

static int measure(const struct table *table, struct plan plan, struct outcome *outcome)
{
	int error = run_workload(table, plan, outcome);

	if (error)
		return error;
	pr_info("%s%s: contents match; %llu ms, up to %zu buckets and back to %zu; %lu timer interrupts, %lu inside a thread's step, made %lu writes\n",
		table->name, plan.rough ? ", rough" : "", outcome->nanoseconds / NSEC_PER_MSEC,
		outcome->most_buckets, outcome->last_buckets, outcome->interrupts, outcome->nested,
		outcome->timer_writes);
	return 0;
}

static int compare(void)
{
	struct plan plan = { keys, .spoil = !strcmp(fault, "mismatch") };
	struct outcome ours, theirs;
	int error = measure(&on_floe, plan, &ours) ?: measure(&on_rhashtable, plan, &theirs);
	u64 percent;

	if (error)
		return error;
	percent = 100 * theirs.nanoseconds / ours.nanoseconds;
	pr_info("floe's throughput is %llu.%02llu times rhashtable's (emulated)\n", percent / 100,
		percent % 100);
	return 0;
}

/* The other faults are a table that is forgotten, and flags that may sleep under a spinlock. */
static void misuse_a_table(void)
{
	static DEFINE_SPINLOCK(lock);
	struct floe_table *table = floe_table_create(&(struct floe_table_params){ sizeof(keys) });

	if (IS_ERR(table) || !strcmp(fault, "leak"))
		return;
	spin_lock(&lock);
	floe_table_insert(table, &keys, 0, NULL, GFP_KERNEL);
	spin_unlock(&lock);
	floe_table_destroy(table);
}

static int __init load(void)
{
	struct outcome rough;
	int error;

	if (keys < 10000 || keys > 1000000) {
		pr_err("keys is out of range\n");
		return -EINVAL;
	}
	for (int cpu = 0; cpu < CPUS; cpu++) {
		if (!cpu_online(cpu)) {
			pr_err("CPU %d is not online\n", cpu);
			return -ENODEV;
		}
	}
	error = compare() ?: check_calls(2 * keys) ?:
		measure(&on_floe, (struct plan){ max(keys / 2, 10000u), .rough = true }, &rough);
	if (!error && *fault)
		misuse_a_table();
	return error;
}

static void __exit unload(void)
{
	pr_info("unloaded with %ld bytes left\n", floe_table_bytes());
}

module_init(load);
module_exit(unload);
MODULE_DESCRIPTION("Checks floe under threads, softirqs and hard interrupts, beside rhashtable");
MODULE_LICENSE("Dual MIT/GPL");
