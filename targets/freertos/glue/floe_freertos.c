/* SPDX-License-Identifier: MIT OR Apache-2.0 */
#include "floe_freertos.h"

#include "FreeRTOS.h"
#include "task.h"

#if configSUPPORT_DYNAMIC_ALLOCATION

/* The most that the heap adds to a block: a header of two words, and the rounding of both. */
#define OVERHEAD (2 * sizeof(size_t) + 2 * portBYTE_ALIGNMENT)

/* Asks only for what the heap is sure to give, since a refusal calls the hook, which may halt. */
static void *take(size_t bytes, size_t keep_free) {
    HeapStats_t heap;
    void *block = NULL;
    vTaskSuspendAll();
    vPortGetHeapStats(&heap);
    if (heap.xSizeOfLargestFreeBlockInBytes >= bytes + OVERHEAD &&
        heap.xAvailableHeapSpaceInBytes - (bytes + OVERHEAD) >= keep_free)
        block = pvPortMalloc(bytes);
    (void)xTaskResumeAll();
    return block;
}

/* A block that needs more than the heap's alignment is padded. The byte before it says how much. */
static void *heap_allocate(void *keep_free, size_t bytes, size_t align) {
    uint8_t *start, step;
    if (bytes > SIZE_MAX - OVERHEAD - align)
        return NULL;
    if (align <= portBYTE_ALIGNMENT)
        return take(bytes, (uintptr_t)keep_free);
    start = take(bytes + align, (uintptr_t)keep_free);
    if (!start)
        return NULL;
    step = (uint8_t)(align - (uintptr_t)start % align);
    start[step - 1] = step;
    return start + step;
}

static void heap_free(void *keep_free, void *block, size_t bytes, size_t align) {
    uint8_t *start = block;
    (void)keep_free, (void)bytes;
    vPortFree(align <= portBYTE_ALIGNMENT ? start : start - start[-1]);
}

floe_allocator floe_freertos_heap(size_t keep_free) {
    return (floe_allocator){sizeof(floe_allocator), (void *)keep_free, heap_allocate, heap_free};
}

floe_status floe_freertos_domain_new(size_t keep_free, floe_domain **domain) {
    floe_allocator heap = floe_freertos_heap(keep_free);
    size_t free_bytes = xPortGetFreeHeapSize();
    return floe_domain_new_with_limit(&heap, free_bytes > keep_free ? free_bytes - keep_free : 0,
                                      domain);
}

#endif

static void *guarded_allocate(void *user, size_t bytes, size_t align) {
    const floe_allocator *inner = user;
    void *block;
    vTaskSuspendAll();
    block = inner->allocate(inner->user, bytes, align);
    (void)xTaskResumeAll();
    return block;
}

static void guarded_free(void *user, void *block, size_t bytes, size_t align) {
    const floe_allocator *inner = user;
    vTaskSuspendAll();
    inner->free(inner->user, block, bytes, align);
    (void)xTaskResumeAll();
}

floe_allocator floe_freertos_guarded(floe_allocator *inner) {
    return (floe_allocator){sizeof(floe_allocator), inner, guarded_allocate, guarded_free};
}
