/*
 * Times floe's C API beside rte_hash, on the same random keys, and prints a table.
 *
 * Half of the keys that can be drawn are in the table. Samples alternate between the two tables,
 * and a ratio is the median of those pairs. While nothing is written, every lookup's result is
 * checked.
 */
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "table.h"

enum { PAIRS = 9, BURSTS = 6000, BURSTS_PER_PAUSE = 4 };

static const struct load {
    const char *name;
    bool all_hit, in_bulk;
    /* Half are inserts and half removes. */
    unsigned writes_in_1000;
} loads[] = {
    {"single, all hit", true, false, 0},    {"single, half hit", false, false, 0},
    {"bulk of 32, all hit", true, true, 0}, {"bulk of 32, half hit", false, true, 0},
    {"90 % lookups", false, false, 100}, /* last, since it changes which keys are there */
};

struct job {
    const struct table *table;
    const struct load *load;
    size_t entries;
    unsigned thread;
    uint64_t random;
    pthread_barrier_t *start;
    double began, ended;
};

void fail(const char *what) {
    fprintf(stderr, "bench: %s\n", what);
    exit(1);
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static struct key key_of(uint64_t number) {
    uint64_t word = (number + 1) * 0x9e3779b97f4a7c15;
    return (struct key){{word, word ^ word >> 29}};
}

static void *fill(void *user) {
    struct job *job = user;
    struct burst burst;
    memset(burst.kinds, INSERT, sizeof burst.kinds);
    job->table->enter(0);
    for (size_t number = 0; number < job->entries; number += BURST) {
        for (size_t i = 0; i < BURST; i++)
            burst.keys[i] = key_of(number + i);
        job->table->one_by_one(&burst);
        job->table->pause();
    }
    job->table->leave();
    return NULL;
}

static void *work(void *user) {
    struct job *job = user;
    const struct load load = *job->load;
    const uint64_t entries = job->entries, range = load.all_hit ? entries : 2 * entries;
    uint64_t random = job->random, expected = 0, sum = 0;
    struct burst burst = {0};
    cpu_set_t cpu;
    CPU_ZERO(&cpu);
    CPU_SET(job->thread, &cpu);
    pthread_setaffinity_np(pthread_self(), sizeof cpu, &cpu);
    for (int i = 0; i < BURST; i++)
        burst.pointers[i] = &burst.keys[i];
    job->table->enter(job->thread);
    pthread_barrier_wait(job->start);
    job->began = now();
    for (int done = 0; done < BURSTS; done++) {
        for (int i = 0; i < BURST; i++) {
            random = random * 6364136223846793005u + 1442695040888963407u;
            uint64_t number = (random >> 32) * range >> 32;
            burst.keys[i] = key_of(number);
            expected += burst.keys[i].words[0] & -(uint64_t)(number < entries);
            if (load.writes_in_1000) {
                unsigned draw = (unsigned)(random >> 16 & 0xffff) * 1000 >> 16;
                burst.kinds[i] = (uint8_t)((draw < load.writes_in_1000) * (INSERT + draw % 2));
            }
        }
        sum += load.in_bulk ? job->table->in_bulk(&burst) : job->table->one_by_one(&burst);
        if (done % BURSTS_PER_PAUSE == 0)
            job->table->pause();
    }
    job->ended = now();
    job->table->leave();
    if (!load.writes_in_1000 && sum != expected)
        fail("a lookup was wrong");
    return NULL;
}

/* Runs `body` on each thread. Returns millions of operations a second. */
static double run(void *(*body)(void *), struct job job, unsigned threads) {
    struct job jobs[MOST_THREADS];
    pthread_t ids[MOST_THREADS];
    pthread_barrier_t start;
    double began = 1e300, ended = 0;
    pthread_barrier_init(&start, NULL, threads);
    job.start = &start;
    for (; job.thread < threads; job.thread++, job.random += 1000003) {
        jobs[job.thread] = job;
        if (pthread_create(&ids[job.thread], NULL, body, &jobs[job.thread]))
            fail("no thread");
    }
    for (unsigned i = 0; i < threads; i++) {
        pthread_join(ids[i], NULL);
        began = jobs[i].began < began ? jobs[i].began : began;
        ended = jobs[i].ended > ended ? jobs[i].ended : ended;
    }
    pthread_barrier_destroy(&start);
    return threads * BURSTS * BURST / (ended - began) / 1e6;
}

static int ascending(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median(double *samples) {
    qsort(samples, PAIRS, sizeof *samples, ascending);
    return samples[PAIRS / 2];
}

static const struct table *const tables[] = {&on_floe, &on_rte_hash};

static void measure(const struct load *load, size_t entries, unsigned threads) {
    static uint64_t seed;
    double speeds[2][PAIRS], ratios[PAIRS];
    for (int pair = 0; pair < PAIRS; pair++) {
        for (int turn = 0; turn < 2; turn++) {
            int side = (pair + turn) % 2;
            struct job job = {.table = tables[side], .load = load, .entries = entries};
            /* The first run takes the cache back from the other table. */
            for (uint64_t timed = 0; timed < 2; timed++) {
                job.random = seed + timed;
                speeds[side][pair] = run(work, job, threads);
            }
        }
        seed += 2;
        ratios[pair] = speeds[0][pair] / speeds[1][pair];
    }
    printf("| %s | %zu | %u | %.1f | %.1f | %.2f |\n", load->name, entries, threads,
           median(speeds[0]), median(speeds[1]), median(ratios));
    fflush(stdout);
}

/* An argument chooses the loads whose names contain it. */
int main(int count, char **arguments) {
    start_dpdk();
    puts("| load | entries | threads | floe, M/s | rte_hash, M/s | ratio "
         "|\n|---|--:|--:|--:|--:|--:|");
    for (size_t entries = 1 << 16; entries <= 1 << 20; entries <<= 4) {
        for (int side = 0; side < 2; side++) {
            tables[side]->create(entries);
            run(fill, (struct job){.table = tables[side], .entries = entries}, 1);
        }
        for (size_t i = 0; i < sizeof loads / sizeof *loads; i++)
            for (unsigned threads = 1; threads <= MOST_THREADS; threads++)
                if (count < 2 || strstr(loads[i].name, arguments[1]))
                    measure(&loads[i], entries, threads);
        for (int side = 0; side < 2; side++)
            tables[side]->destroy();
    }
}
