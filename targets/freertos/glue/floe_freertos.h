/* SPDX-License-Identifier: MIT OR Apache-2.0 */
/* Allocators for floe_domain_new that any number of FreeRTOS tasks may share. */
#ifndef FLOE_FREERTOS_H
#define FLOE_FREERTOS_H

#include "floe.h"

#ifdef __cplusplus
extern "C" {
#endif

/*
 * FreeRTOS's own heap, which must be heap_4 or heap_5.
 *
 * It refuses, without calling the malloc-failed hook, whatever would leave the rest of the program
 * with fewer than `keep_free` bytes.
 */
floe_allocator floe_freertos_heap(size_t keep_free);

/*
 * A domain on that heap, whose limit is what is free now, less `keep_free`. Call it once the program
 * has allocated its tasks and queues, so that maps size themselves for what is really left.
 */
floe_status floe_freertos_domain_new(size_t keep_free, floe_domain **domain);

/*
 * `inner`, called with the scheduler suspended. It must last as long as the domain.
 *
 * The heap of floe_allocator_init needs this: a task could spin for ever on its lock, if it had
 * preempted the holder. Give floe_domain_new_with_limit the size of its buffer.
 */
floe_allocator floe_freertos_guarded(floe_allocator *inner);

#ifdef __cplusplus
}
#endif

#endif
