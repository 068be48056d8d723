/*
 * Three tasks of different priorities and a timer interrupt take one map through waves, first on
 * FreeRTOS's heap, with a limit and without, and then on a buffer. A fourth task sets each run up, and audits it.
 *
 * FAULT is a mistake to make on purpose: see `run`.
 */
#include "FreeRTOS.h"
#include "task.h"

#include "floe_freertos.h"
#include "ledger.h"

enum { NONE, MISMATCH, ONLINE, STACK, HOOK };
enum { WAVES = 3, TICKS_PER_HALF = 150, STEPS_PER_TICK = 8, KEEP_FREE = 1024 };
/* The manual's figure. */
enum { STACK_WORDS = 512 };

static floe_domain *domain;
static floe_context *contexts[ACTORS];
static TaskHandle_t tasks[TASKS], director;
static volatile bool running, growing, in_step[TASKS];
/* Steps that each actor began while a lower one was in the middle of its own. */
static uint32_t preemptions[ACTORS];

void vApplicationMallocFailedHook(void) { board_exit(false, "the malloc-failed hook was called"); }

void vApplicationStackOverflowHook(TaskHandle_t task, char *name) {
    (void)task, (void)name;
    board_exit(false, "a stack overflowed");
}

static void report(const char *what, uint32_t number) {
    char digits[12] = {[10] = '\n'}, *first = &digits[10];
    do
        *--first = (char)('0' + number % 10);
    while (number /= 10);
    board_print(what);
    board_print(first);
}

static void note_preemption(unsigned actor) {
    for (unsigned lower = 0; lower < actor; lower++)
        preemptions[actor] += in_step[lower];
}

static void timer_step(void *user, floe_context *cx) {
    (void)user;
    note_preemption(TIMER);
    step(TIMER, cx, growing);
}

/* The board's first timer. Its priority is above the kernel's, which never masks it. */
static volatile uint32_t *const timer = (volatile uint32_t *)0x40000000;
enum { TIMER_CONTROL, TIMER_RELOAD = 2, TIMER_CLEAR, TIMER_IRQ = 8 };

void TIMER0_Handler(void) {
    timer[TIMER_CLEAR] = 1;
    if (running)
        must(floe_context_run(contexts[TIMER], timer_step, NULL));
}

static void start_timer(void) {
    enum { ENABLE_WITH_INTERRUPT = 9, CYCLES = 173 };
    timer[TIMER_RELOAD] = CYCLES;
    timer[TIMER_CONTROL] = ENABLE_WITH_INTERRUPT;
    *(volatile uint32_t *)0xe000e100 = 1 << TIMER_IRQ;
}

/* The lowest task never sleeps. The others do so offline, for longer the higher they are. */
static void work(void *number) {
    unsigned actor = (uintptr_t)number;
    for (;;) {
        ulTaskNotifyTake(pdTRUE, portMAX_DELAY);
        for (floe_context *cx = contexts[actor]; running;) {
            must(floe_context_online(cx));
            note_preemption(actor);
            in_step[actor] = true;
            for (int i = 0; i < (actor ? STEPS_PER_TICK / 2 : STEPS_PER_TICK); i++)
                step(actor, cx, growing);
            in_step[actor] = false;
            must(floe_map_maintain(map, cx));
            must(floe_context_tick(cx));
            must(floe_context_offline(cx));
            if (actor)
                vTaskDelay(actor + 1);
        }
        xTaskNotifyGive(director);
    }
}

static void half_wave(floe_context *cx) {
    must(floe_context_offline(cx));
    running = true;
    for (unsigned actor = 0; actor < TASKS; actor++)
        xTaskNotifyGive(tasks[actor]);
    vTaskDelay(TICKS_PER_HALF);
    running = false;
    for (unsigned actor = 0; actor < TASKS; actor++)
        ulTaskNotifyTake(pdFALSE, portMAX_DELAY);
    must(floe_context_online(cx));
    if (FAULT == MISMATCH)
        must(floe_map_fetch_add_u64(map, cx, 5, 1, NULL));
    audit(cx);
    if (floe_context_flush(cx) != FLOE_OK)
        board_exit(false, "an online context holds memory back");
}

/* Running out must be an error that removals cure. */
static void fill_the_heap(floe_context *cx) {
    uint64_t key = 1 << 20;
    floe_status status;
    while ((status = floe_map_insert_u64(map, cx, key++, 0, NULL)) != FLOE_FULL) {
        CHECK(status == FLOE_ABSENT || status == FLOE_NOT_TICKED);
        must(floe_context_tick(cx));
    }
    CHECK(xPortGetFreeHeapSize() >= KEEP_FREE);
    while ((status = floe_map_clear(map, cx)) == FLOE_NOT_TICKED)
        must(floe_context_tick(cx));
    must(status);
    must(floe_context_flush(cx));
    must(floe_map_insert_u64(map, cx, key, 0, NULL));
}

