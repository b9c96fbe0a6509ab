/* Private: the inside of leonav_corrections, leonav_has and leonav_has_message. Any name in this
 * file may change with any release. Include leonav_corrections.h instead. */
#ifndef LEONAV_CORRECTIONS_STATE_H
#define LEONAV_CORRECTIONS_STATE_H

typedef struct {
    leonav_time time;
    float validity_s; /* zero if there is none */
    int16_t issue, is_centre_of_mass;
    float values[LEONAV_CORRECTION_VALUES];
} leonav_kept_correction;

/* Orbit, clock and ephemeris change to a new issue one after the other, so the last is kept too. */
typedef struct {
    leonav_kept_correction orbits[2], clocks[2], biases;
    leonav_kept_correction accuracy; /* infinite if the satellite must not be used */
    leonav_ephemeris set;            /* a copy, since the store drops a set for the next */
    float settled_m;                 /* its range correction when the datum was last settled */
    int32_t settled_issue;           /* one more than that correction's; zero if there was none */
    uint64_t seal;
} leonav_corrected_satellite;

/* What a constellation's service has in all of its corrections alike. */
typedef struct {
    int32_t is_chosen, number;
    int32_t has_new_clocks, has_new_biases, has_clock_datum;
    uint8_t has_bias_datum[LEONAV_CORRECTION_VALUES];
    leonav_time latest, datum_time;
    double clock_datum_m;
    float bias_datums_m[LEONAV_CORRECTION_VALUES];
    uint64_t seal;
} leonav_service;

typedef struct {
    leonav_service services[LEONAV_SYSTEMS];
    leonav_corrected_satellite satellites[LEONAV_MAX_CORRECTED];
} leonav_corrections;

enum {
    LEONAV_HAS_PAGE_BYTES = 53,
    LEONAV_HAS_PAGES = 32, /* of the longest message */
    LEONAV_HAS_MESSAGE_IDS = 32,
    LEONAV_HAS_SATELLITES = 40,
    LEONAV_HAS_SYSTEMS = 2,
    LEONAV_HAS_KEPT = 4 /* unfinished messages, masks, and sets of issues; each */
};

/* The encoded pages of one message. */
typedef struct {
    uint8_t id, count;
    uint8_t page_ids[LEONAV_HAS_PAGES];
    uint8_t pages[LEONAV_HAS_PAGES][LEONAV_HAS_PAGE_BYTES];
} leonav_has_pages;

typedef struct {
    uint8_t system, is_usable, count;
    uint8_t prns[LEONAV_HAS_SATELLITES];
    uint16_t signals[LEONAV_HAS_SATELLITES]; /* a bit for each, the first highest */
} leonav_has_constellation;

typedef struct {
    leonav_time time;
    uint8_t id, count;
    leonav_has_constellation constellations[LEONAV_HAS_SYSTEMS];
} leonav_has_mask;

/* Of the ephemerides that one message's orbits, and later messages' clocks, refer to. */
typedef struct {
    leonav_time time;
    uint16_t validity_s;
    uint8_t mask_id, id;
    uint16_t issues[LEONAV_HAS_SYSTEMS][LEONAV_HAS_SATELLITES];
} leonav_has_issues;

typedef struct {
    leonav_has_counts counts; /* for telemetry */
    leonav_time begun[LEONAV_HAS_MESSAGE_IDS];
    uint8_t sizes[LEONAV_HAS_MESSAGE_IDS], is_done[LEONAV_HAS_MESSAGE_IDS];
    leonav_has_pages unfinished[LEONAV_HAS_KEPT];
    leonav_has_mask masks[LEONAV_HAS_KEPT];
    leonav_has_issues issues[LEONAV_HAS_KEPT];
    uint64_t seal;
} leonav_has;

/* One kind of correction for one constellation. */
typedef struct {
    uint8_t kind, constellation, multiplier;
    uint16_t validity_s;
    uint16_t subset_bit; /* where its satellites are listed; zero if it has them all */
    uint16_t bit;        /* of the next satellite's fields */
} leonav_has_run;

typedef struct {
    int32_t withdraws, run_count, run, member;
    leonav_time time;
    leonav_has_run runs[4 * LEONAV_HAS_SYSTEMS];
    leonav_has_mask mask;
    leonav_has_issues issues;
    uint8_t bytes[LEONAV_HAS_PAGES * LEONAV_HAS_PAGE_BYTES];
} leonav_has_message;

#endif
