/* NovAtel's binary logs: the OEM7 commands and logs manual, which holds for the OEM6 too. */
#ifndef LEONAV_NOVATEL_H
#define LEONAV_NOVATEL_H

#include "receivers/receivers.h"

/* clang-format off */
enum {
    RANGE = 43, RANGECMP = 140, RANGECMP2 = 1273, RANGECMP3 = 1734, RANGECMP4 = 2050,
    RANGECMP5 = 2537,
    RAWEPHEM = 41, GPSEPHEM = 7, RAWGPSSUBFRAME = 25, IONUTC = 8,
    GALEPHEMERIS = 1122, GALINAVEPHEMERIS = 1309, GALFNAVEPHEMERIS = 1310, GALINAVRAWWORD = 1414,
    GALCLOCK = 1121, BDSEPHEMERIS = 1696, BDSRAWNAVSUBFRAME = 1695, BDSIONO = 1590,
    GALCNAVRAWPAGE = 2239
};
/* clang-format on */

typedef struct {
    int32_t id;
    leonav_time time; /* week zero if it is not known */
    leonav_bytes body;
} novatel_log;

/* Each returns false if the log has the wrong length. */

/* novatel_ranges.c: adds the signals of RANGE or RANGECMP. */
bool leonav_add_novatel_ranges(leonav_receiver *receiver, const novatel_log *log);

/* A signal's RINEX name by its number in some log. A list ends with an empty name. */
typedef struct {
    uint8_t system, number;
    char name[3];
} novatel_signal;

/* Clears `signal`, and sets its satellite and name. Returns its wavelength in metres; zero if the
 * core does not know it. */
double leonav_name_novatel_signal(const novatel_signal *names, int32_t satellite, uint32_t number,
                                  leonav_raw_signal *signal);

/* The three flags that RANGE, RANGECMP and RANGECMP2 have alike, the lowest first: phase lock,
 * parity known and code lock. */
void leonav_apply_novatel_locks(uint32_t flags, bool is_half_added, leonav_raw_signal *signal);

/* novatel_packed_ranges.c: RANGECMP2, and RANGECMP4 and RANGECMP5. Without a receiver the last only
 * checks the log, and finds whether it holds differences from an earlier one. */
bool leonav_add_rangecmp2(leonav_receiver *receiver, const novatel_log *log);
bool leonav_add_rangecmp4(leonav_receiver *receiver, const novatel_log *log, bool *is_differential);

/* novatel_navigation.c: any other log. */
bool leonav_take_novatel_navigation(leonav_receiver *receiver, leonav_store *store,
                                    const novatel_log *log);

#endif
