/* Text to numbers and back, for the ground's files. No flight build has it. */
#ifndef LEONAV_TEXT_H
#define LEONAV_TEXT_H

#include <stdint.h>

/* text_reading.c */

int64_t bridge_count_lines(const char *text, int64_t size);

/* The places of the line feeds, for which `ends` must have room. */
void bridge_find_line_ends(const char *text, int64_t size, int64_t *ends);

/* `width` characters of each of `rows`, from its column in `columns`, or from `column` if that is
 * NULL. What lies beyond the end of a line, or of them all, is blank. */
void bridge_cut_fields(const char *text, const int64_t *ends, int64_t lines, const int64_t *rows,
                       int64_t count, const int64_t *columns, int64_t column, int64_t width,
                       char *fields);

/* Reads the fields that are blank, as NaN, and those whose value one division or multiplication
 * gives exactly (Clinger, 1990). Marks the others, and returns their number. */
int64_t bridge_read_decimals(const char *fields, int64_t count, int64_t width, double *values,
                             uint8_t *is_left);

/* text_writing.c */

enum { BRIDGE_MOST_DECIMALS = 9, BRIDGE_LONGEST_NUMBER = 328 };

/* Numbers with so many decimals, or else texts of `width` bytes that a zero may end early. */
typedef struct {
    const double *numbers;
    const char *texts;
    int64_t decimals, width;
} bridge_column;

/* Writes rows from `*row` on, as printf would round them, while there is room for the longest. NaN
 * leaves its cell empty. Returns the bytes written. */
int64_t bridge_write_rows(const bridge_column *columns, int64_t count, int64_t rows, int64_t *row,
                          char *out, int64_t room);

/* compact_rinex.c */

enum {
    BRIDGE_CRX_SATELLITES = 300,
    BRIDGE_CRX_TYPES = 128,
    BRIDGE_CRX_ORDERS = 6,
    BRIDGE_CRX_LINE = 1024
};

/* A value and its differences in time. */
typedef struct {
    int32_t known, most; /* how many of them there are, and will be; none if it is missing */
    uint64_t differences[BRIDGE_CRX_ORDERS];
} bridge_crx_arc;

typedef struct {
    char flags[2 * BRIDGE_CRX_TYPES];
    bridge_crx_arc arcs[BRIDGE_CRX_TYPES];
} bridge_crx_record;

typedef struct {
    char line[BRIDGE_CRX_LINE];
    int32_t length, count; /* of the line, zero where no epoch came before; and of satellites */
    bridge_crx_arc clock;
    bridge_crx_record records[BRIDGE_CRX_SATELLITES];
} bridge_crx_epoch;

typedef struct {
    int32_t version;    /* 1 for RINEX 2, and 3 for RINEX 3 and 4 */
    int32_t types[256]; /* their number, by the first character of a satellite's name */
    int32_t last;       /* which of the epochs was finished last */
    bridge_crx_epoch epochs[2];
} bridge_crx;

typedef enum {
    BRIDGE_CRX_NEEDS_TEXT,
    BRIDGE_CRX_NEEDS_ROOM,
    BRIDGE_CRX_EVENT,
    BRIDGE_CRX_DAMAGE
} bridge_crx_stop;

/* Expands whole epochs from `*used` on, and advances that past them. `*made` is the size of `out`.
 */
bridge_crx_stop bridge_expand_epochs(bridge_crx *state, const char *text, int64_t size,
                                     int64_t *used, char *out, int64_t room, int64_t *made);

#endif
