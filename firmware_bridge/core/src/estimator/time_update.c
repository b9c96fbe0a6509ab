/* The time update: which states there are, and where each one comes from. */
#include "estimator/estimator.h"

typedef struct {
    int count;
    leonav_transition steps[LEONAV_MAX_STATES];
    uint8_t wanted[LEONAV_MAX_CHANNELS], lacking[LEONAV_MAX_CHANNELS]; /* a bit for each kind */
} state_plan;

static int wants_state(const leonav_tracker *tracker, const leonav_channel *channel, int kind)
{
    const leonav_config *config = &tracker->config;
    switch (kind) {
    case RANGE_ERROR: return config->estimate_range_errors;
    case ORBIT_ALONG:
    case ORBIT_CROSS:
        return config->estimate_range_errors &&
               has_rough_orbit(channel->satellite, channel->los.source);
    case CODE_BIAS: return config->estimate_code_biases;
    case SLANT_DELAY: return has_delay_states(tracker);
    case MULTIPATH: return config->estimate_multipath;
    default: return config->observable != LEONAV_CODE;
    }
}

static int wants_lag_state(const leonav_tracker *tracker)
{
    return tracker->config.adapt_noise && tracker->config.code_smoothing_s == 0.0 &&
           !is_iono_free(tracker);
}

/* When states are short the cross-track errors go first, then the along-track ones, beginning with
 * the newest satellite. None comes back within a pass. */
static void allot_states(const leonav_screening *screening, leonav_tracker *tracker, int shared,
                         state_plan *plan)
{
    int excess = shared - LEONAV_MAX_STATES;
    for (int slot = 0; slot < tracker->channel_count; slot++) {
        leonav_channel *channel = &tracker->channels[slot];
        channel->has_states =
            leonav_outlasts_storm(screening, tracker, channel->has_states, &channel->states.start);
        plan->wanted[slot] = plan->lacking[slot] = 0;
        for (int kind = 0; kind < LEONAV_CHANNEL_STATES && channel->los.visible; kind++) {
            if (!wants_state(tracker, channel, kind)) continue;
            const int has_lost = channel->has_states && channel->states.index[kind] < 0;
            *(has_lost ? &plan->lacking[slot] : &plan->wanted[slot]) |= (uint8_t)(1 << kind);
            excess += !has_lost;
        }
    }
    for (int kind = ORBIT_CROSS; kind >= ORBIT_ALONG; kind--) {
        for (int slot = tracker->channel_count - 1; slot >= 0 && excess > 0; slot--) {
            const uint8_t bit = plan->wanted[slot] & (uint8_t)(1 << kind);
            plan->wanted[slot] ^= bit;
            plan->lacking[slot] |= bit;
            excess -= bit != 0;
        }
    }
}

static void add_state(state_plan *plan, int source, const leonav_process *process)
{
    const leonav_transition step = {process->shift, (float)process->scale, (float)process->variance,
                                    (float)process->shared_sigma, source};
    plan->steps[plan->count++] = step;
}

/* Beside an orbit's states, a small build has room for only one of the last two, or for neither. */
static void plan_shared(leonav_estimator *estimator, const leonav_screening *screening,
                        const leonav_tracker *tracker, state_plan *plan)
{
    const int room = LEONAV_MAX_STATES - 5 * LEONAV_MAX_CHANNELS - lag_state(tracker);
    const int has_zenith_state = tracker->on_ground && room > 0;
    const int has_lag_state = wants_lag_state(tracker) && room > has_zenith_state;
    const int carried = estimator->estimate.count ? zenith_state(estimator, tracker) : 0;
    for (int state = 0; state < lag_state(tracker) + has_lag_state; state++) {
        const leonav_process step = leonav_shared_process(estimator, screening, tracker, state);
        add_state(plan, state < carried ? state : -1, &step);
    }
    if (has_zenith_state) {
        const int is_new = !carried || !estimator->has_zenith_state;
        const leonav_process step = leonav_zenith_process(tracker, is_new);
        add_state(plan, is_new ? -1 : carried, &step);
    }
    estimator->has_lag_state = has_lag_state;
    estimator->has_zenith_state = has_zenith_state;
}

/* Process noise is much of the work. Above 4 Hz the channels take turns to add that of several
 * epochs ahead, since none of their states moves noticeably meanwhile. Returns how many. */
static uint32_t epochs_of_noise(const leonav_estimator *estimator, const leonav_tracker *tracker,
                                int slot)
{
    const leonav_channel *channel = &tracker->channels[slot];
    const uint32_t turns = (uint32_t)clamp(TURN_S / larger(tracker->interval_s, 1e-3), 1.0, 1e3);
    if (channel->ambiguity_noise_m2 + channel->delay_noise_m2 != 0.0f) return 1;
    return (estimator->time_updates + (uint32_t)slot) % turns ? 0 : turns;
}

