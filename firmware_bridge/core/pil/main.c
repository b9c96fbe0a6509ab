/* The processor-in-the-loop image: the core behind a UART. */
#include "board.h"
#include "link.h"

static link_server server;

int main(void)
{
    for (int byte = board_read(); byte >= 0; byte = board_read())
        link_receive(&server, (unsigned char)byte);
    return 0;
}
