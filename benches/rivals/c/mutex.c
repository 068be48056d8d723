/* The sequential table under one mutex. */

#include <pthread.h>

#include "sequential.h"

struct locked {
    pthread_mutex_t mutex;
    struct table *table;
};

void *bench_mutex_new(void)
{
    struct locked *locked = granted(malloc(sizeof *locked));
    *locked = (struct locked){PTHREAD_MUTEX_INITIALIZER, table_new()};
    return locked;
}

void bench_mutex_free(struct locked *locked)
{
    table_free(locked->table);
    pthread_mutex_destroy(&locked->mutex);
    free(locked);
}

/* Serves `count` requests in one critical section. */
void bench_mutex_serve(struct locked *locked, struct request *requests, size_t count)
{
    pthread_mutex_lock(&locked->mutex);
    for (size_t index = 0; index < count; index++)
        requests[index] = serve(locked->table, requests[index]);
    pthread_mutex_unlock(&locked->mutex);
}
