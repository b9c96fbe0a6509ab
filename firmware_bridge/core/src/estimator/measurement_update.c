/* The measurement update, on code P and GRAPHIC G = (P + L) / 2.
 *
 *     P = range + clock + range error + delay + bias + multipath
 *     G = range + clock + range error + multipath / 2 + ambiguity
 *
 * The delay is the ionosphere's: two layers, two gradients, and each ray's own rest. With two
 * frequencies P and L are ionosphere-free, there is no delay, and P and G are as good as P and L.
 */
#include "estimator/estimator.h"

typedef struct {
    double code, phase, shared; /* variances of the two, and their covariance */
} pair_noise;

static void append(leonav_design *design, int state, double weight)
{
    if (state < 0) return;
    design->state[design->ends[1]] = (int16_t)state;
    design->weight[design->ends[1]++] = (float)weight;
}

static pair_noise noise_of(const leonav_tracker *tracker, const leonav_channel *channel)
{
    const leonav_config *config = &tracker->config;
    double range_m2 = square(config->orbit_sigma_m) + square(config->clock_sigma_m);
    if (!config->estimate_range_errors && is_broadcast_based(channel->los.source))
        range_m2 += square(range_sigma_m(config, channel->los.source));
    /* Without the codes' noise to hide behind, what the phases err by shows itself as slow. */
    const double repeats =
        is_iono_free(tracker)
            ? clamp(PHASE_ERROR_TIME_S / larger(tracker->usual_interval_s, 1e-3), 1.0, 1e3)
            : 1.0;
    const double phase_m2 = repeats * square(channel->noise_gain * config->phase_sigma_m);
    const double delay_m2 = is_iono_free(tracker) ? 0.0 : square(config->ionosphere_sigma_m);
    const pair_noise noise = {range_m2 + delay_m2 + channel->code_variance_m2,
                              range_m2 + delay_m2 + phase_m2, range_m2 - delay_m2};
    return noise;
}

/* The first sum is G, and the second (P - L) / 2. */
void leonav_design_channel(const leonav_estimator *estimator, const leonav_tracker *tracker,
                           const leonav_channel *channel, leonav_design *design)
{
    const leonav_line_of_sight *los = &channel->los;
    const int lag = estimator->has_lag_state ? lag_state(tracker) : -1;
    const double lag_weight_m_s = 0.5 * leonav_lag_weight_m_s(tracker, channel);
    design->ends[1] = 0;
    for (int axis = 0; axis < 3; axis++) append(design, POSITION + axis, -los->direction[axis]);
    for (int axis = 0; axis < 2 && tracker->config.mode == LEONAV_DYNAMIC && !tracker->on_ground;
         axis++) {
        append(design, ANTENNA_ERROR + axis, -dot(los->direction, tracker->orbital_axes[2 * axis]));
    }
    append(design, clock_state(tracker, system_of(channel->satellite)), 1.0);
    append(design, lag, lag_weight_m_s);
    if (estimator->has_zenith_state && tracker->on_ground)
        append(design, zenith_state(estimator, tracker), troposphere_mapping(los->sin_elevation));
    append(design, channel->states.index[RANGE_ERROR], 1.0);
    append(design, channel->states.index[ORBIT_ALONG], los->along_part);
    append(design, channel->states.index[ORBIT_CROSS], los->cross_part);
    append(design, channel->states.index[MULTIPATH], 0.5);
    append(design, channel->states.index[AMBIGUITY], 1.0);

    design->ends[0] = design->ends[1];
    if (has_delay_states(tracker)) {
        const int delays = clock_state(tracker, LEONAV_SYSTEMS);
        append(design, delays + VERTICAL_DELAY, los->mapping);
        append(design, delays + HIGH_DELAY, los->high_mapping);
        for (int axis = 0; axis < 2; axis++) {
            const double lean = dot(los->direction, tracker->orbital_axes[1 + axis]);
            append(design, delays + DELAY_GRADIENT + axis, los->mapping * lean);
        }
    }
    append(design, lag, lag_weight_m_s);
    append(design, channel->states.index[CODE_BIAS], 1.0);
    append(design, channel->states.index[SLANT_DELAY], 1.0);
    append(design, channel->states.index[MULTIPATH], 0.5);
    append(design, channel->states.index[AMBIGUITY], -1.0);
}

