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
    int32_t issue;    /* of an orbit or a clock: IODE, IODnav, or BeiDou's toe / 720 s modulo 240 */
    leonav_time time; /* at which the values hold */
    float validity_s; /* after that time */
    int32_t is_centre_of_mass; /* of an orbit: zero if it leads to the antenna's phase centre */
    float values[LEONAV_CORRECTION_VALUES];
} leonav_correction;

/* Since leonav_init_has. They wrap round. */
typedef struct {
    uint32_t pages;             /* of the service; dummy pages are not counted */
    uint32_t damaged_pages;     /* with a wrong CRC */
    uint32_t test_pages;        /* not used, since they say that the service is being tested */
    uint32_t withdrawing_pages; /* which say that the service must not be used */
    uint32_t messages;          /* that the pages have given */
    uint32_t unread_messages;   /* of those: malformed, or of a later issue of the format */
    uint32_t early_messages;    /* of those: heard before the mask or the orbits that they need */
} leonav_has_counts;

#include "leonav_corrections_state.h"

/* ----------------------------------------------------------------------------- Any service */

leonav_error leonav_init_corrections(leonav_corrections *corrections);

/* Call it when the correction is heard. A constellation follows one service, and takes another only
 * when that one has been silent for two minutes. */
leonav_error leonav_take_correction(leonav_corrections *corrections,
                                    const leonav_correction *correction);

/* After leonav_stored_states, in every epoch: corrects the states of the satellites that have a
 * valid orbit and clock correction and the ephemeris that those name, and leaves the others. What
 * has changed in memory is dropped. The error is then LEONAV_UPSET, and the states are fit for use.
 */
leonav_error leonav_correct_states(leonav_corrections *corrections, const leonav_store *store,
                                   const leonav_epoch *epoch,
                                   const leonav_observation *observations,
                                   leonav_satellite_state *states);

/* Where the bias of a signal such as "1C" stands among the values; -1 if it has no place. */
int32_t leonav_bias_place(int32_t system, const char *signal);

/* ---------------------------------------------------------------------------- Galileo HAS */

leonav_error leonav_init_has(leonav_has *has);

/* Takes a page of any satellite. If it completes a message, or withdraws the service, `message`
 * then has corrections. After an upset the decoder starts afresh, and the error is LEONAV_UPSET. */
leonav_error leonav_take_e6_page(leonav_has *has, const leonav_e6_page *page,
                                 leonav_has_message *message);

/* Gives the message's corrections one by one, and then returns false. */
bool leonav_next_has_correction(leonav_has_message *message, leonav_correction *correction);

#ifdef __cplusplus
}
#endif

#endif
