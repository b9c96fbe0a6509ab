/* All that the image needs of a board. To use another one, write these and its start-up code. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

/* Waits for the next byte from the UART. Negative if there will be no more. */
int board_read(void);
void board_write(unsigned char byte);

/* A counter that rises, and wraps. */
uint32_t board_ticks(void);
uint32_t board_ticks_per_second(void);

#endif
