/* The least that floe needs of a heap: a free list for each power of two, which never merge. */
#include "board.h"

/* floe asks for no more alignment than this on a 32-bit machine. */
enum { GRAIN = 8 };

static _Alignas(GRAIN) char memory[48 * 1024];
static size_t used;
static void *free_lists[32];
size_t pool_bytes;

static unsigned order_of(size_t bytes) {
    return 32 - (unsigned)__builtin_clz((bytes - 1) | (GRAIN - 1));
}

void *pool_allocate(void *user, size_t bytes, size_t align) {
    (void)user;
    if (align > GRAIN || bytes > sizeof memory)
        return NULL;
    unsigned order = order_of(bytes);
    void *block = free_lists[order];
    if (block) {
        free_lists[order] = *(void **)block;
    } else if (1u << order <= sizeof memory - used) {
        block = memory + used;
        used += 1u << order;
    } else {
        return NULL;
    }
    pool_bytes += bytes;
    return block;
}

void pool_free(void *user, void *block, size_t bytes, size_t align) {
    (void)user, (void)align;
    *(void **)block = free_lists[order_of(bytes)];
    free_lists[order_of(bytes)] = block;
    pool_bytes -= bytes;
}
