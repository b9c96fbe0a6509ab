/* The desk as a board, for a flight build at full speed: standard input and output are its UART. */
#include <stdio.h>
#include <time.h>

#include "board.h"

int board_read(void)
{
    fflush(stdout);
    return getchar();
}

void board_write(unsigned char byte) { putchar(byte); }

uint32_t board_ticks(void) { return (uint32_t)clock(); }

uint32_t board_ticks_per_second(void) { return (uint32_t)CLOCKS_PER_SEC; }
