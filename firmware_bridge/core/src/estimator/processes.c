/* How each state starts, and how it changes from one epoch to the next. */
#include "estimator/estimator.h"

leonav_process leonav_gauss_markov(int is_new, double variance, double spans)
{
    leonav_process step = white_noise(variance);
    if (is_new) return step;
    step.scale = exp(-spans);
    step.variance *= 1.0 - square(step.scale);
    return step;
}

/* With two or three arcs left the phases cannot carry the position, and new codes would set it, in
 * a storm a hundred metres off. For a short while free fall carries it instead. */
static int must_bridge(const leonav_tracker *tracker)
{
    int arcs = 0;
    for (int slot = 0; slot < tracker->channel_count; slot++) {
        const leonav_channel *channel = &tracker->channels[slot];
        arcs += channel->has_states && channel->code_trusted && channel->los.visible &&
                channel->in_arc && !channel->new_ambiguity;
    }
    return (arcs == 2 || arcs == 3) && tracker->config.adapt_noise &&
           tracker->motion.has_velocity && !tracker->on_ground &&
           tracker->last_motion.coasting_s + tracker->interval_s <= LONGEST_BRIDGE_S;
}

/* An orbit's states have been carried over already. Until there is one, they hold their priors. */
static leonav_process plan_orbit_state(const leonav_estimator *estimator,
                                       const leonav_tracker *tracker, int state)
{
    if (estimator->has_orbit) return random_walk(0.0);
    if (state < VELOCITY && must_bridge(tracker))
        return white_noise(square(BRIDGE_SIGMAS * (tracker->last_motion.sigma_m +
                                                   COASTING_ERROR_M_S * tracker->interval_s)));
    if (state < EMPIRICAL)
        return white_noise(state < VELOCITY ? WHITE_VARIANCE_M2 : UNUSED_VARIANCE);
    return white_noise(leonav_parameter_variance(&tracker->config, &estimator->orbit, state));
}

static leonav_process plan_delay(const leonav_estimator *estimator,
                                 const leonav_screening *screening, const leonav_tracker *tracker,
                                 int kind)
{
    const leonav_config *config = &tracker->config;
    const int is_new = estimator->estimate.count == 0;
    const double span_s = leonav_ionosphere_span_s(tracker);
    const double activity = leonav_ionosphere_activity(screening, tracker);
    if (kind < DELAY_GRADIENT) {
        const double widest_m2 =
            square(config->vertical_delay_sigma_m) * larger(activity / DENSE_ACTIVITY, 1.0);
        const double walk_m2 = square(config->vertical_delay_walk_m_sqrt_s) * activity * span_s;
        return is_new ? white_noise(widest_m2) : random_walk(smaller(walk_m2, widest_m2));
    }
    double gradient_m2 = square(config->delay_gradient_sigma_m) * activity;
    if (tracker->on_ground)
        gradient_m2 /= square(TOPSIDE_SHARE); /* and it is alike in all directions */
    else if (kind > DELAY_GRADIENT)
        gradient_m2 *= smaller(
            square(CROSS_TRACK_GRADIENT) * larger(exp(estimator->learnt.log_roughness), 1.0), 1.0);
    return leonav_gauss_markov(is_new, gradient_m2, span_s / GRADIENT_TIME_S);
}

static leonav_process plan_lag(const leonav_estimator *estimator, const leonav_tracker *tracker)
{

    if (!estimator->has_lag_state || !estimator->estimate.count)
        return white_noise(square(USUAL_WINDOW_S));
    leonav_process step =
        random_walk(square(tracker->code_lag_s) * tracker->interval_s / LAG_WALK_S);
    step.shift = -estimator->lag_taken_s;
    return step;
}

leonav_process leonav_zenith_process(const leonav_tracker *tracker, int is_new)
{
    return leonav_gauss_markov(is_new, square(ZENITH_DELAY_SIGMA_M),
                               tracker->interval_s / ZENITH_DELAY_TIME_S);
}

leonav_process leonav_shared_process(const leonav_estimator *estimator,
                                     const leonav_screening *screening,
                                     const leonav_tracker *tracker, int state)
{
    const int delays = clock_state(tracker, LEONAV_SYSTEMS);
    if (state < clock_state(tracker, 0)) return plan_orbit_state(estimator, tracker, state);
    if (state == lag_state(tracker)) return plan_lag(estimator, tracker);
    return state < delays ? white_noise(WHITE_VARIANCE_M2)
                          : plan_delay(estimator, screening, tracker, state - delays);
}

