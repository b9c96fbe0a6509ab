/* How each state starts, and how it changes from one epoch to the next. */
#include "stages.h"

/* So much wider than the errors that they are no information, yet well within the precision. */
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
/* As a low orbit sees it, a sideways error changes within this time. */
#define SIDEWAYS_TIME_S 1500.0

static leonav_process fresh(double variance)
{
    const leonav_process step = {0.0, 0.0, variance, 0.0};
    return step;
}

static leonav_process walking(double variance)
{
    const leonav_process step = {1.0, 0.0, variance, 0.0};
    return step;
}

/* A first-order Gauss-Markov process, over `spans` of its correlation time. */
static leonav_process fading(int is_new, double variance, double spans)
{
    leonav_process step = fresh(variance);
    if (is_new) return step;
    step.scale = exp(-spans);
    step.variance *= 1.0 - square(step.scale);
    return step;
}

/* Between the nodes of a clock product the error is a random walk pinned at both ends. */
static leonav_process pinned(int is_new, const leonav_satellite_state *state, double density_m2_s,
                             double span_s)
{
    const double age_s = larger(state->node_age_s, 0.0), wait_s = larger(state->node_wait_s, 0.0);
    const double since_s = is_new ? age_s : smaller(span_s, age_s);
    const double kept = wait_s > 0.0 ? wait_s / (wait_s + since_s) : 0.0;
    leonav_process step = fresh(density_m2_s * since_s * kept + 1e-8);
    if (!is_new && age_s > span_s) step.scale = kept;
    return step;
}

/* An orbit's states have been carried over already. Until there is one, they hold their priors. */
static leonav_process plan_orbit_state(const leonav_filter *filter, int state)
{
    if (filter->has_orbit) return walking(0.0);
    if (state < EMPIRICAL) return fresh(state < VELOCITY ? WHITE_VARIANCE_M2 : UNUSED_VARIANCE);
    return fresh(leonav_parameter_variance(&filter->config, &filter->orbit, state));
}

static leonav_process plan_delay(const leonav_filter *filter, int kind)
{
    const leonav_config *config = &filter->config;
    const int is_new = filter->estimate.count == 0;
    const double span_s = leonav_ionosphere_span_s(filter);
    const double activity = leonav_ionosphere_activity(filter);
    if (kind < DELAY_GRADIENT) {
        const double widest_m2 = square(config->vertical_delay_sigma_m);
        const double walk_m2 = square(config->vertical_delay_walk_m_sqrt_s) * activity * span_s;
        return is_new ? fresh(widest_m2) : walking(smaller(walk_m2, widest_m2));
    }
    double gradient_m2 = square(config->delay_gradient_sigma_m) * activity;
    if (kind > DELAY_GRADIENT)
        gradient_m2 *=
            smaller(square(SIDEWAYS_GRADIENT) * leonav_ionosphere_roughness(filter), 1.0);
    return fading(is_new, gradient_m2, span_s / GRADIENT_TIME_S);
}

int leonav_shared_states(const leonav_filter *filter)
{
    return clock_state(filter, LEONAV_SYSTEMS) + (has_delay_states(filter) ? DELAY_STATES : 0);
}

leonav_process leonav_shared_process(const leonav_filter *filter, int state)
{
    const int delays = clock_state(filter, LEONAV_SYSTEMS);
    if (state < clock_state(filter, 0)) return plan_orbit_state(filter, state);
    return state < delays ? fresh(WHITE_VARIANCE_M2) : plan_delay(filter, state - delays);
}

static double broadcast_variance(double sigma_m, const leonav_satellite_state *state)
{
    return square(sigma_m * clamp(state->accuracy_m / USUAL_ACCURACY_M, 1.0, 100.0));
}

static double sideways_variance(const leonav_config *config, const leonav_satellite_state *state,
                                int kind)
{
    return broadcast_variance(kind == ORBIT_ALONG ? config->broadcast_along_sigma_m
                                                  : config->broadcast_cross_sigma_m,
                              state);
}

/* Where there is no room for a sideways error, the range error stands in for it, and takes over
 * what was known of it. */
