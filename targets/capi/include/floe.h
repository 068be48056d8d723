/*
 * floe: a hash map that threads, cores and interrupt handlers share without locks.
 * The manual is docs/c-api.md. `targets/capi/run header` generates this file.
 *
 * For every function:
 * - A negative status is an error. The call changed nothing, and a constructor's output is NULL.
 * - A pointer is NULL, which gives FLOE_NULL unless it is called optional, or else it is valid.
 *   `user` pointers are only passed on.
 * - A struct starts with `size`, which the caller sets to its sizeof. Zero what you do not set.
 * - One thread uses a context at a time. No call on a handle overlaps or follows its free.
 * - A callback returns: it must not longjmp or throw.
 */

#ifndef FLOE_H
#define FLOE_H


#ifdef __KERNEL__
#include <linux/types.h>
#else
#include <stddef.h>
#include <stdint.h>
#endif

/**
 * The longest key, in bytes. A library that is built for short keys only refuses sooner.
 */
#define FLOE_MAX_KEY_LEN 64

/**
 * One thread's or one interrupt handler's pass to the maps of a domain.
 */
typedef struct floe_context floe_context;

/**
 * An allocator, and the bookkeeping that says when its blocks can be used again.
 */
typedef struct floe_domain floe_domain;

/**
 * A map from keys of one length to 64-bit values, or of objects, for any number of contexts.
 */
typedef struct floe_map floe_map;

/**
 * The outcome of a call. Negative ones are errors, and later versions may add more of those.
 */
typedef int32_t floe_status;

/**
 * Where a domain gets all of its memory, the handles included.
 *
 * Any thread that uses the domain may call these, several at once. Interrupt contexts never do.
 */
typedef struct floe_allocator {
  /**
   * `sizeof(floe_allocator)`.
   */
  size_t size;
  /**
   * The callbacks' first argument.
   */
  void *user;
  /**
   * Returns `bytes` bytes, never 0, aligned to `align`, a power of two up to 64. NULL refuses.
   */
  void *(*allocate)(void *user, size_t bytes, size_t align);
  /**
   * Takes back a block, with the `bytes` and `align` that it was allocated with.
   */
  void (*free)(void *user, void *block, size_t bytes, size_t align);
} floe_allocator;

/**
 * Where a domain's memory is.
 */
typedef struct floe_domain_stats {
  /**
   * Set it to `sizeof(floe_domain_stats)`. It comes back as the number of bytes filled.
   */
  size_t size;
  /**
   * All bytes held from the allocator, apart from the handles.
   */
  size_t live_bytes;
  /**
   * Of those, the bytes in the contexts' caches, as of each one's last tick.
   */
  size_t cached_bytes;
  /**
   * Of those, the bytes that wait for a grace period.
   */
  size_t retired_bytes;
  /**
   * Blocks in the interrupt reserve.
   */
  size_t reserve_blocks;
  /**
   * Blocks that ticks refill the interrupt reserve to.
   */
  size_t reserve_target;
  /**
   * Contexts that exist, online or not.
   */
  size_t contexts;
  /**
   * The id of a context that retired bytes are waiting for, or 0.
   */
  size_t blocker;
} floe_domain_stats;

/**
 * The body of an interrupt run.
 */
typedef void (*floe_handler)(void *user, struct floe_context *cx);

/**
 * What to do after a grace period.
 */
typedef void (*floe_deferred)(void *user);

/**
 * How to make a map. Only `size` and `key_len` must be set.
 */
typedef struct floe_map_options {
  /**
   * `sizeof(floe_map_options)`.
   */
  size_t size;
  /**
   * The bytes in every key, from 1 to FLOE_MAX_KEY_LEN. For integer keys, 8.
   */
  size_t key_len;
  /**
   * The buckets to start at and never go below, rounded up to a power of two.
   */
  size_t min_buckets;
  /**
   * The buckets never to go above, rounded down; 0 for no limit. It wins over the minimum.
   */
  size_t max_buckets;
  /**
   * Varies the hash. Make it random if others choose the keys.
   */
  uint64_t seed;
} floe_map_options;

