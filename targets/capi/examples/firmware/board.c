/* Start-up, timer and exit for QEMU's mps2-an385, a Cortex-M3. */
#include "board.h"

#include <stddef.h>
#include <stdint.h>

extern char data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];

static void reset(void) {
    __builtin_memcpy(data_start, data_image, (size_t)(data_end - data_start));
    __builtin_memset(bss_start, 0, (size_t)(bss_end - bss_start));
    main();
}

static void fault(void) { board_exit(false, "hard fault"); }

#define OPTIONAL(handler) __attribute__((weak, alias("fault"))) void handler(void)
OPTIONAL(SVC_Handler);
OPTIONAL(PendSV_Handler);
OPTIONAL(TIMER0_Handler);

__attribute__((section(".vectors"), used)) static const struct {
    void *stack;
    void (*handlers[24])(void);
} vectors = {stack_top,
             {[0] = reset,
              [2] = fault,
              [10] = SVC_Handler,
              [13] = PendSV_Handler,
              [14] = SysTick_Handler,
              [23] = TIMER0_Handler}};

void board_start_timer(void) {
    enum { CONTROL, RELOAD, ENABLE_WITH_INTERRUPT_ON_CORE_CLOCK = 7 };
    volatile uint32_t *systick = (volatile uint32_t *)0xe000e010;
    systick[RELOAD] = 100;
    systick[CONTROL] = ENABLE_WITH_INTERRUPT_ON_CORE_CLOCK;
}

void board_sleep(void) { __asm__ volatile("wfi" ::: "memory"); }

static void semihost(uint32_t operation, uintptr_t argument) {
    register uint32_t r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
}

enum { WRITE = 0x04, EXIT = 0x18, FAILED = 0x20023, FINISHED = 0x20026 };

void board_print(const char *text) { semihost(WRITE, (uintptr_t)text); }

void board_exit(bool success, const char *message) {
    board_print("firmware: ");
    board_print(message);
    board_print("\n");
    for (;;)
        semihost(EXIT, success ? FINISHED : FAILED);
}
