/* The time update: how each state starts, and how it changes from one epoch to the next. */
#include "stages.h"
#include "ud.h"

/* So much wider than the errors that they are no information, yet well within double precision. */
#define WHITE_VARIANCE_M2 1e6
#define AMBIGUITY_VARIANCE_M2 1e5
#define UNUSED_VARIANCE 1e-12
#define GRADIENT_TIME_S 600.0
/* Low orbits run north and south, across the ionosphere's bands; sideways it changes less,
 * but not in a storm. */
#define SIDEWAYS_GRADIENT 0.25
/* Precise orbits have errors too, and clocks have heavier tails than their median bend shows. */
#define CLOCK_WALK_FACTOR 2.0
/* Broadcast orbit errors repeat twice a day. */
#define ORBIT_ERROR_TIME_S 1e4
/* What nearly all satellites announce when they are well; a larger figure widens the sigmas. */
#define USUAL_ACCURACY_M 3.2
/* Without an antenna model the phase centre is up to 2.7 m from where it is taken to be. */
#define UNKNOWN_ANTENNA_M2 1.0
#define UNKNOWN_ANTENNA_WALK_M2_S 2e-5
#define LOW_RAY_SINE 0.1
#define LOW_RAY_GROWTH 10.0
#define GEODETIC_CODE_M 0.7
#define POOREST_CODE_M 4.0
#define ECHO_WALK_SQRT_S 0.001
#define TURN_S 0.5
#define SLOW_SCALE 0.99

static leonav_transition fresh(double variance)
{
    const leonav_transition step = {-1, 0.0, 0.0, variance, 0.0};
    return step;
}

static leonav_transition walking(double variance)
{
    const leonav_transition step = {-1, 1.0, 0.0, variance, 0.0};
    return step;
}

/* A first-order Gauss-Markov process, over `spans` of its correlation time. */
static leonav_transition fading(int is_new, double variance, double spans)
{
    leonav_transition step = fresh(variance);
    if (is_new) return step;
    step.scale = exp(-spans);
    step.variance *= 1.0 - square(step.scale);
    return step;
}

/* Between the nodes of a clock product the error is a random walk pinned at both ends. */
static leonav_transition pinned(int is_new, const leonav_satellite_state *state,
                                double density_m2_s, double span_s)
{
    const double age_s = larger(state->node_age_s, 0.0), wait_s = larger(state->node_wait_s, 0.0);
    const double since_s = is_new ? age_s : smaller(span_s, age_s);
    const double kept = wait_s > 0.0 ? wait_s / (wait_s + since_s) : 0.0;
    leonav_transition step = fresh(density_m2_s * since_s * kept + 1e-8);
    if (!is_new && age_s > span_s) step.scale = kept;
    return step;
}

/* An orbit's states have been carried over already. Until there is one, they hold their priors. */
static leonav_transition plan_orbit_state(const leonav_filter *filter, int state)
{
    if (filter->has_orbit) return walking(0.0);
    if (state < EMPIRICAL) return fresh(state < VELOCITY ? WHITE_VARIANCE_M2 : UNUSED_VARIANCE);
    return fresh(leonav_parameter_variance(&filter->config, &filter->orbit, state));
}

static void plan_shared(leonav_filter *filter)
{
    const leonav_config *config = &filter->config;
    leonav_transition *plan = filter->transition;
    const int is_new = filter->estimate.count == 0;
    int count = 0;
    for (; count < clock_state(filter, 0); count++) plan[count] = plan_orbit_state(filter, count);
    while (count < clock_state(filter, LEONAV_SYSTEMS)) plan[count++] = fresh(WHITE_VARIANCE_M2);
    if (has_delay_states(filter)) {
        const double span_s = leonav_ionosphere_span_s(filter);
        const double activity = leonav_ionosphere_activity(filter);
        const double widest_m2 = square(config->vertical_delay_sigma_m);
        const double walk_m2 = square(config->vertical_delay_walk_m_sqrt_s) * activity * span_s;
        const double gradient_m2 = square(config->delay_gradient_sigma_m) * activity;
        const double sideways =
            smaller(square(SIDEWAYS_GRADIENT) * leonav_ionosphere_roughness(filter), 1.0);
        const double spans = span_s / GRADIENT_TIME_S;
        for (int layer = VERTICAL_DELAY; layer <= HIGH_DELAY; layer++) {
            plan[count++] = is_new ? fresh(widest_m2) : walking(smaller(walk_m2, widest_m2));
        }
        plan[count++] = fading(is_new, gradient_m2, spans);
        plan[count++] = fading(is_new, sideways * gradient_m2, spans);
    }
    for (int state = 0; state < count && !is_new; state++) plan[state].source = state;
    filter->transition_count = count;
}

static int has_state(const leonav_filter *filter, const leonav_channel *channel, int kind)
{
    const leonav_config *config = &filter->config;
    if (!channel->sight.visible) return 0;
    switch (kind) {
    case RANGE_ERROR: return config->estimate_range_errors;
    case ORBIT_ALONG:
    case ORBIT_CROSS: return config->estimate_range_errors && has_rough_orbit(channel);
    case CODE_BIAS: return config->estimate_code_biases;
    case SLANT_DELAY: return has_delay_states(filter);
    case MULTIPATH: return config->estimate_multipath;
    default: return config->observable != LEONAV_CODE;
    }
}