/**
 * Sees one entry of a scan. `key` is aligned to 8 bytes, and valid until the visitor returns.
 *
 * In a map of objects, `key` is the object's own, and `value` is the object's address.
 */
typedef void (*floe_visitor)(void *user, const void *key, uint64_t value);

/**
 * The shape of a map.
 */
typedef struct floe_map_stats {
  /**
   * Set it to `sizeof(floe_map_stats)`. It comes back as the number of bytes filled.
   */
  size_t size;
  /**
   * As floe_map_len.
   */
  size_t entries;
  /**
   * The size of the bucket array, which is 0 until the first write.
   */
  size_t buckets;
  /**
   * The most entries in one bucket. Far above 20, it points to an attacked hash.
   */
  size_t longest_chain;
  /**
   * Times the table has begun to double.
   */
  size_t grows;
  /**
   * Times the table has begun to halve.
   */
  size_t shrinks;
} floe_map_stats;

/**
 * What a map must know of the caller's objects.
 *
 * A key is whatever lies at `key_offset` in an object: characters, a pointer, a struct. It must not
 * change while the object is the map's. Any thread may call these, several at once.
 */
typedef struct floe_object_type {
  /**
   * `sizeof(floe_object_type)`.
   */
  size_t size;
  /**
   * The callbacks' first argument.
   */
  void *user;
  /**
   * Where in an object its key is. With 0, an object is its own key.
   */
  size_t key_offset;
  /**
   * Gives equal keys one hash. floe mixes it further. Handlers that use the map call this.
   */
  uint64_t (*hash)(void *user, const void *key);
  /**
   * Gives 0 for equal keys, as strcmp does. Handlers that use the map call this.
   */
  int (*compare)(void *user, const void *a, const void *b);
  /**
   * Optional. Takes back an object that has left the map, once no context can be using it. It
   * runs where a deferred callback would, so `user` must last until the domain is freed.
   */
  void (*free)(void *user, void *object);
} floe_object_type;

/**
 * A domain with one map, as floe_budget_bytes sees it.
 */
typedef struct floe_budget {
  /**
   * `sizeof(floe_budget)`.
   */
  size_t size;
  /**
   * The most contexts that exist at once, of threads and handlers together.
   */
  size_t contexts;
  /**
   * As in the map's options, and so 0 for a map of objects. The objects are not counted.
   */
  size_t key_len;
  /**
   * The number for floe_map_guarantee.
   */
  size_t entries;
  /**
   * The number for floe_map_reserve_for_interrupts.
   */
  size_t handler_writes;
  /**
   * 1 for a map from floe_map_new_wait_free, and otherwise 0.
   */
  size_t wait_free;
} floe_budget;

/**
 * Done.
 */
#define FLOE_OK 0

/**
 * The key was not in the map when the call took effect.
 */
#define FLOE_ABSENT 1

/**
 * The key was in the map when the call took effect.
 */
#define FLOE_PRESENT 2

/**
 * Done, and another call has more to do.
 */
#define FLOE_MORE 3

/**
 * The key was in the map with another value than the one expected, so nothing changed.
 */
#define FLOE_DIFFERENT 4

/**
 * The allocator refused, and no memory is waiting to be reclaimed.
 */
#define FLOE_FULL -1

/**
 * The allocator refused while memory waits for a tick, or a flush left some. The domain's stats say whose.
 */
#define FLOE_NOT_TICKED -2

/**
 * An interrupt context found the reserve empty. A thread's tick refills it.
 */
#define FLOE_RESERVE_EMPTY -3

/**
 * The number asked for is beyond what a table or a reserve can hold.
 */
#define FLOE_TOO_LARGE -4

/**
 * A handle, callback or other required pointer is NULL.
 */
#define FLOE_NULL -5

/**
 * A key's length or a struct's `size` is wrong.
 */
