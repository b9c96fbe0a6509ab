/* leonav: state-space corrections to broadcast ephemerides, and Galileo's High Accuracy Service.
 * See example/with_has.c.
 *
 * A `leonav_has` turns E6 pages into corrections, and a `leonav_corrections` keeps those of any
 * service and applies them. Callers own both. A program links only the part that it calls. */
#ifndef LEONAV_CORRECTIONS_H
#define LEONAV_CORRECTIONS_H

#include "leonav_receiver.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Satellites that can be corrected: the first so many of G01 to G32, E01 to E36 and C01 to C63.
 * Build the core and its callers with the same value. */
#ifndef LEONAV_MAX_CORRECTED
#define LEONAV_MAX_CORRECTED 68
#endif

/* The kinds of correction, and what their `values` are. */
enum {
    /* Metres to add to the broadcast position, and then their rates: radial, along the Earth-fixed
     * velocity, and along position x velocity. RTCM's have the opposite sign. */
    LEONAV_ORBIT_CORRECTION = 0,
    /* Metres to add to the broadcast clock, and the factors of the time and of its square. */
    LEONAV_CLOCK_CORRECTION = 1,
    /* Metres by which each code is longer than the corrected clock implies, in the places that
     * leonav_bias_place gives; NaN where there is none. HAS's and RTCM's have the opposite sign. */
    LEONAV_CODE_BIASES = 2,
    /* The service's own sigma of the corrected range, in metres. */
    LEONAV_STATED_ACCURACY = 3,
    /* No values: the satellite must not be used, with corrections or without. */
    LEONAV_DO_NOT_USE = 4,
    /* No values and no satellite: all that the service has sent is void. */
    LEONAV_WITHDRAWAL = 5
};
enum { LEONAV_CORRECTION_VALUES = 8 };
enum { LEONAV_HAS_SERVICE = -1 };

/* It refers to GPS's LNAV, Galileo's I/NAV, or BeiDou's D1 and D2. */
typedef struct {
    int32_t satellite; /* its number */
    int32_t kind;      /* LEONAV_ORBIT_CORRECTION ... */
    int32_t service;   /* any number that tells its provider and solution from others */
    int32_t issue;     /* of an orbit or a clock: IODE, IODnav, or BeiDou's toe / 720 s modulo 240 */
    leonav_time time;  /* at which the values hold */
    float validity_s;  /* after that time */
    int32_t is_centre_of_mass; /* of an orbit: zero if it leads to the antenna's phase centre */
    float values[LEONAV_CORRECTION_VALUES];
} leonav_correction;

#ifdef __cplusplus
}
#endif

#endif