static void plan_channel(const leonav_estimator *estimator, const leonav_screening *screening,
                         leonav_tracker *tracker, int slot, const leonav_satellite_state *state,
                         state_plan *plan)
{
    leonav_channel *channel = &tracker->channels[slot];
    const uint32_t epochs = plan->lacking[slot] ? 1 : epochs_of_noise(estimator, tracker, slot);
    for (int kind = 0; kind < LEONAV_CHANNEL_STATES; kind++) {
        if (!(plan->wanted[slot] >> kind & 1)) {
            channel->states.index[kind] = -1;
            continue;
        }
        leonav_process step = leonav_channel_process(estimator, screening, tracker, channel, state,
                                                     kind, plan->lacking[slot]);
        if (step.scale > SLOW_SCALE) step.variance *= epochs;
        if (!channel->has_states && kind < LEONAV_REMEMBERED_STATES)
            leonav_recall(estimator, tracker, channel, kind, &step);
        if (kind == CODE_BIAS && step.scale == 0.0) {
            channel->states.bias_mean_m = (float)step.shift;
            channel->states.bias_variance_m2 = (float)step.variance;
        }
        add_state(plan, channel->has_states ? channel->states.index[kind] : -1, &step);
        channel->states.index[kind] = (int16_t)(plan->count - 1);
    }
    if (channel->has_service_bias != is_service_bias(state))
        leonav_hold_code_bias(tracker, channel, state);
    if (!channel->has_states || !channel->los.visible) channel->code_trusted = 0;
    channel->has_states = channel->los.visible;
    channel->new_ambiguity = 0;
    channel->ambiguity_noise_m2 = channel->delay_noise_m2 = 0.0f;
}

/* Leaves every state as if that code bias had been free from the start. Taking a prior back is an
 * update with a negative variance, which is a shift and one added noise. */
static void remove_prior(const leonav_estimator *estimator, state_plan *plan)
{
    const leonav_prior_removal *removal = &estimator->removal;
    double covariances[LEONAV_MAX_STATES];
    leonav_ud_column(&estimator->estimate, removal->state, covariances);
    for (int state = 0; state < plan->count; state++) {
        leonav_transition *step = &plan->steps[state];
        const double covariance = step->source < 0 ? 0.0 : step->scale * covariances[step->source];
        step->shift += covariance * removal->moved_m / removal->learnt_m2;
        step->shared_sigma = (float)(covariance / sqrt(removal->learnt_m2));
    }
}

/* No receiver's code leads the ionosphere, though multipath can make it look so. Projects the
 * estimate back on to that constraint (Simon and Chia, 2002). */
static void keep_lag_positive(const leonav_estimator *estimator, const leonav_tracker *tracker,
                              state_plan *plan)
{
    const int lag = lag_state(tracker);
    const double total_s =
        tracker->code_lag_s + estimator->estimate.x[lag] - estimator->lag_taken_s;
    double covariances[LEONAV_MAX_STATES];
    if (!(total_s < 0.0)) return;
    leonav_ud_column(&estimator->estimate, lag, covariances);
    for (int state = 0; state < plan->count; state++) {
        leonav_transition *step = &plan->steps[state];
        if (step->source >= 0)
            step->shift -= step->scale * covariances[step->source] / covariances[lag] * total_s;
    }
}

/* Takes out what a ramp has done to every state, and adds the doubt about its rate. */
static void remove_ramp(const leonav_estimator *estimator, state_plan *plan)
{
    const leonav_prior_removal *removal = &estimator->removal;
    for (int state = 0; state < plan->count; state++) {
        leonav_transition *step = &plan->steps[state];
        const double effect =
            step->source < 0
                ? 0.0
                : step->scale * estimator->ramps.effects[step->source][removal->ramp - 1];
        step->shift -= effect * removal->rate_m_s;
        step->shared_sigma = (float)(effect * removal->rate_sigma_m_s);
    }
}

void leonav_time_update(leonav_estimator *estimator, const leonav_screening *screening,
                        leonav_tracker *tracker, const leonav_inputs *inputs)
{
    state_plan plan;
    plan.count = 0;
    estimator->time_updates++;
    leonav_forget_restarted(estimator, tracker);
    const int had_lag_state = estimator->estimate.count && estimator->has_lag_state;
    plan_shared(estimator, screening, tracker, &plan);
    allot_states(screening, tracker, plan.count, &plan);
    for (int slot = 0; slot < tracker->channel_count; slot++)
        plan_channel(estimator, screening, tracker, slot,
                     &inputs->states[tracker->channels[slot].input], &plan);
    if (had_lag_state) keep_lag_positive(estimator, tracker, &plan);
    /* There is one shared noise, so after a removal the ambiguities' waits for an epoch. */
    if (estimator->removal.ramp) {
        remove_ramp(estimator, &plan);
        estimator->ramps.count = 0;
    } else if (estimator->removal.state) {
        remove_prior(estimator, &plan);
    } else {
        tracker->common_ambiguity_noise_m2 = 0.0;
    }
    estimator->removal.state = estimator->removal.ramp = 0;
    leonav_ud_predict(&estimator->estimate, plan.steps, plan.count);
    leonav_predict_sensitivity(&estimator->sensitivity, plan.steps, plan.count);
    leonav_predict_sensitivity(&estimator->ramps, plan.steps, plan.count);
    OBSERVE(time_update, estimator, plan.steps, plan.count);
}
