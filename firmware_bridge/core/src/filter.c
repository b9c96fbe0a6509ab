/* The filter's entry points: one epoch, from observations to a solution. */
#include "filter.h"

leonav_error leonav_init(leonav_filter *filter, const leonav_config *config)
{
    if (!filter || !config) return LEONAV_BAD_ARGUMENT;
    if (leonav_check_config(config, NULL, NULL)) return LEONAV_BAD_CONFIG;
    const leonav_config copy = *config; /* it may be the filter's own */
    memset(filter, 0, sizeof *filter);
    filter->magic = filter->magic_again = MAGIC;
    filter->tracker.config = copy;
    leonav_complete_config(&filter->tracker.config);
    leonav_set_multiples(&filter->integrity.overbounds, copy.pmi);
    leonav_reseal(filter);
    return LEONAV_OK;
}

static void run_stages(leonav_filter *filter, leonav_inputs *inputs, leonav_solution *solution)
{
    leonav_tracker *tracker = &filter->tracker;
    leonav_screening *screening = &filter->screening;
    leonav_estimator *estimator = &filter->estimator;
    leonav_integrity *integrity = &filter->integrity;
    leonav_position_error position_error;
    leonav_remember_lost(estimator, tracker);
    leonav_feed_back_lag(estimator, screening, tracker);
    leonav_load_channels(tracker, inputs);
    inputs->orbit = leonav_resume_orbit(estimator, tracker);
    leonav_find_linearisation_point(tracker, inputs);
    leonav_model_channels(tracker, inputs);
    leonav_screen(screening, tracker, inputs);
    leonav_renew_bias_columns(integrity, estimator, tracker, inputs);
    leonav_renew_ramps(estimator, tracker);
    leonav_predict_orbit(estimator, screening, tracker, inputs);
    leonav_time_update(estimator, screening, tracker, inputs);
    leonav_exclude_faults(integrity, estimator, screening, tracker);
    leonav_measurement_update(estimator, tracker, inputs);
    leonav_make_solution(estimator, screening, tracker, inputs, solution, &position_error);
    leonav_protect(integrity, estimator, tracker, &position_error, solution);
    leonav_fill_covariance(estimator, tracker, &position_error,
                           leonav_inflation(&tracker->config, &integrity->overbounds), solution);
    leonav_count_fates(tracker, inputs, solution);
    leonav_keep_lines_of_sight(tracker, inputs);
    leonav_monitor_divergence(integrity, estimator, screening, tracker, solution);
}

leonav_error leonav_step(leonav_filter *filter, const leonav_epoch *epoch,
                         const leonav_observation *observations,
                         const leonav_satellite_state *states, const leonav_klobuchar *klobuchar,
                         leonav_solution *solution)
{
    leonav_inputs inputs = {epoch, observations, states, klobuchar, NULL};
    if (!solution) return LEONAV_BAD_ARGUMENT;
    memset(solution, 0, sizeof *solution);
    if (!is_epoch(epoch, observations) || (epoch->count && !states)) return LEONAV_BAD_ARGUMENT;
    leonav_error error = leonav_verify(filter);
    if (error != LEONAV_OK) return error;

    if (filter->fixes.is_in_use) leonav_forget(filter, 1);
    error = leonav_admit_epoch(filter, &inputs, solution);
    if (error == LEONAV_OK && !filter->timeline.is_set_aside) {
        run_stages(filter, &inputs, solution);
        leonav_withhold_implausible(filter, solution);
    }
    leonav_count_epoch(filter, error, solution);
    leonav_reseal(filter);
    return error;
}

const leonav_event *leonav_all_events(const leonav_filter *filter, int32_t *count)
{
    if (!count) return NULL;
    *count = leonav_verify(filter) == LEONAV_OK ? filter->tracker.event_count : 0;
    return filter ? filter->tracker.events : NULL;
}

const leonav_event *leonav_events(const leonav_filter *filter, int32_t *count)
{
    const leonav_event *events = leonav_all_events(filter, count);
    while (events && *count && events[*count - 1].kind > LEONAV_MANOEUVRE) --*count;
    return events;
}

leonav_error leonav_describe_noise(const leonav_filter *filter, leonav_noise *noise)
{
    const leonav_error error = noise ? leonav_verify(filter) : LEONAV_BAD_ARGUMENT;
    if (error != LEONAV_OK) return error;
    leonav_fill_noise(&filter->estimator.learnt, &filter->tracker, noise);
    noise->widening = sqrt(1.0 + filter->integrity.overbounds.excess);
    return LEONAV_OK;
}

leonav_error leonav_describe_tracks(const leonav_filter *filter, int32_t count,
                                    leonav_track *tracks)
{
    const leonav_track unknown = {0, 0, NAN, NAN, NAN, NAN, NAN};
    if (count < 0 || (count && !tracks)) return LEONAV_BAD_ARGUMENT;
    const leonav_error error = leonav_verify(filter);
    if (error != LEONAV_OK) return error;
    if (filter->timeline.is_set_aside) {
        for (int input = 0; input < count; input++) tracks[input] = unknown;
    } else {
        leonav_fill_tracks(&filter->estimator, &filter->tracker, count, tracks);
    }
    return LEONAV_OK;
}

leonav_error leonav_flush_events(leonav_filter *filter)
{
    const leonav_error error = leonav_verify(filter);
    if (error != LEONAV_OK) return error;
    filter->tracker.event_count = 0;
    leonav_flush_steps(&filter->tracker);
    leonav_count_events(filter);
    leonav_reseal(filter);
    return LEONAV_OK;
}
