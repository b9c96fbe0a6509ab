/* The measurement update, on code P and GRAPHIC G = (P + L) / 2.
 *
 *     P = range + clock + range error + delay + bias + multipath
 *     G = range + clock + range error + multipath / 2 + ambiguity
 *
 * The delay is the ionosphere's: two layers, two gradients, and each ray's own rest. With two
 * frequencies P and L are ionosphere-free, there is no delay, and P and G are as good as P and L.
 */
#include "stages.h"
#include "ud.h"

#define PHASE_ERROR_TIME_S 10.0

static void append(leonav_row *row, int state, double weight)
{
    if (state < 0 || weight == 0.0) return;
    row->state[row->terms] = (uint16_t)state;
    row->weight[row->terms++] = weight;
}

leonav_pair_noise leonav_noise_of(const leonav_filter *filter, const leonav_channel *channel)
{
    const leonav_config *config = &filter->config;
    double range_m2 = square(config->orbit_sigma_m) + square(config->clock_sigma_m);
    if (!config->estimate_range_errors && channel->sight.source == LEONAV_BROADCAST) {
        range_m2 += square(config->broadcast_sigma_m);
    }
    /* Without the codes' noise to hide behind, what the phases err by shows itself as slow. */
    const double repeats =
        is_iono_free(filter)
            ? clamp(PHASE_ERROR_TIME_S / larger(filter->usual_interval_s, 1e-3), 1.0, 1e3)
            : 1.0;
    const double phase_m2 = repeats * square(channel->noise_gain * config->phase_sigma_m);
    const double delay_m2 = is_iono_free(filter) ? 0.0 : square(config->ionosphere_sigma_m);
    const leonav_pair_noise noise = {range_m2 + delay_m2 + channel->code_variance_m2,
                                     range_m2 + delay_m2 + phase_m2, range_m2 - delay_m2};
    return noise;
}

/* The row of code_part * P + phase_part * L. */
void leonav_combine(const leonav_filter *filter, int slot, double code_part, double phase_part,
                    leonav_row *row)
{
    const leonav_channel *channel = &filter->channels[slot];
    const leonav_sight *sight = &channel->sight;
    const int system = system_of(channel->satellite);
    const double clock_m = filter->motion.clock_m[system];
    const double both = code_part + phase_part, split = code_part - phase_part;
    const leonav_pair_noise noise = leonav_noise_of(filter, channel);

    row->value = code_part * (channel->code_m - sight->range_m - clock_m) +
                 phase_part * (phase_residual_m(channel) - clock_m) -
                 split * (sight->klobuchar_m + channel->code_bias_m);
    row->variance = square(code_part) * noise.code + square(phase_part) * noise.phase +
                    2.0 * code_part * phase_part * noise.shared;
    row->satellite = channel->satellite;
    row->range_share = both;
    row->terms = 0;
    for (int axis = 0; axis < 3; axis++)
        append(row, POSITION + axis, -both * sight->direction[axis]);
    for (int axis = 0; axis < 2 && filter->config.mode == LEONAV_DYNAMIC && !filter->on_ground;
         axis++) {
        const double weight = -both * dot(sight->direction, filter->orbital_axes[2 * axis]);
        append(row, ANTENNA_ERROR + axis, weight);
    }
    append(row, clock_state(filter, system), both);
    if (has_delay_states(filter)) {
        const int delays = clock_state(filter, LEONAV_SYSTEMS);
        append(row, delays + VERTICAL_DELAY, split * sight->mapping);
        append(row, delays + HIGH_DELAY, split * sight->high_mapping);
        for (int axis = 0; axis < 2; axis++) {
            const double lean = dot(sight->direction, filter->orbital_axes[1 + axis]);
            append(row, delays + DELAY_GRADIENT + axis, split * sight->mapping * lean);
        }
    }
    append(row, channel->states[RANGE_ERROR], both);
    append(row, channel->states[ORBIT_ALONG], both * sight->along_part);
    append(row, channel->states[ORBIT_CROSS], both * sight->cross_part);
    append(row, channel->states[CODE_BIAS], split);
    append(row, channel->states[SLANT_DELAY], split);
    append(row, channel->states[MULTIPATH], code_part);
    append(row, channel->states[AMBIGUITY], 2.0 * phase_part);
}

static void add_row(leonav_filter *filter, int slot, double code_part, double phase_part)
{
    leonav_combine(filter, slot, code_part, phase_part, &filter->rows[filter->row_count++]);
}

static void apply_rows(leonav_filter *filter)
{
    double (*gains)[LEONAV_MAX_STATES] = filter->workspace.gains;
    for (int first = 0; first < filter->row_count; first += LEONAV_ROWS_AT_ONCE) {
        const int left = filter->row_count - first,
                  count = left < LEONAV_ROWS_AT_ONCE ? left : LEONAV_ROWS_AT_ONCE;
        leonav_ud_update(&filter->estimate, &filter->rows[first], count, gains);
        for (int row = 0; row < count; row++)
            leonav_update_biases(filter, &filter->rows[first + row], gains[row]);
    }
}

/* The share of G to take from P so that the two have independent noise. */
static double graphic_share(const leonav_filter *filter, const leonav_channel *channel)
{
    if (!filter->config.decorrelate && !is_iono_free(filter)) return 0.0;
    const leonav_pair_noise noise = leonav_noise_of(filter, channel);
    return 2.0 * (noise.code + noise.shared) / (noise.code + noise.phase + 2.0 * noise.shared);
}

void leonav_update(leonav_filter *filter)
{
    filter->row_count = 0;
    leonav_measure_pole(filter);
    for (int slot = 0; slot < filter->channel_count; slot++) {
        const leonav_channel *channel = &filter->channels[slot];
        if (channel->usage == USE_CODE) add_row(filter, slot, 1.0, 0.0);
        if (channel->usage == USE_PHASE) add_row(filter, slot, 0.0, 1.0);
        if (channel->usage == USE_GRAPHIC || channel->usage == USE_BOTH)
            add_row(filter, slot, 0.5, 0.5);
        if (channel->usage == USE_BOTH) {
            const double half_share = 0.5 * graphic_share(filter, channel);
            add_row(filter, slot, 1.0 - half_share, -half_share);
        }
    }
    apply_rows(filter);
}