/* The row of code_part * P + phase_part * L. */
leonav_row leonav_combine(const leonav_tracker *tracker, const leonav_channel *channel,
                          double code_part, double phase_part)
{
    const leonav_line_of_sight *los = &channel->los;
    const double clock_m = tracker->motion.clock_m[system_of(channel->satellite)];
    const pair_noise noise = noise_of(tracker, channel);
    leonav_row row = {{code_part + phase_part, code_part - phase_part}, 0.0, 0.0};
    row.value = code_part * (channel->code_m - los->range_m - clock_m) +
                phase_part * (phase_residual_m(channel) - clock_m) -
                row.mix[1] * ((double)los->klobuchar_m + channel->code_bias_m);
    row.variance = square(code_part) * noise.code + square(phase_part) * noise.phase +
                   2.0 * code_part * phase_part * noise.shared;
    return row;
}

/* Of the rows that are picked already, with their covariance in place of the weights. */
void leonav_find_innovations(const leonav_estimator *estimator, const leonav_tracker *tracker,
                             leonav_innovations *of)
{
    leonav_design designs[LEONAV_MAX_CHANNELS];
    double sums[2] = {0.0};
    for (int slot = 0; slot < tracker->channel_count; slot++)
        leonav_design_channel(estimator, tracker, &tracker->channels[slot], &designs[slot]);
    leonav_ud_project(&estimator->estimate, designs, of->rows, of->size, of->weights);
    for (int index = 0; index < of->size; index++) {
        const leonav_pick pick = of->rows[index];
        const leonav_channel *channel = &tracker->channels[pick.design];
        const leonav_row row =
            leonav_combine(tracker, channel, 0.5 + 0.5 * pick.sign, 0.5 - 0.5 * pick.sign);
        if (index && pick.design == of->rows[index - 1].design) {
            of->weights[packed(index, index - 1)] += noise_of(tracker, channel).shared;
        } else {
            leonav_ud_sums(&estimator->estimate, &designs[pick.design], sums);
        }
        of->values[index] = innovation_of(&row, sums);
        of->signature[index] =
            of->ramp < 0 ? 0.0f
                         : leonav_ramp_signature(&estimator->ramps, of->ramp, &designs[pick.design],
                                                 channel->satellite, pick.sign);
        of->weights[packed(index, index)] += row.variance;
    }
}

/* The share of G to take from P so that the two have independent noise. */
static double graphic_share(const leonav_tracker *tracker, const leonav_channel *channel)
{
    if (!tracker->config.decorrelate && !is_iono_free(tracker)) return 0.0;
    const pair_noise noise = noise_of(tracker, channel);
    return 2.0 * (noise.code + noise.shared) / (noise.code + noise.phase + 2.0 * noise.shared);
}

static void measure_channel(const leonav_estimator *estimator, const leonav_tracker *tracker,
                            const leonav_channel *channel, leonav_measurement *measurement)
{
    const int usage = channel->usage;
    const double code_part = usage == USE_CODE ? 1.0 : usage == USE_PHASE ? 0.0 : 0.5;
    leonav_design_channel(estimator, tracker, channel, &measurement->design);
    measurement->satellite = channel->satellite;
    measurement->count = usage == USE_BOTH ? 2 : 1;
    measurement->rows[0] = leonav_combine(tracker, channel, code_part, 1.0 - code_part);
    if (usage != USE_BOTH) return;
    const double half_share = 0.5 * graphic_share(tracker, channel);
    measurement->rows[1] = leonav_combine(tracker, channel, 1.0 - half_share, -half_share);
}

static void apply(leonav_estimator *estimator, const leonav_measurement *measurement)
{
    leonav_gains gains;
    leonav_ud_update(&estimator->estimate, measurement, &gains);
    leonav_update_sensitivity(&estimator->sensitivity, 0, estimator->estimate.count, measurement,
                              &gains);
    leonav_update_sensitivity(&estimator->ramps, 1, estimator->estimate.count, measurement, &gains);
    OBSERVE(measurement, estimator, measurement);
}

void leonav_measurement_update(leonav_estimator *estimator, const leonav_tracker *tracker,
                               const leonav_inputs *inputs)
{
    leonav_measurement measurement;
    memset(&measurement, 0, sizeof measurement);
    if (leonav_measure_pole(estimator, &measurement)) apply(estimator, &measurement);
    for (int slot = 0; slot < tracker->channel_count; slot++) {
        const leonav_channel *channel = &tracker->channels[slot];
        if (channel->usage == USE_NOTHING) continue;
        measure_channel(estimator, tracker, channel, &measurement);
        apply(estimator, &measurement);
        if (leonav_measure_corrected_error(estimator, tracker, channel,
                                           &inputs->states[channel->input], &measurement))
            apply(estimator, &measurement);
    }
}
