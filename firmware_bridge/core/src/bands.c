/* Two frequencies: their ionosphere-free combination, and the two slip tests that they allow.
 * From here on the filter sees one code and one phase, which happen to have no ionosphere. */
#include "screen.h"

/* A slip of one cycle on both bands is the smallest, at 5 cm. */
#define SMALLEST_FREE_STEP_M 0.03
/* In square metres of geometry-free phase a second, before it has been watched. */
#define FIRST_FREE_WALK 1e-3f
#define FASTEST_FREE_M_S 0.05
#define FREE_GAIN 0.15
#define FREE_TREND_S 10.0
#define WIDE_LANE_GAIN 0.1

void leonav_combine_bands(leonav_channel *channel, const leonav_observation *observation)
{
    const double first_hz = first_band_hz(channel->satellite);
    const double second_hz = second_band_hz(observation->second_band);
    const double excess = square(second_hz) / (square(first_hz) - square(second_hz));
    const double first_m = LIGHT_M_S / first_hz * observation->phase_cycles;
    const double second_m = LIGHT_M_S / second_hz * observation->second_phase_cycles;
    const double code_m = observation->code_m, second_code_m = observation->second_code_m;
    leonav_bands *bands = &channel->bands;

    channel->wavelength_m = (float)(LIGHT_M_S / (first_hz + second_hz));
    channel->noise_gain = (float)sqrt(square(1.0 + excess) + square(excess));
    channel->code_m = code_m + excess * (code_m - second_code_m);
    channel->phase_m = first_m + excess * (first_m - second_m);
    bands->free_change_m = (float)(first_m - second_m - bands->free_m);
    bands->free_m = first_m - second_m;
    bands->wide_lane_m = (first_hz * first_m - second_hz * second_m) / (first_hz - second_hz) -
                         (first_hz * code_m + second_hz * second_code_m) / (first_hz + second_hz);
    bands->wide_wavelength_m = (float)(LIGHT_M_S / (first_hz - second_hz));
}

/* The difference of the phases is the ionosphere alone, which changes smoothly. */
static int geometry_free_stepped(const leonav_filter *filter, leonav_bands *bands)
{
    const double span_s = filter->interval_s;
    const double error_m = bands->free_change_m - bands->free_rate_m_s * span_s;
    if (bands->free_walk_m2_s == 0.0) {
        const int stepped = fabs(error_m) > FASTEST_FREE_M_S * larger(span_s, 10.0);
        bands->free_rate_m_s = (float)(stepped ? 0.0 : error_m / span_s);
        bands->free_walk_m2_s = FIRST_FREE_WALK;
        return stepped;
    }
    const double limit_m = SMALLEST_FREE_STEP_M + filter->config.slip_threshold_sigmas *
                                                      sqrt(bands->free_walk_m2_s * span_s);
    const double clipped_m = clamp(error_m, -limit_m, limit_m);
    bands->free_walk_m2_s +=
        (float)(FREE_GAIN * (square(clipped_m) / span_s + 1e-12 - bands->free_walk_m2_s));
    bands->free_rate_m_s += (float)(clipped_m / (span_s + FREE_TREND_S));
    return fabs(error_m) > limit_m;
}

/* Melbourne and Wuebbena's combination is constant. It sees slips of equal length on both bands. */
static int wide_lane_stepped(const leonav_filter *filter, leonav_channel *channel)
{
    leonav_bands *bands = &channel->bands;
    if (!channel->has_code) return 0;
    if (!bands->has_mean) {
        /* It has about 0.7 of one band's code noise, and its first mean as much. */
        bands->wide_lane_m2 = (float)(channel->code_variance_m2 / square(channel->noise_gain));
        bands->mean_wide_lane_m = bands->wide_lane_m;
        bands->has_mean = 1;
        return 0;
    }
    const double error_m = bands->wide_lane_m - bands->mean_wide_lane_m;
    const double limit_m = 0.5 * bands->wide_wavelength_m +
                           filter->config.slip_threshold_sigmas * sqrt(bands->wide_lane_m2);
    const int stepped = fabs(error_m) > limit_m;
    bands->wide_lane_m2 +=
        (float)(WIDE_LANE_GAIN * (smaller(square(error_m), square(limit_m)) - bands->wide_lane_m2));
    bands->mean_wide_lane_m += error_m * (stepped ? 1.0 : WIDE_LANE_GAIN);
    return stepped;
}

/* Either test has false alarms: the ionosphere's edges, and wrong codes. So where the geometry has
 * measured the channel, a step has to show there too, though far less clearly than it would alone.
 */
void leonav_test_bands(leonav_filter *filter, leonav_findings *findings)
{
    for (int slot = 0; slot < filter->channel_count; slot++) {
        leonav_channel *channel = &filter->channels[slot];
        leonav_finding *finding = &findings->channels[slot];
        if (!channel->in_arc) {
            channel->bands.free_rate_m_s = channel->bands.free_walk_m2_s = 0.0;
            channel->bands.has_mean = 0;
            if (channel->has_phase) wide_lane_stepped(filter, channel);
            continue;
        }
        const int free_stepped = geometry_free_stepped(filter, &channel->bands);
        const int lane_stepped = wide_lane_stepped(filter, channel);
        if (finding->phase_stepped || !(free_stepped || lane_stepped)) continue;
        if (finding->by_geometry) {
            const double noise_m = free_stepped ? 0.0 : 2.0 * sqrt(finding->step_variance_m2);
            finding->phase_stepped = fabs(finding->step_m) > 0.5 * channel->wavelength_m + noise_m;
        } else if (!(channel->flags & LEONAV_LOST_LOCK)) {
            /* Of no known size: the arc ends, unless the next epoch steps back. */
            finding->has_phase_test = finding->code_stepped = 0;
            finding->phase_stepped = 1;
            finding->step_m = -finding->divergence_m;
            finding->step_variance_m2 = finding->divergence_variance_m2;
        }
    }
}
