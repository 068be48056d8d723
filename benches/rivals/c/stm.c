/* The sequential table under GCC's transactional memory. */

#define UNTRACKED __attribute__((transaction_pure, noinline))
#include "sequential.h"

void *bench_stm_new(void)
{
    return table_new();
}

void bench_stm_free(void *table)
{
    table_free(table);
}

/* The requests belong to one thread, so the transaction need not track them. A transaction that
 * restarts serves them all again, and overwrites the replies of its earlier attempt. */
UNTRACKED static struct request take(const struct request *from)
{
    return *from;
}

UNTRACKED static void reply(struct request *to, uint32_t success, uint64_t value)
{
    to->success = success;
    to->value = value;
}

/* Serves `count` requests in one transaction. */
void bench_stm_serve(void *table, struct request *requests, size_t count)
{
    __transaction_atomic {
        for (size_t index = 0; index < count; index++) {
            struct request served = serve(table, take(&requests[index]));
            reply(&requests[index], served.success, served.value);
        }
    }
}
