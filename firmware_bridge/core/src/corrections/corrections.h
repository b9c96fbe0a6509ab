/* State-space corrections: keeping them, applying them, and decoding Galileo's. */
#ifndef LEONAV_CORRECTIONS_FOLDER_H
#define LEONAV_CORRECTIONS_FOLDER_H

#include "corrections/corrections_tuning.h"
#include "leonav_corrections.h"
#include "math/seal.h"
#include "receivers/receivers.h"

/* For a struct that ends with its seal. */
#define IS_SEALED(part) ((part)->seal == leonav_seal(part, sizeof *(part) - sizeof(uint64_t)))
#define RESEAL(part) ((part)->seal = leonav_seal(part, sizeof *(part) - sizeof(uint64_t)))

static inline int is_valid_at(const leonav_kept_correction *kept, leonav_time time)
{
    return kept->validity_s > 0.0f && fabs(seconds_between(kept->time, time)) <= kept->validity_s;
}

/* correction_store.c */
/* NULL if the build has no place for the satellite. One that has changed in memory comes back
 * empty, with `error` set; without an `error` it is not checked. */
leonav_corrected_satellite *leonav_corrected(leonav_corrections *corrections, int32_t satellite,
                                             leonav_error *error);
leonav_service *leonav_service_of(leonav_corrections *corrections, int system, leonav_error *error);

/* An orbit and a clock correction of one issue. */
typedef struct {
    const leonav_kept_correction *orbit, *clock;
} leonav_pair;

/* Those that are valid at `time`, the newest first. Returns how many, up to two. */
int leonav_valid_pairs(const leonav_corrected_satellite *own, leonav_time time,
                       leonav_pair pairs[2]);

double leonav_clock_correction_m(const leonav_kept_correction *clock, leonav_time time);

/* How much the pair shortens the range straight down. It leaves out the radial correction of a
 * centre of mass, which is mostly the antenna's offset. */
double leonav_range_correction_m(leonav_pair pair, leonav_time time);

/* datums.c. After corrections have come, and before states are corrected. */
void leonav_settle_datums(leonav_corrections *corrections, leonav_time time, leonav_error *error);

/* corrected_states.c: the stages of leonav_correct_states, for one observation each. */
void leonav_match_ephemeris(leonav_corrections *corrections, const leonav_ephemeris *table,
                            int32_t count, int32_t satellite, leonav_time time,
                            leonav_error *error);
void leonav_correct_state(leonav_corrections *corrections, const leonav_observation *observation,
                          leonav_time time, leonav_satellite_state *state);

/* reed_solomon.c. From as many encoded pages as the message has, with different numbers. */
void leonav_decode_has_pages(const leonav_has_pages *pages, uint8_t *message);

/* has_message.c. Finds the blocks among the first `size` bytes, and keeps the mask and issues. */
void leonav_open_has_message(leonav_has *has, leonav_time heard, size_t size,
                             leonav_has_message *message);

/* HAS SIS ICD 1.0, 5.2 */
enum { HAS_RADIAL_BITS = 13, HAS_SIDEWAYS_BITS = 12, HAS_CLOCK_BITS = 13, HAS_BIAS_BITS = 11 };
enum { HAS_SIGNALS = 16 };

static inline int has_issue_bits(int system) { return system == LEONAV_GPS ? 8 : 10; }

static inline int count_ones(uint32_t bits)
{
    int count = 0;
    for (; bits; bits &= bits - 1) count++;
    return count;
}

#endif
