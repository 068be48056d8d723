/* Loading runs the workload on floe and on rhashtable. Unloading counts the bytes left. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/cpumask.h>
#include <linux/module.h>

#include "heap.h"
#include "table.h"

static unsigned int keys = 60000;
module_param(keys, uint, 0);
MODULE_PARM_DESC(keys, "entries at the top of a wave, from 10000 to 1000000");

static char *fault = "";
module_param(fault, charp, 0);
MODULE_PARM_DESC(fault, "mismatch, leak or warning: a fault to commit, which the run must notice");

static int measure(const struct table *table, struct outcome *outcome)
{
	int error = run_workload(table, keys, !strcmp(fault, "mismatch"), outcome);

	if (error)
		return error;
	pr_info("%s: contents match; %llu ms, up to %zu buckets and back to %zu; %lu %s timer interrupts, %lu inside a thread's step, made %lu writes\n",
		table->name, outcome->nanoseconds / NSEC_PER_MSEC, outcome->most_buckets,
		outcome->last_buckets, outcome->interrupts,
		table->timer_mode == HRTIMER_MODE_HARD ? "hard" : "soft", outcome->nested,
		outcome->timer_writes);
	return 0;
}

static int __init load(void)
{
	struct outcome ours, theirs;
	floe_domain *forgotten;
	u64 percent;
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
	if (!strcmp(fault, "leak"))
		floe_domain_new(&kernel_heap, &forgotten);
	WARN(!strcmp(fault, "warning"), "a warning, as asked\n");

	error = measure(&on_floe, &ours) ?: measure(&on_rhashtable, &theirs);
	if (error)
		return error;
	percent = 100 * theirs.nanoseconds / ours.nanoseconds;
	pr_info("floe's throughput is %llu.%02llu times rhashtable's (emulated)\n", percent / 100,
		percent % 100);
	return 0;
}

static void __exit unload(void)
{
	pr_info("unloaded with %ld bytes left\n", kernel_heap_bytes());
}

module_init(load);
module_exit(unload);
MODULE_DESCRIPTION("Checks floe under threads and hard interrupts, beside rhashtable");
MODULE_LICENSE("Dual MIT/GPL");
