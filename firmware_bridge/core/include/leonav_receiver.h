/* leonav: from a receiver's bytes to the inputs of leonav_step. See example/from_receiver.c.
 *
 * A `leonav_receiver` turns the bytes of one line into epochs, and puts what the satellites send
 * into a `leonav_store`. Callers own both. A program links only the protocols that it calls. */
#ifndef LEONAV_RECEIVER_H
#define LEONAV_RECEIVER_H

#include "leonav_frames.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ----------------------------------------------------------------------------------- Sizes
 * Build the core and its callers with the same values. */

/* GPS, Galileo and BeiDou satellites in one epoch of the receiver. */
#ifndef LEONAV_MAX_TRACKED
#define LEONAV_MAX_TRACKED 48
#endif

/* Bytes. NovAtel's RANGE takes 36 and 44 for each of up to 325 signals; UBX needs 8,200. */
#ifndef LEONAV_MAX_FRAME
#define LEONAV_MAX_FRAME 14336
#endif

/* Ephemerides in a store. */
#ifndef LEONAV_MAX_SETS
#define LEONAV_MAX_SETS 96
#endif

/* ------------------------------------------------------------------------------- The store */

/* What is broadcast for all satellites alike. */
typedef struct {
    leonav_klobuchar klobuchar; /* GPS's terms; BeiDou's serve until those are heard */
    int32_t has_gps_klobuchar;  /* nonzero if they are GPS's */
    leonav_leap_seconds leap;   /* for UTC */
} leonav_common_terms;

/* Its members are private. */
typedef struct {
    leonav_common_terms terms;
    uint64_t terms_seal;
    leonav_ephemeris sets[LEONAV_MAX_SETS];
    uint64_t seals[LEONAV_MAX_SETS];
} leonav_store;

leonav_error leonav_init_store(leonav_store *store);

/* Adds a set from the ground. A satellite may have several, and they serve while the set that it
 * last sent itself is missing or stale. One with the same toe is replaced. Returns LEONAV_FULL
 * rather than drop a set that is still of use at `now`. */
leonav_error leonav_upload_ephemeris(leonav_store *store, const leonav_ephemeris *set,
                                     leonav_time now);

leonav_error leonav_upload_terms(leonav_store *store, const leonav_common_terms *terms);

/* If they have changed in memory, they are cleared, and the error is LEONAV_UPSET. */
leonav_error leonav_stored_terms(leonav_store *store, leonav_common_terms *terms);

/* Fills a state for each observation, and the ionosphere's terms, for leonav_step. What has changed
 * in memory is dropped until it is heard again. The error is then LEONAV_UPSET, and the outputs are
 * still fit for use. */
leonav_error leonav_stored_states(leonav_store *store, const leonav_epoch *epoch,
                                  const leonav_observation *observations,
                                  leonav_satellite_state *states, leonav_klobuchar *klobuchar);

/* No saved store is longer. */
#define LEONAV_MAX_STORE_RECORD (sizeof(leonav_store))

/* As leonav_save and leonav_restore. What has changed in memory is left out of the record. */
leonav_error leonav_save_store(const leonav_store *store, void *record, size_t capacity,
                               size_t *size);
leonav_error leonav_restore_store(leonav_store *store, const void *record, size_t size);

/* ---------------------------------------------------------------------------- The receiver */

/* Satellites of these systems are counted, and not used. Their numbers are 100 * system + PRN too,
 * with the PRN modulo 100. */
enum { LEONAV_GLONASS = 3, LEONAV_QZSS = 4, LEONAV_SBAS = 5, LEONAV_NAVIC = 6 };
enum { LEONAV_OTHER_SYSTEMS = 4 };

/* Since leonav_init_receiver. They wrap round. */
typedef struct {
    uint32_t frames;              /* with a sound checksum, of any message */
    uint32_t damaged_frames;      /* with a wrong checksum or length */
    uint32_t unread_frames;       /* of measurements in a form that is not decoded */
    uint32_t timeless_epochs;     /* skipped, because the receiver does not know the time */
    uint32_t other_source_epochs; /* skipped, because they are a second antenna's */
    uint32_t crowded_signals;     /* of satellites beyond LEONAV_MAX_TRACKED */
    uint32_t other_satellites[LEONAV_OTHER_SYSTEMS]; /* summed over the epochs, from GLONASS on */
} leonav_receiver_counts;

/* Beside LEONAV_LOST_LOCK and LEONAV_HALF_CYCLE: the receiver has shifted the phase by half a
 * cycle, so that a change of this flag is a slip. */
enum { LEONAV_HALF_CYCLE_ADDED = 128 };

