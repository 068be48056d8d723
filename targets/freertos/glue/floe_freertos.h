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
 * `inner`, called with the scheduler suspended. It must last as long as the domain.
 *
 * The heap of floe_allocator_init needs this: a task could spin for ever on its lock, if it had
 * preempted the holder.
 */
floe_allocator floe_freertos_guarded(floe_allocator *inner);

#ifdef __cplusplus
}
#endif

#endif
