/* Loops over the core's corrections, so that Python crosses into C once for a block. */
#include "leonav_corrections.h"

/* For each row, the ephemerides sets[firsts[row]] .. sets[ends[row] - 1]. */
typedef struct {
    const leonav_ephemeris *sets;
    const int64_t *firsts, *ends;
} bridge_candidates;

/* In the order of time. */
typedef struct {
    int64_t count;
    const int64_t *heard_ns;
    const leonav_correction *corrections;
} bridge_heard_corrections;

/* As leonav_correct_states, for rows in the order of time. Each correction is taken before the
 * first epoch that is not earlier than its hearing. */
void bridge_correct_states(leonav_corrections *corrections, bridge_heard_corrections heard,
                           int tables, const bridge_candidates *candidates, int64_t rows,
                           const int64_t *times_ns, const leonav_time *times,
                           const leonav_observation *observations, leonav_satellite_state *states);

enum { BRIDGE_PAGE_CORRECTIONS = 4 * 2 * 40 }; /* the most that a page can give */

/* Takes pages from `*taken` on, while there is room for what the next may give. Returns the number
 * of corrections, and writes the page that gave each to `owners`. */
int64_t bridge_take_e6_pages(leonav_has *has, int64_t count, const leonav_e6_page *pages,
                             int64_t *taken, int64_t room, leonav_correction *corrections,
                             int64_t *owners);
