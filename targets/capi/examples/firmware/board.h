/* What your own board support, C library or RTOS has already. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stddef.h>

int main(void);
void SysTick_Handler(void);

void board_start_timer(void);
void board_sleep(void);
_Noreturn void board_exit(bool success, const char *message);

/* A heap for one thread. `pool_bytes` counts what is allocated. */
extern size_t pool_bytes;
void *pool_allocate(void *user, size_t bytes, size_t align);
void pool_free(void *user, void *block, size_t bytes, size_t align);

#endif