/* One signal of one satellite, with the signs of RINEX. A value that is missing is NaN or zero. */
typedef struct {
    int32_t satellite;   /* its number */
    uint32_t flags;      /* LEONAV_LOST_LOCK ... */
    char name[4];        /* as in leonav_observation; empty if it has none */
    double code_m;       /* the pseudorange */
    double phase_cycles; /* grows with the range */
    double doppler_hz;   /* positive when the satellite approaches */
    double cn0_dbhz;     /* carrier to noise density */
    double code_sigma_m; /* the receiver's own estimate */
    double lock_s;       /* the least for which the phase has been locked; NaN if it is not told */
    double lock_step_s;  /* how much longer that may be; infinite if the counter is at its end */
} leonav_raw_signal;

/* A C/NAV page of Galileo's E6-B, for leonav_take_e6_page in leonav_corrections.h. */
typedef struct {
    leonav_time time;       /* when it was heard */
    int32_t has_crc;        /* zero if the receiver has checked it, and left it out */
    unsigned char bits[64]; /* first bit highest: 14 reserved, 448 of HAS, and 24 of the CRC */
} leonav_e6_page;

#include "leonav_receiver_state.h"

typedef struct {
    int32_t has_epoch; /* nonzero if the last call completed an epoch; else the next two are void */
    leonav_epoch epoch; /* its attitude is zero, and yours to fill in */
    leonav_observation observations[LEONAV_MAX_TRACKED]; /* epoch.count of them */
    leonav_receiver_counts counts;                       /* for telemetry */
    int32_t has_e6_page;    /* nonzero if the last call gave one */
    leonav_e6_page e6_page; /* void otherwise */
    leonav_decoder decoder;                              /* private */
} leonav_receiver;

leonav_error leonav_init_receiver(leonav_receiver *receiver);

/* Each takes bytes in any chunks, and stops after a frame or a few kilobytes. It returns how many
 * it has taken: at least one, unless an argument is bad. Look at `has_epoch`, and call it again
 * with the rest. Other protocols, text and noise are passed over, and a damaged frame loses that
 * frame alone. */
size_t leonav_read_ubx(leonav_receiver *receiver, leonav_store *store, const void *bytes,
                       size_t size);
size_t leonav_read_novatel(leonav_receiver *receiver, leonav_store *store, const void *bytes,
                           size_t size);
size_t leonav_read_any_protocol(leonav_receiver *receiver, leonav_store *store, const void *bytes,
                                size_t size);

/* ------------------------------------------------------------------------ Other protocols
 * What the decoders above call, for a receiver that has none here. */

/* Returns false if the epoch is to be skipped: it has no valid time, or a lower `source` has been
 * seen. A receiver with two antennas numbers them so. */
bool leonav_begin_raw_epoch(leonav_receiver *receiver, leonav_time tag, int32_t source);

/* In any order. Each satellite's best first and second signal are kept. */
void leonav_add_raw_signal(leonav_receiver *receiver, const leonav_raw_signal *signal);

/* Sets `has_epoch`. */
void leonav_end_raw_epoch(leonav_receiver *receiver, leonav_store *store, bool clock_was_reset);

/* The bits of a GPS LNAV subframe (240), a Galileo I/NAV word (128) or a BeiDou D1 or D2 subframe
 * (224), without their parity, and first bit highest. Pages may come in any order. */
void leonav_take_page(leonav_receiver *receiver, leonav_store *store, int32_t satellite,
                      const unsigned char *bits);

/* The same as it was broadcast: ten words of 30 bits, with the parity in each one's lowest, or
 * Galileo's even and odd half in four words of 32 bits each. Only Galileo's CRC is checked here. */
void leonav_take_words(leonav_receiver *receiver, leonav_store *store, int32_t satellite,
                       const uint32_t *words, int32_t count);

/* A set that the receiver has decoded. The seconds of its toe and toc are in the system's own time,
 * and are placed within half a week of `near`, whatever their weeks. Galileo's group_delay_s is the
 * BGD that its clock needs; F/NAV serves only until an I/NAV has been heard. */
void leonav_take_ephemeris(leonav_receiver *receiver, leonav_store *store,
                           const leonav_ephemeris *set, leonav_time near, bool is_fnav);

void leonav_take_klobuchar(leonav_store *store, int32_t system, const leonav_klobuchar *terms);

/* The metres that a URA or SISA index stands for, as RINEX gives them; -1 for no prediction. */
double leonav_accuracy_m(int32_t system, int32_t index);

/* Of a GPS set, by its fit flag and its IODC. */
double leonav_fit_interval_s(bool is_long, int32_t clock_issue);

#ifdef __cplusplus
}
#endif

#endif
