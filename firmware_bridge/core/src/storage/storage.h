/* Moves structs to and from bytes that are the same on every processor: member after member,
 * least significant byte first, with no padding. Numbers are two's complement and IEEE 754. */
#ifndef LEONAV_STORAGE_H
#define LEONAV_STORAGE_H

#include "leonav.h"

/* Tells a filter that was initialised or restored from any other memory. */
#define MAGIC 0x4c454f4eu

/* upsets.c. Every entry point verifies before it reads, and reseals after it has written. */
leonav_error leonav_verify(const leonav_filter *filter);
void leonav_reseal(leonav_filter *filter);
leonav_error leonav_verify_forecast(const leonav_forecast *forecast);
void leonav_reseal_forecast(leonav_forecast *forecast);
int leonav_is_plausible(const leonav_solution *solution);

/* It writes if `out` is set, and otherwise reads `in`. Past the end it only counts. */
typedef struct {
    const unsigned char *in;
    unsigned char *out;
    size_t size, place;
} leonav_stream;

typedef struct {
    uint32_t offset;
    uint16_t width, count; /* of its numbers; or one of the marks below for the width */
} leonav_member;
enum { A_BOOL = 0, FLOAT_AS_DOUBLE = 100, NO_LONGER_KEPT };

/* For the struct that OF names. */
#define SIZE_OF(name) sizeof(((OF *)0)->name)
#define ONE(name)                                                                                  \
    {                                                                                              \
        offsetof(OF, name), SIZE_OF(name), 1                                                       \
    }
#define MANY(name)                                                                                 \
    {                                                                                              \
        offsetof(OF, name), SIZE_OF(name[0]), SIZE_OF(name) / SIZE_OF(name[0])                     \
    }
#define FLAG(name)                                                                                 \
    {                                                                                              \
        offsetof(OF, name), A_BOOL, 1                                                              \
    }
/* Floats that were doubles when the record was laid out, and bytes that are now zeros. */
#define WIDE(name)                                                                                 \
    {                                                                                              \
        offsetof(OF, name), FLOAT_AS_DOUBLE, SIZE_OF(name) / sizeof(float)                         \
    }
#define RETIRED(bytes)                                                                             \
    {                                                                                              \
        0, NO_LONGER_KEPT, bytes                                                                   \
    }
#define TIME(name) ONE(name.week), ONE(name.seconds)

#define PASS(stream, object, members)                                                              \
    leonav_pass_members(stream, object, members, sizeof members / sizeof *members)
#define PASS_ARRAY(stream, first, count)                                                           \
    leonav_pass(stream, first, sizeof *(first), (size_t)(count))

/* `count` numbers of `width` bytes each. They are not changed if the stream writes. */
void leonav_pass(leonav_stream *stream, void *numbers, size_t width, size_t count);
void leonav_pass_wide(leonav_stream *stream, float *number);
void leonav_pass_members(leonav_stream *stream, void *object, const leonav_member *members,
                         size_t count);

/* The CRC-32 of IEEE 802.3 and zlib. */
uint32_t leonav_checksum(const unsigned char *bytes, size_t size);

/* store_record.c */
#define STORE_VERSION 2u
void leonav_pass_ephemeris(leonav_stream *stream, leonav_ephemeris *set, uint32_t version);

/* record_layout.c */
#define RECORD_VERSION 5u
void leonav_pass_config(leonav_stream *stream, leonav_config *config, uint32_t version);
void leonav_pass_manoeuvre(leonav_stream *stream, leonav_manoeuvre *manoeuvre);
void leonav_pass_state(leonav_stream *stream, leonav_filter *filter, uint32_t version);

#endif
