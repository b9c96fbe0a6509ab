/* Finds frames in a stream of bytes. Every header is followed to its own end, and a frame is given
 * as soon as its last byte is in. So no false or damaged header can swallow or delay a sound one.
 */
#include "receivers/receivers.h"

#define LONGEST_HEADER 10u

static void forget(leonav_framer *framer) { framer->held = framer->open_count = 0; }

/* An upset may have changed them. */
static int has_sound_places(const leonav_framer *framer)
{
    if (framer->open_count > LEONAV_OPEN_FRAMES || framer->held > LEONAV_MAX_FRAME) return 0;
    for (uint32_t index = 0; index < framer->open_count; index++) {
        const uint32_t start = framer->starts[index], end = framer->ends[index];
        if (start > framer->held || end < framer->held || end - start > LEONAV_MAX_FRAME) return 0;
        if (index && start < framer->starts[index - 1]) return 0;
    }
    return 1;
}

bool leonav_begin_search(leonav_receiver *receiver, const leonav_store *store, const void *bytes,
                         size_t size, leonav_frame_search *search)
{
    if (!receiver) return false;
    receiver->has_epoch = receiver->has_e6_page = receiver->epoch.count = 0;
    if (!has_sound_places(&receiver->decoder.framer)) forget(&receiver->decoder.framer);
    search->line.bytes = bytes;
    search->line.size = size < BYTES_A_CALL ? size : BYTES_A_CALL;
    search->taken = 0;
    return store && bytes;
}

static void close_frame(leonav_framer *framer, uint32_t index)
{
    for (framer->open_count--; index < framer->open_count; index++) {
        framer->starts[index] = framer->starts[index + 1];
        framer->ends[index] = framer->ends[index + 1];
    }
}

/* Drops the bytes that belong to no open frame, and to no header that may be coming. */
static void make_room(leonav_framer *framer)
{
    uint32_t first = framer->held - LONGEST_HEADER;
    if (framer->open_count && framer->starts[0] < first) first = framer->starts[0];
    framer->held -= first;
    memmove(framer->bytes, framer->bytes + first, framer->held);
    for (uint32_t index = 0; index < framer->open_count; index++) {
        framer->starts[index] -= first;
        framer->ends[index] -= first;
    }
}

/* If the last bytes are a header. */
static void open_frame(leonav_framer *framer, const leonav_framing *framing)
{
    const uint32_t header_size = framing->length_at + 2u;
    if (framer->held < header_size) return;
    const unsigned char *header = framer->bytes + framer->held - header_size;
    for (int place = 0; place < framing->sync_size; place++) {
        if (header[place] != framing->sync[place]) return;
    }
    const uint32_t length = u16_at(header + framing->length_at);
    framer->unexplained++;
    if (length > framing->longest_body || length + framing->overhead > LEONAV_MAX_FRAME) return;
    /* On a clean line the true frame is the oldest, and after noise it is among the newest. */
    if (framer->open_count == LEONAV_OPEN_FRAMES) close_frame(framer, 1);
    framer->starts[framer->open_count] = framer->held - header_size;
    framer->ends[framer->open_count++] = framer->held - header_size + length + framing->overhead;
}

static bool take_ended_frame(leonav_framer *framer, leonav_bytes *frame)
{
    for (uint32_t index = 0; index < framer->open_count; index++) {
        if (framer->ends[index] != framer->held) continue;
        frame->bytes = framer->bytes + framer->starts[index];
        frame->size = framer->held - framer->starts[index];
        close_frame(framer, index);
        return true;
    }
    return false;
}

bool leonav_find_frame(leonav_framer *framer, const leonav_framing *framings, int count,
                       leonav_frame_search *search)
{
    while (!take_ended_frame(framer, &search->frame)) {
        if (search->taken == search->line.size) return false;
        if (framer->held == LEONAV_MAX_FRAME) make_room(framer);
        framer->bytes[framer->held++] = search->line.bytes[search->taken++];
        for (int index = 0; index < count; index++) open_frame(framer, &framings[index]);
    }
    return true;
}

void leonav_accept_frame(leonav_receiver *receiver, const leonav_frame_search *search)
{
    leonav_framer *framer = &receiver->decoder.framer;
    /* The headers before its own began damaged frames. Those within it are its data. */
    const unsigned char *bytes = search->frame.bytes;
    uint32_t own = 0;
    for (size_t index = 0; framer->unexplained > 1 && index + 1 < search->frame.size; index++)
        own += bytes[index] == bytes[0] && bytes[index + 1] == bytes[1];
    if (own && framer->unexplained > own)
        receiver->counts.damaged_frames += framer->unexplained - own;
    receiver->counts.frames++;
    framer->unexplained = 0;
    forget(framer);
}
