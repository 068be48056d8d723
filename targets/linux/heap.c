#include <linux/log2.h>
#include <linux/percpu.h>
#include <linux/slab.h>

#include "heap.h"

static DEFINE_PER_CPU(long, held);

static void *heap_allocate(void *user, size_t bytes, size_t align)
{
	/* kmalloc promises more than its least alignment only for powers of two. */
	size_t rounded = align > ARCH_KMALLOC_MINALIGN ? roundup_pow_of_two(bytes) : bytes;
	void *block;

	WARN_ON_ONCE(!in_task());
	block = kvmalloc(rounded, GFP_KERNEL | __GFP_NOWARN);
	if (block)
		this_cpu_add(held, bytes);
	return block;
}

static void heap_free(void *user, void *block, size_t bytes, size_t align)
{
	WARN_ON_ONCE(!in_task());
	this_cpu_sub(held, bytes);
	kvfree(block);
}

const floe_allocator kernel_heap = {
	.size = sizeof(kernel_heap),
	.allocate = heap_allocate,
	.free = heap_free,
};

long kernel_heap_bytes(void)
{
	long bytes = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		bytes += per_cpu(held, cpu);
	return bytes;
}
