/* What your own board support, C library or RTOS has already. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>

int main(void);
/* A handler that the program leaves out ends it. */
void SVC_Handler(void), PendSV_Handler(void), SysTick_Handler(void), TIMER0_Handler(void);

void board_start_timer(void);
void board_sleep(void);
void board_print(const char *text);
_Noreturn void board_exit(bool success, const char *message);

#endif
