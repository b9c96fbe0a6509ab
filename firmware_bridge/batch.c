#include "batch.h"

#include "core/src/gravity.h"

const float *bridge_field(void) { return leonav_field; }

void bridge_broadcast_states(const leonav_ephemeris *table, int64_t rows, const int64_t *first,
                             const int64_t *last, const leonav_time *times,
                             leonav_satellite_state *states)
{
    for (int64_t row = 0; row < rows; row++) {
        const leonav_ephemeris *set = NULL;
        if (last[row] > first[row]) {
            set = leonav_select_ephemeris(table + first[row], (int32_t)(last[row] - first[row]),
                                          table[first[row]].satellite, times[row]);
        }
        leonav_broadcast_state(set, times[row], &states[row]); /* on an error: no source */
    }
}

int64_t bridge_run(leonav_filter *filter, int64_t count, const leonav_epoch *epochs,
                   const leonav_observation *observations, const leonav_satellite_state *states,
                   const leonav_klobuchar *klobuchar, leonav_solution *solutions,
                   leonav_track *tracks, leonav_event *events, int64_t event_room,
                   int64_t *event_count, leonav_error *error)
{
    int64_t done = 0;
    *event_count = 0;
    *error = LEONAV_OK;
    for (; done < count && *event_count + LEONAV_MAX_EVENTS <= event_room; done++) {
        *error = leonav_step(filter, &epochs[done], observations, states, &klobuchar[done],
                             &solutions[done]);
        if (*error != LEONAV_OK) break;
        for (int32_t index = 0; index < filter->event_count; index++) {
            events[(*event_count)++] = filter->events[index];
        }
        if (tracks) {
            leonav_describe_tracks(filter, epochs[done].count, tracks);
            tracks += epochs[done].count;
        }
        observations += epochs[done].count;
        states += epochs[done].count;
    }
    return done;
}
