/* What an operator can command in flight: a reset, and other settings. */
#include "filter.h"

#define CLEAR(part, first, end)                                                                    \
    memset(&(part)->first, 0, (size_t)((char *)(end) - (char *)&(part)->first))

/* The orbit keeps its covariance, the biases that bound it, and its place in time. */
static void keep_only_orbit(leonav_filter *filter)
{
    leonav_estimator *estimator = &filter->estimator;
    memset(&estimator->removal, 0, sizeof estimator->removal);
    memset(&estimator->learnt, 0, sizeof estimator->learnt);
    estimator->is_solved = estimator->has_lever = estimator->pass_count = 0;
    estimator->lag_taken_s = estimator->mean_velocity_span_s = 0.0;
    leonav_keep_only_orbit(estimator, &filter->screening, &filter->tracker);
}

void leonav_forget(leonav_filter *filter, int keeps_orbit)
{
    leonav_tracker *tracker = &filter->tracker;
    const double jumps_m = tracker->apparent_jumps_m, delay_s = tracker->motion.delay_s;
    CLEAR(tracker, probation_s, tracker + 1);
    memset(&filter->screening, 0, sizeof filter->screening);
    memset(&filter->fixes, 0, sizeof filter->fixes);
    CLEAR(&filter->integrity, usual_channels, &filter->integrity + 1);
    filter->integrity.overbounds.learnt_s = 0.0;
    if (keeps_orbit && filter->estimator.has_orbit) {
        tracker->apparent_jumps_m = jumps_m;
        tracker->motion.delay_s = delay_s;
        keep_only_orbit(filter);
    } else {
        CLEAR(&filter->estimator, removal, &filter->estimator + 1);
        memset(&filter->integrity.overbounds, 0, sizeof filter->integrity.overbounds);
        leonav_set_multiples(&filter->integrity.overbounds, tracker->config.pmi);
    }
}

leonav_error leonav_reset(leonav_filter *filter, int32_t keeps_orbit)
{
    const leonav_error error = leonav_verify(filter);
    if (error != LEONAV_OK) return error;
    leonav_forget(filter, keeps_orbit != 0);
    filter->counters.restarts++;
    leonav_reseal(filter);
    return LEONAV_OK;
}

#define DIFFERS(name) (one->name != other->name)

/* An orbit that was found with the antenna elsewhere is further off than its sigma says. */
static int spoils_orbit(const leonav_config *one, const leonav_config *other)
{
    int differs = DIFFERS(mode) || DIFFERS(attitude);
    for (int axis = 0; axis < 3; axis++)
        differs |= DIFFERS(antenna_offset_m[axis]) || DIFFERS(antenna_body_offset_m[axis]);
    return differs;
}

/* These decide which states there are, or what the arcs and the learnt noise refer to. */
static int spoils_arcs(const leonav_config *one, const leonav_config *other)
{
    int differs = DIFFERS(observable) || DIFFERS(estimate_ionosphere) ||
                  DIFFERS(estimate_code_biases) || DIFFERS(estimate_range_errors) ||
                  DIFFERS(estimate_multipath) || DIFFERS(adapt_noise) || DIFFERS(slip_test) ||
                  DIFFERS(noise_a_m) || DIFFERS(noise_b_m) || DIFFERS(klobuchar_scale) ||
                  DIFFERS(code_smoothing_s);
    for (int axis = 0; axis < 3; axis++) differs |= DIFFERS(antenna_boresight[axis]);
    return differs;
}

leonav_error leonav_reconfigure(leonav_filter *filter, const leonav_config *config)
{
    const leonav_error error = config ? leonav_verify(filter) : LEONAV_BAD_ARGUMENT;
    if (error != LEONAV_OK) return error;
    if (leonav_check_config(config, NULL, NULL)) return LEONAV_BAD_CONFIG;
    const int keeps_orbit = !spoils_orbit(config, &filter->tracker.config);
    const int keeps_arcs = keeps_orbit && !spoils_arcs(config, &filter->tracker.config);
    memmove(&filter->tracker.config, config, sizeof *config);
    leonav_complete_config(&filter->tracker.config);
    leonav_set_multiples(&filter->integrity.overbounds, config->pmi);
    if (!keeps_arcs) leonav_forget(filter, keeps_orbit);
    filter->counters.restarts += !keeps_arcs;
    leonav_reseal(filter);
    return LEONAV_OK;
}

leonav_error leonav_describe_config(const leonav_filter *filter, leonav_config *config)
{
    const leonav_error error = config ? leonav_verify(filter) : LEONAV_BAD_ARGUMENT;
    if (error == LEONAV_OK) *config = filter->tracker.config;
    return error;
}
