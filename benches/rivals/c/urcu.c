/* liburcu's lock-free resizable table, cds_lfht, under its fastest flavour of RCU, QSBR. */

#define URCU_INLINE_SMALL_FUNCTIONS
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <urcu/urcu-qsbr.h>
/* After the flavour. */
#include <urcu/rculfhash.h>

struct entry {
    struct cds_lfht_node node;
    uint64_t key;
    uint64_t value;
    struct rcu_head rcu;
};

static struct entry *entry_of(struct cds_lfht_node *node)
{
    return caa_container_of(node, struct entry, node);
}

static int matches(struct cds_lfht_node *node, const void *key)
{
    return entry_of(node)->key == *(const uint64_t *)key;
}

static void free_entry(struct rcu_head *head)
{
    free(caa_container_of(head, struct entry, rcu));
}

/* Under QSBR a registered thread is always a reader, so nothing here takes a read lock. */
static struct entry *find(struct cds_lfht *table, uint64_t hash, uint64_t key)
{
    struct cds_lfht_iter iter;
    cds_lfht_lookup(table, hash, matches, &key, &iter);
    struct cds_lfht_node *node = cds_lfht_iter_get_node(&iter);
    return node ? entry_of(node) : NULL;
}

static bool retire(struct cds_lfht *table, struct entry *entry)
{
    if (cds_lfht_del(table, &entry->node) != 0)
        return false;
    urcu_qsbr_call_rcu(&entry->rcu, free_entry);
    return true;
}

struct cds_lfht *bench_urcu_new(void)
{
    struct cds_lfht *table = cds_lfht_new_flavor(1, 1, 0, 0, &urcu_qsbr_flavor, NULL);
    if (!table)
        abort();
    return table;
}

void bench_urcu_resize(struct cds_lfht *table, size_t buckets)
{
    cds_lfht_resize(table, buckets);
}

void bench_urcu_enter(void)
{
    urcu_qsbr_register_thread();
}

void bench_urcu_tick(void)
{
    urcu_qsbr_quiescent_state();
}

/* Also waits for the library's own thread to free what was removed, so that it does not run
 * during the next table's sample. */
void bench_urcu_leave(void)
{
    urcu_qsbr_thread_offline();
    urcu_qsbr_barrier();
    urcu_qsbr_unregister_thread();
}

void bench_urcu_free(struct cds_lfht *table)
{
    struct cds_lfht_iter iter;
    struct entry *entry;
    bench_urcu_enter();
    cds_lfht_for_each_entry(table, &iter, entry, node) {
        retire(table, entry);
    }
    bench_urcu_leave();
    if (cds_lfht_destroy(table, NULL) != 0)
        abort();
}

bool bench_urcu_get(struct cds_lfht *table, uint64_t hash, uint64_t key, uint64_t *value)
{
    struct entry *entry = find(table, hash, key);
    /* Relaxed: the value guards no other data. */
    if (entry)
        *value = __atomic_load_n(&entry->value, __ATOMIC_RELAXED);
    return entry;
}

bool bench_urcu_insert(struct cds_lfht *table, uint64_t hash, uint64_t key, uint64_t value)
{
    struct entry *entry = malloc(sizeof *entry);
    if (!entry)
        abort();
    entry->key = key;
    entry->value = value;
    cds_lfht_node_init(&entry->node);
    if (cds_lfht_add_unique(table, hash, matches, &key, &entry->node) == &entry->node)
        return true;
    free(entry);
    return false;
}

bool bench_urcu_remove(struct cds_lfht *table, uint64_t hash, uint64_t key)
{
    struct entry *entry = find(table, hash, key);
    return entry && retire(table, entry);
}

bool bench_urcu_bump(struct cds_lfht *table, uint64_t hash, uint64_t key)
{
    struct entry *entry = find(table, hash, key);
    if (entry)
        __atomic_fetch_add(&entry->value, 1, __ATOMIC_RELAXED);
    return entry;
}
