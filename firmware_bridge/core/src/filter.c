/* The filter's entry points: one epoch, from observations to a solution. */
#include "stages.h"

#define SHORTEST_INTERVAL_S 1e-6

leonav_error leonav_init(leonav_filter *filter, const leonav_config *config)
{
    if (!filter || !config) return LEONAV_BAD_ARGUMENT;
    if (leonav_check_config(config, NULL, NULL)) return LEONAV_BAD_CONFIG;
    const leonav_config copy = *config; /* it may be the filter's own */
    memset(filter, 0, sizeof *filter);
    filter->magic = MAGIC;
    filter->config = copy;
    filter->overbounds.sigma_multiple = leonav_sigma_multiple(copy.pmi);
    return LEONAV_OK;
}

static leonav_error check_inputs(const leonav_filter *filter, const leonav_inputs *inputs)
{
    const leonav_epoch *epoch = inputs->epoch;
    if (!is_initialised(filter) || !epoch || epoch->count < 0) return LEONAV_BAD_ARGUMENT;
    if (epoch->count && (!inputs->observations || !inputs->states)) return LEONAV_BAD_ARGUMENT;
    if (!is_time(epoch->time)) return LEONAV_BAD_TIME;
    if (filter->has_time && seconds_between(filter->time, epoch->time) < SHORTEST_INTERVAL_S) {
        return LEONAV_OUT_OF_ORDER;
    }
    return LEONAV_OK;
}

leonav_error leonav_step(leonav_filter *filter, const leonav_epoch *epoch,
                         const leonav_observation *observations,
                         const leonav_satellite_state *states, const leonav_klobuchar *klobuchar,
                         leonav_solution *solution)
{
    const leonav_inputs inputs = {epoch, observations, states, klobuchar};
    if (!solution) return LEONAV_BAD_ARGUMENT;
    memset(solution, 0, sizeof *solution);
    const leonav_error error = check_inputs(filter, &inputs);
    if (error != LEONAV_OK) return error;

    filter->event_count = 0;
    if (filter->journal) filter->journal->coupling_count = filter->journal->measurement_count = 0;
    leonav_admit(filter, &inputs);
    leonav_resume_orbit(filter);
    leonav_locate(filter, &inputs);
    leonav_model(filter, &inputs);
    leonav_weigh(filter);
    leonav_screen(filter, &inputs);
    leonav_renew_biases(filter);
    leonav_predict_orbit(filter, &inputs);
    leonav_predict(filter, &inputs);
    leonav_exclude_faults(filter);
    leonav_update(filter);
    leonav_conclude(filter, &inputs, solution);
    leonav_keep_sights(filter, &inputs);
    leonav_audit(filter, solution);
    return LEONAV_OK;
}

const leonav_event *leonav_events(const leonav_filter *filter, int32_t *count)
{
    if (!count) return NULL;
    *count = is_initialised(filter) ? filter->event_count : 0;
    return filter ? filter->events : NULL;
}

leonav_error leonav_describe_tracks(const leonav_filter *filter, int32_t count,
                                    leonav_track *tracks)
{
    if (!is_initialised(filter) || count < 0 || (count && !tracks)) return LEONAV_BAD_ARGUMENT;
    leonav_fill_tracks(filter, count, tracks);
    return LEONAV_OK;
}

leonav_error leonav_flush_events(leonav_filter *filter)
{
    if (!is_initialised(filter)) return LEONAV_BAD_ARGUMENT;
    filter->event_count = 0;
    leonav_flush_steps(filter);
    return LEONAV_OK;
}