/* Near and below the horizon a ray runs through denser plasma than the layers know of. */
static double low_ray_factor(double sin_elevation)
{
    return 1.0 + LOW_RAY_GROWTH * larger(LOW_RAY_SINE - sin_elevation, 0.0);
}

static leonav_process plan_slant_delay(const leonav_estimator *estimator,
                                       const leonav_screening *screening,
                                       const leonav_tracker *tracker, const leonav_channel *channel,
                                       int is_new)
{
    const leonav_config *config = &tracker->config;
    const double sigma_m = config->slant_delay_sigma_m * channel->los.mapping *
                           low_ray_factor(channel->los.sin_elevation);
    const double growth =
        leonav_ionosphere_activity(screening, tracker) * exp(estimator->learnt.log_roughness);
    leonav_process step =
        leonav_gauss_markov(is_new, square(sigma_m) * growth,
                            leonav_ionosphere_span_s(tracker) / config->slant_delay_time_s);
    if (!is_new)
        step.scale *= low_ray_factor(channel->los.sin_elevation) /
                      low_ray_factor(channel->last_los.sin_elevation);
    step.variance += channel->delay_noise_m2;
    return step;
}

/* The phase's multipath can take many minutes to change, and then no residual shows it. But an
 * antenna that gives poor codes gives poor phases. */
static double iono_free_walk_m2_s(const leonav_config *config, const leonav_channel *channel)
{
    const double noise_m = sqrt(channel->code_variance_m2 + channel->multipath_variance_m2);
    const double multipath =
        PHASE_MULTIPATH_WALK * clamp(noise_m - GEODETIC_CODE_M, 0.0, POOREST_CODE_M);
    return 0.25 *
           (square(config->ambiguity_walk_m_sqrt_s) + square(multipath)); /* the state is half */
}

static leonav_process plan_ambiguity(const leonav_tracker *tracker, const leonav_channel *channel,
                                     const leonav_satellite_state *state, int is_new)
{
    const leonav_config *config = &tracker->config;
    if (is_new || channel->new_ambiguity || !channel->in_arc)
        return white_noise(AMBIGUITY_VARIANCE_M2);
    double density_m2_s = square(config->ambiguity_walk_m_sqrt_s);
    if (is_iono_free(tracker)) density_m2_s = iono_free_walk_m2_s(config, channel);
    if (config->estimate_range_errors) {
        density_m2_s +=
            seam_walk_m2_s(channel) + (state->has_antenna ? 0.0 : UNKNOWN_ANTENNA_WALK_M2_S);
    }
    leonav_process step =
        random_walk(density_m2_s * tracker->interval_s + channel->ambiguity_noise_m2);
    step.shared_sigma = sqrt(tracker->common_ambiguity_noise_m2);
    step.shift = config->estimate_range_errors ? leonav_bias_step_m(tracker, channel, state)
                                               : -channel->los.ephemeris_step_m;
    return step;
}

/* It starts afresh within a pass if a service's bias comes that is better than what was learnt. */
static leonav_process plan_code_bias(const leonav_estimator *estimator,
                                     const leonav_tracker *tracker, const leonav_channel *channel,
                                     const leonav_satellite_state *state)
{
    if (channel->has_states && (channel->has_service_bias || !is_service_bias(state)))
        return random_walk(0.0);
    const double variance_m2 = leonav_code_bias_variance(tracker, channel, state);
    const int is_better =
        !channel->has_states ||
        variance_m2 < leonav_ud_variance(&estimator->estimate, channel->states.index[CODE_BIAS]);
    return is_better ? white_noise(variance_m2) : random_walk(0.0);
}

leonav_process leonav_channel_process(const leonav_estimator *estimator,
                                      const leonav_screening *screening,
                                      const leonav_tracker *tracker, const leonav_channel *channel,
                                      const leonav_satellite_state *state, int kind,
                                      unsigned lacking)
{
    const leonav_config *config = &tracker->config;
    const int is_new = !channel->has_states;
    switch (kind) {
    case RANGE_ERROR:
        return leonav_range_error_process(estimator, tracker, channel, state, lacking);
    case ORBIT_ALONG:
    case ORBIT_CROSS: return leonav_orbit_error_process(tracker, channel, state, kind);
    case CODE_BIAS: return plan_code_bias(estimator, tracker, channel, state);
    case SLANT_DELAY: return plan_slant_delay(estimator, screening, tracker, channel, is_new);
    case MULTIPATH:
        return leonav_gauss_markov(
            is_new, channel->multipath_variance_m2 * exp(estimator->learnt.log_variance),
            tracker->interval_s / (config->multipath_time_s * exp(estimator->learnt.log_time)));
    default: return plan_ambiguity(tracker, channel, state, is_new);
    }
}
