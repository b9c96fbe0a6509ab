#include "correcting.h"

#include "corrections/corrections.h"

void bridge_correct_states(leonav_corrections *corrections, bridge_heard_corrections heard,
                           int tables, const bridge_candidates *candidates, int64_t rows,
                           const int64_t *times_ns, const leonav_time *times,
                           const leonav_observation *observations, leonav_satellite_state *states)
{
    leonav_error unheeded = LEONAV_OK;
    for (int64_t first = 0, end = 0, next = 0; first < rows; first = end) {
        for (; next < heard.count && heard.heard_ns[next] <= times_ns[first]; next++)
            leonav_take_correction(corrections, &heard.corrections[next]);
        for (; end < rows && times_ns[end] == times_ns[first]; end++) {
            for (const bridge_candidates *own = candidates; own < candidates + tables; own++) {
                leonav_match_ephemeris(corrections, own->sets + own->firsts[end],
                                       (int32_t)(own->ends[end] - own->firsts[end]),
                                       observations[end].satellite, times[end], &unheeded);
            }
        }
        leonav_settle_datums(corrections, times[first], &unheeded);
        for (int64_t row = first; row < end; row++)
            leonav_correct_state(corrections, &observations[row], times[row], &states[row]);
    }
}

int64_t bridge_take_e6_pages(leonav_has *has, int64_t count, const leonav_e6_page *pages,
                             int64_t *taken, int64_t room, leonav_correction *corrections,
                             int64_t *owners)
{
    leonav_has_message message;
    int64_t found = 0;
    for (; *taken < count && found + BRIDGE_PAGE_CORRECTIONS < room; ++*taken) {
        leonav_take_e6_page(has, &pages[*taken], &message);
        while (leonav_next_has_correction(&message, &corrections[found])) owners[found++] = *taken;
    }
    return found;
}