/* Uses up `domain`. */
static void run(void) {
    floe_map_options options = {.size = sizeof options, .key_len = sizeof(uint64_t)};
    floe_map_stats stats = {.size = sizeof stats};
    floe_context *cx, *forgotten;
    must(floe_map_new(domain, &options, &map));
    must(floe_context_new(domain, &cx));
    must(floe_map_reserve_for_interrupts(map, cx, 8));
    must(floe_context_new_interrupt(domain, &contexts[TIMER]));
    for (unsigned actor = 0; actor < TASKS; actor++) {
        must(floe_context_new(domain, &contexts[actor]));
        must(floe_context_offline(contexts[actor]));
    }
    for (unsigned actor = 0; actor < ACTORS; actor++) {
        __builtin_memset(&ledgers[actor], 0, sizeof *ledgers);
        ledgers[actor].random = SEED * ACTORS + actor;
        preemptions[actor] = 0;
    }
    if (FAULT == ONLINE)
        must(floe_context_new(domain, &forgotten));

    for (int half = 0; half < 2 * WAVES; half++) {
        growing = half % 2 == 0;
        half_wave(cx);
    }
    must(floe_map_get_stats(map, cx, &stats));
    CHECK(stats.grows > WAVES && stats.shrinks >= WAVES);
    for (unsigned actor = 0; actor < ACTORS; actor++) {
        CHECK(ledgers[actor].writes > 500 && (actor == 0 || preemptions[actor] > 50));
        report(actor == TIMER ? "  writes by the timer: " : "  writes by a task: ",
               ledgers[actor].writes);
        report("    refused: ", ledgers[actor].refusals);
        must(floe_context_free(contexts[actor]));
    }
    fill_the_heap(cx);
    must(floe_context_free(cx));
    must(floe_map_free(map));
    must(floe_domain_free(domain));
}

/* On this port floe asks for no more than the heap gives, so the padding needs a check of its own.
 */
static void check_alignments(floe_allocator heap) {
    for (size_t align = 1; align <= 64; align *= 2) {
        uint8_t *block = heap.allocate(heap.user, 24, align);
        CHECK(block && (uintptr_t)block % align == 0);
        __builtin_memset(block, 0xff, 24);
        heap.free(heap.user, block, 24, align);
        CHECK(!heap.allocate(heap.user, SIZE_MAX, align));
    }
}

static void *plain_allocate(void *user, size_t bytes, size_t align) {
    (void)user, (void)align;
    return pvPortMalloc(bytes);
}

static uint32_t stack_used(TaskHandle_t task) {
    return (STACK_WORDS - uxTaskGetStackHighWaterMark(task)) * sizeof(StackType_t);
}

static void direct(void *unused) {
    floe_allocator heap = floe_freertos_heap(KEEP_FREE), inner = {.size = sizeof inner};
    size_t free_bytes = xPortGetFreeHeapSize(), buffer_bytes = free_bytes - 2 * KEEP_FREE;
    (void)unused;
    start_timer();
    check_alignments(heap);
    if (FAULT == HOOK)
        heap.allocate = plain_allocate;
    board_print("on FreeRTOS's heap:\n");
    must(floe_freertos_domain_new(KEEP_FREE, &domain));
    run();
    board_print("on the same, with no limit given:\n");
    must(floe_domain_new(&heap, &domain));
    run();
    if (xPortGetFreeHeapSize() != free_bytes)
        board_exit(false, "leak: bytes are left in the heap");

    board_print("on a buffer:\n");
    must(floe_allocator_init(&inner, pvPortMalloc(buffer_bytes), buffer_bytes));
    heap = floe_freertos_guarded(&inner);
    must(floe_domain_new_with_limit(&heap, buffer_bytes, &domain));
    run();
    if (!inner.allocate(inner.user, buffer_bytes * 9 / 10, 1))
        board_exit(false, "leak: the buffer is not whole again");

    for (unsigned actor = 0; actor < TASKS; actor++)
        report("bytes of stack, a task that reads and writes: ", stack_used(tasks[actor]));
    report("bytes of stack, the task that also sets up: ", stack_used(director));
    board_exit(true, "the map always matched the ledgers, and no byte is left");
}

int main(void) {
    configSTACK_DEPTH_TYPE words = FAULT == STACK ? configMINIMAL_STACK_SIZE : STACK_WORDS;
    xTaskCreate(direct, "direct", STACK_WORDS, NULL, TASKS + 1, &director);
    for (uintptr_t actor = 0; actor < TASKS; actor++)
        xTaskCreate(work, "work", words, (void *)actor, actor + 1, &tasks[actor]);
    vTaskStartScheduler();
    board_exit(false, "the scheduler did not start");
}
