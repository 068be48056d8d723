/* Threads and a signal handler race to insert and remove pointers. */
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/time.h>

#include "harness.h"

enum { THREADS = 3, KEYS = 512, CALLS = 30000, HANDLER_RUNS = 50 };

static struct fixture *shared;
static atomic_int made, freed, handler_runs;

static void free_item(void *item) {
    *(volatile uint64_t *)item = KEYS;
    free(item);
    count_call(&freed);
}

/* An item holds its key until it is freed. */
static void read_item(floe_context *cx, uint64_t key) {
    uint64_t found;
    floe_status status = floe_map_get_u64(shared->map, cx, key, &found);
    CHECK(status == FLOE_ABSENT ||
          (status == FLOE_PRESENT && *(uint64_t *)(uintptr_t)found == key));
}

static void add_item(floe_context *cx, uint64_t key) {
    uint64_t *item = malloc(sizeof *item);
    *item = key;
    made++;
    floe_status status = floe_map_insert_if_absent_u64(shared->map, cx, key, (uintptr_t)item, NULL);
    CHECK(status > 0);
    if (status == FLOE_PRESENT)
        free_item(item);
}

static void remove_item(floe_context *cx, uint64_t key) {
    uint64_t found;
    floe_status status = floe_map_remove_u64(shared->map, cx, key, &found);
    CHECK(status > 0);
    if (status == FLOE_PRESENT)
        OK(floe_context_defer(cx, free_item, (void *)(uintptr_t)found));
}

/* Reads items, and adds or removes a key of its own. */
static void handle(void *user, floe_context *irq) {
    static floe_status own = FLOE_ABSENT;
    (void)user;
    for (uint64_t key = (unsigned)handler_runs++ % 32; key < KEYS; key += 32)
        read_item(irq, key);
    floe_status status = own == FLOE_ABSENT ? floe_map_insert_u64(shared->map, irq, KEYS, 0, NULL)
                                            : floe_map_remove_u64(shared->map, irq, KEYS, NULL);
    CHECK(status == own || status == FLOE_RESERVE_EMPTY);
    if (status == own)
        own = own == FLOE_ABSENT ? FLOE_PRESENT : FLOE_ABSENT;
}

static void on_signal(int number) {
    (void)number;
    in_handler = true;
    /* The signal may be running on another thread too. */
    floe_status status = floe_context_run(shared->irq, handle, NULL);
    CHECK(status == FLOE_OK || status == FLOE_BUSY);
    in_handler = false;
}

static void mask_timer(int how) {
    sigset_t timer;
    sigemptyset(&timer);
    sigaddset(&timer, SIGALRM);
    CHECK(pthread_sigmask(how, &timer, NULL) == 0);
}

static void *work(void *number) {
    uint64_t random = seed + (uintptr_t)number;
    floe_context *cx;
    OK(floe_context_new(shared->domain, &cx));
    mask_timer(SIG_UNBLOCK);
    for (int call = 0; call < CALLS || handler_runs < HANDLER_RUNS; call++) {
        bool growing = call / 3000 % 2 == 0;
        read_item(cx, next_random(&random) % KEYS);
        (growing ? add_item : remove_item)(cx, next_random(&random) % KEYS);
        if (call % 16 == 0)
            OK(floe_context_tick(cx));
        if (call % 1000 == 0) {
            OK(floe_context_offline(cx));
            sched_yield();
            OK(floe_context_online(cx));
        }
    }
    OK(floe_context_free(cx));
    return NULL;
}

TEST(every_item_is_freed_once_and_after_its_readers) {
    pthread_t threads[THREADS];
    shared = f;
    OK(floe_map_reserve_for_interrupts(f->map, f->cx, 16));
    OK(floe_context_offline(f->cx));
    /* It stays masked here, so that it interrupts only the workers. */
    mask_timer(SIG_BLOCK);
    CHECK(sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_signal}, NULL) == 0);
    CHECK(setitimer(ITIMER_REAL, &(struct itimerval){{0, 500}, {0, 500}}, NULL) == 0);
    for (uintptr_t i = 0; i < THREADS; i++)
        CHECK(pthread_create(&threads[i], NULL, work, (void *)i) == 0);
    for (int i = 0; i < THREADS; i++)
        CHECK(pthread_join(threads[i], NULL) == 0);
    CHECK(setitimer(ITIMER_REAL, &(struct itimerval){{0, 0}, {0, 0}}, NULL) == 0);

    OK(floe_context_online(f->cx));
    for (uint64_t key = 0; key < KEYS; key++)
        remove_item(f->cx, key);
    tear_down(f);
    CHECK(made > KEYS && freed == made);
    set_up(f);
}