#define FLOE_BAD_LENGTH -6

/**
 * This library lacks a field that a struct sets, or was built without this kind of map.
 */
#define FLOE_UNSUPPORTED -7

/**
 * The allocator has returned memory that is not aligned as asked.
 */
#define FLOE_MISALIGNED -8

/**
 * The context belongs to another domain.
 */
#define FLOE_FOREIGN_CONTEXT -9

/**
 * The call needs the other kind of context (thread or interrupt) or of map (keys or objects).
 */
#define FLOE_WRONG_KIND -10

/**
 * The context is offline. An interrupt context is so outside its run.
 */
#define FLOE_OFFLINE -11

/**
 * The context is online already.
 */
#define FLOE_ONLINE -12

/**
 * The handle is in the middle of another call, which this one is nested in.
 */
#define FLOE_BUSY -13

/**
 * The domain still has maps or contexts.
 */
#define FLOE_IN_USE -14

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * A static sentence in English for any status. Fit for handlers.
 */
const char *floe_status_message(floe_status status);

/**
 * Makes a domain. The struct is copied, and its callbacks must work until the domain is freed.
 *
 * A heap from floe_allocator_init has its buffer's size as the limit. For any other of a fixed size,
 * prefer floe_domain_new_with_limit.
 */
floe_status floe_domain_new(const struct floe_allocator *allocator,
                            struct floe_domain **domain);

/**
 * The same, for a domain that never holds more than `bytes` from the allocator, its handles included.
 *
 * It then answers as on a full heap. Maps size their buckets for the limit, and so make the most of it.
 */
floe_status floe_domain_new_with_limit(const struct floe_allocator *allocator,
                                       size_t bytes,
                                       struct floe_domain **domain);

/**
 * Runs the deferred callbacks that still wait, and frees every byte.
 *
 * Gives FLOE_IN_USE until the domain's maps and contexts are freed.
 */
floe_status floe_domain_free(struct floe_domain *domain);

/**
 * Fills `stats`, which are exact when nothing is running. Wait-free, and fit for handlers.
 */
floe_status floe_domain_get_stats(const struct floe_domain *domain,
                                  struct floe_domain_stats *stats);

/**
 * Fills `allocator`, whose `size` must be set, with a heap over `bytes` bytes at `buffer`.
 *
 * The buffer needs no alignment, and is floe's until every domain on it is freed. One too small for
 * the heap's own index gives FLOE_BAD_LENGTH. The heap takes a spin lock, so under a priority
 * scheduler it must be called with preemption off. Interrupt contexts never call it.
 */
floe_status floe_allocator_init(struct floe_allocator *allocator, void *buffer, size_t bytes);

/**
 * Makes a context for a thread or core. It starts online, and must tick from then on.
 */
floe_status floe_context_new(struct floe_domain *domain, struct floe_context **cx);

/**
 * Makes a context for one interrupt or signal handler. Call this from a thread.
 *
 * It is online only inside floe_context_run, and never ticks.
 */
floe_status floe_context_new_interrupt(struct floe_domain *domain, struct floe_context **cx);

/**
 * Frees a context of either kind, online or not. Call this from a thread.
 *
 * An online one first reclaims memory and runs deferred callbacks, as a tick does.
 */
floe_status floe_context_free(struct floe_context *cx);

/**
 * Gives the number, never 0, that names this context in the domain's stats.
 */
floe_status floe_context_id(const struct floe_context *cx, size_t *id);

/**
 * Declares that this thread is done with every value that it has read, and reclaims memory.
 *
 * It runs deferred callbacks and refills the interrupt reserve, all in bounded work.
 */
floe_status floe_context_tick(struct floe_context *cx);

/**
 * Ticks until all that was removed or deferred before this call is freed or run. It never waits.
 *
 * It gives FLOE_NOT_TICKED if another online context holds some back, and has then freed the rest.
 */
floe_status floe_context_flush(struct floe_context *cx);

