#ifndef HEAP_H
#define HEAP_H

#include "floe.h"

/* kvmalloc for floe. It may sleep, so thread contexts must be used in process context. */
extern const floe_allocator kernel_heap;

/* The bytes that floe holds from it. */
long kernel_heap_bytes(void);

#endif