static void stand_in(const leonav_filter *filter, const leonav_channel *channel,
                     const leonav_satellite_state *state, int kind, leonav_process *step)
{
    const double variance_m2 = SIDEWAYS_SHARE * sideways_variance(&filter->config, state, kind);
    const double part = kind == ORBIT_ALONG ? channel->sight.along_part : channel->sight.cross_part;
    const int old = channel->states[kind];
    step->variance +=
        fading(!channel->has_states, variance_m2, filter->interval_s / SIDEWAYS_TIME_S).variance;
    if (!channel->has_states || old < 0) return;
    step->shift += part * filter->estimate.x[old];
    step->variance += square(part) * leonav_ud_variance(&filter->estimate, old);
}

static leonav_process plan_range_error(const leonav_filter *filter, const leonav_channel *channel,
                                       const leonav_satellite_state *state, unsigned lacking)
{
    const leonav_config *config = &filter->config;
    const leonav_sight *sight = &channel->sight;
    const int is_new = !channel->has_states;
    leonav_process step;
    if (sight->source == LEONAV_PRECISE && state->node_age_s + state->node_wait_s > 0.0) {
        step = pinned(is_new, state, CLOCK_WALK_FACTOR * sight->walk_m2_s, filter->interval_s);
    } else {
        const double time_s =
            2.0 * square(config->broadcast_sigma_m / config->broadcast_walk_m_sqrt_s);
        step = fading(is_new, broadcast_variance(config->broadcast_sigma_m, state),
                      filter->interval_s / time_s);
        if (!is_new) step.shift = -sight->ephemeris_step_m;
    }
    for (int kind = ORBIT_ALONG; kind <= ORBIT_CROSS; kind++) {
        if (lacking >> kind & 1u) stand_in(filter, channel, state, kind, &step);
    }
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
static double lowness(double sin_elevation)
{
    return 1.0 + LOW_RAY_GROWTH * larger(LOW_RAY_SINE - sin_elevation, 0.0);
}

static leonav_process plan_slant_delay(const leonav_filter *filter, const leonav_channel *channel,
                                       int is_new)
{
    const leonav_config *config = &filter->config;
    const double sigma_m = config->slant_delay_sigma_m * channel->sight.mapping *
                           lowness(channel->sight.sin_elevation);
    const double growth = leonav_ionosphere_activity(filter) * leonav_ionosphere_roughness(filter);
    leonav_process step = fading(is_new, square(sigma_m) * growth,
                                 leonav_ionosphere_span_s(filter) / config->slant_delay_time_s);
    if (!is_new)
        step.scale *=
            lowness(channel->sight.sin_elevation) / lowness(channel->last_sight.sin_elevation);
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

static leonav_process plan_ambiguity(const leonav_filter *filter, const leonav_channel *channel,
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
    leonav_process step = walking(density_m2_s * filter->interval_s + channel->ambiguity_kick_m2);
    step.shared_sigma = sqrt(filter->shared_kick_m2);
    if (!config->estimate_range_errors) step.shift = -channel->sight.ephemeris_step_m;
    return step;
}

leonav_process leonav_channel_process(const leonav_filter *filter, const leonav_channel *channel,
                                      const leonav_satellite_state *state, int kind,
                                      unsigned lacking)
{
    const leonav_config *config = &filter->config;
    const int is_new = !channel->has_states;
    switch (kind) {
    case RANGE_ERROR: return plan_range_error(filter, channel, state, lacking);
    case ORBIT_ALONG:
    case ORBIT_CROSS:
        return fading(is_new, sideways_variance(config, state, kind),
                      filter->interval_s / ORBIT_ERROR_TIME_S);
    case CODE_BIAS:
        return is_new ? fresh(code_bias_variance(config, channel, state)) : walking(0.0);
    case SLANT_DELAY: return plan_slant_delay(filter, channel, is_new);
    case MULTIPATH:
        return fading(is_new, channel->multipath_variance_m2,
                      filter->interval_s / config->multipath_time_s);
    default: return plan_ambiguity(filter, channel, state, is_new);
    }
}