static double broadcast_variance(double sigma_m, const leonav_satellite_state *state)
{
    return square(sigma_m * clamp(state->accuracy_m / USUAL_ACCURACY_M, 1.0, 100.0));
}

static leonav_transition plan_range_error(const leonav_filter *filter,
                                          const leonav_channel *channel,
                                          const leonav_satellite_state *state, int is_new)
{
    const leonav_config *config = &filter->config;
    const leonav_sight *sight = &channel->sight;
    if (sight->source == LEONAV_PRECISE && state->node_age_s + state->node_wait_s > 0.0) {
        return pinned(is_new, state, CLOCK_WALK_FACTOR * sight->walk_m2_s, filter->interval_s);
    }
    const double time_s = 2.0 * square(config->broadcast_sigma_m / config->broadcast_walk_m_sqrt_s);
    leonav_transition step = fading(is_new, broadcast_variance(config->broadcast_sigma_m, state),
                                    filter->interval_s / time_s);
    if (!is_new) step.shift = -sight->ephemeris_step_m;
    return step;
}

/* Whether the second band is the one that the satellite's clock refers to, or its bias is given. */
static int knows_second_band(const leonav_channel *channel, const leonav_satellite_state *state)
{
    static const int32_t clock_bands[LEONAV_SYSTEMS] = {LEONAV_L2, LEONAV_L5, LEONAV_B3};
    const int system = system_of(channel->satellite), band = channel->bands.second_band;
    return band == clock_bands[system] || state->iono_free_bias_m[band] != 0.0f ||
           (system == LEONAV_GALILEO && state->source == LEONAV_BROADCAST);
}

static double code_bias_variance(const leonav_config *config, const leonav_channel *channel,
                                 const leonav_satellite_state *state)
{
    double sigma_m = config->unknown_bias_sigma_m;
    if (state->bias_quality == LEONAV_BIAS_CALIBRATED) sigma_m = config->calibrated_bias_sigma_m;
    if (state->bias_quality == LEONAV_BIAS_GROUP_DELAY) sigma_m = config->group_delay_bias_sigma_m;
    /* The combination multiplies what is not known of either code, but has no group delay. */
    if (config->observable == LEONAV_IONO_FREE) {
        sigma_m = knows_second_band(channel, state)
                      ? smaller(2.0 * sigma_m, config->unknown_bias_sigma_m)
                      : 2.0 * config->unknown_bias_sigma_m;
    }
    return square(sigma_m) + (state->has_antenna ? 0.0 : UNKNOWN_ANTENNA_M2);
}

/* Near and below the horizon a ray runs through denser plasma than the layers know of. */
static double lowness(const leonav_sight *sight)
{
    return 1.0 + LOW_RAY_GROWTH * larger(LOW_RAY_SINE - sight->sin_elevation, 0.0);
}

static leonav_transition plan_slant_delay(const leonav_filter *filter,
                                          const leonav_channel *channel, int is_new)
{
    const leonav_config *config = &filter->config;
    const double sigma_m =
        config->slant_delay_sigma_m * channel->sight.mapping * lowness(&channel->sight);
    const double growth = leonav_ionosphere_activity(filter) * leonav_ionosphere_roughness(filter);
    leonav_transition step = fading(is_new, square(sigma_m) * growth,
                                    leonav_ionosphere_span_s(filter) / config->slant_delay_time_s);
    if (!is_new) step.scale *= lowness(&channel->sight) / lowness(&channel->last_sight);
    step.variance += channel->delay_kick_m2;
    return step;
}

/* The phase's multipath can take many minutes to change, and then no residual shows it. But an
 * antenna that gives poor codes gives poor phases. */
static double iono_free_walk_m2_s(const leonav_config *config, const leonav_channel *channel)
{
    const double noise_m = sqrt(channel->code_variance_m2 + channel->multipath_variance_m2);
    const double echoes = ECHO_WALK_SQRT_S * clamp(noise_m - GEODETIC_CODE_M, 0.0, POOREST_CODE_M);
    return 0.25 *
           (square(config->ambiguity_walk_m_sqrt_s) + square(echoes)); /* the state is half */
}

static leonav_transition plan_ambiguity(const leonav_filter *filter, const leonav_channel *channel,
                                        const leonav_satellite_state *state, int is_new)
{
    const leonav_config *config = &filter->config;
    if (is_new || channel->new_ambiguity || !channel->in_arc) return fresh(AMBIGUITY_VARIANCE_M2);
    double density_m2_s = square(config->ambiguity_walk_m_sqrt_s);
    if (is_iono_free(filter)) density_m2_s = iono_free_walk_m2_s(config, channel);
    if (config->estimate_range_errors) {
        density_m2_s +=
            seam_walk_m2_s(channel) + (state->has_antenna ? 0.0 : UNKNOWN_ANTENNA_WALK_M2_S);
    }
    leonav_transition step =
        walking(density_m2_s * filter->interval_s + channel->ambiguity_kick_m2);
    step.shared_sigma = sqrt(filter->shared_kick_m2);
    if (!config->estimate_range_errors) step.shift = -channel->sight.ephemeris_step_m;
    return step;
}

