/* After any bytes and any requests, the image still answers. The input is a row of parts, each
 * with two bytes of length: the top bit makes it noise, and otherwise it is sent as a frame. */
#include <stdlib.h>
#include <string.h>

#include "pil/board.h"
#include "pil/link.h"
#include "seal.h"

static link_server server;
static size_t written;

void board_write(unsigned char byte) { written += byte == 0xc0; }
uint32_t board_ticks(void) { return 0; }
uint32_t board_ticks_per_second(void) { return 1; }

static void send_frame(const unsigned char *content, size_t size)
{
    static unsigned char frame[1 << 16];
    memcpy(frame, content, size);
    seal(frame, size + 4);
    link_receive(&server, 0xc0);
    for (size_t index = 0; index < size + 4; index++) {
        const unsigned char byte = frame[index];
        if (byte == 0xc0 || byte == 0xdb) link_receive(&server, 0xdb);
        link_receive(&server, byte == 0xc0 ? 0xdc : byte == 0xdb ? 0xdd : byte);
    }
    link_receive(&server, 0xc0);
}

int LLVMFuzzerTestOneInput(const unsigned char *data, size_t size)
{
    static const unsigned char hello[] = {LINK_HELLO, 0};
    memset(&server, 0, sizeof server);
    while (size > 2) {
        const size_t wanted = data[0] | (data[1] & 127u) << 8;
        const size_t length = wanted < size - 2 ? wanted : size - 2;
        for (size_t index = 0; index < length && data[1] & 128; index++)
            link_receive(&server, data[2 + index]);
        if (!(data[1] & 128)) send_frame(data + 2, length);
        data += 2 + length;
        size -= 2 + length;
    }
    written = 0;
    send_frame(hello, sizeof hello);
    if (!written || server.reply[0] != LINK_HELLO + 128) abort();
    return 0;
}