/**
 * Declares the same as a tick, and holds nobody's memory back until floe_context_online.
 *
 * Use it to sleep. It frees nothing itself, so it does not replace the tick. Wait-free.
 */
floe_status floe_context_offline(struct floe_context *cx);

/**
 * Brings an offline thread context back. Wait-free.
 */
floe_status floe_context_online(struct floe_context *cx);

/**
 * Calls `handler(user, cx)` with an interrupt context online.
 *
 * Calls with that context never enter the allocator, run a deferred callback or wait, whatever
 * was interrupted. A second run at the same time, nested or on another core, gives FLOE_BUSY.
 */
floe_status floe_context_run(struct floe_context *cx, floe_handler handler, void *user);

/**
 * Calls `callback(user)` once every context that is online now has ticked or gone offline.
 *
 * Use it to free what a removed value points to. It may run inside any call that ticks, writes,
 * defers or frees, on any thread; never in a handler, and never if this call fails.
 */
floe_status floe_context_defer(struct floe_context *cx, floe_deferred callback, void *user);

/**
 * Sets aside room for handlers to call floe_context_defer `calls` times between ticks.
 *
 * It replaces the domain's earlier number. Call it from a thread.
 */
floe_status floe_domain_reserve_deferrals(struct floe_domain *domain,
                                          struct floe_context *cx,
                                          size_t calls);

/**
 * Makes an empty map. Call this from a thread.
 */
floe_status floe_map_new(struct floe_domain *domain,
                         const struct floe_map_options *options,
                         struct floe_map **map);

/**
 * Makes an empty map whose inserts and removes are wait-free too, and slower: each copies a bucket.
 */
floe_status floe_map_new_wait_free(struct floe_domain *domain,
                                   const struct floe_map_options *options,
                                   struct floe_map **map);

/**
 * Frees a map and its objects, but nothing that values point to. Call this from a thread.
 */
floe_status floe_map_free(struct floe_map *map);

/**
 * Gives the number of entries, which is exact when no write is running. Fit for handlers.
 */
floe_status floe_map_len(const struct floe_map *map, size_t *len);

/**
 * Visits the entries of the next `buckets` buckets, one at least, and moves `*cursor` on.
 *
 * Start with `*cursor` 0, and call again while it gives FLOE_MORE; at the end it is 0 again. A key
 * that is present throughout is visited exactly once, whatever resizes or ticks come between.
 * The visitor may use `cx` for anything but to tick, go offline or free it.
 */
floe_status floe_map_scan(const struct floe_map *map,
                          struct floe_context *cx,
                          uint64_t *cursor,
                          size_t buckets,
                          floe_visitor visitor,
                          void *user);

/**
 * Does one bounded step of resizing, and gives FLOE_MORE while another would help.
 *
 * Threads' writes do this by themselves. Call it from a thread if mostly handlers write.
 */
floe_status floe_map_maintain(struct floe_map *map, struct floe_context *cx);

/**
 * Sets aside room for handlers to make `writes` writes between ticks.
 *
 * It replaces the map's earlier number. Call it from a thread.
 */
floe_status floe_map_reserve_for_interrupts(struct floe_map *map,
                                            struct floe_context *cx,
                                            size_t writes);

/**
 * Grows the table to suit `additional` more entries, and keeps it so. Call it from a thread.
 *
 * Inserts may still need memory.
 */
floe_status floe_map_reserve(struct floe_map *map, struct floe_context *cx, size_t additional);

/**
 * Sets aside the memory for `entries` entries. Call it from a thread.
 *
 * While the map has no more than that, no thread's write gives FLOE_FULL or calls the allocator,
 * whatever the keys. FLOE_NOT_TICKED can still come. It replaces the earlier number; 0 ends it.
 */
floe_status floe_map_guarantee(struct floe_map *map, struct floe_context *cx, size_t entries);

/**
 * Shrinks the table to the least that suits its entries. Call it from a thread.
 *
 * It undoes floe_map_reserve. The memory returns at later ticks.
 */
