/* Serves one filter over a serial line. A frame is SLIP (RFC 1055) around
 *
 *     request:  kind (1 byte), sequence (1), body, CRC-32 (4)
 *     reply:    kind + 128, the same sequence, leonav_error (4), ticks in the core (4), body,
 * CRC-32
 *
 * Half of a step is zeros, so in a request SLIP's escape and a byte below 128 stand for that many.
 * A damaged frame gets no reply, so the host sends it again. A request that comes twice is done
 * once, and gets the same reply. */
#ifndef LINK_H
#define LINK_H

#include "layouts.h"
#include "leonav_receiver.h"

/* What each request holds, and its reply unless that is an error. */
enum {
    LINK_HELLO = 1, /* -> version, channels, degree, most observations, longest record, ticks a
                       second (4 each) */
    LINK_START,     /* config, as a saved state of any version has it */
    LINK_STEP,      /* wishes (1), epoch, klobuchar, observations, satellite states ->
                       solution, count of events (4), events, tracks */
    LINK_FLUSH,     /* -> count of events (4), events */
    LINK_EARTH,     /* earth_orientation */
    LINK_MANOEUVRE, /* manoeuvre */
    LINK_SAVE,      /* -> record */
    LINK_RESTORE,   /* record */
    LINK_BROADCAST, /* ephemeris, week (4), seconds (8) -> satellite_state */
    LINK_RECEIVE, /* a receiver's bytes -> how many were taken (4); and if they ended an epoch, the
                    step's leonav_error (4), solution, count of events (4), events */
    LINK_CANCEL,  /* two times, each a week (4) and seconds (8) -> count (4) */
    LINK_RECONFIGURE, /* config */
    LINK_RESET        /* keeps the orbit (1) */
};

/* The wishes of a step. With the second, its ticks are those of the longest of the calls. */
enum { LINK_WITH_TRACKS = 1, LINK_CATCHING_UP = 2 };

enum {
    LINK_VERSION = 4,
    LINK_MOST_OBSERVATIONS = 128,
    LINK_LARGEST_STEP = 256 + 352 * LINK_MOST_OBSERVATIONS,
    LINK_LARGEST_FRAME =
        16 + (LEONAV_MAX_RECORD > LINK_LARGEST_STEP ? LEONAV_MAX_RECORD : LINK_LARGEST_STEP)
};

typedef struct {
    leonav_filter filter;
    leonav_receiver receiver;
    leonav_store store;
    leonav_observation observations[LINK_MOST_OBSERVATIONS];
    leonav_satellite_state states[LINK_MOST_OBSERVATIONS];
    leonav_track tracks[LINK_MOST_OBSERVATIONS];
    uint32_t start_ticks, ticks;

    unsigned char request[LINK_LARGEST_FRAME], reply[LINK_LARGEST_FRAME];
    size_t request_size, reply_size;
    uint32_t last_checksum;
    bool is_escaped;
} link_server;

/* frames.c. The server starts as zeros. */
void link_receive(link_server *server, unsigned char byte);

/* requests.c */
leonav_error link_answer(link_server *server, int kind, leonav_stream *request,
                         leonav_stream *reply);

#endif