static leonav_transition plan_state(const leonav_filter *filter, const leonav_channel *channel,
                                    const leonav_satellite_state *state, int kind)
{
    const leonav_config *config = &filter->config;
    const int is_new = !channel->has_states;
    const double orbit_spans = filter->interval_s / ORBIT_ERROR_TIME_S;
    switch (kind) {
    case RANGE_ERROR: return plan_range_error(filter, channel, state, is_new);
    case ORBIT_ALONG:
        return fading(is_new, broadcast_variance(config->broadcast_along_sigma_m, state),
                      orbit_spans);
    case ORBIT_CROSS:
        return fading(is_new, broadcast_variance(config->broadcast_cross_sigma_m, state),
                      orbit_spans);
    case CODE_BIAS:
        return is_new ? fresh(code_bias_variance(config, channel, state)) : walking(0.0);
    case SLANT_DELAY: return plan_slant_delay(filter, channel, is_new);
    case MULTIPATH:
        return fading(is_new, channel->multipath_variance_m2,
                      filter->interval_s / config->multipath_time_s);
    default: return plan_ambiguity(filter, channel, state, is_new);
    }
}

/* Process noise is most of the work. Above 4 Hz the channels take turns to add what they have
 * gathered, since none of their states moves noticeably meanwhile. */
static int must_wait_its_turn(const leonav_filter *filter, const leonav_channel *channel)
{
    const double turns = clamp(TURN_S / larger(filter->interval_s, 1e-3), 1.0, 1e3);
    const uint32_t place = filter->time_updates + (uint32_t)(channel - filter->channels);
    return place % (uint32_t)turns && channel->ambiguity_kick_m2 + channel->delay_kick_m2 == 0.0;
}

static void settle_noise(leonav_transition *step, float *owed_m2, int must_wait)
{
    const double sum_m2 = step->variance + step->scale * *owed_m2;
    const int waits = must_wait && step->scale > SLOW_SCALE;
    *owed_m2 = waits ? (float)sum_m2 : 0.0f;
    step->variance = waits ? 0.0 : sum_m2;
}

static void plan_channel(leonav_filter *filter, leonav_channel *channel,
                         const leonav_satellite_state *state)
{
    const int must_wait = must_wait_its_turn(filter, channel);
    channel->has_states = leonav_outlasts_storm(filter, channel->has_states, &channel->start);
    for (int kind = 0; kind < LEONAV_CHANNEL_STATES; kind++) {
        if (!has_state(filter, channel, kind)) {
            channel->states[kind] = -1;
            continue;
        }
        leonav_transition step = plan_state(filter, channel, state, kind);
        settle_noise(&step, &channel->owed_m2[kind], must_wait);
        if (channel->has_states) {
            step.source = channel->states[kind];
        } else if (kind < LEONAV_REMEMBERED_STATES) {
            leonav_recall(filter, channel, kind, &step);
        }
        if (!channel->has_states && kind == CODE_BIAS) {
            channel->bias_mean_m = step.shift;
            channel->bias_variance_m2 = step.variance;
        }
        channel->states[kind] = (int16_t)filter->transition_count;
        filter->transition[filter->transition_count++] = step;
    }
    if (!channel->has_states || !channel->sight.visible) channel->code_trusted = 0;
    channel->has_states = channel->sight.visible;
    channel->new_ambiguity = 0;
    channel->ambiguity_kick_m2 = channel->delay_kick_m2 = 0.0;
}

/* Leaves every state as if that code bias had been free from the start. Taking a prior back is an
 * update with a negative variance, which is a shift and one added noise. */
static void release_prior(leonav_filter *filter)
{
    const leonav_release *release = &filter->release;
    double *covariances = filter->workspace.gains[0];
    leonav_ud_column(&filter->estimate, release->state, covariances);
    for (int state = 0; state < filter->transition_count; state++) {
        leonav_transition *step = &filter->transition[state];
        const double covariance = step->source < 0 ? 0.0 : step->scale * covariances[step->source];
        step->shift += covariance * release->moved_m / release->learnt_m2;
        step->shared_sigma = covariance / sqrt(release->learnt_m2);
    }
}

void leonav_predict(leonav_filter *filter, const leonav_inputs *inputs)
{
    filter->time_updates++;
    leonav_renew_biases(filter);
    leonav_predict_orbit(filter, inputs);
    plan_shared(filter);
    for (int slot = 0; slot < filter->channel_count; slot++) {
        leonav_channel *channel = &filter->channels[slot];
        plan_channel(filter, channel, &inputs->states[channel->input]);
    }
    /* There is one shared noise, so after a release the ambiguities' waits for an epoch. */
    if (filter->release.state) {
        release_prior(filter);
    } else {
        filter->shared_kick_m2 = 0.0;
    }
    filter->release.state = 0;
    leonav_ud_predict(&filter->estimate, filter->transition, filter->transition_count);
    leonav_predict_biases(filter);
}
