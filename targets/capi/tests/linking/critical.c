/* The hooks of the feature `critical-section`, for the example firmware on one core. */
#include "board.h"
#include "floe.h"

static bool inside;

uint32_t floe_critical_enter(void) {
    uint32_t masked;
    __asm__ volatile("mrs %0, primask\n cpsid i" : "=r"(masked) : : "memory");
    if (inside)
        board_exit(false, "the critical section was nested");
    inside = true;
    return masked;
}

void floe_critical_exit(uint32_t masked) {
    if (!inside)
        board_exit(false, "the critical section was left twice");
    inside = false;
    __asm__ volatile("msr primask, %0" : : "r"(masked) : "memory");
}
