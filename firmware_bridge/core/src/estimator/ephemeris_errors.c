/* How the errors of a satellite's orbit and clock start and change, for each source of them. */
#include "estimator/estimator.h"

/* Between the nodes of a clock product the error is a random walk pinned at both ends. */
static leonav_process brownian_bridge(int is_new, const leonav_satellite_state *state,
                                      double density_m2_s, double span_s)
{
    const double age_s = larger(state->node_age_s, 0.0), wait_s = larger(state->node_wait_s, 0.0);
    const double since_s = is_new ? age_s : smaller(span_s, age_s);
    const double kept = wait_s > 0.0 ? wait_s / (wait_s + since_s) : 0.0;
    leonav_process step = white_noise(density_m2_s * since_s * kept + 1e-8);
    if (!is_new && age_s > span_s) step.scale = kept;
    return step;
}

static double broadcast_variance(double sigma_m, const leonav_channel *channel,
                                 const leonav_satellite_state *state)
{
    if (system_of(channel->satellite) == LEONAV_GALILEO) sigma_m *= GALILEO_SHARE;
    if (state->source == LEONAV_CORRECTED) return square(sigma_m);
    return square(sigma_m * clamp(state->accuracy_m / USUAL_ACCURACY_M, 1.0, 100.0));
}

static double transverse_sigma_m(const leonav_config *config, int source, int kind)
{
    if (source == LEONAV_CORRECTED) return CORRECTED_TRANSVERSE_RATIO * config->corrected_sigma_m;
    return kind == ORBIT_ALONG ? config->broadcast_along_sigma_m : config->broadcast_cross_sigma_m;
}

double leonav_modelled_range_m2(const leonav_config *config, int source)
{
    return square(range_sigma_m(config, source)) +
           TRANSVERSE_SHARE * (square(transverse_sigma_m(config, source, ORBIT_ALONG)) +
                               square(transverse_sigma_m(config, source, ORBIT_CROSS)));
}

static double transverse_variance(const leonav_config *config, const leonav_channel *channel,
                                  const leonav_satellite_state *state, int kind)
{
    return broadcast_variance(transverse_sigma_m(config, state->source, kind), channel, state);
}

static double transverse_part(const leonav_channel *channel, int kind)
{
    return kind == ORBIT_ALONG ? channel->los.along_part : channel->los.cross_part;
}

/* How far a change of ephemeris or of corrections has moved the satellite along or across its
 * track. The error changes by as much the other way, and no arc notices. */
static double transverse_step_m(const leonav_tracker *tracker, const leonav_channel *channel,
                                const leonav_satellite_state *state, int kind)
{
    double step_m[3], axes[3][3];
    if (!channel->has_states || channel->los.ephemeris_step_m == 0.0f) return 0.0;
    leonav_orbit_step(&channel->last_los, state, tracker->interval_s, step_m);
    leonav_orbital_axes(state->position_m, state->velocity_m_s, axes);
    return dot(axes[kind == ORBIT_ALONG ? 1 : 2], step_m);
}

leonav_process leonav_orbit_error_process(const leonav_tracker *tracker,
                                          const leonav_channel *channel,
                                          const leonav_satellite_state *state, int kind)
{
    leonav_process step = leonav_gauss_markov(
        !channel->has_states, transverse_variance(&tracker->config, channel, state, kind),
        tracker->interval_s / ORBIT_ERROR_TIME_S);
    step.shift = -transverse_step_m(tracker, channel, state, kind);
    return step;
}

/* Where there is no room for a transverse orbit error, the range error stands in for it, and takes
 * over what was known of it. */
static void stand_in(const leonav_estimator *estimator, const leonav_tracker *tracker,
                     const leonav_channel *channel, const leonav_satellite_state *state, int kind,
                     leonav_process *step)
{
    const double variance_m2 =
        TRANSVERSE_SHARE * transverse_variance(&tracker->config, channel, state, kind);
    const double part = transverse_part(channel, kind);
    const int old = channel->states.index[kind];
    step->variance += leonav_gauss_markov(!channel->has_states, variance_m2,
                                          tracker->interval_s / TRANSVERSE_TIME_S)
                          .variance;
    if (!channel->has_states || old < 0) return;
    step->shift += part * estimator->estimate.x[old];
    step->variance += square(part) * leonav_ud_variance(&estimator->estimate, old);
}

/* A file's stated accuracy is that of its orbits' fit. A predicted clock is no better than a
 * broadcast one, which is a prediction too. */
double leonav_poor_product_sigma_m(const leonav_config *config, const leonav_satellite_state *state)
{
    if (state->source == LEONAV_CORRECTED)
        return fabs(state->accuracy_m) + (state->has_antenna ? 0.0 : UNKNOWN_DEPTH_M);
    if (state->source != LEONAV_PRECISE) return 0.0;
    if (state->is_predicted) return larger(state->accuracy_m, config->broadcast_sigma_m);
    return state->accuracy_m > USUAL_PRECISE_ACCURACY_M ? state->accuracy_m : 0.0;
}