floe_status floe_map_shrink_to_fit(struct floe_map *map, struct floe_context *cx);

/**
 * Removes every entry, one by one. Those that others add meanwhile may stay.
 *
 * What it has removed before an error stays removed: tick, and call it again.
 */
floe_status floe_map_clear(struct floe_map *map, struct floe_context *cx);

/**
 * Fills `stats`. It walks the whole table.
 */
floe_status floe_map_get_stats(const struct floe_map *map,
                               struct floe_context *cx,
                               struct floe_map_stats *stats);

/**
 * Looks up a key. Wait-free.
 *
 * This and the three writes below give FLOE_ABSENT, or FLOE_PRESENT and the value that the key
 * had in `*found`, which is optional. `key_len` must be the map's. `key` needs no alignment.
 */
floe_status floe_map_get(const struct floe_map *map,
                         struct floe_context *cx,
                         const void *key,
                         size_t key_len,
                         uint64_t *found);

/**
 * Sets a key's value, whether or not it has one. Lock-free.
 */
floe_status floe_map_insert(struct floe_map *map,
                            struct floe_context *cx,
                            const void *key,
                            size_t key_len,
                            uint64_t value,
                            uint64_t *found);

/**
 * Sets a key's value unless it has one, so FLOE_ABSENT means that `value` went in. Lock-free.
 */
floe_status floe_map_insert_if_absent(struct floe_map *map,
                                      struct floe_context *cx,
                                      const void *key,
                                      size_t key_len,
                                      uint64_t value,
                                      uint64_t *found);

/**
 * Removes a key. Of calls that race to remove one entry, one gets FLOE_PRESENT. Lock-free.
 */
floe_status floe_map_remove(struct floe_map *map,
                            struct floe_context *cx,
                            const void *key,
                            size_t key_len,
                            uint64_t *found);

/**
 * floe_map_get with the 8 bytes of an integer as the key.
 */
floe_status floe_map_get_u64(const struct floe_map *map,
                             struct floe_context *cx,
                             uint64_t key,
                             uint64_t *found);

/**
 * floe_map_insert with the 8 bytes of an integer as the key.
 */
floe_status floe_map_insert_u64(struct floe_map *map,
                                struct floe_context *cx,
                                uint64_t key,
                                uint64_t value,
                                uint64_t *found);

/**
 * floe_map_insert_if_absent with the 8 bytes of an integer as the key.
 */
floe_status floe_map_insert_if_absent_u64(struct floe_map *map,
                                          struct floe_context *cx,
                                          uint64_t key,
                                          uint64_t value,
                                          uint64_t *found);

/**
 * floe_map_remove with the 8 bytes of an integer as the key.
 */
floe_status floe_map_remove_u64(struct floe_map *map,
                                struct floe_context *cx,
                                uint64_t key,
                                uint64_t *found);

/**
 * Adds to a key's value, modulo 2^64. Lock-free, also on a wait-free map.
 *
 * An absent key counts as 0: it is inserted, and the call gives FLOE_ABSENT and 0 in `*found`.
 */
floe_status floe_map_fetch_add(struct floe_map *map,
                               struct floe_context *cx,
                               const void *key,
                               size_t key_len,
                               uint64_t addend,
                               uint64_t *found);

/**
 * Sets a key's value to `desired` if it is `expected`. Lock-free, also on a wait-free map.
 *
 * FLOE_PRESENT means that it did. FLOE_DIFFERENT comes with the other value in `*found`.
 */
floe_status floe_map_compare_exchange(struct floe_map *map,
                                      struct floe_context *cx,
                                      const void *key,
                                      size_t key_len,
                                      uint64_t expected,
                                      uint64_t desired,
                                      uint64_t *found);

/**
 * Removes a key if its value is `expected`. It answers as floe_map_compare_exchange does.
 */
floe_status floe_map_remove_if_equal(struct floe_map *map,
                                     struct floe_context *cx,
                                     const void *key,
                                     size_t key_len,
                                     uint64_t expected,
                                     uint64_t *found);

