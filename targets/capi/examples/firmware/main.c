/* A switch's address table: the timer interrupt learns MAC addresses, the main loop ages them. */
#include "board.h"
#include "floe.h"

enum { MAC_LEN = 6, FRAMES = 3000, LIFETIME = 200 };

static char memory[32 * 1024];
static floe_map *stations;
static floe_context *timer_cx;
static volatile uint32_t learned;
static uint32_t aged;

static floe_status must(floe_status status) {
    if (status < 0)
        board_exit(false, floe_status_message(status));
    return status;
}

/* Each frame comes from a new station, whose value is the frame's number. */
static void learn(void *user, floe_context *cx) {
    uint32_t frame = learned;
    uint8_t mac[MAC_LEN] = {0x02, 0, 0, 0, (uint8_t)(frame >> 8), (uint8_t)frame};
    (void)user;
    floe_status status = floe_map_insert(stations, cx, mac, sizeof mac, frame, NULL);
    /* If the main loop has not refilled the reserve, the next interrupt tries again. */
    if (status != FLOE_RESERVE_EMPTY && must(status) == FLOE_ABSENT)
        learned = frame + 1;
}

void SysTick_Handler(void) {
    if (learned < FRAMES)
        must(floe_context_run(timer_cx, learn, NULL));
}

static void age(void *cx, const void *key, uint64_t frame) {
    const uint8_t *mac = key;
    if (frame != (uint64_t)(mac[4] << 8 | mac[5]))
        board_exit(false, "a station has the wrong value");
    if (learned == FRAMES || learned - frame > LIFETIME)
        aged += must(floe_map_remove(stations, cx, mac, MAC_LEN, NULL)) == FLOE_PRESENT;
}

int main(void) {
    floe_allocator heap = {.size = sizeof heap};
    floe_map_options options = {.size = sizeof options, .key_len = MAC_LEN};
    floe_map_stats stats = {.size = sizeof stats};
    floe_domain *domain;
    floe_context *cx;
    must(floe_allocator_init(&heap, memory, sizeof memory));
    must(floe_domain_new(&heap, &domain));
    must(floe_map_new(domain, &options, &stations));
    must(floe_context_new(domain, &cx));
    must(floe_context_new_interrupt(domain, &timer_cx));
    must(floe_map_reserve_for_interrupts(stations, cx, 8));
    board_start_timer();

    for (uint64_t cursor = 0; aged < FRAMES;) {
        must(floe_map_scan(stations, cx, &cursor, 4, age, cx));
        must(floe_map_maintain(stations, cx));
        must(floe_context_tick(cx));
        must(floe_context_offline(cx));
        board_sleep();
        must(floe_context_online(cx));
    }

    must(floe_map_get_stats(stations, cx, &stats));
    if (stats.entries != 0 || stats.grows == 0 || stats.shrinks == 0)
        board_exit(false, "the table did not grow, shrink and empty");
    must(floe_context_free(timer_cx));
    must(floe_context_free(cx));
    must(floe_map_free(stations));
    must(floe_domain_free(domain));
    board_exit(true, "every station was learned and aged");
}