static double broadcast_time_s(const leonav_config *config)
{
    return 2.0 * square(config->broadcast_sigma_m / config->broadcast_walk_m_sqrt_s);
}

/* The product's error and that of its interpolation share one state, which no node pins. */
static leonav_process plan_poor_product(int is_new, const leonav_satellite_state *state,
                                        double sigma_m, double time_s, double clock_m2_s,
                                        double span_s)
{
    const double between_s = larger(state->node_age_s + state->node_wait_s, 0.0);
    const double variance_m2 = square(sigma_m) + 0.25 * clock_m2_s * between_s;
    const double density_m2_s = 2.0 * square(sigma_m) / time_s + clock_m2_s;
    return leonav_gauss_markov(is_new, variance_m2, 0.5 * span_s * density_m2_s / variance_m2);
}

static double message_variance(const leonav_config *config, const leonav_channel *channel,
                               const leonav_satellite_state *state)
{
    return broadcast_variance(range_sigma_m(config, state->source), channel, state) +
           square(leonav_poor_product_sigma_m(config, state));
}

/* Of a broadcast message, with corrections or without. */
static leonav_process plan_message_error(const leonav_tracker *tracker,
                                         const leonav_channel *channel,
                                         const leonav_satellite_state *state, unsigned lacking)
{
    const leonav_config *config = &tracker->config;
    const double time_s =
        state->source == LEONAV_CORRECTED ? CORRECTED_TIME_S : broadcast_time_s(config);
    leonav_process step =
        leonav_gauss_markov(!channel->has_states, message_variance(config, channel, state),
                            tracker->interval_s / time_s);
    if (!channel->has_states) return step;
    step.shift = -channel->los.ephemeris_step_m - leonav_bias_step_m(tracker, channel, state);
    for (int kind = ORBIT_ALONG; kind <= ORBIT_CROSS; kind++) {
        if (lacking >> kind & 1u || !has_rough_orbit(channel->satellite, state->source)) continue;
        step.shift +=
            transverse_part(channel, kind) * transverse_step_m(tracker, channel, state, kind);
    }
    return step;
}

leonav_process leonav_range_error_process(const leonav_estimator *estimator,
                                          const leonav_tracker *tracker,
                                          const leonav_channel *channel,
                                          const leonav_satellite_state *state, unsigned lacking)
{
    const leonav_config *config = &tracker->config;
    const leonav_line_of_sight *los = &channel->los;
    const int is_new = !channel->has_states;
    const double poor_m = leonav_poor_product_sigma_m(config, state);
    leonav_process step;
    if (los->source == LEONAV_PRECISE && poor_m > 0.0) {
        const double time_s = state->is_predicted ? broadcast_time_s(config) : ORBIT_ERROR_TIME_S;
        step = plan_poor_product(is_new, state, poor_m, time_s, CLOCK_WALK_FACTOR * los->walk_m2_s,
                                 tracker->interval_s);
    } else if (los->source == LEONAV_PRECISE && state->node_age_s + state->node_wait_s > 0.0) {
        step =
            brownian_bridge(is_new, state, CLOCK_WALK_FACTOR * los->walk_m2_s, tracker->interval_s);
    } else {
        step = plan_message_error(tracker, channel, state, lacking);
    }
    for (int kind = ORBIT_ALONG; kind <= ORBIT_CROSS; kind++) {
        if (lacking >> kind & 1u) stand_in(estimator, tracker, channel, state, kind, &step);
    }
    return step;
}

/* A satellite that gets corrections within a pass still has the wide errors of its broadcast
 * message. That they are now small enters as measurements of zero, one kind in each epoch, each so
 * weak that the variance falls only by a factor e in NARROWING_S and the orbit has no step. */
int leonav_measure_corrected_error(const leonav_estimator *estimator, const leonav_tracker *tracker,
                                   const leonav_channel *channel,
                                   const leonav_satellite_state *state,
                                   leonav_measurement *measurement)
{
    const leonav_config *config = &tracker->config;
    const int kind = RANGE_ERROR + (int)(estimator->time_updates % 3u);
    const int16_t index = channel->states.index[kind];
    if (channel->los.source != LEONAV_CORRECTED || !channel->has_states || index < 0) return 0;
    const double prior_m2 = kind == RANGE_ERROR ? message_variance(config, channel, state)
                                                : transverse_variance(config, channel, state, kind);
    const double variance_m2 = leonav_ud_variance(&estimator->estimate, index);
    if (!(variance_m2 > NARROW_ENOUGH * prior_m2)) return 0;
    const double narrower_m2 =
        larger(variance_m2 * exp(-3.0 * larger(tracker->interval_s, 1e-3) / NARROWING_S), prior_m2);
    const leonav_measurement zero = {
        {{1, 1}, {index}, {1.0f}},
        1,
        0,
        {{{1.0, 0.0}, 0.0, 1.0 / (1.0 / narrower_m2 - 1.0 / variance_m2)}}};
    *measurement = zero;
    return 1;
}
