/* Finds the requests in the bytes that come, and sends the replies. */
#include "board.h"
#include "link.h"

enum { END = 0xc0, ESCAPE = 0xdb, ESCAPED_END = 0xdc, ESCAPED_ESCAPE = 0xdd, LONGEST_RUN = 127 };
enum { REQUEST_HEAD = 2, REPLY_HEAD = 10, CHECKSUM_SIZE = 4, IS_REPLY = 128 };

static void send_reply(const link_server *server)
{
    board_write(END);
    for (size_t index = 0; index < server->reply_size; index++) {
        const unsigned char byte = server->reply[index];
        if (byte == END || byte == ESCAPE) board_write(ESCAPE);
        board_write(byte == END ? ESCAPED_END : byte == ESCAPE ? ESCAPED_ESCAPE : byte);
    }
    board_write(END);
}

static void make_reply(link_server *server, size_t size)
{
    leonav_stream request = {server->request, NULL, size, REQUEST_HEAD};
    leonav_stream reply = {NULL, server->reply, LINK_LARGEST_FRAME - CHECKSUM_SIZE, REPLY_HEAD};
    server->ticks = 0;
    const leonav_error error = link_answer(server, server->request[0], &request, &reply);
    const size_t end = error == LEONAV_OK ? reply.place : REPLY_HEAD;
    uint32_t head[2] = {(uint32_t)error, server->ticks};
    server->reply[0] = server->request[0] | IS_REPLY;
    server->reply[1] = server->request[1];
    reply.place = REQUEST_HEAD;
    PASS_ARRAY(&reply, head, 2);

    uint32_t checksum = leonav_checksum(server->reply, end);
    reply.place = end;
    reply.size = server->reply_size = end + CHECKSUM_SIZE;
    PASS_ARRAY(&reply, &checksum, 1);
}

static void take_frame(link_server *server)
{
    const size_t size = server->request_size - CHECKSUM_SIZE;
    leonav_stream end = {server->request, NULL, server->request_size, size};
    uint32_t checksum = 0;
    PASS_ARRAY(&end, &checksum, 1);
    /* A line that echoes would bring replies back. */
    if (checksum != leonav_checksum(server->request, size) || server->request[0] & IS_REPLY) return;
    if (!server->reply_size || checksum != server->last_checksum) make_reply(server, size);
    server->last_checksum = checksum;
    send_reply(server);
}

static void keep(link_server *server, unsigned char byte)
{
    if (server->request_size < LINK_LARGEST_FRAME) server->request[server->request_size++] = byte;
}

void link_receive(link_server *server, unsigned char byte)
{
    const bool was_escaped = server->is_escaped;
    server->is_escaped = byte == ESCAPE;
    if (byte == END) {
        if (server->request_size >= REQUEST_HEAD + CHECKSUM_SIZE) take_frame(server);
        server->request_size = 0;
    } else if (was_escaped && byte <= LONGEST_RUN) {
        for (; byte; byte--) keep(server, 0);
    } else if (byte != ESCAPE) {
        keep(server, !was_escaped ? byte : byte == ESCAPED_END ? END : ESCAPE);
    }
}