/**
 * floe_map_fetch_add with the 8 bytes of an integer as the key.
 */
floe_status floe_map_fetch_add_u64(struct floe_map *map,
                                   struct floe_context *cx,
                                   uint64_t key,
                                   uint64_t addend,
                                   uint64_t *found);

/**
 * floe_map_compare_exchange with the 8 bytes of an integer as the key.
 */
floe_status floe_map_compare_exchange_u64(struct floe_map *map,
                                          struct floe_context *cx,
                                          uint64_t key,
                                          uint64_t expected,
                                          uint64_t desired,
                                          uint64_t *found);

/**
 * floe_map_remove_if_equal with the 8 bytes of an integer as the key.
 */
floe_status floe_map_remove_if_equal_u64(struct floe_map *map,
                                         struct floe_context *cx,
                                         uint64_t key,
                                         uint64_t expected,
                                         uint64_t *found);

/**
 * Looks up `count` keys, overlapping their cache misses. Wait-free.
 *
 * `present[i]` becomes 1 and `values[i]` the value of `keys[i]`, or both become 0. Each lookup is
 * atomic, but the batch is no snapshot. The outputs overlap nothing.
 */
floe_status floe_map_get_batch(const struct floe_map *map,
                               struct floe_context *cx,
                               const void *const *keys,
                               size_t key_len,
                               size_t count,
                               uint64_t *values,
                               uint8_t *present);

/**
 * Makes an empty map of the caller's objects. Call this from a thread.
 *
 * `object_type` is copied, and `options->key_len` must be 0. The four `_object` functions take the
 * place of those that have a `key_len`, and the calls on a whole map work as ever.
 */
floe_status floe_map_new_objects(struct floe_domain *domain,
                                 const struct floe_map_options *options,
                                 const struct floe_object_type *object_type,
                                 struct floe_map **map);

/**
 * Looks up the object that has a key. Wait-free.
 *
 * This and the three writes below give FLOE_PRESENT and the object that had the key in `*found`, or
 * FLOE_ABSENT and NULL. `found` is optional. Whatever others remove meanwhile, that object is valid
 * until `cx` ticks, goes offline or ends its run.
 */
floe_status floe_map_get_object(const struct floe_map *map,
                                struct floe_context *cx,
                                const void *key,
                                void **found);

/**
 * Gives the map an object. Another that had its key is removed, and freed later. Lock-free.
 *
 * After an error the object is still the caller's. One that has left a map cannot be inserted again
 * until it has been passed to `free`.
 */
floe_status floe_map_insert_object(struct floe_map *map,
                                   struct floe_context *cx,
                                   void *object,
                                   void **found);

/**
 * The same, unless the key is present. Only FLOE_ABSENT means that the map took the object.
 */
floe_status floe_map_insert_object_if_absent(struct floe_map *map,
                                             struct floe_context *cx,
                                             void *object,
                                             void **found);

/**
 * Removes the object that has a key, which is freed after its grace period. Lock-free.
 */
floe_status floe_map_remove_object(struct floe_map *map,
                                   struct floe_context *cx,
                                   const void *key,
                                   void **found);

/**
 * Gives a size of buffer for floe_allocator_init that holds such a domain and all of its handles.
 *
 * The map must get its guarantee before its interrupt reserve or its first entry. For several maps,
 * add up their budgets. Deferred callbacks come on top. The figure may change between releases.
 */
floe_status floe_budget_bytes(const struct floe_budget *budget, size_t *bytes);

/**
 * For a library built with the feature `critical-section`, the program defines this.
 *
 * It keeps out every other core and handler that uses floe, until floe_critical_exit gets its
 * result. It is called from handlers too, but never while this core is already inside.
 */
extern uint32_t floe_critical_enter(void);

/**
 * Ends the critical section. Both functions order memory as a lock does.
 */
extern void floe_critical_exit(uint32_t state);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* FLOE_H */
