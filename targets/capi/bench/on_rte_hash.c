/* DPDK's rte_hash with lock-free readers, several writers, QSBR and the CRC instruction. */
#include <stdlib.h>
#include <syslog.h>

#include <rte_config.h>

#include <rte_eal.h>
#include <rte_hash.h>
#include <rte_hash_crc.h>
#include <rte_lcore.h>
#include <rte_rcu_qsbr.h>

#include "table.h"

static struct rte_hash *hash;
static struct rte_rcu_qsbr *qsbr;
static _Thread_local unsigned reader;

/* DPDK logs to syslog, whose socket a benchmark has no business with. */
void openlog(const char *name, int options, int facility) {
    (void)name, (void)options, (void)facility;
}
void syslog(int priority, const char *format, ...) { (void)priority, (void)format; }
void __syslog_chk(int priority, int flag, const char *format, ...) {
    (void)priority, (void)flag, (void)format;
}

void start_dpdk(void) {
    char *arguments[] = {"bench",          "--no-huge",   "-m",       "256",     "--no-pci",
                         "--no-telemetry", "--no-shconf", "--lcores", "0@(0,1)", "--log-level=4"};
    if (rte_eal_init(RTE_DIM(arguments), arguments) < 0)
        fail("DPDK did not start");
}

static void create(size_t entries) {
    struct rte_hash_parameters parameters = {
        .name = "bench",
        .entries = (uint32_t)(entries + entries / 4),
        .key_len = sizeof(struct key),
        .hash_func = rte_hash_crc,
        .extra_flag =
            RTE_HASH_EXTRA_FLAGS_RW_CONCURRENCY_LF | RTE_HASH_EXTRA_FLAGS_MULTI_WRITER_ADD,
    };
    hash = rte_hash_create(&parameters);
    qsbr = aligned_alloc(RTE_CACHE_LINE_SIZE, rte_rcu_qsbr_get_memsize(MOST_THREADS));
    if (!hash || !qsbr || rte_rcu_qsbr_init(qsbr, MOST_THREADS) ||
        rte_hash_rcu_qsbr_add(hash, &(struct rte_hash_rcu_config){.v = qsbr}))
        fail("rte_hash could not be made");
}

static void destroy(void) {
    rte_hash_free(hash);
    free(qsbr);
}

static void enter(unsigned thread) {
    reader = thread;
    /* A writer needs a core number of its own for its cache of slots. */
    if (rte_thread_register() || rte_rcu_qsbr_thread_register(qsbr, reader))
        fail("a thread could not register with DPDK");
    rte_rcu_qsbr_thread_online(qsbr, reader);
}

static void leave(void) {
    rte_rcu_qsbr_thread_offline(qsbr, reader);
    rte_rcu_qsbr_thread_unregister(qsbr, reader);
    rte_thread_unregister();
}

static void quiesce(void) { rte_rcu_qsbr_quiescent(qsbr, reader); }

static uint64_t one_by_one(const struct burst *burst) {
    uint64_t sum = 0;
    for (int i = 0; i < BURST; i++) {
        const struct key *key = &burst->keys[i];
        void *value = NULL;
        if (burst->kinds[i] == LOOKUP)
            rte_hash_lookup_data(hash, key, &value);
        else if (burst->kinds[i] == REMOVE)
            rte_hash_del_key(hash, key);
        else /* Its slots run out if the other thread is descheduled, and come back when it runs. */
            for (int tries = 0; rte_hash_add_key_data(hash, key, (void *)key->words[0]); quiesce())
                if (++tries == 100000000)
                    fail("rte_hash stays full");
        sum += (uintptr_t)value;
    }
    return sum;
}

static uint64_t in_bulk(struct burst *burst) {
    void *values[BURST] = {0};
    uint64_t hits, sum = 0;
    rte_hash_lookup_bulk_data(hash, burst->pointers, BURST, &hits, values);
    for (int i = 0; i < BURST; i++)
        sum += (uintptr_t)values[i];
    return sum;
}

const struct table on_rte_hash = {create, destroy, enter, leave, quiesce, one_by_one, in_bulk};
